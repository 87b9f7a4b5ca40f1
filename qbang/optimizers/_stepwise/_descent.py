"""For a cost that is exact and stays the same: quasi-Newton steps, each to its line's minimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._base import Record
from qbang.optimizers._curvature import Curvature
from qbang.optimizers._descent import rounding

_MEMORY = 30
_TRIALS = 10
# In radians: the first trial of all, and of any later step. Longer ones tend to change valleys.
_FIRST, _REACH = 0.3, 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopDescent(Record):
    """A point with its energy, and what the way there has shown.

    Attributes:
        base: The last point whose `gradient` is known, if it is of this cost.
        stalled: Whether no step from x lowers the energy.
    """

    x: Floats
    energy: float
    curvature: Curvature
    base: Floats | None = None
    gradient: Floats | None = None
    stalled: bool = False

    @classmethod
    def at(cls, x: Floats, energy: float) -> LoopDescent:
        """With no memory."""
        return cls(x=x, energy=energy, curvature=Curvature.empty(len(x)))

    def advanced(self, meter: Meter) -> LoopDescent:
        """One gradient, and the few energies of a line search."""
        gradient, curvature, reach = meter.gradient(self.x), self.curvature, _REACH
        if self.base is not None and self.gradient is not None:
            curvature = curvature.updated(self.x - self.base, gradient - self.gradient, _MEMORY)
            # Not every parameter is an angle.
            reach = max(reach, 2 * float(abs(self.x - self.base).max()))
        while gradient.any():
            direction = _direction(curvature, gradient, reach)
            length, energy = _lowest(meter, self, direction, float(gradient @ direction))
            if length:
                x = self.x + length * direction
                return LoopDescent(
                    x=x, energy=energy, curvature=curvature, base=self.x, gradient=gradient
                )
            if not curvature:
                break
            curvature = Curvature.empty(len(gradient))
        return replace(self, stalled=True)

    def widened(self, place: Callable[[Floats], Floats], x: Floats, energy: float) -> LoopDescent:
        """The same curvature in another space; `place` takes rows there."""
        pairs = Curvature.empty(len(x))
        steps, changes = place(self.curvature.steps), place(self.curvature.changes)
        for step, change in zip(steps, changes, strict=True):
            pairs = pairs.updated(step, change, _MEMORY)
        return LoopDescent(x=x, energy=energy, curvature=pairs)


def _direction(curvature: Curvature, gradient: Floats, reach: float) -> Floats:
    if not curvature:
        return -_FIRST * gradient / float(abs(gradient).max())
    # What the pairs do not cover is mostly flat, and a line search soon mends a step too long.
    steps, changes = curvature.steps, curvature.changes
    flattest = float(np.max((steps * changes).sum(axis=1) / (changes**2).sum(axis=1)))
    direction = -curvature.solve(gradient, flattest)
    return direction * min(1.0, reach / float(abs(direction).max()))


def _lowest(
    meter: Meter, start: LoopDescent, direction: Floats, slope: float
) -> tuple[float, float]:
    """The length of the line's first minimum, to a fifth, and the energy there. It may be 0."""
    trials, length = [(0.0, start.energy)], 1.0
    tiny, stride = rounding(start.energy), _REACH / float(abs(direction).max())
    for _ in range(_TRIALS):
        if -slope * length <= tiny and len(trials) > 1:
            break
        trials = sorted([*trials, (length, meter.energy(start.x + length * direction))])
        lowest = int(np.argmin([energy for _, energy in trials]))
        if not lowest:
            length = max(_vertex(trials[:2], slope), trials[1][0] / 10)
            continue
        best, first = trials[lowest][0], max(min(lowest, len(trials) - 2) - 1, 0)
        farthest = min(4 * best, best + max(stride, best / 2))
        length = min(max(_vertex(trials[first : first + 3], slope), best / 4), farthest)
        if abs(length / best - 1) < 0.2 or any(length == tried for tried, _ in trials):
            break
    length, energy = min(trials, key=lambda trial: trial[1])
    return (length, energy) if energy < start.energy - tiny else trials[0]


def _vertex(trials: list[tuple[float, float]], slope: float) -> float:
    """The minimum of the parabola through three trials, or through two and the `slope` at zero."""
    (a, at_a), (b, at_b) = trials[:2]
    chord = (at_b - at_a) / (b - a)
    if len(trials) == 2:
        bend = (chord - slope) / b
    else:
        c, at_c = trials[2]
        bend = ((at_c - at_b) / (c - b) - chord) / (c - a)
    return (a + b) / 2 - chord / (2 * bend) if bend > 0 else math.inf
