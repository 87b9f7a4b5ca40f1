"""Transforms applied one at a time to tapes with traced angles."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import autograd
import numpy as np
import pennylane as qml
from autograd.tracer import getval, isbox

from qbang.adapters import Floats, UnsupportedError
from qbang_pennylane._gates import is_traced

Finish = Callable[[Any], Any]

# Mitiq writes angles as multiples of π with ten digits.
_TEXT_PRECISION = 1e-6
_PROBE_STEP = 0.125


class Stage(NamedTuple):
    """Tapes, and the function from their results to those of the tapes that they came from."""

    tapes: Sequence[Any]
    finish: Finish = tuple

    def then(self, step: Callable[[Any], tuple[Any, Finish]]) -> Stage:
        """The stage after one more transform of a batch."""
        tapes, finish = step(tuple(self.tapes))
        return Stage(tapes, lambda results: self.finish(finish(results)))


def steps(pipeline: Any) -> list[Any]:
    """Each transform as a pipeline of its own."""
    return [pipeline[k : k + 1] for k in range(len(pipeline))]


def name_of(step: Any) -> str:
    """The name of a step's transform."""
    return str(getattr(step[0].tape_transform, "__name__", step[0]))


def unless_mitigating(stage: Stage, step: Any) -> Stage | None:
    """The next stage; None if the step makes several different circuits out of one."""
    if step[0].tape_transform is qml.noise.mitigate_with_zne.tape_transform:
        return None
    after = stage.then(step)
    grown = len(after.tapes) > len(stage.tapes)
    return None if grown and _variety(after.tapes) > _variety(stage.tapes) else after


def transformed(stage: Stage, pipeline: Iterable[Any]) -> Stage:
    """The stage after all these steps, with its angles still traced."""
    for step in pipeline:
        after = None
        # A step that cannot take plain numbers either raises its error again below.
        with contextlib.suppress(Exception):
            after = stage.then(step)
        if after is None or _loses_trace(stage.tapes, after.tapes):
            after = stage.then(lambda tapes, step=step: _through_numbers(step, tapes))  # type: ignore[misc]
        stage = after
    return stage


def linear_form(function: Callable[[Any], Any], size: int) -> tuple[float, Floats] | None:
    """The offset and slopes of a function of a vector; None unless it is linear."""
    # Values of both signs and of all sizes show clipping, logarithms and products.
    points = np.random.default_rng(0).uniform(-1, 1, (3, size)) * [[1], [30], [0.03]]
    try:
        with np.errstate(all="ignore"):
            offset, *values = (float(function(point)) for point in [np.zeros(size), *points])
            for slopes in _slopes(function, size, offset):
                scale = np.abs(points) @ np.abs(slopes) + abs(offset)
                if (np.abs(offset + points @ slopes - values) <= 1e-9 * scale).all():
                    return offset, slopes
    except ArithmeticError, RuntimeError, TypeError, ValueError:
        pass
    return None


def _slopes(function: Callable[[Any], Any], size: int, offset: float) -> Iterator[Floats]:
    """One backward pass is fast for many terms. Probing also sees through plain NumPy."""
    found = None
    with contextlib.suppress(Exception):
        found = np.asarray(autograd.grad(function)(np.ones(size)), dtype=float)
    if found is not None:
        yield found
    yield np.array([float(function(np.eye(1, size, k)[0])) - offset for k in range(size)])


def _variety(tapes: Sequence[Any]) -> int:
    def kind(op: Any) -> tuple[Any, ...]:
        noise = isinstance(op, qml.operation.Channel)
        return op.name, op.wires, repr([*map(getval, op.data)]) if noise else None

    return len({tuple(map(kind, tape.operations)) for tape in tapes})


def _loses_trace(before: Sequence[Any], after: Sequence[Any]) -> bool:
    was, still = (
        any(is_traced(value) for tape in tapes for op in tape.operations for value in op.data)
        for tapes in (before, after)
    )
    return was and not still


def _through_numbers(step: Any, tapes: Sequence[Any]) -> tuple[list[Any], Finish]:
    """Apply a step that takes only plain numbers, such as a folding function of Mitiq's.

    Probes show which angle each new one follows, and how fast.
    """
    traced = [
        entry
        for tape in tapes
        for op in tape.operations
        for value in filter(is_traced, op.data)
        for entry in _entries(value)
    ]
    count, rng = len(traced), np.random.default_rng(0)
    base, check = rng.uniform(0.1, 0.4, (2, count))
    ramp = _PROBE_STEP * np.arange(1, count + 1) / max(count, 1)
    runs = [step(_filled(tapes, at)) for at in (base, base + _PROBE_STEP, base + ramp, check)]
    if len({repr([_gates(tape) for tape in made]) for made, _ in runs}) > 1:
        raise _opaque(step)

    def follow(first: Any, lifted: Any, ramped: Any, checked: Any) -> Any:
        if np.ndim(first) or abs(lifted - first) < _TEXT_PRECISION:
            angle, expected = first, first
        else:
            slope = round(float(lifted - first) / _PROBE_STEP, 6)
            k = int(np.abs(first + slope * ramp - ramped).argmin())
            offset = float(first - slope * base[k])
            angle, expected = slope * traced[k] + offset, slope * check[k] + offset
        if not np.allclose(checked, expected, rtol=0, atol=_TEXT_PRECISION):
            raise _opaque(step)
        return angle

    return [
        same[0].copy(
            operations=[
                rebound(ops[0], [*map(follow, *(op.data for op in ops), strict=True)])
                for ops in zip(*(tape.operations for tape in same), strict=True)
            ]
        )
        for same in zip(*(made for made, _ in runs), strict=True)
    ], runs[0][1]


def rebound(op: Any, data: Sequence[Any]) -> Any:
    """The same operator with other data."""
    return qml.ops.functions.bind_new_parameters(op, data) if data else op


def _gates(tape: Any) -> list[tuple[str, list[Any]]]:
    return [(op.name, op.wires.tolist()) for op in tape.operations]


def _entries(value: Any) -> list[Any]:
    if not isbox(value):
        return [*value.flat]
    return [value[index] for index in np.ndindex(value.shape)] if value.shape else [value]


def _filled(tapes: Sequence[Any], numbers: Floats) -> tuple[Any, ...]:
    supply = iter(numbers.tolist())

    def plain(value: Any) -> Any:
        if not is_traced(value):
            return value
        return np.reshape([next(supply) for _ in range(value.size)], value.shape)[()]

    return tuple(
        tape.copy(operations=[rebound(op, [*map(plain, op.data)]) for op in tape.operations])
        for tape in tapes
    )


def _opaque(step: Any) -> UnsupportedError:
    return UnsupportedError(
        f"The transform {name_of(step)} works on plain numbers, and what it makes of an angle "
        "cannot be followed. If it draws random numbers, give it a seed; else write the circuit "
        "with qml.RX, qml.RY and qml.RZ, or fold with qml.noise.fold_global."
    )
