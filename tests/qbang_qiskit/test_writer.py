import numpy as np
import pytest
from hypothesis import given
from qiskit.quantum_info import SparsePauliOp, Statevector

import qbang
from qbang.circuits._expressions import FUNCTIONS
from qbang_qiskit import to_qiskit
from tests.support import oracle, strategies

t = qbang.Parameter("t")


def state(circuit, x):
    return Statevector(circuit.assign_parameters(x)).reverse_qargs().data


@given(strategies.problems())
def test_states_and_observables_are_equal_and_read_back_at_the_same_cost(problem):
    circuit, observable, x = problem
    written, operator = to_qiskit(circuit, observable)
    np.testing.assert_allclose(state(written, x), oracle.state(circuit, x), atol=1e-10)
    expected = oracle.dense(observable, range(circuit.num_qubits)[::-1])
    np.testing.assert_allclose(operator.to_matrix(), expected, atol=1e-12)
    again, original = qbang.estimator(written, operator), qbang.estimator(circuit, observable)
    np.testing.assert_allclose(again.gradient(x), original.gradient(x), atol=1e-10)
    assert again.price("gradient") == original.price("gradient")


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions(function):
    circuit = qbang.Circuit(1).ry(t.apply(function) ** 2 / (1 + t), 0)
    np.testing.assert_allclose(state(to_qiskit(circuit), [0.4]), oracle.state(circuit, [0.4]))


def test_gates_keep_their_names():
    circuit = qbang.Circuit(3).h(0).cry(t, 1, 0).phase(t, 2).rzz(t, 0, 2).rotation("X0 Y1 Z2", t)
    names = [instruction.name for instruction in to_qiskit(circuit).data]
    assert names == ["h", "cry", "p", "rzz", "PauliEvolution"]


def test_the_order_of_x_survives_qiskits_sorting():
    circuit = qbang.Circuit(1, ["z", "unused", "a"]).rx(qbang.Parameter("a"), 0)
    circuit.ry(qbang.Parameter("z"), 0)
    x = [0.1, 0.2, 0.3]
    np.testing.assert_allclose(state(to_qiskit(circuit), x), oracle.state(circuit, x))


def test_an_observable_alone():
    assert to_qiskit(qbang.PauliSum("X0 Z1")) == SparsePauliOp("ZX")
    assert to_qiskit(qbang.PauliSum("Z0"), num_qubits=3) == SparsePauliOp("IIZ")
    with pytest.raises(qbang.QBangError, match="num_qubits must be at least 2"):
        to_qiskit(qbang.PauliSum("Z1"), num_qubits=1)
    with pytest.raises(qbang.QBangError, match=r"takes a qbang\.Circuit"):
        to_qiskit("Z0")
