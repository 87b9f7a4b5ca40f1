"""A QNode as a circuit and an observable."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import getval, isbox

from qbang._adapters import Reading
from qbang._errors import InputError, QBangError, UnsupportedError
from qbang._types import Floats
from qbang.circuits import Circuit, Expression, Gate, PauliSum, Rotation
from qbang.circuits._expressions import External, as_expression
from qbang_pennylane._arguments import Call
from qbang_pennylane._gates import Piece, Turn, read_operator
from qbang_pennylane._observables import read_terms
from qbang_pennylane._recording import NotOneCircuitError, record
from qbang_pennylane._runner import PennyLaneRunner
from qbang_pennylane._tracing import derivative, formula
from qbang_pennylane._wires import Numbering


class Snapshot(NamedTuple):
    """A function's circuit at one point.

    Attributes:
        pieces: Its gates and rotations.
        observable: Its observable.
        angles: The traced angles of its trained rotations, in order.
        formulas: Their expressions; None where there is none that holds at every point.
    """

    qnode: Any
    qubits: Numbering
    pieces: list[Piece]
    observable: PauliSum
    angles: list[Any]
    formulas: list[Expression | None]

    @property
    def structure(self) -> tuple[Any, ...]:
        """Equal for two snapshots if they differ in nothing but their trained angles."""
        return _outline(self.pieces), self.observable, self.qubits

    def matches(self, other: "Snapshot") -> bool:
        """Whether both have the same structure and the same formulas."""
        return self.formulas == other.formulas and self.structure == other.structure


def take_snapshot(call: Call, x: Floats, observable: Any = None, *, formulas: bool = True) -> Snapshot:
    """Trace the function at `x`. A given `observable` replaces the one that it returns."""
    recording = record(call, x, measured=observable is None, formulas=formulas)
    qnode, tapes = _one_device(recording.qnodes), recording.tapes
    qubits = Numbering(_wires(qnode.device, tapes))
    with qml.QueuingManager.stop_recording():
        pieces, *others = (
            [piece for op in tape.operations for piece in read_operator(op, qubits)]
            for tape in tapes
        )
        terms = [
            (word, weight * value)
            for weight, operator in recording.terms
            for word, value in read_terms(operator, qubits).items()
        ]
        total = PauliSum(terms) + recording.constant
        if observable is not None:
            total = _given_observable(observable, qubits)
    angles = _traced_angles(pieces)
    if not all(_same_circuit(pieces, other) for other in others):
        raise NotOneCircuitError(
            f"The function runs {len(tapes)} different circuits, so it returns no single "
            "expectation value. Remove the transform or the calls that make them."
        )
    found = [None if _inspected(recording) else formula(angle) for angle in angles]
    return Snapshot(qnode, qubits, pieces, total, angles, found)


def read_function(call: Call, first: Snapshot, observable: Any = None) -> Reading:
    """The reading of a function, of which `first` is the snapshot at its example arguments."""
    _probe(call, first, observable)
    source = _Retraced(call, first, observable)
    angles = (found or External(source, k) for k, found in enumerate(first.formulas))
    operations = [
        piece
        if isinstance(piece, Gate)
        else Rotation(
            piece.generator, next(angles) if isbox(piece.angle) else as_expression(piece.angle)
        )
        for piece in first.pieces
    ]
    used = set(first.observable.qubits).union(*(operation.qubits for operation in operations))
    count = max(used | first.declared, default=0) + 1
    runner = PennyLaneRunner(first.qnode.device)
    # A QNode's own shots, even None, override its device's.
    runner.default_shots = None
    return Reading(
        Circuit(count, call.names).append(*operations),
        first.observable,
        backend=runner,
        shots=first.qnode.shots.total_shots,
        labels=first.qubits.labels(count),
    )
