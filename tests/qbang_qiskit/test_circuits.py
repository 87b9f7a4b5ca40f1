import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    random_statevector,
)
from qiskit.transpiler import CouplingMap

import qbang
from tests.qbang_qiskit import native
from tests.qbang_qiskit.native import assert_read_correctly

COST = SparsePauliOp(["ZZI", "IZZ", "ZIZ"], [1.0, 0.5, -0.7])
KINDS = [
    gate
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate) and gate.num_qubits <= 3
]


@st.composite
def circuits(draw):
    pool = list(ParameterVector("w", 3))
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.ry(pool[0], 0)
    for gate in draw(st.lists(st.sampled_from(KINDS), min_size=2, max_size=7)):
        p, q = draw(st.sampled_from(pool)), draw(st.sampled_from(pool))
        angles = [draw(st.sampled_from([p, q, 1 - 2 * p, p * q, 0.6])) for _ in gate.params]
        qubits = draw(st.permutations(range(3)))[: gate.num_qubits]
        circuit.append(type(gate)(*angles) if angles else gate, qubits)
    return circuit


@given(circuits(), st.sampled_from(["auto", "device"]))
def test_any_circuit(circuit, route):
    assert_read_correctly(circuit, route=route)


LIBRARY = {
    "efficient_su2": lambda: library.efficient_su2(3, reps=1, insert_barriers=True),
    "real_amplitudes": lambda: library.real_amplitudes(3, reps=2, entanglement="circular"),
    "qaoa_ansatz": lambda: library.qaoa_ansatz(COST, reps=2),
    "qaoa_ansatz in boxes": lambda: library.qaoa_ansatz(COST, reps=2, flatten=False),
    "excitation_preserving": lambda: library.excitation_preserving(3, "fsim", reps=1),
    "evolved_operator_ansatz": lambda: library.evolved_operator_ansatz(
        [SparsePauliOp(["XYI", "IZX"]), SparsePauliOp("YII")], reps=2
    ),
    "hamiltonian_variational_ansatz": lambda: library.hamiltonian_variational_ansatz(
        SparsePauliOp(["ZZI", "IZZ", "XII", "IIX"])
    ),
    "n_local": lambda: library.n_local(3, ["ry"], "crx", reps=1),
    "pauli_two_design": lambda: library.pauli_two_design(3, reps=2, seed=1),
    "zz_feature_map": lambda: library.zz_feature_map(3, reps=1),
}


@pytest.mark.parametrize("name", LIBRARY)
def test_library_circuits(name):
    assert_read_correctly(LIBRARY[name]())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(not hasattr(library, "EfficientSU2"), reason="Qiskit has removed the classes")
def test_the_older_library_classes():
    assert_read_correctly(library.EfficientSU2(2, reps=1))
    assert_read_correctly(library.QAOAAnsatz(COST, reps=1))


def test_x_is_in_qiskits_order():
    circuit = QuantumCircuit(1)
    for name in ("t2", "t10", "t1"):
        circuit.rx(Parameter(name), 0)
        circuit.t(0)
    assert qbang.estimator(circuit, "Z0").parameters == ("t1", "t10", "t2")
    assert_read_correctly(circuit)
    wide = qbang.estimator(library.real_amplitudes(3, reps=3), "Z0")
    assert wide.parameters[9:] == ("θ[9]", "θ[10]", "θ[11]")
    qaoa = qbang.estimator(library.qaoa_ansatz(COST, reps=2), COST)
    assert qaoa.parameters == ("β[0]", "β[1]", "γ[0]", "γ[1]")


def test_another_order_from_parameters_vectors_and_names():
    v, last = ParameterVector("v", 2), Parameter("z")
    circuit = library.real_amplitudes(3, reps=0).assign_parameters([*v, last])
    for order in ([last, v], ["z", *v], np.array([last, *v]), reversed([v[1], v[0], last])):
        estimator = qbang.estimator(circuit, "Z2", parameters=order)
        assert estimator.energy([0.5, 0, 0]) == pytest.approx(np.cos(0.5))


def test_a_parameter_of_the_global_phase_alone_keeps_its_place():
    circuit = QuantumCircuit(1, global_phase=Parameter("a"))
    circuit.ry(Parameter("b"), 0)
    np.testing.assert_allclose(qbang.estimator(circuit, "Z0").gradient([9, 1]), [0, -np.sin(1)])


def test_typing_order_and_decomposition_leave_the_blocks_alone():
    by_layer = library.efficient_su2(3, reps=1)
    nested = QuantumCircuit(3)
    nested.append(by_layer.to_gate(), range(3))
    x = native.point(by_layer)
    metrics = [
        qbang.estimator(circuit, "Z0").qfim(x, "block-diag")
        for circuit in (
            by_layer,
            nested,
            nested.decompose(),
            transpile(by_layer, optimization_level=0),
        )
    ]
    for metric in metrics[1:]:
        np.testing.assert_allclose(metric, metrics[0], atol=1e-12)


def test_barriers_delays_and_final_measurements_are_ignored():
    plain = library.real_amplitudes(3, reps=1)
    circuit = plain.copy()
    circuit.delay(100, 1)
    circuit.measure_all()
    circuit.barrier()
    before = circuit.copy()
    assert_read_correctly(circuit, like=plain)
    assert circuit == before


@pytest.mark.parametrize("state", [random_statevector(4, seed=4), "r-", 2])
@pytest.mark.parametrize("method", ["initialize", "prepare_state"])
def test_initial_states(method, state):
    circuit = QuantumCircuit(3)
    circuit.reset(1)
    getattr(circuit, method)(state, [2, 0])
    assert_read_correctly(circuit.compose(library.real_amplitudes(3, reps=1)))


def test_several_registers_loops_and_boxes():
    t, registers = Parameter("t"), (QuantumRegister(1, "z"), QuantumRegister(2, "a"))
    circuit, plain = QuantumCircuit(*registers), QuantumCircuit(3)
    with circuit.for_loop(range(1, 3)) as index:
        circuit.ry(t * index, 2)
        with circuit.box():
            circuit.cx(2, 0)
    for index in (1, 2):
        plain.ry(t * index, 2)
        plain.cx(2, 0)
    # Older releases list the loop's counter among the circuit's parameters.
    assert_read_correctly(circuit, like=plain, parameters=[t])


@pytest.mark.parametrize(
    "operator",
    [
        Pauli("-XIZ"),
        SparsePauliOp(["IIZ", "IIZ", "III", "XYI"], [1, 2, -3, 0]),
        SparsePauliOp("ZZZ", 0),
        Operator(native.observable(3)),
        SparseObservable.from_list([("0+Z", 1.5), ("1lI", -1)]),
    ],
    ids=["pauli", "repeated, identity and zero terms", "zero", "matrix", "projectors"],
)
def test_native_observables(operator):
    circuit, _, x = native.small_problem()
    plain = operator
    if isinstance(operator, SparseObservable):
        plain = SparsePauliOp.from_sparse_observable(operator)
    for route in ("auto", "device"):
        estimator = qbang.estimator(circuit, operator, route=route)
        native.assert_agrees(estimator, native.truth(circuit, plain, x), x)


def test_labels_are_little_endian():
    circuit = qbang.Circuit(3).ry(qbang.Parameter("t"), 0)
    assert qbang.estimator(circuit, SparsePauliOp("IIZ")).energy([1]) == pytest.approx(np.cos(1))


@pytest.mark.parametrize("width", [3, 40])
def test_a_transpiled_circuit_with_either_form_of_its_observable(width):
    circuit, operator, x = native.small_problem()
    device = GenericBackendV2(width, coupling_map=CouplingMap.from_line(width), seed=1)
    layout = [2, 0, 1] if width == 3 else [33, 30, 31]
    placed = transpile(circuit, device, initial_layout=layout, seed_transpiler=1)
    assert placed.layout.final_index_layout() != layout
    forms = [
        operator.apply_layout(placed.layout),
        qbang.PauliSum({"Z0 Z1": 1.0, "X0 X2": -0.6, "Y1 Y2": 0.3, "Z0": 0.2, "I": 0.5}),
        *[operator] * (width > 3),
    ]
    for form in forms:
        native.assert_agrees(qbang.estimator(placed, form), native.truth(circuit, operator, x), x)


def test_idle_qubits_cost_no_memory():
    circuit = QuantumCircuit(60)
    circuit.ry(Parameter("t"), 50)
    for options in ({}, {"route": "device"}):
        estimator = qbang.estimator(circuit, "Z7 Z50", **options)
        assert estimator.gradient([1.0]) == pytest.approx([-np.sin(1)])


def test_hardware_qubits_from_openqasm_keep_their_numbers():
    from qiskit import qasm3

    circuit = qasm3.loads('include "stdgates.inc"; input float a; ry(a) $1;')
    assert qbang.estimator(circuit, "Z1").energy([1.0]) == pytest.approx(np.cos(1.0))
