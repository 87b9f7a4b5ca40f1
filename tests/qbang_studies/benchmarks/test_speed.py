"""The speed benchmark compares equal numbers, and reports what it measured. No time is judged."""

import importlib.util
import re

import numpy as np
import pytest

from qbang.circuits._program import Program
from qbang_studies._benchmarks._frame._timing import Stopwatch, isolated
from qbang_studies._benchmarks._speed import _frameworks, _gradients, _scaling
from tests.support import oracle
from tests.support.speed import each_family

PEERS = ("pennylane", "pennylane_lightning", "qiskit_algorithms", "pyscf")
needs_peers = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, PEERS)), reason="needs the extras peers and chem"
)


@needs_peers
@each_family
def test_every_contender_computes_the_true_gradient(build):
    circuit, observable = build()
    program, x = Program(circuit), np.linspace(0.3, 2, circuit.num_parameters)
    truth = oracle.circuit_truth(circuit, observable, x)[1]
    lightning = _gradients.lightning_adjoints(program, observable)
    assert set(lightning) == {"terms", "sparse"}
    for contender in (_gradients.ours(circuit, observable), *lightning.values()):
        watch = Stopwatch()
        np.testing.assert_allclose(contender(x, watch), truth, rtol=0, atol=1e-8)
        assert len(watch.laps) == 1


@needs_peers
def test_the_frameworks_agree_on_the_qfim_and_on_the_run():
    _, qfims, _ = _frameworks.qfim_section(3, 2, 0)
    assert [row[0].split()[0] for row in qfims.rows] == [
        "qbang",
        "PennyLane's",
        "qiskit-algorithms'",
    ]
    _, runs = _frameworks.run_section(3, 2, 2)
    assert [row[0].split()[-1] for row in runs.rows[2:]] == ["default.qubit", "lightning.qubit"]


def test_the_speed_up_is_over_the_faster_peer():
    common = {"case": "c", "qubits": 3, "first call": 1.0, "qbang": 0.002}
    table, summary = _gradients.gradient_table(
        [
            common | {"amplitudes": 8, "Qulacs": 0.004, "lightning": 0.1},
            common | {"amplitudes": 2, "Qulacs": 0.1, "lightning": 0.016},
        ]
    )
    assert table.rows[0] == ["c", "3", "8", "1,000", "2.00", "4.00", "100", "2.00"]
    assert re.search("all amplitudes.* is 2.00 in the .* fewer.* is 8.00 in the", summary)


@pytest.mark.parametrize("family", _scaling.FAMILIES)
@pytest.mark.parametrize("layers", [3, 30])
def test_a_gradient_holds_at_most_six_state_vectors(family, layers):
    assert 2 < _scaling.peak_states(family, 16, layers) <= 6


@pytest.mark.slow
def test_twenty_four_qubits_run_in_two_gigabytes():
    _, peak = isolated(_scaling.capped, 24, 2, 2 * 10**9)
    assert 2 * 16 << 24 < peak < 2e9
