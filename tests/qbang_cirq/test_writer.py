import cirq
import numpy as np
import pytest
from hypothesis import given

import qbang
from qbang.circuits._expressions import FUNCTIONS
from qbang_cirq import to_cirq
from tests.support import oracle, strategies

t = qbang.Parameter("t")


def state(circuit, names, x):
    bound = cirq.resolve_parameters(circuit, dict(zip(names, map(float, x), strict=True)))
    return bound.unitary()[:, 0]


@given(strategies.problems())
def test_states_and_observables_are_equal_and_read_back(problem):
    circuit, observable, x = problem
    written, operator = to_cirq(circuit, observable)
    names, count = circuit.parameters, circuit.num_qubits
    np.testing.assert_allclose(state(written, names, x), oracle.state(circuit, x), atol=1e-10)
    matrix = operator.matrix(cirq.LineQubit.range(count))
    np.testing.assert_allclose(matrix, oracle.dense(observable, range(count)), atol=1e-12)
    again = qbang.estimator(written, operator, parameters=names)
    original = qbang.estimator(circuit, observable)
    np.testing.assert_allclose(again.gradient(x), original.gradient(x), atol=1e-10)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions(function):
    circuit = qbang.Circuit(1).ry(t.apply(function) ** 2 / (1 + t), 0)
    np.testing.assert_allclose(state(to_cirq(circuit), "t", [0.4]), oracle.state(circuit, [0.4]))


def test_chosen_qubits_idle_ones_included():
    grid = cirq.GridQubit.rect(1, 3)
    circuit, operator = to_cirq(qbang.Circuit(3).ry(t, 2), qbang.PauliSum("X2"), qubits=grid)
    assert circuit.all_qubits() == set(grid)
    assert operator == to_cirq(qbang.PauliSum("X2"), qubits=grid) == 1 * cirq.X(grid[2]) + 0


@pytest.mark.parametrize("qubits", [[0, 1], [cirq.q(0)], [cirq.q(0)] * 2])
def test_bad_qubits(qubits):
    with pytest.raises(qbang.QBangError, match="2 distinct Cirq qubits"):
        to_cirq(qbang.Circuit(2).ry(t, 0), qubits=qubits)


def test_a_wrong_source():
    with pytest.raises(qbang.QBangError, match=r"takes a qbang\.Circuit"):
        to_cirq("Z0")
