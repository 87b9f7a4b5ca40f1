"""Classical code between the arguments and the angles."""

import numpy as np
import pytest

import qbang
from tests.qbang_pennylane.native import assert_reads, qml, qnode, scramble

pnp, extend = qml.numpy, pytest.importorskip("autograd.extend")
WEIGHTS = np.array([[0.5, -1.0], [2.0, 0.3]])


@extend.primitive
def sin(x):
    """A user's primitive that only shares its name with NumPy's."""
    return x**3


extend.defvjp(sin, lambda _, x: lambda g: 3 * x**2 * g)

AFFINE = {
    "scaled": lambda x: (2 * x[0] - 0.3, np.pi * x[1] / 4),
    "mixed": lambda x: (x[0] + x[1], -x[0]),
    "matrix": lambda x: pnp.dot(WEIGHTS, x) + pnp.array([0.1, 0.2], requires_grad=False),
    "moved": lambda x: pnp.concatenate([x[::-1], x]).reshape(2, 2).T[0],
    "sums": lambda x: (pnp.sum(x), pnp.cumsum(x)[0] + pnp.mean(x)),
}
NONLINEAR = {
    "product": lambda x: (x[0] * x[1], x[0] ** 2),
    "functions": lambda x: (pnp.sin(x[0]) / (2 + x[1]), qml.math.exp(pnp.abs(x[1]))),
    "network": lambda x: pnp.tanh(WEIGHTS @ pnp.tanh(x)),
    "no formula": lambda x: (pnp.arctan2(x[0], 2 + x[1]), pnp.linalg.norm(x + 2)),
    "own primitive": lambda x: sin(x),
    # Each of these is affine for a long way around the example point.
    "clip": lambda x: pnp.clip(x + 5, 5, 20),
    "modulo": lambda x: (x + 3) % 3,
    "maximum": lambda x: pnp.maximum(x, 0.0),
    "where": lambda x: pnp.where(x > 5, x, 2 * x),
    "branch": lambda x: (x[0] if x[0] > 5 else -x[0], max(x[1], 0.5 * x[1])),
}


def ansatz_with(angles):
    def ansatz(x):
        first, second = angles(x)
        scramble([0, 1])
        qml.RY(first, 0)
        qml.CRX(second, [0, 1])

    return ansatz


@pytest.mark.parametrize("name", AFFINE)
def test_affine_code_gives_known_frequencies(name):
    estimator = assert_reads(ansatz_with(AFFINE[name]), 2, 2)
    assert all(info.frequencies for info in estimator.structure)


@pytest.mark.parametrize("name", NONLINEAR)
def test_other_code_is_right_far_from_the_example(name):
    ansatz = ansatz_with(NONLINEAR[name])
    estimator = assert_reads(ansatz, 2, 2, example=np.full(2, 10.0), backends=(None, "numpy"))
    assert all(info.frequencies is None for info in estimator.structure)


def test_code_with_formulas_is_not_run_again():
    calls = []
    circuit = qnode(lambda t: [calls.append(1), qml.RX(pnp.sin(t), 0)], qml.Z(0))
    estimator = qbang.estimator(circuit, args=(0.0,))
    calls.clear()
    assert estimator.energy([0.5]) == pytest.approx(np.cos(np.sin(0.5)))
    assert not calls


def test_data_changed_after_reading_is_not_seen():
    data = pnp.array([0.5], requires_grad=False)
    circuit = qnode(lambda t, d: qml.RX(t % 7 + d[0], 0), qml.Z(0))
    estimator = qbang.estimator(circuit, args=(0.0, data))
    data[0] = 2.0
    assert estimator.energy([0.25]) == pytest.approx(np.cos(0.75))


def test_code_that_guards_its_own_domain():
    def ansatz(t):
        if abs(t) > 0.1:
            raise ValueError("too large")
        qml.RX(t, 0)

    estimator = qbang.estimator(qnode(ansatz, qml.Z(0)), args=(0.0,))
    assert estimator.gradient([0.05]) == pytest.approx([-np.sin(0.05)])
    with pytest.raises(qbang.QBangError, match="too large"):
        estimator.energy([1.0])


def test_a_distant_branch_to_other_gates_is_refused_when_it_is_reached():
    circuit = qnode(lambda t: qml.RX(t, 0) if t < 5 else qml.RZ(t, 0), qml.Z(0))
    estimator = qbang.estimator(circuit, args=(0.0,))
    assert estimator.energy([4.0]) == pytest.approx(np.cos(4))
    with pytest.raises(qbang.QBangError, match="branches on a trained value"):
        estimator.energy([6.0])
