"""For a cost that is noisy, or another one at each step, as on mini-batches.

A scout takes long steps, and the caller's point follows it: closely while the gradients agree, and
as the mean of its way once they do not. So a loop of any length ends well, with no schedule.

The scout's direction is Nesterov's momentum, divided by a power of the full second moment of the
last gradients (after Agarwal et al., arXiv:1806.02958). Its length comes from the bend that one
energy shows along each step. The constants were fitted on small circuits in loops of 30 to 150
steps, none of which is in the benchmark of tutorials.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._base import Record
from qbang.optimizers._descent import rounding

_MOMENTUM = 0.4
# The gradients in the second moment, the decay of their weights, its power and its relative floor.
_KEPT, _FADING, _POWER, _FLOOR = 16, 0.86, 0.65, 0.07
# The decay of the other running means.
_DECAY = 0.7
# Past the minimum of its line, since the mean takes out the swings.
_OVERSHOOT = 1.35
# In radians: the length of the first step, and the most for one parameter.
_FIRST, _REACH = 0.7, 0.75
# Under noise: the share of the whole descent below which a step of the scout is only a swing.
_SETTLED = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopStream(Record):
    """The scout, and its running means.

    Attributes:
        gradients: The last ones, in rows.
        count: How many it has taken.
        radius: The length of a step if all of them agreed.
        slope: For each unit of radius, how fast steps have promised to fall.
        bend: For its square, how the cost has bent along them.
        weight: The share of the way to the scout that the caller's point goes.
        variance: Of one energy.
        top: The first energy.
        level: The mean of the last ones.
        quiet: For how many gradients it has only swung about.
        rest: The steps that it will now sit out.
    """

    scout: Floats
    momentum: Floats
    gradients: Floats
    top: float
    level: float
    count: int = 0
    radius: float = _FIRST
    slope: float = 0.0
    bend: float = 0.0
    weight: float = 1.0
    variance: float = 0.0
    quiet: int = 0
    rest: int = 0

    @classmethod
    def at(cls, x: Floats, energy: float, top: float) -> LoopStream:
        """With no memory."""
        none = np.zeros((0, len(x)))
        return cls(scout=x, momentum=np.zeros(len(x)), gradients=none, top=top, level=energy)

    @property
    def settled(self) -> bool:
        """Whether noise is all that moves it, so that it measures ever fewer gradients."""
        return self.quiet >= 8

    def widened(self, place: Callable[[Floats], Floats], x: Floats) -> LoopStream:
        """The same memory in another space; `place` takes rows there."""
        moved = {"momentum": place(self.momentum), "gradients": place(self.gradients)}
        return replace(self, scout=x, weight=1.0, quiet=0, rest=0, **moved)  # type: ignore[arg-type]

    def advanced(
        self, meter: Meter, x: Floats, energy: float, error: float
    ) -> tuple[LoopStream, Floats]:
        """One gradient and two or three energies. `energy` is at x, and the next x is returned."""
        level = _DECAY * self.level + (1 - _DECAY) * energy
        is_usual = abs(energy - self.level) <= 4 * math.sqrt(self.variance)
        if self.rest and is_usual:
            return replace(self, rest=self.rest - 1, level=level), x
        gradient = meter.gradient(self.scout)
        if not np.array_equal(x, self.scout):
            energy, error = meter.measure(self.scout)
        energy, variance = self._noise(meter, energy, error)
        now = replace(self._with(gradient), variance=variance, level=level)
        now, move, fall = now._stride(meter, energy)
        agree = _agree(now.gradients)
        least = 5 / (now.count + 5)
        weight = min(max(self.weight * (1.35 if agree else 0.7), least), 1.0) if self.count else 1.0
        swings = variance > 0 and not agree and fall < _SETTLED * (self.top - level)
        quiet = self.quiet + 1 if swings else max(self.quiet - 2, 0) * is_usual
        rest = max(quiet // 4 - 1, 0) * swings
        now = replace(now, scout=self.scout + move, weight=weight, quiet=quiet, rest=rest)
        return now, now.scout if weight == 1 else x + weight * (now.scout - x)

    def _noise(self, meter: Meter, energy: float, error: float) -> tuple[float, float]:
        """The scout's energy and its variance. A cost may draw random numbers without saying so."""
        if meter.noisy and not math.isnan(error):
            sample, energies = error**2, [energy]
        elif meter.noisy or self.variance or not self.count & (self.count + 1):
            repeats = 3 if meter.noisy and not self.count else 1
            energies = [energy, *(meter.energy(self.scout) for _ in range(repeats))]
            tolerance = meter.nature.tolerance if meter.nature else rounding
            sample = float(np.var(energies, ddof=1)) * (np.ptp(energies) > tolerance(*energies))
        else:
            return energy, 0.0
        share = max(1 / (self.count + 1), 0.2) if self.variance else 1.0
        return float(np.mean(energies)), float(self.variance + share * (sample - self.variance))

    def _with(self, gradient: Floats) -> LoopStream:
        momentum = self.momentum
        if (against := float(gradient @ momentum)) < 0:
            # The scout has passed the bottom of a valley.
            momentum = momentum * (1 + 0.7 * against / _norm(gradient) / _norm(momentum))
        return replace(
            self,
            momentum=_MOMENTUM * momentum + (1 - _MOMENTUM) * gradient,
            gradients=np.vstack([self.gradients[1 - _KEPT :], gradient]),
            count=self.count + 1,
        )

    def _stride(self, meter: Meter, energy: float) -> tuple[LoopStream, Floats, float]:
        """The scout's move, and the fall that its slope promises."""
        gradient, radius = self.gradients[-1], self.radius
        ahead = _MOMENTUM * self.momentum / (1 - _MOMENTUM**self.count) + (1 - _MOMENTUM) * gradient
        direction = -_whitened(ahead, self.gradients)
        if (slope := -float(ahead @ direction)) <= 0:
            return self, np.zeros(len(ahead)), 0.0
        farthest = _REACH / float(abs(direction).max())
        # With no memory yet, it takes a few trials to find the scale.
        for left in reversed(range(1 if self.slope else 3)):
            rise = meter.energy(self.scout + radius * direction) - energy
            bend = (rise - radius * float(gradient @ direction)) / radius**2
            trust = 1 / (1 + 6 * self.variance / max((slope * radius) ** 2, 1e-300))
            better = min(max(slope / max(2 * bend, slope / farthest), radius / 5), 4 * radius)
            if not left or trust < 0.5 or 0.6 < better / radius < 1.6:
                break
            radius = better
        slopes = _DECAY * self.slope + trust * slope
        bends = _DECAY * self.bend + trust * abs(bend)
        wanted = _OVERSHOOT * slopes / (2 * bends) if bends else math.inf
        radius *= min(max(wanted / radius, 0.3), 3.0) ** trust
        length = min(radius, farthest)
        now = replace(self, radius=min(radius, 3 * _REACH), slope=slopes, bend=bends)
        return now, length * direction, length * slope


def _whitened(vector: Floats, gradients: Floats) -> Floats:
    """`vector` over a power of their second moment, in units in which they have length 1."""
    weights = _FADING ** np.arange(len(gradients))[::-1]
    rows = gradients * np.sqrt(weights / weights.sum())[:, None]
    if not (size := _norm(rows)):
        return np.zeros(len(vector))
    rows, vector = rows / size, vector / size
    moments, mixtures = np.linalg.eigh(rows @ rows.T)
    moments, mixtures = moments[moments > 1e-10], mixtures[:, moments > 1e-10]
    axes = rows.T @ mixtures / np.sqrt(moments)
    factors = (1 + moments * min(len(vector), 10) / _FLOOR) ** -_POWER
    whitened: Floats = vector + axes @ ((vector @ axes) * (factors - 1))
    return whitened / math.sqrt(moments @ factors**2)


def _agree(gradients: Floats) -> bool:
    """Whether their running mean is about as long as that of unrelated ones, or longer."""
    weights = (1 - _DECAY) * _DECAY ** np.arange(len(gradients))[::-1]
    unrelated = (1 - _DECAY) / (1 + _DECAY) * float(weights @ (gradients**2).sum(axis=1))
    return _norm(weights @ gradients) ** 2 > 0.9 * unrelated


def _norm(array: Floats) -> float:
    return float(np.linalg.norm(array))
