"""Cirq's unitary operations as gates and rotations, each with its global phase."""

from typing import Any

import cirq
import numpy as np

from qbang._errors import UnsupportedError
from qbang.circuits import Circuit, Gate, PauliSum
from qbang_cirq._angles import read_angle, read_half_turns, read_phase
from qbang_cirq._observables import read_word

# A wider fixed gate is read through its decomposition, which is cheaper to simulate.
_MAX_MATRIX_QUBITS = 3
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
    if isinstance(gate, cirq.EigenGate) and not isinstance(gate, cirq.PhasedISwapPowGate):
        return _power(circuit, gate)
    return None


def _fixed_gate(operation: Any) -> Gate | None:
    count = len(operation.qubits)
    if not count or cirq.is_parameterized(operation):
        return None
    wide = count > _MAX_MATRIX_QUBITS and not isinstance(operation.gate, cirq.MatrixGate)
    if wide and cirq.decompose_once(operation, None) is not None:
        return None
    try:
        matrix = cirq.unitary(operation, None)
    except (TypeError, AttributeError):
        # A custom gate may hold a symbol without telling Cirq, and trip over it.
        return None
    if matrix is None or matrix.dtype == object:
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


def refusal(operation: Any) -> UnsupportedError:
    """The error for an operation that has neither a translation nor a decomposition."""
    name = type(operation if operation.gate is None else operation.gate).__name__
    if not cirq.is_parameterized(operation) and _is_channel(operation):
        return UnsupportedError(
            f"The circuit contains the noise channel {name}. Take it out, and put the noise on "
            "the backend: backend=cirq.DensityMatrixSimulator(noise=...)."
        )
    return UnsupportedError(
        f"The gate {name} has no fixed unitary and no known generator. Give it a _decompose_ "
        "into standard gates, or use a cirq.PauliStringPhasor."
    )


def _is_channel(operation: Any) -> bool:
    return bool(cirq.has_kraus(operation)) and not hasattr(operation.gate, "_unitary_")
