"""What a function's circuit is at one point."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import getval, isbox

from qbang.adapters import Floats, InputError, UnsupportedError
from qbang.circuits import Circuit, Expression, Gate, PauliSum, Rotation
from qbang_pennylane._arguments import Call
from qbang_pennylane._gates import Piece, Turn, read_with_noise
from qbang_pennylane._observables import read_observable, read_terms
from qbang_pennylane._recording import Recorder, SymbolicRecorder, explaining_failures
from qbang_pennylane._tracing import derivative, formula, tracing
from qbang_pennylane._wires import Numbering


class TracedCircuit:
    """A tape's gates and rotations, in which the trained angles are traced values.

    Attributes:
        angles: The traced angles, in order.
        values: Their values.
        channels: The names of its noise channels, which are not among its gates.
        outline: Equal for two circuits that differ in nothing but these angles.
    """

    def __init__(self, device: Any, tape: Any, qubits: Numbering) -> None:
        if tape.shots.has_partitioned_shots:
            raise UnsupportedError(
                "The QNode has a shot vector, so it returns no single expectation value. "
                "Give it one number of shots, with qml.set_shots."
            )
        self.device, self.shots, self.qubits = device, tape.shots.total_shots, qubits
        with qml.QueuingManager.stop_recording():
            pieces = [piece for op in tape.operations for piece in read_with_noise(op, qubits)]
        self._pieces = [piece for piece in pieces if not isinstance(piece, str)]
        self.channels = [piece for piece in pieces if isinstance(piece, str)]
        self._named = {qubits[wire] for wire in tape.wires}
        self.angles = [p.angle for p in self._pieces if isinstance(p, Turn) and isbox(p.angle)]
        self.values: Floats = np.array([np.asarray(getval(a)).item() for a in self.angles])
        self.outline = [*map(_outline, self._pieces), self.shots]

    def jacobian(self) -> Floats:
        """The derivatives of the angles by x, one row for each."""
        return np.array([derivative(angle) for angle in self.angles])

    def to_circuit(
        self, names: Sequence[str], angles: Iterable[Expression], qubits: Iterable[int] = ()
    ) -> Circuit:
        """The circuit with these expressions for its trained angles, wide enough for `qubits`."""
        trained = iter(angles)
        operations = [
            p
            if isinstance(p, Gate)
            else Rotation(
                p.generator, next(trained) if isbox(p.angle) else Expression.linear(p.angle)
            )
            for p in self._pieces
        ]
        used = self._named.union(qubits, *(operation.qubits for operation in operations))
        return Circuit(max(used, default=0) + 1, names).append(*operations)


class Snapshot(NamedTuple):
    """A function that is one expectation value, at one point.

    Attributes:
        formulas: The expression of each trained angle; None where none holds at every point.
        left_out: What the circuit lacks of the function, if anything.
    """

    circuit: TracedCircuit
    observable: PauliSum
    formulas: list[Expression | None]
    left_out: str | None

    @property
    def angles(self) -> list[Any]:
        """The traced angles."""
        return self.circuit.angles

    def has_structure_of(self, other: Snapshot) -> bool:
        """Whether the two differ in nothing but their trained angles."""
        ours, theirs = self.circuit, other.circuit
        return (
            ours.outline == theirs.outline
            and ours.qubits == theirs.qubits
            and self.observable == other.observable
            and self.left_out == other.left_out
        )


def take_snapshot(call: Call, x: Floats, observable: Any, *, formulas: bool = True) -> Snapshot:
    """Trace the function at `x`. An `observable` other than None replaces the one it returns."""
    # Decompositions compute with angles too, so they are part of the trace.
    with tracing() as trace, explaining_failures():
        recorder = SymbolicRecorder(trace) if observable is None else Recorder()
        traced = trace.variable(x.copy(), call.names if formulas else None)
        value = recorder.run(call.function, *call.arguments(call.split(traced)))
        if not recorder.circuits:
            raise UnsupportedError(
                "The function calls no QNode and applies no gate. Pass a QNode; for a cost that "
                "is no circuit's expectation value, use qbang.from_functions."
            )
        terms, constant = (
            recorder.combination(value) if isinstance(recorder, SymbolicRecorder) else ([], 0.0)
        )
        circuit = _the_one_circuit(recorder.circuits)
        if observable is None:
            total = constant + PauliSum(
                (word, weight * coefficient)
                for weight, operator in terms
                for word, coefficient in read_terms(operator, circuit.qubits).items()
            )
        else:
            total = _given_observable(observable, circuit)
    found = [None if trace.inspections else formula(angle) for angle in circuit.angles]
    left_out = [f"the noise channel {name}" for name in circuit.channels[:1]]
    left_out += [f"the transform {recorder.mitigation}"] if recorder.mitigation else []
    return Snapshot(circuit, total, found, " and ".join(left_out) or None)


def numbering(device: Any, tapes: Sequence[Any]) -> Numbering:
    """The qubits of the device's wires; of the tapes' wires, if the device takes any."""
    wires = [wire for tape in tapes for wire in tape.wires]
    if any(map(isbox, wires)):
        raise UnsupportedError(
            "A wire comes from a trained argument. Mark that argument with requires_grad=False, "
            "or bind it with functools.partial."
        )
    qubits = Numbering(wires if device.wires is None else device.wires)
    if missing := [wire for wire in wires if wire not in qubits]:
        raise InputError(
            f"A gate or the observable acts on the wire {missing[0]!r}, but the QNode's device has "
            f"only the wires {device.wires.tolist()}. Correct the wire, or add it to the device."
        )
    return qubits


def _the_one_circuit(recorded: list[tuple[Any, Any]]) -> TracedCircuit:
    qubits = numbering(recorded[0][0], [tape for _, tape in recorded])
    first, *others = (TracedCircuit(device, tape, qubits) for device, tape in recorded)
    for other in others:
        if not (
            other.device is first.device
            and other.outline == first.outline
            and np.array_equal(other.values, first.values, equal_nan=True)
            and [*map(formula, other.angles)] == [*map(formula, first.angles)]
        ):
            raise UnsupportedError(
                "The function runs different circuits, or on different devices, so it is not a "
                "single expectation value. Remove the transform or the calls that make them, or "
                "minimize it with qbang_pennylane.Optimizer, which takes any cost."
            )
        first.channels += other.channels
    return first


def _given_observable(observable: Any, circuit: TracedCircuit) -> PauliSum:
    qubits = circuit.qubits
    if isinstance(observable, PauliSum):
        missing = [f"qubit {q}" for q in observable.qubits if q not in qubits.values()]
    else:
        wires = getattr(observable, "wires", ())
        missing = [f"the wire {wire!r}" for wire in wires if wire not in qubits]
    if missing:
        raise InputError(
            f"The observable acts on {missing[0]}, but the circuit has only the wires "
            f"{list(qubits)}. Correct the observable, or give the device that wire."
        )
    return observable if isinstance(observable, PauliSum) else read_observable(observable, qubits)


def _outline(piece: Piece) -> tuple[Any, ...]:
    if isinstance(piece, Gate):
        return piece.qubits, piece.matrix.tobytes()
    return piece.generator, None if isbox(piece.angle) else piece.angle
