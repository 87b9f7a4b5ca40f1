"""Arguments, wires, observables and functions around a QNode."""

import functools

import numpy as np
import pytest
import scipy.sparse

import qbang
from tests.qbang_pennylane.native import assert_gives, assert_reads, qml, qnode, scramble, truth

pnp = qml.numpy


def cosines(device=None):
    """⟨Z⟩ after RX(a) and RY(b) is cos a · cos b."""

    @qml.qnode(device or qml.device("default.qubit"))
    def circuit(a, b):
        qml.RX(a, 0)
        qml.RY(b, 0)
        return qml.expval(qml.Z(0))

    return circuit


def test_several_arguments_of_any_shape_keep_the_blocks_between_them():
    def ansatz(matrix, scalar, vector):
        for row in matrix:
            qml.RY(row[0], 0)
            qml.RX(row[1], 1)
            qml.CNOT([0, 1])
        qml.RY(scalar, 0)
        qml.IsingXX(vector[0], [0, 1])

    hamiltonian, x = qml.Z(0) @ qml.Y(1) + qml.X(0), np.linspace(0.3, 1.4, 7)
    args = np.zeros((2, 2)), 0.0, [0.0, 0.0]
    estimator = qbang.estimator(qnode(ansatz, hamiltonian), args=args)
    assert estimator.parameters[3:6] == ("args[0][1,1]", "args[1]", "args[2][0]")
    expected = truth(lambda y: ansatz(y[:4].reshape(2, 2), y[4], y[5:]), hamiltonian, [0, 1], x)
    assert np.abs(expected[2][:4, 4:]).max() > 0.1
    assert_gives(estimator, x, expected)


@pytest.mark.parametrize(
    "args",
    [
        (pnp.array(0.1, requires_grad=True), pnp.array(0.7, requires_grad=False)),
        (pnp.array(0.1, requires_grad=True), 0.7),
        (np.array(0.1), pnp.array(0.7, requires_grad=False)),
    ],
)
def test_data_is_not_trained(args):
    estimator = qbang.estimator(cosines(), args=args)
    assert estimator.parameters == ("a",)
    assert estimator.energy([0.4]) == pytest.approx(np.cos(0.4) * np.cos(0.7))


@pytest.mark.parametrize(
    "bind", [lambda f: functools.partial(f, b=0.7), lambda f: lambda a: f(a, b=0.7)]
)
def test_keyword_data(bind):
    estimator = qbang.estimator(bind(cosines()), args=(0.0,))
    assert estimator.gradient([0.4]) == pytest.approx([-np.sin(0.4) * np.cos(0.7)])


@pytest.mark.parametrize("args", [(0, 1), (np.int64(0), 0.5), (np.float32(0), np.array([1]))])
def test_integers_and_plain_arrays_are_trained(args):
    energy = qbang.estimator(cosines(), args=args).energy([0.4, 0.7])
    assert energy == pytest.approx(np.cos(0.4) * np.cos(0.7), abs=1e-14)


@pytest.mark.parametrize("weights", [np.zeros(2), [0, 0]])
def test_integers_that_the_code_counts_or_indexes_with_are_data(weights):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(w, depth, wire):
        for k in range(depth):
            qml.RX(w[k], wire)
        return qml.expval(qml.Z(1))

    estimator = qbang.estimator(circuit, args=(weights, 2, 1))
    assert estimator.parameters == ("w[0]", "w[1]")
    assert estimator.energy([0.3, 0.4]) == pytest.approx(np.cos(0.7))


def test_bits_for_a_basis_state_are_data():
    circuit = qnode(lambda w, bits: [qml.BasisState(bits, [0, 1]), qml.RX(w, 0)], qml.Z(0))
    assert qbang.estimator(circuit, args=(0.0, [1, 0])).energy([0.3]) == pytest.approx(-np.cos(0.3))


def test_a_lone_array_is_taken_as_the_one_argument():
    circuit = qnode(lambda w: qml.RX(w[0] + w[1], 0), qml.Z(0))
    assert qbang.estimator(circuit, args=np.zeros(2)).num_parameters == 2


def test_parameters_sets_the_order():
    estimator = qbang.estimator(
        cosines(), args=(np.zeros(1), np.zeros(1)), parameters=["b", "a[0]"]
    )
    assert estimator.parameters == ("b[0]", "a[0]")
    assert estimator.gradient([0.0, 0.5]) == pytest.approx([0, -np.sin(0.5)])


def test_the_callers_objects_are_left_alone():
    circuit, a, call = cosines(), pnp.array(0.1, requires_grad=True), qml.QNode.__call__
    before = dict(vars(circuit))
    qbang.estimator(lambda y: circuit(y, 0.2), args=(a,)).gradient([0.3])
    assert vars(circuit) == before
    assert (float(a), a.requires_grad, qml.QNode.__call__) == (0.1, True, call)


@pytest.mark.parametrize("wires", [["b", "a", "aux"], [5, 2, 3], [1, "q", (0, 1)], [-1, 0, 1]])
def test_any_wire_labels(wires):
    def ansatz(x):
        for k, wire in enumerate(wires):
            qml.RY(x[k], [wire])
        qml.CNOT(wires[:2])
        qml.CRX(x[0], wires[1:])

    hamiltonian = qml.X([wires[0]]) @ qml.Y([wires[2]]) + 0.5 * qml.Z([wires[1]])
    x = np.array([0.4, 1.1, -0.7])
    expected = truth(ansatz, hamiltonian, wires, x)
    for name, held in [
        ("default.qubit", None),
        ("default.qubit", wires),
        ("lightning.qubit", wires),
    ]:
        circuit = qnode(ansatz, hamiltonian, qml.device(name, wires=held))
        for options in ({}, {"route": "device"}, {"backend": "numpy"}):
            assert_gives(qbang.estimator(circuit, args=(x,), **options), x, expected)


def test_qubit_numbers_follow_the_devices_named_wires():
    device = qml.device("default.qubit", wires=["a", "b", "c"])
    estimator = qbang.estimator(
        qnode(lambda t: qml.RX(t, "b"), qml.Z("b"), device), qbang.PauliSum("Z1 Z2"), args=(0.0,)
    )
    assert estimator.energy([0.4]) == pytest.approx(np.cos(0.4))
    assert estimator.sample([np.pi], 3).tolist() == [[0, 1, 0]] * 3


def test_wires_far_apart_take_no_memory():
    circuit = qnode(lambda t: [qml.RX(t, 100), qml.CNOT([100, 7])], qml.Z(7))
    for route in ("auto", "device"):
        estimator = qbang.estimator(circuit, args=(0.0,), route=route)
        assert estimator.gradient([0.4]) == pytest.approx([-np.sin(0.4)])


MATRIX = np.array([[1, 2j, 0, 1], [-2j, 0, 3, 0], [0, 3, -1, 1j], [1, 0, -1j, 2]])
OBSERVABLES = {
    "Hermitian": qml.Hermitian(MATRIX, [2, 0]),
    "sparse": qml.SparseHamiltonian(scipy.sparse.csr_matrix(MATRIX), [1, 0]),
    "projector": qml.Projector([1, 0], [2, 0]),
    "state projector": qml.Projector(np.array([0.6, 0.8j]), [0]),
    "nested": 2 * (qml.Hadamard(0) @ qml.Hermitian(MATRIX, [1, 2])) + qml.X(0) @ qml.X(0),
    "square": (qml.X(0) + qml.Y(0) @ qml.Z(1) + qml.Z(2)) ** 2,
    "identities and zeros": qml.Hamiltonian([2.0, 0.0, 1.0], [qml.I(), qml.X(1), qml.Z(0)]),
    "fermions": qml.jordan_wigner(qml.fermi.from_string("0+ 2-") + qml.fermi.from_string("2+ 0-")),
}


@pytest.mark.parametrize("name", OBSERVABLES)
def test_observable(name):
    def ansatz(x):
        qml.RX(x[0], 0)
        scramble([0, 1, 2])

    assert_reads(ansatz, 3, 1, hamiltonian=OBSERVABLES[name])


def test_a_native_observable_on_a_qbang_circuit():
    circuit = qbang.Circuit(2).rx(qbang.Parameter("t"), 1)
    assert qbang.estimator(circuit, qml.Z(1)).energy([0.4]) == pytest.approx(np.cos(0.4))


def test_a_given_observable_replaces_any_measurement():
    @qml.qnode(qml.device("default.qubit"))
    def circuit(t):
        qml.RY(t, "q")
        return qml.probs()

    energy = qbang.estimator(circuit, qml.X("q"), args=(0.0,)).energy([0.4])
    assert energy == pytest.approx(np.sin(0.4))


def test_a_quantum_function_needs_no_qnode():
    estimator = qbang.estimator(lambda t: qml.RY(t, 0), qml.X(0), args=(0.0,))
    assert estimator.energy([0.4]) == pytest.approx(np.sin(0.4))


@qml.qnode(qml.device("default.qubit", wires=2))
def measure(x, observables):
    qml.RY(x[0], 0)
    qml.CRX(x[1], [0, 1])
    return [qml.expval(observable) for observable in observables]


WRAPPERS = {
    "affine": lambda x: -0.5 * (3 - measure(x, [qml.Z(1)])[0]),
    "a call for each term": lambda x: sum(measure(x, [o])[0] / 2 for o in (qml.X(0), qml.Y(1))),
    "dot": lambda x: pnp.dot(np.array([2.0, -1.0]), pnp.array(measure(x, [qml.X(0), qml.Y(1)]))),
    "mean": lambda x: pnp.mean(qml.math.stack(measure(pnp.sin(x), [qml.X(0), qml.Z(1)]))),
    "transforms": qml.transforms.split_non_commuting(
        qml.transforms.merge_rotations(
            qnode(lambda x: [qml.RX(x[0], 0), qml.RX(x[1], 0)], qml.Z(0) + 2 * qml.Y(0) + 1)
        )
    ),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_linear_function_of_expectation_values(name):
    cost, x = WRAPPERS[name], pnp.array([0.7, -1.2], requires_grad=True)
    estimator = qbang.estimator(cost, args=(np.zeros(2),))
    assert estimator.energy(x) == pytest.approx(cost(x))
    assert estimator.gradient(x) == pytest.approx(qml.grad(cost)(x))
