"""`qbang run`."""

import csv
import json
import subprocess
import sys

import pytest

import qbang
import qbang_problems
from qbang.measurement._estimator import CircuitEstimator
from qbang.optimizers._registry import METHODS
from qbang_studies._benchmarks._paper._report import EXPERIMENTS
from tests.qbang_studies.command import qbang_command

TINY = ("barren-plateau", "--qubits", 3, "--layers", 2)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_json(*arguments):
    outcome = qbang_command("run", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def fail_on_gradient(monkeypatch, number, error):
    calls, original = [], CircuitEstimator.gradient

    def gradient(self, x):
        calls.append(x)
        print("A framework's chatter")
        if len(calls) == number:
            raise error
        return original(self, x)

    monkeypatch.setattr(CircuitEstimator, "gradient", gradient)


def test_help_loads_no_numerical_library():
    script = (
        "import atexit, sys; from qbang_studies._cli import main\n"
        "atexit.register(lambda: print(sorted({'numpy', 'qbang', 'scipy'} & set(sys.modules))))\n"
        "main(['--help'])"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert all(name in out for name in ("run", "compare", "study", "validate", "reproduce"))
    assert out.endswith("[]\n")


def test_help_names_every_method_problem_and_experiment():
    for command, names in (("run", [*METHODS, *qbang_problems.NAMES]), ("reproduce", EXPERIMENTS)):
        text = "".join(qbang_command(command, "--help").out.split())
        assert [name for name in names if name not in text] == []


def test_json_is_the_result_of_the_same_call_in_python():
    report = run_json(
        *TINY,
        *("--seed", 3, "--shots", 40, "--max-evaluations", "2e2", "--stepsize", 0.1),
        *("--method", "qbang restart-every = 4, step_decay=True", "--metric", "diag"),
    )
    problem = qbang_problems.barren_plateau(3, 2, seed=3)
    estimator = qbang.estimator(problem.circuit, problem.observable, shots=40, seed=3)
    method = qbang.QBang(0.1, metric="diag", restart_every=4, step_decay=True)
    result = qbang.minimize(
        estimator, problem.initial_point(3), method, max_evaluations=200, seed=3
    )
    assert (report["energy"], report["standard_error"]) == (result.fun, result.error)
    assert (report["x"], report["cost"]) == (result.x.tolist(), vars(result.cost))
    assert (report["ground_energy"], report["error"]) == (-1, result.fun + 1)
    exact = qbang.estimator(problem.circuit, problem.observable).energy(result.x)
    assert report["noiseless_energy"] == exact
    assert (report["format"], report["version"]) == ("qbang-run", 3)
    assert list(report) == [
        *"format version problem read_as qubits classical_start method backend shots".split(),
        *"measurement tariff seed truncation reason message success steps".split(),
        *"energy standard_error noiseless_energy ground_energy error".split(),
        *"approximation_ratio observables cut assignment training cost bill unit x".split(),
    ]


@pytest.mark.parametrize("distance", [1.2, 2.2])
def test_lih_reaches_chemical_accuracy_with_default_options(distance, tmp_path):
    pyscf = pytest.importorskip("pyscf")
    atoms = f"Li 0 0 0\nH {distance * 2 / 3} {distance / 3} {-distance * 2 / 3}"
    (tmp_path / "lih.xyz").write_text(f"2\n\n{atoms}\n")
    hartree_fock = pyscf.M(atom=atoms, basis="sto-6g", verbose=0).RHF().run()
    exact = pytest.importorskip("pyscf.mcscf").CASCI(hartree_fock, 5, 2).kernel()[0]
    report = run_json("lih.xyz")
    assert report["ground_energy"] == pytest.approx(exact, abs=1e-7)
    assert abs(report["energy"] - exact) < 1.6e-3
    assert report["observables"] == pytest.approx({"N": 2, "Sz": 0, "S2": 0}, abs=1e-3)


def test_a_molecules_options_arrive():
    pytest.importorskip("pyscf")
    outcome = qbang_command(
        *("run", "lih", "--charge", 1, "--spin", 1, "--no-frozen-core", "--active-space", 3, 3),
        *("--basis", "sto-3g", "--max-steps", 0),
    )
    rows = dict(line.split("  ", 1) for line in outcome.out.splitlines()[:-1])
    assert "6 qubits" in rows["problem"]
    assert [float(rows[name]) for name in ("N", "Sz", "S²")] == [3, 0.5, 0.75]


def test_a_graph_ends_in_its_cut_and_names_stay_text(tmp_path):
    (tmp_path / "[red]$g$.edges").write_text("[bold] b 2\nb [/c] 1.5\n")
    outcome = qbang_command("run", "[red]$g$.edges", "--layers", 1, "--max-steps", 3)
    assert "[red]$g$.edges (3 qubits, 2 parameters)" in outcome.out
    assert "weight 3.5, the best of 1,000 samples: [bold], [/c] | b" in outcome.out
    assert outcome.out.endswith("Raise --max-steps to go on.\n")


def test_a_qubo_ends_in_its_assignment(tmp_path):
    (tmp_path / "q.txt").write_text("3 5\n1 1 5\n2 2 3\n3 3 1\n1 2 -6\n2 3 -1\n")
    options = ["q.txt", "--format", "mqlib", "--layers", 1, "--max-steps", 0]
    outcome = qbang_command("run", *options)
    assert "objective 6 (optimum 6), the best of 1,000 samples: 1=1, 2=0, 3=1" in outcome.out
    lowest = {"objective": -5, "optimum": -5, "variables": [1, 2, 3], "values": [1, 1, 1]}
    assert run_json(*options, "--minimize")["assignment"] == lowest


def test_fixed_angles_are_trained_on_request(tmp_path):
    pytest.importorskip("openqasm3")
    (tmp_path / "c.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; ry(0.5) q;')
    options = ["c.qasm", "--observable", "Z0", "--max-steps", 0]
    assert "--train-angles" in qbang_command("run", *options).err
    assert run_json(*options, "--train-angles")["x"] == [0.5]


def test_a_qasm_circuit_with_an_observable(tmp_path):
    pytest.importorskip("openqasm3")
    (tmp_path / "c.qasm").write_text(
        'OPENQASM 3; include "stdgates.inc"; input float a; qubit[1] q; ry(a) q[0];'
    )
    report = run_json("c.qasm", "--observable", "3 Z0 - 4 X0", "--method", "lbfgs")
    assert report["energy"] == pytest.approx(-5)


@pytest.mark.parametrize("backend", ["pennylane", "qiskit", "cirq"])
def test_each_backend_gives_numpys_run(backend):
    pytest.importorskip(backend)
    own, other = (run_json(*TINY, "--max-steps", 2, "--backend", b) for b in ("numpy", backend))
    assert other["x"] == pytest.approx(own["x"], abs=1e-9)


def test_files_and_targets(tmp_path):
    pytest.importorskip("matplotlib")
    files = ("--save", "new/r.json", "--history", "h.csv", "--plot", "p.svg")
    report = run_json(*TINY, "--target-ratio", 0.8, *files)
    result = qbang.Result.load("new/r.json")
    assert (result.fun, report["reason"]) == (report["energy"], "target")
    energies = [
        float(r["energy"]) for r in csv.DictReader((tmp_path / "h.csv").read_text().split())
    ]
    assert energies[-1] <= -0.6 < energies[-2]
    assert "evaluations" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("error", "code", "reason"),
    [(KeyboardInterrupt(), 130, "interrupted"), (ConnectionError("offline"), 1, "error")],
)
def test_a_run_that_is_cut_off_shows_its_result_and_resumes(error, code, reason, monkeypatch):
    arguments = (*TINY, "--max-steps", 9, "--shots", 30)
    unbroken = run_json(*arguments)
    fail_on_gradient(monkeypatch, 4, error)
    outcome = qbang_command("run", *arguments, "--checkpoint", "c", "--save", "r.json", "--json")
    report = json.loads(outcome.out)
    assert (outcome.code, report["reason"], report["steps"]) == (code, reason, 3)
    assert ("offline" in outcome.err) == (reason == "error")
    assert qbang.Result.load("r.json").nit == 3
    assert run_json(*arguments, "--checkpoint", "c") == unbroken


def test_retries(monkeypatch):
    unbroken = run_json(*TINY, "--max-steps", 3)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    fail_on_gradient(monkeypatch, 2, ConnectionError())
    assert run_json(*TINY, "--max-steps", 3, "--retries", 1) == unbroken


def test_a_file_that_cannot_be_written_at_the_end_loses_no_result(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    outcome = qbang_command("run", *TINY, "--max-steps", 1, "--save", "r.json")
    assert (outcome.code, "energy" in outcome.out, "No space" in outcome.err) == (1, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["maxcot"], "Did you mean 'maxcut'"),
        (["absent.xyz"], "Cannot read"),
        (["maxcut", "--method", "qbnag"], "Did you mean 'qbang'"),
        (["maxcut", "--method", "adam,gd"], "several methods"),
        (["maxcut", "--method", "stepsize=1"], "its name and then each setting"),
        (["maxcut", "--method", "gd stepsize=1", "--stepsize", 2], "set twice"),
        (["maxcut", "--method", "adam", "--metric", "full"], "Unknown adam setting 'metric'"),
        (["maxcut", "--stepsize", -1], "greater than 0"),
        (["maxcut", "--backend", "qisket"], "Did you mean 'qiskit'"),
        (["maxcut", "--charge", 1], "charge does not apply"),
        (["maxcut", "--max-shots", 100], "Add --shots"),
        (["maxcut", "--max-bill", 100], "Add --tariff"),
        (["maxcut", "--measurement", "adaptive"], "Add --shots"),
        (["maxcut", "--shots", 5, "--measurement", "adoptive"], "Did you mean 'adaptive'"),
        (["maxcut", "--tariff", "imb"], "Did you mean 'ibm'"),
        (["maxcut", "--tariff", "jobs=2"], "Did you mean 'job'"),
        (["maxcut", "--tariff", "job=2,job=3"], "each price once"),
        (["maxcut", "--tariff", "job=two"], "each price once"),
        (["maxcut", "--tariff", "job=-2"], "price of a job"),
        (["maxcut", "--tariff", "unit=s"], "a price above zero"),
        (["maxcut", "--tariff", "ibm", "--max-bill", 1], "no room for one energy"),
        (["maxcut", "--save", "."], "is a folder"),
        (["maxcut", "--save", "a", "--checkpoint", "a"], "the file of --checkpoint"),
        (["g.edges", "--history", "g.edges"], "which is an input"),
        (["maxcut", "--save", "g.edges/r.json"], "not a folder"),
        (["barren-plateau", "--qubits", 40, "--layers", 40], "qubits"),
    ],
)
def test_bad_input_gets_one_line(arguments, message, tmp_path):
    (tmp_path / "g.edges").write_text("0 1\n")
    outcome = qbang_command("run", *arguments)
    assert outcome.code in (1, 2)
    assert (outcome.out, outcome.err.count("\n")) == ("", 1)
    assert outcome.err.startswith("Error: ")
    assert message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["g.edges"]


def test_a_missing_extra_is_named_before_the_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = qbang_command("run", "maxcut", "--plot", "p.png")
    assert (outcome.code, outcome.out, "qbang[plot]" in outcome.err) == (1, "", True)


def test_an_unforeseen_error_has_a_traceback_only_on_request(monkeypatch):
    monkeypatch.setattr(qbang_problems, "load", lambda *a, **k: 1 / 0)
    assert qbang_command("run", "maxcut").err.startswith("Error: ZeroDivisionError")
    monkeypatch.setenv("QBANG_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        qbang_command("run", "maxcut")
