"""The shares, the stored marks, and the commands."""

from dataclasses import fields

import pytest

from qbang import QBangError
from qbang.optimizers._auto._recipe import Recipe
from qbang_studies._benchmarks._bills import _ladder
from qbang_studies._benchmarks._bills.__main__ import main
from qbang_studies._benchmarks._bills._contests import Track, tracks
from qbang_studies._benchmarks._bills._entrants import PEERS, ladders_for, play
from qbang_studies._benchmarks._bills._ladder import AUTO, Ladder, Share, ablated
from qbang_studies._benchmarks._bills._report import contest, mark_of
from qbang_studies._benchmarks._bills._store import MARKS, PACKAGE, SETTINGS, Store
from qbang_studies._benchmarks._frame import Bench
from tests.qbang_studies.command import qbang_command, table_rows

TRACK = Track("heisenberg", "ibm")


@pytest.fixture
def bills(monkeypatch):
    """Our methods' gap is 100 over the bill. The list gets the bill of each run."""
    asked = []

    def run(ours, track, bill, seed):
        asked.append(bill)
        return (100 if ours == AUTO else 200) / bill, 0.0

    monkeypatch.setattr(_ladder, "run", run)
    return asked


@pytest.mark.parametrize("share", [0.13, 0.5, 1.0, 1.1, 3.0])
@pytest.mark.parametrize("budget", TRACK.budgets)
def test_a_share_is_found_in_few_runs(bills, share, budget):
    found = Ladder(Bench(workers=1), AUTO, TRACK, 1).share(100 / (share * budget), budget)
    assert found == Share(pytest.approx(share, rel=1e-3))
    assert len(bills) <= 5


def test_a_share_beyond_the_ladder_is_marked(bills):
    ladder = Ladder(Bench(workers=1), AUTO, TRACK, 1)
    assert [str(ladder.share(gap, 60)) for gap in (1000, 0.001)] == ["<0.10", ">4.80"]


def test_runs_are_kept_until_auto_changes(bills, tmp_path, monkeypatch):
    for count in (2, 3, 1):
        Ladder(Bench(folder=tmp_path, workers=1), AUTO, TRACK, count).gap(60)
    assert len(bills) == 3
    monkeypatch.setattr(_ladder, "_edition", lambda: "other")
    Ladder(Bench(folder=tmp_path, workers=1), AUTO, TRACK, 1).gap(60)
    assert len(bills) == 4


def test_the_report_lists_losses_and_what_each_part_earns(bills):
    bench = Bench(workers=1)
    text = "".join(bench.publish(contest(bench, [TRACK], budgets=2, parts=["scheme", "ablation"])))
    marks = {b: mark_of(Store(PACKAGE / MARKS), TRACK, b, 25).gap for b in (60, 200)}
    shares = [100 / gap / budget for budget, gap in marks.items()]
    summary, rows = text.partition("## Summary")[2], table_rows(text)
    assert f"{sum(share > 1 for share in shares)} of 2" in summary
    assert f"{max(shares):.2f} (heisenberg" in summary
    parts = ablated(exact=False)
    unused = {field.name for field in fields(Recipe)} - {*parts, *ablated(exact=True)}
    assert unused == {"overshooting", "probes", "directions"}
    assert [rows[name] for name in ("plain", *parts)] == [["0.50 (0.50 to 0.50)"]] * (
        1 + len(parts)
    )


def test_marks_come_from_the_winners_with_settings_that_the_search_offers():
    marks, settings = Store(PACKAGE / MARKS), Store(PACKAGE / SETTINGS)
    for key, gaps in marks.items():
        assert settings[key.partition("|")[2]][0]["peer"] in gaps
        assert {len(each) for each in gaps.values()} == {25}
    for row in settings[TRACK.key(60)]:
        ladders = ladders_for(PEERS[row["peer"]], TRACK)
        assert all(row["settings"][key] in ladder.values for key, ladder in ladders.items())


def test_every_contest_has_a_mark():
    contests = {f"reporting|{track.key(budget)}" for track in tracks() for budget in track.budgets}
    assert contests == set(Store(PACKAGE / MARKS))


def test_a_mark_is_the_best_within_the_budget():
    marks = Store(None)
    marks.keep({"reporting|heisenberg|ibm|60": {"Adam": [1, 3], "NFT": [0, 5]}})
    marks.keep({"reporting|heisenberg|ibm|200": {"SPSA": [3, 3]}})
    assert mark_of(marks, TRACK, 200, 2) == ("Adam", 2, 1)
    with pytest.raises(QBangError, match="No peer has a mark"):
        mark_of(marks, TRACK, 600, 2)


def test_a_stored_mark_comes_out_again():
    pytest.importorskip("pennylane")
    pytest.importorskip("qiskit_algorithms")
    track = Track("hubbard", "simulator")
    [best, *_] = Store(PACKAGE / SETTINGS)[track.key(100)]
    stored = Store(PACKAGE / MARKS)[f"reporting|{track.key(100)}"][best["peer"]]
    assert play(best["peer"], best["settings"], track, 100, 3) == pytest.approx(stored[3], rel=1e-3)


def test_the_quick_benchmark(tmp_path):
    pytest.importorskip("matplotlib")
    outcome = qbang_command("benchmark", "bills", "--quick", "--folder", str(tmp_path))
    assert outcome.code == 0, outcome.err
    assert "not the full protocol" in outcome.out and "## By the clock" in outcome.out
    assert "nan" not in outcome.out
    assert (tmp_path / "quick" / "bills-ibm.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--tariffs noise --problems deep", "noisy problems"), ("--seeds 26", "from 1 to 25")],
)
def test_a_subset_that_makes_no_sense_is_refused(arguments, message, tmp_path):
    with pytest.raises(QBangError, match=message):
        main(["report", "--folder", str(tmp_path), *arguments.split()])
