"""The speed benchmark compares equal numbers, and reports what it measured. No time is judged."""

import importlib.util
import os
import re

import numpy as np
import pytest

from qbang import QBangError
from qbang.circuits._program import Program
from qbang_studies._speed import _cases, _frameworks, _gradients, _peers, _report, _scaling, run
from qbang_studies._speed._timing import Stopwatch, isolated, race
from tests.support import oracle

PEERS = ("qulacs", "pennylane", "pennylane_lightning", "qiskit_algorithms", "pyscf")
needs_peers = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, PEERS)), reason="needs the extras peers and chem"
)
HYDROGEN = [("H", (0, 0, 0)), ("H", (0, 0, 0.9)), ("H", (0, 0.8, 1.5))]


def three_hydrogens(ansatz):
    from qbang_problems import molecule

    problem = molecule(HYDROGEN, ansatz=ansatz, spin=1, layers=1)
    return problem.circuit, problem.observable


@needs_peers
@pytest.mark.parametrize(
    "build",
    [
        lambda: _cases.barren_plateau(4, 3),
        lambda: _cases.qaoa(4, 2),
        lambda: _cases.heisenberg(4, 1),
        lambda: three_hydrogens("hea"),
        lambda: three_hydrogens("uccsd"),
    ],
    ids=["barren plateau", "QAOA", "Heisenberg", "hardware-efficient", "UCCSD"],
)
def test_every_contender_computes_the_true_gradient(build):
    circuit, observable = build()
    program, x = Program(circuit), np.linspace(0.3, 2, circuit.num_parameters)
    truth = oracle.circuit_truth(circuit, observable, x)[1]
    lightning = _peers.lightning_adjoints(program, observable)
    assert set(lightning) == {"terms", "sparse"}
    others = _gradients.ours(circuit, observable), _peers.qulacs_backprop(program, observable)
    for contender in (*others, *lightning.values()):
        watch = Stopwatch()
        np.testing.assert_allclose(contender(x, watch), truth, rtol=0, atol=1e-8)
        assert len(watch.laps) == 1


@needs_peers
def test_the_frameworks_agree_on_the_qfim_and_on_the_run():
    assert set(_frameworks.full_qfim(3, 2, 0)) == {"qbang", "PennyLane", "Qiskit", "gradient"}
    assert {"qbang", "default.qubit", "lightning.qubit"} < set(_frameworks.whole_run(3, 2, 2))


def recording(points, offset=0.0):
    def contender(x, watch):
        with watch:
            points.append(tuple(x))
        return x + offset

    return contender


@pytest.mark.parametrize("offset", [1e-6, np.nan])
def test_a_contender_with_other_numbers_stops_the_race(offset):
    with pytest.raises(QBangError, match="wrong and right differ"):
        race({"right": recording([]), "wrong": recording([], offset)}, 3, 0)


def test_no_contender_sees_a_point_twice():
    first, second = [], []
    race({"a": recording(first), "b": recording(second)}, 3, 1e-4)
    assert len(set(first)) == len(first) >= 4
    assert len(set(second)) == len(second) >= 4


def test_an_isolated_call_has_its_own_threads_and_reports_a_failure():
    assert isolated(os.getenv, "OMP_NUM_THREADS", threads=2) == "2"
    with pytest.raises(QBangError, match="getenv failed: TypeError"):
        isolated(os.getenv, 3)


def test_the_speed_up_is_over_the_faster_peer():
    common = {"case": "c", "qubits": 3, "first": 1.0, "qbang": 0.002}
    table = _report.gradient_table(
        [
            common | {"amplitudes": 8, "Qulacs": 0.004, "lightning": 0.1},
            common | {"amplitudes": 2, "Qulacs": 0.1, "lightning": 0.016},
        ]
    )
    assert "| c | 3 | 8 | 1,000 | 2.00 | 4.00 | 100 | 2.00 |" in table
    assert "4.00 in the geometric mean, and 2.00 at the least" in table
    assert "all amplitudes, the mean is 2.00" in table


@pytest.mark.parametrize("family", _scaling.FAMILIES)
@pytest.mark.parametrize("layers", [3, 30])
def test_a_gradient_holds_at_most_six_state_vectors(family, layers):
    assert 2 < _scaling.peak_states(family, 16, layers) <= 6


@needs_peers
@pytest.mark.slow
def test_the_quick_report_has_every_section():
    report = run(quick=True)
    assert len(re.findall(r"^## ", report, re.MULTILINE)) == 8
    assert not re.search(r"\b(nan|inf)\b", report)


@pytest.mark.slow
def test_twenty_four_qubits_run_in_two_gigabytes():
    _, peak = isolated(_scaling.capped, 24, 2, 2 * 10**9)
    assert 2 * 16 << 24 < peak < 2e9
