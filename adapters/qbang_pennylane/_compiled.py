"""The tapes that a device executes for a function: after its transforms, and the device's own.

Noise models, mitigation and decompositions all act on the way there. So these tapes, with other
angles, give what the function itself would give.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import getval, isbox

from qbang.adapters import Floats, UnsupportedError
from qbang.circuits import Expression
from qbang_pennylane._arguments import Call
from qbang_pennylane._gates import is_traced
from qbang_pennylane._pipelines import Stage, linear_form, rebound
from qbang_pennylane._recording import SymbolicRecorder, explaining_failures
from qbang_pennylane._tracing import Trace, formula, tracing

# From a QNode and its tape to what the device executes.
Lowering = Callable[[Any, Any], Stage]

_BLANK = 0.5


class Hole(NamedTuple):
    """This `entry` of an operator's data is `factor` times a trained angle."""

    entry: int
    factor: complex


class Blank(NamedTuple):
    """An operator with a stand-in for each trained angle, and what tells it from others."""

    op: Any
    holes: tuple[Hole, ...]
    outline: str

    def filled(self, angles: Sequence[Any]) -> Any:
        """The operator with these angles."""
        data = list(self.op.data)
        for (index, factor), angle in zip(self.holes, angles, strict=True):
            data[index] = factor * angle
        return rebound(self.op, data)


class Part(NamedTuple):
    """One tape. The function's value takes `weights` times its observables' expectation values.

    Attributes:
        columns: For each hole of its gates, in order, the number of its angle.
    """

    gates: tuple[Blank, ...]
    columns: tuple[int, ...]
    observables: list[Any]
    weights: Floats

    @property
    def outline(self) -> tuple[Any, ...]:
        """Equal for two parts that run the same circuit."""
        return tuple(gate.outline for gate in self.gates), self.columns


class Compiled:
    """One trace of a function, down to its device.

    The n-th use of an angle shares its column with the n-th use in each other tape, since the
    tapes' values are only added. `like` is an earlier trace, whose columns are kept.

    Attributes:
        parts: The tapes.
        offset: The constant in the function's value.
        angles: The traced angle of each column.
        formulas: Their expressions, where they have any.
    """

    def __init__(
        self,
        call: Call,
        x: Floats,
        lower: Lowering,
        *,
        measured: bool,
        formulas: bool,
        like: Compiled | None = None,
    ) -> None:
        with tracing() as trace, explaining_failures():
            recorder = _Compiler(trace, lower)
            traced = trace.variable(x.copy(), call.names if formulas else None)
            value = recorder.run(call.function, *call.arguments(call.split(traced)))
            # With an observable of the caller's, all that counts is the first circuit.
            terms, self.offset = recorder.combination(value) if measured else ([(1, (0, 0))], 0.0)
            tapes = [tape for stage in recorder.stages for tape in stage.tapes]
            distinct = {id(op): op for tape in tapes for op in tape.operations}
            with qml.QueuingManager.stop_recording():
                blanks = {key: _blank(op) for key, op in distinct.items()}
        weights: list[Floats] = []
        for number, stage in enumerate(recorder.stages):
            offset, found = _weights(stage, {k: w for w, (n, k) in terms if n == number})
            self.offset += offset
            weights += found
        self.angles: list[Any] = []
        self.parts: list[Part] = []
        self._uses: dict[Any, int] = {}
        self._agrees = True
        for tape, row in zip(tapes, weights, strict=True):
            if row.any():
                pairs = [blanks[id(op)] for op in tape.operations]
                columns = self._columns(pairs, like)
                observables = [measurement.obs for measurement in tape.measurements]
                self.parts.append(Part(tuple(b for b, _ in pairs), columns, observables, row))
        self.formulas: list[Expression | None] = [
            None if trace.inspections else formula(angle) for angle in self.angles
        ]

    def has_structure_of(self, other: Compiled) -> bool:
        """Whether the two differ in nothing but their angles."""
        return (
            self._agrees
            and self.offset == other.offset
            and [part.outline for part in self.parts] == [part.outline for part in other.parts]
            and all(
                ours.observables == theirs.observables
                and np.array_equal(ours.weights, theirs.weights)
                for ours, theirs in zip(self.parts, other.parts, strict=True)
            )
        )

    def _columns(self, pairs: list[tuple[Blank, list[Any]]], like: Any) -> tuple[int, ...]:
        angles = [(blank.outline, *each) for blank, found in pairs for each in enumerate(found)]
        if like is None:
            seen: Counter[Any] = Counter()
            columns = []
            for outline, hole, angle in angles:
                use = outline, hole, repr(float(getval(angle)))
                seen[use] += 1
                columns.append(self._uses.setdefault((use, seen[use]), len(self._uses)))
        else:
            earlier = like.parts[len(self.parts) :]
            columns = earlier[0].columns if earlier else []
        self._agrees &= len(columns) == len(angles)
        for column, (_, _, angle) in zip(columns, angles, strict=False):
            if column >= len(self.angles):
                self.angles.append(angle)
            elif not np.array_equal(getval(angle), getval(self.angles[column]), equal_nan=True):
                self._agrees = False
        return tuple(columns)


class _Compiler(SymbolicRecorder):
    """Its unknowns stand for the results of QNodes, by the number of the call and of the result."""

    def __init__(self, trace: Trace, lower: Lowering) -> None:
        super().__init__(trace)
        self._lower = lower
        self.stages: list[Stage] = []

    def _evaluate(self, qnode: Any, tape: Any) -> Any:
        self.circuits.append((qnode.device, tape))
        self.stages.append(self._lower(qnode, tape))
        call = len(self.stages) - 1
        results = tuple(self._unknown((call, k)) for k in range(len(tape.measurements)))
        return results[0] if len(results) == 1 else results or None


def _weights(stage: Stage, outputs: dict[int, float]) -> tuple[float, list[Floats]]:
    """The sum of a stage's weighted results, as a constant and a weight for each measurement."""
    sizes = [len(tape.measurements) for tape in stage.tapes]
    ends = np.cumsum(sizes, dtype=int)

    def total(flat: Any) -> Any:
        results = [
            flat[end - 1] if size == 1 else tuple(flat[k] for k in range(end - size, end))
            for size, end in zip(sizes, ends, strict=True)
        ]
        (found,) = stage.finish(tuple(results))
        found = found if isinstance(found, list | tuple) or np.ndim(getval(found)) else [found]
        return qml.math.real(
            sum((w * found[k] for k, w in outputs.items()), 0 * qml.math.sum(flat))
        )

    kinds = {type(each) for tape in stage.tapes for each in tape.measurements}
    form = linear_form(total, sum(sizes)) if kinds <= {qml.measurements.ExpectationMP} else None
    if form is None:
        raise UnsupportedError(
            "A transform of the QNode or of its device, such as mitigate_with_zne with an "
            "exponential fit, gives no weighted sum of expectation values, so shift rules do not "
            "hold. Extrapolate with richardson_extrapolate or poly_extrapolate, or minimize it "
            "with qbang_pennylane.Optimizer, which takes any cost."
        )
    return form[0], [form[1][end - size : end] for size, end in zip(sizes, ends, strict=True)]


def _blank(op: Any) -> tuple[Blank, list[Any]]:
    """The operator without its trained angles, and those."""
    holes, angles, data = [], [], []
    for index, value in enumerate(op.data):
        if not is_traced(value):
            data.append(qml.math.toarray(value) if hasattr(value, "requires_grad") else value)
            continue
        if isinstance(op, qml.operation.Channel):
            raise UnsupportedError(
                f"The strength of the noise channel {op.name} depends on a trained argument, and "
                "has no shift rule. Mark that argument with requires_grad=False, or minimize with "
                "qbang_pennylane.Optimizer, which then lets PennyLane differentiate."
            )
        if not isbox(value) or value.size != 1:
            raise UnsupportedError(
                f"The device takes {op.name} whole, with an array of trained values. Decompose it "
                "in the QNode, with qml.transforms.decompose."
            )
        angle = value.reshape(-1)[0] if value.shape else value
        # The i of a unitary exponential stands in one of its factors.
        number = complex(getval(angle))
        imaginary = abs(number.imag) > abs(number.real)
        if np.iscomplexobj(getval(angle)):
            angle = qml.math.imag(angle) if imaginary else qml.math.real(angle)
        holes.append(Hole(index, 1j if imaginary else 1))
        angles.append(angle)
        data.append(holes[-1].factor * _BLANK)
    changed = any(new is not old for new, old in zip(data, op.data, strict=True))
    plain = rebound(op, data) if changed else op
    return Blank(plain, tuple(holes), f"{outline_of(plain)} {holes}"), angles


def outline_of(thing: Any) -> str:
    """Text that tells one operator from another, the same in every process."""
    if isinstance(thing, qml.operation.Operator):
        settings = [*thing.hyperparameters.values(), getattr(thing, "operands", ())]
        return f"{thing.name}{thing.wires.tolist()}{outline_of([thing.data, settings])}"
    if isinstance(thing, list | tuple):
        return f"[{','.join(map(outline_of, thing))}]"
    if hasattr(thing, "tocoo"):
        sparse = thing.tocoo()
        return outline_of([sparse.row, sparse.col, sparse.data])
    if isinstance(thing, np.ndarray | np.number | int | float | complex):
        return repr((np.round(np.asarray(thing, dtype=complex), 10) + 0.0).tolist())
    return thing if isinstance(thing, str) else type(thing).__name__
