"""The adaptive schemes on each backend, for qbang's circuits and for each framework's own."""

import numpy as np
import pytest
from scipy import stats

import qbang
from qbang.estimators._effort import Parts
from tests.adapters import frameworks
from tests.support import oracle

LIMIT = stats.norm.isf(1e-6)
X = np.array([0.7, 1.1, -0.8])
OPERATIONS = [
    ("ry", [0], lambda p: p[0]),
    ("rx", [1], lambda p: p[1]),
    ("ry", [2], 0.9),
    ("cx", [0, 1]),
    ("cx", [1, 2]),
    ("rx", [0], lambda p: p[2]),
    ("ry", [2], lambda p: 0.5 * p[0]),
]
# No two qubits play the same part, and the Clifford circuits need H, S and CNOT.
WORDS = {"XXI": 1.0, "YYI": -0.9, "ZZI": 0.8, "YZX": 0.7, "XIY": 0.6, "ZIZ": -0.5, "IYX": 0.45}
WORDS |= {"IXY": -0.4, "IIZ": 0.3, "YXZ": 0.25, "ZYY": 0.2, "IZI": 0.1}
TERMS = [(c, {q: p for q, p in enumerate(word) if p != "I"}) for word, c in WORDS.items()]

each_scheme = pytest.mark.parametrize("scheme", ["adaptive", "commuting"])


def assert_right(estimator, scheme, energy, gradient):
    """Before and after learning, at the price that was quoted."""
    assert any(estimator.added_gates) == (scheme == "commuting")
    for options in ({}, {"total_shots": 20_000}):
        expected = estimator.counter + estimator.price("energy", **options)
        (value,), (error,) = estimator.estimate_energies([X], **options)
        assert abs(value - energy) < LIMIT * error < 0.2
        assert estimator.counter == expected
    expected = estimator.counter + estimator.price("gradient")
    values, errors = estimator.estimate_gradient(X)
    assert np.all(np.abs(values - gradient) < LIMIT * errors) and errors.max() < 0.04
    assert estimator.counter == expected


@each_scheme
def test_a_qbang_circuit(backend, scheme):
    circuit, parameters = qbang.Circuit(3), qbang.Parameter.vector("w", 3)
    for name, qubits, *angles in OPERATIONS:
        getattr(circuit, name)(*(a(parameters) if callable(a) else a for a in angles), *qubits)
    observable = qbang.PauliSum((" ".join(f"{p}{q}" for q, p in f.items()), c) for c, f in TERMS)
    estimator = qbang.estimator(
        circuit, observable, backend=backend, shots=2000, seed=0, measurement=scheme
    )
    assert_right(estimator, scheme, *oracle.circuit_truth(circuit, observable, X)[:2])


@each_scheme
def test_a_frameworks_own_circuit(other_backend, scheme):
    native = frameworks.load(other_backend).problem(3, 3, OPERATIONS, TERMS)
    estimator = native.estimator(other_backend, shots=2000, seed=0, measurement=scheme)
    assert_right(estimator, scheme, *native.truth(X)[:2])


def test_parts_at_and_beside_a_corner_of_a_frameworks_own_circuit(other_backend):
    operations = [("ry", [0], lambda p: p[0]), ("cx", [0, 1]), ("ry", [2], lambda p: p[1])]
    native = frameworks.load(other_backend).problem(3, 2, operations, TERMS)
    estimator, corner = native.estimator(other_backend, shots=10, seed=0), np.array([0, np.pi])
    parts = Parts(np.array([0, estimator._links[0]]), np.array([3, 2]))
    price = estimator._batch_price(2, parts)
    values = estimator.estimate_energies([corner, [np.pi / 2, np.pi]], shots=parts).value
    energy, gradient, _ = native.truth(corner)
    assert values == pytest.approx([energy, gradient[0]], abs=1e-8) and abs(gradient[0]) > 1
    assert estimator.counter == price and price.shots == 3 + 2 * 2
