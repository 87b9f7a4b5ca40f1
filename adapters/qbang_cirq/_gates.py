"""Cirq's unitary operations as gates and rotations, each with its global phase."""

from typing import Any

import cirq
import numpy as np

from qbang.adapters import UnsupportedError
from qbang.circuits import Circuit, Gate, PauliSum
from qbang_cirq._angles import read_angle, read_half_turns, read_phase
from qbang_cirq._observables import read_word

# A wider fixed gate is read through its decomposition, which is cheaper to simulate.
_MAX_MATRIX_QUBITS = 3
_MAX_CHECKED_QUBITS = 6
_ROUNDING = 1e-14
_TURNS = (cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate)
_PHASE = PauliSum({"I": -2.0})
_HOPPING = PauliSum({"X0 X1": 1.0, "Y0 Y1": 1.0})
_BOTH_ONE = PauliSum({"I": 0.5, "Z0": -0.5, "Z1": -0.5, "Z0 Z1": 0.5})


def translate(operation: Any) -> Circuit | None:
    """The operation on its own qubits, or None if its decomposition has to be read."""
    gate, count = operation.gate, len(operation.qubits)
    circuit = Circuit(max(count, 1))
    if isinstance(gate, cirq.GlobalPhaseGate):
        return circuit.rotation(_PHASE, read_phase(gate.coefficient))
    if isinstance(gate, cirq.PauliStringPhasorGate):
        return _phasor(circuit, gate)
    fixed = _fixed_gate(operation)
    # A fixed turn of one qubit stays a rotation, which devices and noise models know by type.
    if fixed and (fixed.name != "unitary" or not isinstance(gate, _TURNS)):
        return circuit.append(fixed)
    if isinstance(gate, cirq.FSimGate):
        circuit.rotation(_HOPPING, read_angle(gate.theta))
        return circuit.rotation(_BOTH_ONE, read_angle(gate.phi))
    if isinstance(gate, cirq.TwoQubitDiagonalGate | cirq.ThreeQubitDiagonalGate):
        # The decomposition of the wider one is wrong on qubits that are not neighbours.
        for projector, angle in zip(np.eye(2**count), gate.diag_angles_radians, strict=True):
            circuit.rotation(_expanded(np.diag(-2 * projector)), read_angle(angle))
        return circuit
    if isinstance(gate, cirq.BaseDensePauliString) and cirq.is_parameterized(gate):
        for qubit, pauli in enumerate(gate):
            if pauli != cirq.I:
                circuit.gate(str(pauli).lower(), qubit)
        return circuit.rotation(_PHASE, read_phase(gate.coefficient))
    if isinstance(gate, cirq.EigenGate) and not isinstance(gate, cirq.PhasedISwapPowGate):
        return _power(circuit, gate)
    return None


def _fixed_gate(operation: Any) -> Gate | None:
    count = len(operation.qubits)
    wide = count > _MAX_MATRIX_QUBITS and not isinstance(operation.gate, cirq.MatrixGate)
    if not count or (wide and cirq.decompose_once(operation, None) is not None):
        return None
    if (matrix := _matrix(operation)) is None:
        return None
    found = Circuit(count).unitary(matrix, *range(count)).operations[0]
    assert isinstance(found, Gate)
    return found


def _power(circuit: Circuit, gate: Any) -> Circuit:
    """G**t = exp(iπt·Σ (λ + shift)·projector), which is a rotation by πt times a phase."""
    matrix = -2 * sum((turns + gate.global_shift) * p for turns, p in gate._eigen_components())
    generator, angle = _expanded(matrix), read_half_turns(gate.exponent)
    if generator.commutes_termwise(generator):
        return circuit.rotation(generator, angle)
    values, vectors = np.linalg.eigh(matrix)
    qubits = range(circuit.num_qubits)
    circuit.unitary(vectors.conj().T, *qubits).rotation(_expanded(np.diag(values)), angle)
    return circuit.unitary(vectors, *qubits)


def _expanded(matrix: Any) -> PauliSum:
    terms = PauliSum.from_matrix(matrix).terms
    return PauliSum({word: value for word, value in terms.items() if abs(value) > _ROUNDING})


def _phasor(circuit: Circuit, gate: Any) -> Circuit:
    """Phases of π·exponent_neg on the string's −1 eigenstates, and π·exponent_pos on the others."""
    string = gate.dense_pauli_string.on(*cirq.LineQubit.range(gate.num_qubits()))
    negative, positive = read_half_turns(gate.exponent_neg), read_half_turns(gate.exponent_pos)
    circuit.rotation(PauliSum({read_word(string, lambda q: q.x): 1.0}), negative - positive)
    return circuit.rotation(_PHASE, (negative + positive) / 2)


def controlled(base: Circuit, count: int, values: Any) -> Circuit:
    """`base` behind `count` controls, where they hold one of the combinations in `values`."""
    total = count + base.num_qubits
    circuit = Circuit(total)
    for bits in values.expand():
        flips = Circuit(total)
        for control, bit in enumerate(bits):
            if not bit:
                flips.x(control)
        circuit.compose(flips).compose(base, range(count, total), controls=range(count))
        circuit.compose(flips)
    return circuit


def state_preparation(gate: Any) -> Circuit:
    """A unitary that takes |0…0⟩ to the channel's state, up to a phase."""
    state = np.asarray(gate.state, dtype=complex)
    basis, _ = np.linalg.qr(np.column_stack([state, np.eye(len(state))]))
    return Circuit(gate.num_qubits()).unitary(basis, *range(gate.num_qubits()))


def decomposition(operation: Any, *, keep_phase: bool) -> list[Any]:
    """The operation's parts. Cirq lets them differ from its matrix by a phase, so check them."""
    name = name_of(operation)
    parts: list[Any] | None = cirq.decompose_once(operation, None)
    if parts is None:
        raise UnsupportedError(
            f"The gate {name} has no fixed unitary and no known generator. Give it a _decompose_ "
            "into standard gates, or use a cirq.PauliStringPhasor."
        )
    if _is_faithful(operation, parts, keep_phase):
        return parts
    if (matrix := _matrix(operation)) is not None:
        return [cirq.MatrixGate(matrix).on(*operation.qubits)]
    raise UnsupportedError(
        f"The decomposition of the gate {name} differs from its matrix"
        f"{', if only by a phase that its control reveals' * keep_phase}. "
        "Correct its _decompose_, or use standard gates."
    )


def _is_faithful(operation: Any, parts: list[Any], keep_phase: bool) -> bool:
    if len(operation.qubits) > _MAX_CHECKED_QUBITS or not hasattr(operation.gate, "_unitary_"):
        return True
    pieces = cirq.Circuit(parts)
    probe = {
        name: 0.3 + 0.5 / (k + 2) for k, name in enumerate(sorted(cirq.parameter_names(pieces)))
    }
    try:
        whole = _matrix(cirq.resolve_parameters(operation, probe))
        pieces = cirq.resolve_parameters(pieces, probe)
    except TypeError, ValueError:
        # The probe lies outside an expression's domain.
        return True
    if whole is None or pieces.all_qubits() - set(operation.qubits) or not cirq.has_unitary(pieces):
        return True
    matrix = pieces.unitary(operation.qubits, operation.qubits)
    close = np.allclose if keep_phase else cirq.allclose_up_to_global_phase
    return bool(close(matrix, whole, atol=1e-7))


def _matrix(operation: Any) -> Any:
    if cirq.is_parameterized(operation):
        return None
    try:
        matrix = cirq.unitary(operation, None)
    except TypeError, AttributeError:
        # A custom gate may hold a symbol without telling Cirq, and trip over it.
        return None
    if matrix is None or matrix.dtype == object:
        return None
    matrix = matrix.astype(complex)
    if 1e-12 < np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() < 1e-5:
        # Single precision is Cirq's default, so take the nearest unitary.
        left, _, right = np.linalg.svd(matrix)
        return left @ right
    return matrix


def is_channel(operation: Any) -> bool:
    """Whether an operation without a matrix is noise that has no parts."""
    noisy = any(hasattr(operation.gate, method) for method in ("_kraus_", "_mixture_"))
    return noisy and cirq.decompose_once(operation, None) is None


def name_of(operation: Any) -> str:
    """What errors call an operation."""
    return type(operation.untagged if operation.gate is None else operation.gate).__name__
