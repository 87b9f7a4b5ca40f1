"""Walks a `QuantumCircuit`, into its custom, controlled and annotated gates."""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    ForLoopOp,
    Gate,
    InverseModifier,
    Measure,
    Reset,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qbang.adapters import UnsupportedError
from qbang.circuits import Circuit
from qbang_qiskit import _gates
from qbang_qiskit._angles import is_symbolic
from qbang_qiskit._kinds import AER, is_a

# A wider fixed gate is read through its definition, which is cheaper to simulate and to compile.
_MAX_MATRIX_QUBITS = 3
_CHANNELS = ("kraus", "superop", "quantum_channel", "qerror_loc")
_IDLE = (Barrier, Delay, library.IGate)


class Walker:
    """Collects the gates of a circuit that starts in |0…0⟩, or else of a gate's inside.

    Attributes:
        circuit: The gates.
        channel: The name of a noise channel that was left out, if there was any.
    """

    def __init__(self, num_qubits: int, *, inside_gate: bool = False) -> None:
        self.circuit = Circuit(num_qubits)
        self.channel: str | None = None
        self._inside_gate = inside_gate
        self._touched = set(range(num_qubits) if inside_gate else ())
        self._measured: set[int] = set()

    def add_circuit(self, source: Any, qubits: Sequence[int]) -> None:
        """Add all of `source`, with its qubit k on `qubits[k]`."""
        place = dict(zip(source.qubits, qubits, strict=True))
        for instruction in source.data:
            self.add(instruction.operation, [place[qubit] for qubit in instruction.qubits])
        if self._inside_gate and source.global_phase != 0:
            self.circuit.compose(_gates.global_phase(source.global_phase))

    def add(self, operation: Any, qubits: Sequence[int]) -> None:
        """Add one instruction."""
        if isinstance(operation, _IDLE) or is_aer_snapshot(operation):
            return
        if isinstance(operation, Measure):
            self._measured.update(qubits)
        elif isinstance(operation, Reset):
            if self._touched.intersection(qubits):
                raise UnsupportedError(
                    "The circuit resets or initializes a qubit that is in use, which leaves a "
                    "mixed state. Use a fresh qubit, or move the instruction to the start."
                )
        elif isinstance(operation, ControlFlowOp):
            for body in bodies(operation):
                self.add_circuit(body, qubits)
        elif operation.name == "roerror":
            raise UnsupportedError(
                "The circuit has a ReadoutError on its own classical bits, but qbang makes its own "
                "measurements. Put it on the backend: noise_model.add_readout_error(...)."
            )
        elif is_channel(operation) and not self._inside_gate:
            self.channel = self.channel or operation.name
            self._emit(Circuit(len(qubits)), qubits)
        elif isinstance(operation, library.GlobalPhaseGate):
            if self._inside_gate:
                self.circuit.compose(_gates.global_phase(operation.params[0]))
        elif (found := _translate(operation)) is not None:
            self._emit(found, qubits)
        else:
            self.add_circuit(_definition(operation), qubits)

    def _emit(self, gate: Circuit, qubits: Sequence[int]) -> None:
        if self._measured.intersection(qubits):
            raise UnsupportedError(
                "The circuit has a mid-circuit measurement: a gate acts on a qubit after it is "
                "measured. Move the measurement to the end, and control gates on the qubit itself."
            )
        self._touched.update(qubits)
        self.circuit.compose(gate, qubits)


def bodies(operation: Any) -> list[Any]:
    """The circuits that a box or a loop runs, one after the other."""
    if isinstance(operation, BoxOp):
        return [operation.body]
    if isinstance(operation, ForLoopOp):
        indices, counter, body = operation.params
        bindings = ({} if counter is None else {counter: index} for index in indices)
        return [body.assign_parameters(bound, strict=False) for bound in bindings]
    raise UnsupportedError(
        f"The circuit has the classical control flow {operation.name!r}, which depends on "
        "mid-circuit measurements. Control the gates on the qubits themselves."
    )


def _translate(operation: Any) -> Circuit | None:
    """The gate on its own qubits, or None if its definition has to be read."""
    count = operation.num_qubits
    if isinstance(operation, AnnotatedOperation):
        return _annotated(operation)
    if _gates.has_recipe(operation):
        return _gates.standard_rotations(operation, operation.params)
    if isinstance(operation, library.PauliEvolutionGate):
        return _gates.pauli_evolution(operation)
    # Only a standard base gate will do: a custom one keeps its old parameters when they are bound.
    if isinstance(operation, ControlledGate) and _gates.has_recipe(operation.base_gate):
        base = _gates.standard_rotations(operation.base_gate, operation.params)
        if base.num_qubits + operation.num_ctrl_qubits == count:
            return _controlled(base, operation.num_ctrl_qubits, operation.ctrl_state)
    if is_trainable(operation):
        is_evolution = isinstance(operation, library.HamiltonianGate)
        return _gates.hamiltonian_evolution(operation) if is_evolution else None
    if isinstance(operation, Gate) and hasattr(operation, "__array__"):
        given = isinstance(operation, library.UnitaryGate | library.HamiltonianGate)
        if given or count <= _MAX_MATRIX_QUBITS or operation.definition is None:
            return _matrix_gate(operation)
    return None


def _matrix_gate(operation: Any) -> Circuit:
    count = operation.num_qubits
    return Circuit(count).unitary(Operator(operation).reverse_qargs().data, *range(count))


def _definition(operation: Any) -> Any:
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    try:
        definition = getattr(operation, "definition", None)
    except QiskitError, TypeError:
        definition = None
    if definition is not None:
        return definition
    if is_trainable(operation):
        raise UnsupportedError(
            f"The trainable gate {operation.name!r} has no known generator. Give it a definition "
            "in standard gates, or use a PauliEvolutionGate."
        )
    raise UnsupportedError(
        f"The instruction {operation.name!r} has neither a matrix nor a definition. "
        "Replace it with gates."
    )


def _annotated(operation: Any) -> Circuit:
    base = operation.base_op
    if _gates.has_recipe(base) and not base.num_qubits:
        raise UnsupportedError("An annotated global phase cannot be read. Use a PhaseGate.")
    walker = Walker(base.num_qubits, inside_gate=True)
    walker.add(base, range(base.num_qubits))
    circuit = walker.circuit
    for modifier in operation.modifiers:
        if isinstance(modifier, InverseModifier):
            circuit = circuit.inverse()
        elif isinstance(modifier, ControlModifier):
            circuit = _controlled(circuit, modifier.num_ctrl_qubits, modifier.ctrl_state)
        elif float(modifier.power).is_integer():
            once = circuit if modifier.power > 0 else circuit.inverse()
            circuit = Circuit(circuit.num_qubits).append(
                *once.operations * abs(int(modifier.power))
            )
        elif circuit.parameters:
            raise UnsupportedError(
                f"The trainable gate {base.name!r} to the power {modifier.power} has no known "
                "generator. Scale its angle instead."
            )
        else:
            return _matrix_gate(operation)
    return circuit


def _controlled(base: Circuit, count: int, state: int) -> Circuit:
    """`base` behind `count` controls, where they hold the bits of `state`."""
    total = count + base.num_qubits
    flips = Circuit(total)
    for qubit in range(count):
        if not state >> qubit & 1:
            flips.x(qubit)
    circuit = Circuit(total).compose(flips)
    return circuit.compose(base, range(count, total), controls=range(count)).compose(flips)


def is_trainable(operation: Any) -> bool:
    """Whether an instruction depends on the circuit's parameters."""
    return any(map(is_symbolic, getattr(operation, "params", ())))


def is_channel(operation: Any) -> bool:
    """Whether an instruction is noise."""
    return operation.name in _CHANNELS


def is_aer_snapshot(operation: Any) -> bool:
    """Whether it is one of Aer's `save_*` instructions."""
    return is_a(operation, AER, "SaveData")
