"""The user's own circuit, made ready to send: all is kept but its final measurements."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate, Instruction, Measure, ParameterVector

from qbang.adapters import UnsupportedError
from qbang.circuits import PauliSum, Rotation
from qbang.measurement import Slot
from qbang_qiskit._angles import is_symbolic, read_angle
from qbang_qiskit._instructions import Walker, bodies, is_aer_snapshot, is_trainable


class Flattened:
    """A circuit without measurements, loops, boxes and the wrappers of `to_gate`.

    Args:
        source: A circuit that the reader has accepted.
        whole: Whether a wrapper means something to the device, and so stays.
        closed: Whether to write an open control as Aer runs it, between two X gates.

    Attributes:
        unwrapped: Whether there was a wrapper, which Qiskit would have had to transpile.
    """

    def __init__(self, source: Any, whole: Callable[[Any], bool], *, closed: bool) -> None:
        self._whole, self._closed = whole, closed
        self._measured: set[Any] = set()
        self.unwrapped = False
        self.circuit = QuantumCircuit(
            source.qubits, *source.qregs, name=source.name, metadata=dict(source.metadata or {})
        )
        for stretch in source.iter_stretches():
            self.circuit.add_stretch(stretch)
        self._add(source, source.qubits)

    def _add(self, source: Any, places: Sequence[Any]) -> None:
        place = dict(zip(source.qubits, places, strict=True))
        for instruction in source.data:
            operation, qubits = instruction.operation, [place[q] for q in instruction.qubits]
            if isinstance(operation, Measure):
                self._measured.update(qubits)
            elif (inner := self._inside(operation)) is not None:
                for body in inner:
                    self._add(body, qubits)
            # Only a delay or an identity can follow a measurement, and it has no effect on that.
            elif not (is_aer_snapshot(operation) or self._measured.issuperset(qubits)):
                self.circuit.append(operation, qubits, copy=False)

    def _inside(self, operation: Any) -> list[Any] | None:
        if operation.name in ("box", "for_loop"):
            return bodies(operation)
        if self._closed and isinstance(operation, ControlledGate) and _is_open(operation):
            return [operation.definition]
        wrapper = type(operation) in (Gate, Instruction) or operation.num_clbits
        if wrapper and operation.definition is not None and not self._whole(operation):
            self.unwrapped = True
            return [operation.definition]
        return None


def _is_open(gate: Any) -> bool:
    return bool(gate.ctrl_state != 2**gate.num_ctrl_qubits - 1)


def slotted(circuit: Any) -> tuple[Any, list[Slot]]:
    """The circuit with entry k of one vector in place of its k-th angle that has parameters.

    The circuit is in the device's gates, so noise falls between these gates and inside none.
    """
    count = sum(is_symbolic(value) for each in circuit.data for value in _params(each.operation))
    symbols = iter(ParameterVector("a", count))
    slots: list[Slot] = []
    result = circuit.copy_empty_like()
    result.global_phase = 0
    for instruction in circuit.data:
        operation = instruction.operation
        if not instruction.qubits:
            continue
        if is_trainable(operation):
            angles = [read_angle(value) for value in operation.params if is_symbolic(value)]
            values = [next(symbols) if is_symbolic(v) else v for v in operation.params]
            operation = operation.to_mutable()
            operation.params, operation.definition = values, None
            slots += map(Slot, angles, _generators(operation), strict=True)
        result.append(operation, instruction.qubits, copy=False)
    return result, slots


def _params(operation: Any) -> Any:
    return getattr(operation, "params", ())


def _generators(gate: Any) -> Iterator[list[PauliSum]]:
    """For each of a gate's bare parameters, the generators of the rotations that it turns."""
    walker = Walker(gate.num_qubits, inside_gate=True)
    walker.add(gate, range(gate.num_qubits))
    rotations = [each for each in walker.circuit.operations if isinstance(each, Rotation)]
    forms = [rotation.angle.linear_form for rotation in rotations]
    if None in forms or not isinstance(gate, Gate):
        raise UnsupportedError(
            f"The device's instruction {gate.name!r} depends on parameters in a way that has no "
            "shift rule. Give it numbers, or write it in standard gates."
        )
    for symbol in filter(is_symbolic, gate.params):
        slopes = [form[1].get(symbol.name) for form in forms if form]
        yield [s * r.generator for s, r in zip(slopes, rotations, strict=True) if s]
