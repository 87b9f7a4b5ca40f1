"""Summaries, CSV files, plots and the winner."""

import csv
import math
import statistics
from dataclasses import replace

import numpy as np
import pytest

import qbang
from qbang_studies import Failure, Results, Study
from qbang_studies._race import ranked, verdict
from tests.qbang_studies.command import table_rows
from tests.qbang_studies.planted import TINY

LABELS = ["=1+1", "_hidden", r"$\broken$ [bold] a|b", '-"x",\ny\x1b[2J']


@pytest.fixture(scope="module")
def results():
    methods = {"fast": qbang.QBang(0.1), "slow": "gd"}
    return Study({"p": TINY}, methods, 5, max_steps=12, target_ratio=0.9).run(workers=1)


@pytest.fixture(scope="module")
def odd():
    return Study({"@$x^$": TINY}, dict.fromkeys(LABELS, "gd"), 1, max_steps=2).run(workers=1)


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_summary_against_the_standard_library(results):
    runs, row = results.select(method="fast").records, results.summary("circuits")[0]
    energies = [run.energy for run in runs]
    assert row.energy.value == pytest.approx(statistics.mean(energies))
    assert row.energy.error == pytest.approx(statistics.stdev(energies) / math.sqrt(5))
    arrived = [run.cost.circuits for run in runs if run.energy <= -0.8]
    assert 0 < len(arrived) < 5
    assert (row.missed, row.to_target.value) == (5 - len(arrived), statistics.mean(arrived))
    assert table_rows(str(results))["fast"][-1] == str(row.missed)
    with pytest.raises(qbang.QBangError, match="Did you mean 'fast'"):
        results.select(method="fsat")


def test_csv_files_are_tidy_and_keep_every_bit(results, tmp_path):
    failed = replace(results, failures=(Failure("p", "fast", 9, "It broke."),))
    failed.to_csv(tmp_path / "runs.csv")
    *rows, failure = read(tmp_path / "runs.csv")
    for row, run in zip(rows, results.records, strict=True):
        assert (row["method"], int(row["seed"])) == (run.method, run.seed)
        assert (float(row["energy"]), int(row["circuits"])) == (run.energy, run.cost.circuits)
        assert row["evaluations_to_target"] == str(run.reached.evaluations if run.reached else "")
    assert (failure["reason"], failure["energy"], failure["message"]) == ("error", "", "It broke.")
    results.curves_to_csv(tmp_path / "curves.csv")
    energies = [float(row["energy"]) for row in read(tmp_path / "curves.csv")]
    assert energies == [energy for run in results.records for energy in run.curve.energy]


def test_labels_stay_text_in_csv_and_markdown(odd, tmp_path):
    for write in (odd.to_csv, odd.curves_to_csv):
        write(tmp_path / "table.csv")
        rows = read(tmp_path / "table.csv")
        assert {row["problem"] for row in rows} == {"'@$x^$"}
        assert {row["method"] for row in rows} == {"'=1+1", *LABELS[1:3], f"'{LABELS[3]}"}
    assert len(str(odd).splitlines()) == 6
    assert "\x1b" not in str(odd)
    assert r"\$\\broken\$ \[bold] a\|b" in str(odd)


def test_labels_stay_text_in_plots(odd, tmp_path):
    pytest.importorskip("matplotlib")
    figure = odd.plot(tmp_path / "plot.png")
    texts = [text.get_text() for text in figure.legends[0].get_texts()]
    assert texts == [*LABELS[:3], r'-"x",\ny\x1b[2J']
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("against", ["evaluations", "circuits", "step"])
def test_a_plot_shows_the_average_and_the_spread(results, against):
    pytest.importorskip("matplotlib")
    slow = results.select(method="slow")
    ends = [run.curve.energy[-1] for run in slow.records]
    [axes] = slow.plot(against=against).axes
    x, y = axes.lines[1].get_data()
    assert x[-1] == pytest.approx(max(getattr(run.curve, against)[-1] for run in slow.records))
    assert y[-1] == statistics.median(ends)
    outline = axes.collections[0].get_paths()[0].vertices
    assert set(outline[outline[:, 0] == x[-1], 1]) == set(np.percentile(ends, [25, 75]))
    [axes] = slow.plot(against=against, show="gap", average="mean").axes
    assert axes.lines[1].get_ydata()[-1] == pytest.approx(statistics.mean(ends) + 1)
    assert (axes.get_xlabel(), axes.get_yscale()) == (against, "log")


def test_plots_that_cannot_be_drawn(results, tmp_path):
    pytest.importorskip("matplotlib")
    for draw, message in (
        (lambda: results.plot(against="shots"), "took no shots"),
        (lambda: results.plot(tmp_path / "plot.txt"), "must end in .png"),
        (Results(()).plot, "no finished run"),
    ):
        with pytest.raises(qbang.QBangError, match=message):
            draw()


def race(results, **columns):
    """Each method has an energy for each seed, or the evaluations to a target or None."""
    base, records = results.records[0], []
    for method, values in columns.items():
        for seed, value in enumerate(values):
            run = replace(base, method=method, seed=seed, reached=value and qbang.Counter(value))
            exact = isinstance(value, float)
            records.append(replace(run, energy=value, target=None, reached=None) if exact else run)
    return Results(tuple(records))


@pytest.mark.parametrize(
    ("columns", "winner", "remark"),
    [
        ({"a": [1.0, 5.0, 9.0], "b": [0.9, 4.9, 8.8]}, "b", None),
        ({"a": [1.0, 5.0, 9.0], "b": [2.0, 3.0, 9.5]}, "b", "within two standard errors"),
        ({"a": [1.0, 2.0], "b": [1.0, 2.0]}, "a", "b does as well"),
        ({"a": [1.0], "b": [0.0]}, "b", "More seeds"),
        ({"a": [10, None, 10], "b": [50, 50, 50]}, "b", None),
        ({"a": [None, None], "b": [90, None]}, "b", None),
        ({"a": [60, 61, 62], "b": [50, 50, 50]}, "b", None),
    ],
)
def test_who_wins(results, columns, winner, remark):
    raced = race(results, **columns)
    text = verdict(raced, "evaluations")
    assert ranked(raced, "evaluations")[0].method == winner
    assert text.startswith(f"{winner} wins")
    assert remark in text if remark else ". " not in text
