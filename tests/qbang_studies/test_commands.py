"""`qbang compare`, `study` and `validate`."""

import importlib.util
import sys

import pytest

import qbang
from qbang.measurement._estimator import CircuitEstimator
from qbang_studies import Results, Study
from qbang_studies._cli._output import show_table
from qbang_studies._table import Table
from tests.qbang_studies import planted
from tests.qbang_studies.command import qbang_command, table_rows

TINY = ("barren-plateau", "--qubits", 3, "--layers", 2)
STUDY = """seeds = 3
max_steps = 4
methods = ["adam", "gd"]
problems = [{ source = "barren-plateau", num_qubits = 3, layers = 2 }]
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_compare_gives_each_method_100_gradients_and_names_the_winner(tmp_path):
    pytest.importorskip("matplotlib")
    outcome = qbang_command(
        *("compare", *TINY, "-m", "gd stepsize=1e-4,lbfgs", "--seeds", 3, "--workers", 1),
        *("--folder", "kept", "--csv", "runs.csv"),
    )
    assert outcome.code == 0
    assert list(table_rows(outcome.out))[2:] == ["lbfgs", "gd stepsize=0.0001"]
    assert "at most 1,200 evaluations" in outcome.out
    assert "lbfgs wins with a mean energy" in outcome.out
    methods = [qbang.GradientDescent(1e-4), "lbfgs"]
    same = Study({"barren-plateau": planted.TINY}, methods, 3, max_evaluations=1200)
    assert Results.load("kept") == same.run(workers=1)
    assert (tmp_path / "qbang-compare.png").exists()
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 7


def test_compare_with_its_default_methods_shots_a_target_and_no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = qbang_command(
        *("compare", *TINY, "--seeds", 1, "--workers", 1, "--shots", 50),
        *("--max-shots", "2e4", "--target-ratio", 0.7),
    )
    assert outcome.code == 0, outcome.err
    assert {"qbang", "auto", "adam"} <= table_rows(outcome.out).keys()
    assert "shots on average" in outcome.out
    assert "qbang[plot]" in outcome.err


def test_study_writes_tables_and_resumes_after_ctrl_c(tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(STUDY)
    calls, minimize = [], qbang.minimize

    def counted(*arguments, **keywords):
        calls.append(keywords["seed"])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return minimize(*arguments, **keywords)

    monkeypatch.setattr(qbang, "minimize", counted)
    cut = qbang_command("study", "s.toml", "--workers", 1)
    assert (cut.code, table_rows(cut.out)["adam"][0]) == (130, "2")
    assert "repeat the command" in cut.err
    resumed = qbang_command("study", "s.toml", "--workers", 1, "--against", "circuits")
    assert (resumed.code, calls) == (0, [0, 0, 1, 1, 1, 2, 2])
    assert "circuits" in table_rows(resumed.out)["method"]
    assert len((tmp_path / "s-results/runs.csv").read_text().splitlines()) == 1 + 6
    assert len((tmp_path / "s-results/curves.csv").read_text().splitlines()) == 1 + 6 * 5
    drawn = importlib.util.find_spec("matplotlib") is not None
    assert (tmp_path / "s-results/circuits.png").exists() == drawn


def test_study_reports_failed_runs_with_a_failing_code(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY.replace('"gd"', '{ name = "qng", metric = [[1.0]] }'))
    outcome = qbang_command("study", "s.toml", "--workers", 1)
    assert (outcome.code, table_rows(outcome.out)["adam"][0]) == (1, "3")
    assert "seed 0, 1, 2: The metric matrix is 1 × 1" in outcome.err


def test_a_terminal_table_shows_markup_as_text(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_table(Table(["method"], [["[bold]a[/b] :smile: \x1b[2J"]]))
    assert r"[bold]a[/b] :smile: \x1b[2J" in capsys.readouterr().out


def test_validate_passes_and_then_names_a_planted_error(monkeypatch):
    pytest.importorskip("cirq")
    arguments = ("validate", *TINY, "--backends", "numpy,cirq", "--max-steps", 2)
    good = qbang_command(*arguments)
    assert (good.code, good.out.splitlines()[-1][:2]) == (0, "OK")
    gradient = CircuitEstimator.gradient
    monkeypatch.setattr(
        CircuitEstimator,
        "gradient",
        lambda e, x: gradient(e, x) + 1e-6 * ("cirq" in repr(e).lower()),
    )
    bad = qbang_command(*arguments)
    assert bad.code == 1
    assert "cirq parts from numpy at step 0: gradient" in bad.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["benchmark", "sped"], "Did you mean 'speed'"),
        (["benchmark", "scaling", "--workers", 2], "--workers does not apply"),
        (["reproduce", "maxcot"], "Did you mean 'maxcut'"),
        (["compare", "maxcut", "--against", "shots"], "take no shots"),
        (["validate", "maxcut", "--backend", "numpy"], "two or more"),
    ],
)
def test_bad_input(arguments, message, tmp_path):
    outcome = qbang_command(*arguments)
    assert (outcome.code, outcome.out, message in outcome.err) == (2, "", True)
    assert not list(tmp_path.iterdir())


def test_compare_says_if_the_start_is_classical_or_the_backend_approximate():
    pytest.importorskip("monoprop")
    race = ("compare", "maxcut", "--layers", 1, "-m", "lbfgs", "--seeds", 1, "--max-steps", 1)
    plain = qbang_command(*race, "--workers", 1).out
    helped = qbang_command(*race, "--workers", 1, "--start", "ramp", "--backend", "monoprop").out
    for words in ("classical start: a ramp", "approximate: monoprop drops"):
        assert words in helped and words not in plain
