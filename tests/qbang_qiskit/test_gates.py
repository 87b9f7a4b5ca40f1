import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    ParameterVector,
    PowerModifier,
    library,
)
from qiskit.quantum_info import (
    SparseObservable,
    SparsePauliOp,
    random_clifford,
    random_hermitian,
    random_unitary,
)

import qbang
from tests.qbang_qiskit.native import assert_read_correctly, embedded

STANDARD = {
    name: gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate)
}
TRAINABLE = [name for name, gate in STANDARD.items() if gate.params]
a, b = Parameter("a"), Parameter("b")


def trainable(name):
    return type(STANDARD[name])(*ParameterVector("t", len(STANDARD[name].params)))


def custom(name="custom"):
    inner = QuantumCircuit(2, global_phase=0.3 + a / 2, name=name)
    inner.ry(a, 0)
    inner.cx(0, 1)
    inner.p(a * b, 1)
    inner.append(library.GlobalPhaseGate(b), [])
    return inner.to_gate()


@pytest.mark.parametrize("name", TRAINABLE)
def test_every_parametrized_gate(name):
    assert_read_correctly(embedded(trainable(name)))


@pytest.mark.parametrize("name", [name for name in TRAINABLE if STANDARD[name].num_qubits])
def test_every_parametrized_gate_under_an_open_control(name):
    assert_read_correctly(embedded(trainable(name).control(1, ctrl_state=0, annotated=True)))


@pytest.mark.parametrize("name", STANDARD)
def test_every_gate_with_numbers(name):
    gate = STANDARD[name]
    values = [0.4, -1.3, 2.2, 0.9][: len(gate.params)]
    assert_read_correctly(embedded(type(gate)(*values) if values else gate))


GATES = {
    "custom gate with a standard name": lambda: custom("rx"),
    "its inverse": lambda: custom().inverse(),
    "controlled custom gate": lambda: custom().control(1, annotated=False),
    "annotated custom gate": lambda: custom().control(2, ctrl_state=1, annotated=True),
    "inverse, power and control": lambda: AnnotatedOperation(
        custom(), [InverseModifier(), PowerModifier(-2), ControlModifier(1)]
    ),
    "root of a fixed gate": lambda: AnnotatedOperation(library.SwapGate(), PowerModifier(0.5)),
    "open control": lambda: library.CRYGate(a, ctrl_state=0),
    "open cx": lambda: library.CXGate(ctrl_state=0),
    "open cu": lambda: library.CUGate(a, b, 0.3, a, ctrl_state=0),
    "multi-controlled phase": lambda: library.MCPhaseGate(a, 3, ctrl_state=5),
    "multi-controlled x": lambda: library.MCXGate(4),
    "multi-target rotation": lambda: library.MCMTGate(library.RYGate(0.4), 1, 2),
    "unitary": lambda: library.UnitaryGate(random_unitary(8, seed=1)),
    "controlled unitary": lambda: library.UnitaryGate(random_unitary(2, seed=1)).control(1),
    "permutation": lambda: library.PermutationGate([2, 0, 3, 1]),
    "fourier transform": lambda: library.QFTGate(4),
    "diagonal": lambda: library.DiagonalGate(np.exp(1j * np.arange(4))),
    "pauli": lambda: library.PauliGate("XYZ"),
    "clifford": lambda: random_clifford(2, seed=2),
    "evolution": lambda: library.PauliEvolutionGate(SparsePauliOp(["XYZ", "YXZ"], [0.5, -0.5]), a),
    "evolution of a list": lambda: library.PauliEvolutionGate(
        [SparsePauliOp("ZZ"), SparsePauliOp(["IZ", "II"], [0.3, 2.0])], 2 * a
    ),
    "evolution of projectors": lambda: library.PauliEvolutionGate(SparseObservable("1+"), a),
    "controlled evolution": lambda: library.PauliEvolutionGate(SparsePauliOp("XY"), a).control(1),
    "matrix evolution": lambda: library.HamiltonianGate(random_hermitian(4, seed=3), a),
}
if hasattr(library, "PauliProductRotationGate"):
    GATES["product rotation"] = lambda: library.PauliProductRotationGate(
        SparsePauliOp("XIY").paulis[0], a
    )


@pytest.mark.parametrize("name", GATES)
def test_composite_gates(name):
    assert_read_correctly(embedded(GATES[name]()))


@pytest.mark.parametrize("annotated", [False, True])
def test_a_controlled_custom_gate_follows_reassigned_parameters(annotated):
    circuit = embedded(custom().control(1, annotated=annotated))
    assert_read_correctly(circuit.assign_parameters({a: 2 * Parameter("c"), b: 0.4}))


EXPRESSIONS = [
    *(getattr(a * b, name)() for name in "sin cos tan arcsin arccos arctan exp log abs".split()),
    (2 * a - b + 1) / 3,
    a / b,
    a**2,
    2**a,
    a**b,
    (np.pi - a) * (np.pi - b),
    a - a + b,
    (a + b).subs({b: 3 * a}),
]


@pytest.mark.parametrize("angle", EXPRESSIONS, ids=str)
def test_parameter_expressions(angle):
    assert_read_correctly(embedded(library.RXXGate(angle)))


def test_an_affine_angle_keeps_its_frequency():
    circuit = QuantumCircuit(1)
    circuit.ry((4 * a + 1) / 2, 0)
    assert qbang.estimator(circuit, SparsePauliOp("Z")).structure[0].frequencies == (2.0,)


def test_pauli_evolution_turns_by_twice_its_time():
    circuit = QuantumCircuit(1)
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("X"), a), [0])
    assert qbang.estimator(circuit, SparsePauliOp("Z")).energy([0.3]) == pytest.approx(np.cos(0.6))


@pytest.mark.parametrize(("name", "evaluations"), [("cp", 2), ("cry", 4), ("rzx", 2), ("u", 6)])
def test_a_gate_costs_what_its_shift_rule_costs(name, evaluations):
    circuit = QuantumCircuit(2)
    circuit.append(trainable(name), range(STANDARD[name].num_qubits))
    estimator = qbang.estimator(circuit, SparsePauliOp("XZ"))
    assert estimator.price("gradient").evaluations == evaluations
