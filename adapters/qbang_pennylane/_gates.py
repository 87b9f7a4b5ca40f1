"""PennyLane's operators as fixed gates and rotations."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import getval, isbox

from qbang.adapters import InputError, LimitError, UnsupportedError
from qbang.circuits import Gate, PauliSum, PauliWord
from qbang_pennylane._generators import exponent, generator_of
from qbang_pennylane._recipes import FIXED_GATES

_STANDARD = {gate: name for name, gate in FIXED_GATES.items()}
_NO_EFFECT = (qml.Barrier, qml.Identity, qml.Snapshot, qml.WireCut)
# Their decompositions depend on the values of their data, and are singular at some.
_MATRIX_VALUED = (
    qml.QubitUnitary,
    qml.DiagonalQubitUnitary,
    qml.SpecialUnitary,
    qml.BlockEncode,
    qml.MottonenStatePreparation,
    qml.operation.StatePrepBase,
)
_MAX_WHOLE_GATE = 3
_MAX_DENSE = 6
_MAX_CONTROLS = 10


class _ChannelError(UnsupportedError):
    """A noise channel stands where only a unitary can."""


class Turn(NamedTuple):
    """A rotation whose angle is still a plain or a traced number."""

    generator: PauliSum
    angle: Any

    def inverse(self) -> Turn:
        """The rotation that undoes this one."""
        return Turn(-self.generator, self.angle)


Piece = Gate | Turn


def read_with_noise(op: Any, qubits: Mapping[Any, int]) -> Iterator[Piece | str]:
    """The pieces of an operator of a tape, with the name of each noise channel among them."""
    if isinstance(op, qml.operation.Channel):
        yield op.name
        return
    try:
        yield from [*read_operator(op, qubits)]
    except _ChannelError:
        if isinstance(op, qml.ops.SymbolicOp):
            raise
        for part in op.decomposition():
            yield from read_with_noise(part, qubits)


def read_operator(op: Any, qubits: Mapping[Any, int]) -> Iterator[Piece]:
    """The pieces of one operator, with its global phase."""
    if type(op) in _STANDARD:
        name = _STANDARD[type(op)]
        yield Gate.named(name, *(qubits[wire] for wire in op.wires))
        return
    if isinstance(op, _NO_EFFECT):
        return
    _require_unitary_kind(op)
    trained = _is_trained(op)
    if isinstance(op, qml.ops.Adjoint):
        yield from (piece.inverse() for piece in reversed([*read_operator(op.base, qubits)]))
    elif isinstance(op, qml.ops.Controlled) and (trained or not _is_large(op)):
        controls = [qubits[wire] for wire in op.control_wires]
        for piece in read_operator(op.base, qubits):
            yield from _controlled(piece, controls, op.control_values)
    elif isinstance(op, qml.ops.Exp):
        for generator, angle in exponent(op, qubits):
            yield from _rotation(op, generator, angle)
    elif (known := generator_of(op, qubits)) is not None:
        yield from _rotation(op, known, op.data[0])
    elif trained and (isinstance(op, _MATRIX_VALUED) or isbox(getattr(op, "z", None))):
        raise _no_generator(op)
    elif not trained and op.has_matrix and _is_better_whole(op):
        yield _dense(op, op.matrix(), qubits)
    elif op.has_decomposition:
        for part in op.decomposition():
            yield from read_operator(part, qubits)
    elif trained:
        raise _no_generator(op)
    elif op.has_sparse_matrix and len(op.wires) <= Gate.MAX_QUBITS:
        yield _dense(op, op.sparse_matrix().toarray(), qubits)
    else:
        raise UnsupportedError(
            f"{op.name} has no decomposition, and no matrix on at most {Gate.MAX_QUBITS} qubits. "
            "Write it with PennyLane's standard qubit gates."
        )


def _require_unitary_kind(op: Any) -> None:
    if isinstance(op, qml.operation.Channel):
        raise _ChannelError(
            f"The noise channel {op.name} is inverted, controlled or raised to a power, which "
            "only a unitary can be. Apply it outside that operator."
        )
    if isinstance(op, qml.QubitDensityMatrix):
        raise UnsupportedError(
            f"The circuit starts from the mixed state {op.name}, but the metric needs a pure one. "
            "Prepare the state with gates and noise channels."
        )
    if getattr(op, "reset", False) is True:
        raise UnsupportedError(
            f"The circuit has a reset of wire {op.wires[0]!r} after a mid-circuit measurement, "
            "but it must be unitary. Use a fresh wire instead."
        )
    if isinstance(op, qml.ops.MidMeasure | qml.ops.PauliMeasure | qml.ops.Conditional):
        raise UnsupportedError(
            "The circuit has a mid-circuit measurement, but it must be unitary. Use controlled "
            "gates instead, or apply qml.defer_measurements to the QNode."
        )
    if op.batch_size not in (None, 1):
        raise UnsupportedError(
            f"{op.name} takes a batch of {op.batch_size} values, so the QNode returns no single "
            "expectation value. Give each gate one angle."
        )


def _is_trained(op: Any) -> bool:
    inner = [*getattr(op, "operands", ()), *([op.base] if hasattr(op, "base") else [])]
    return any(map(is_traced, [*op.data, getattr(op, "z", None)])) or any(map(_is_trained, inner))


def is_traced(value: Any) -> bool:
    """Whether an entry of an operator's data depends on a trained argument."""
    # An operator turns a list of traced numbers into an array of objects.
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(map(isbox, value.flat))
    return bool(isbox(value))


def _is_large(op: Any) -> bool:
    return len(op.wires) > _MAX_DENSE and bool(op.has_decomposition)


def _is_better_whole(op: Any) -> bool:
    if isinstance(op, qml.QubitUnitary | qml.DiagonalQubitUnitary) or not op.has_decomposition:
        return len(op.wires) <= Gate.MAX_QUBITS
    # A product of gates on different wires must not hold back the rotations on all of them.
    return len(op.wires) <= _MAX_WHOLE_GATE and not isinstance(op, qml.ops.Prod)


def _no_generator(op: Any) -> UnsupportedError:
    return UnsupportedError(
        f"{op.name} depends on a trained argument, but has no known generator. Write it with "
        "rotations such as qml.Rot or qml.ArbitraryUnitary; or, if the argument is data, mark it "
        "with requires_grad=False."
    )


def _dense(op: Any, matrix: Any, qubits: Mapping[Any, int]) -> Gate:
    array, size = np.array(matrix, dtype=complex), 2 ** len(op.wires)
    if array.size == size**2 > 1:
        array = array.reshape(size, size)
        if np.abs(array @ array.conj().T - np.eye(size)).max() < 1e-8:
            return Gate.of(array, [qubits[wire] for wire in op.wires])
    raise UnsupportedError(
        f"{op.name} on the wires {op.wires.tolist()} is not a unitary gate on qubits, to 1e-8. "
        "Give matrices in full precision, and build observables outside the QNode: an operator "
        "made inside it counts as a gate."
    )


def _rotation(op: Any, generator: PauliSum, angle: Any) -> Iterator[Piece]:
    value = np.asarray(getval(angle))
    if value.size != 1 or value.dtype.kind not in "biufc" or value.imag.any():
        raise InputError(f"The angle of {op.name} must be one real number, got {value!r}.")
    if not isbox(angle):
        angle = float(value.real.item())
    elif value.dtype.kind == "c":
        angle = qml.math.real(angle)
    if _commutes(generator):
        yield Turn(generator, angle)
        return
    # In its eigenbasis any generator is a sum of commuting terms.
    qubits = generator.qubits
    if len(qubits) > _MAX_DENSE:
        raise UnsupportedError(
            f"The terms of the generator of {op.name} do not commute, and it acts on more than "
            f"{_MAX_DENSE} wires. Split it with qml.TrotterProduct or qml.ApproxTimeEvolution."
        )
    local = generator.relabeled({qubit: k for k, qubit in enumerate(qubits)})
    values, vectors = np.linalg.eigh(local.to_matrix())
    basis = Gate.of(vectors, qubits)
    yield from (basis.inverse(), Turn(PauliSum.from_matrix(np.diag(values), qubits), angle), basis)


def _commutes(generator: PauliSum) -> bool:
    return len(generator) < 2 or generator.commutes_termwise(generator)


def _controlled(piece: Piece, controls: Sequence[int], values: Sequence[bool]) -> Iterator[Piece]:
    size = len(controls) + (len(piece.qubits) if isinstance(piece, Gate) else 0)
    if size > _MAX_CONTROLS:
        raise LimitError(
            f"A gate with {len(controls)} controls is too large to keep whole. "
            "Compute the condition into a spare wire with qml.MultiControlledX, and control on it."
        )
    if isinstance(piece, Turn):
        projectors = (
            PauliSum({PauliWord(): 0.5, PauliWord(0, 1 << qubit): -0.5 if value else 0.5})
            for qubit, value in zip(controls, values, strict=True)
        )
        yield Turn(functools.reduce(PauliSum.__matmul__, projectors, piece.generator), piece.angle)
        return
    zeros = (qubit for qubit, value in zip(controls, values, strict=True) if not value)
    flips = [Gate.named("x", qubit) for qubit in zeros]
    yield from (*flips, functools.reduce(Gate.controlled, reversed(controls), piece), *flips)
