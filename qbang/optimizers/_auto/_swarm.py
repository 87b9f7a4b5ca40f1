"""Under shots: descents that share their jobs, and the move that one job's energies give them."""

import copy
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from qbang._types import Floats, Integers
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._base import Record

# A step's length grows by this power of the agreement between two sweeps' slopes, less that bias.
_ADAPTATION, _BIAS = 0.26, -0.1
_TOGETHER, _IN_TURN, _ALONE = np.array(
    [
        (0.71, 0.68, 0.15, 0.58, 1.8, 0.5),
        (0.86, 0.35, 0.3, 0.0, 3.0, 0.85),
        (1.16, 1.0, 0.02, 0.0, 2.9, 4.0),
    ]
)


class Gait(NamedTuple):
    """How a slope becomes a move: by length·atan2(−slope, stiffness), plus momentum.

    Attributes:
        length: The share of that turn to take.
        trust: How much of the stiffness is the slice's bend, and not its amplitude.
        damping: The share of the mean amplitude that it gets on top.
        momentum: The share of the last move that goes on.
        caution: How many of the slope's standard errors add to the stiffness.
        radius: The most radians that a block moves, counted by the terms that it reaches.
    """

    length: float
    trust: float
    damping: float
    momentum: float
    caution: float
    radius: float

    @classmethod
    def of(cls, jobs: int, alone: float) -> Gait:
        """For a sweep of so many jobs, where this share of the axes moves `alone`, on a true slice.

        Parameters that move at once overshoot together.
        """
        shared = _IN_TURN + (_TOGETHER - _IN_TURN) / jobs
        return cls(*(shared + alone * (_ALONE - shared)).tolist())


class Survey(NamedTuple):
    """Slices bend·(1 − cos t) + slope·sin t, with a row for each walker.

    Attributes:
        block: The axes that they run along.
        errors: Each column's standard error of a slope.
        shares: The part of an energy's variance that is in it.
    """

    block: Integers
    bends: Floats
    slopes: Floats
    errors: Floats
    shares: Floats


def joined(surveys: list[Survey]) -> Survey:
    """Those of several blocks as one."""
    return Survey(*(np.concatenate(parts, axis=-1) for parts in zip(*surveys, strict=True)))


@dataclass(eq=False)
class Swarm(Record):
    """A row for each walker, a column for each axis. Methods change it, so steps use a `copy`.

    Attributes:
        angles: Where they stand, in radians.
        bends, amplitudes: Running means of each slice's.
        velocities: The last moves.
        slopes: The last slopes.
        visits: How often each slice has been measured.
        gains: What multiplies each walker's steps.
        agreement: This sweep's sums of new times old, new² and old² slopes.
        energies: Each walker's weighted sum of recent energies, and the sum of those weights.
    """

    angles: Floats
    bends: Floats
    amplitudes: Floats
    velocities: Floats
    slopes: Floats
    visits: Floats
    gains: Floats
    agreement: Floats
    energies: Floats

    @classmethod
    def at(cls, angles: Floats) -> Swarm:
        """Walkers that start at these rows."""
        count = len(angles)
        a, b, c, d, e = np.zeros((5, *angles.shape))
        return cls(
            angles, a, b, c, d, e, np.ones(count), np.zeros((count, 3)), np.zeros((count, 2))
        )

    def __len__(self) -> int:
        return len(self.angles)

    def copy(self) -> Swarm:
        """A twin with writable arrays of its own."""
        return self.taken(np.arange(len(self)))

    def taken(self, rows: Integers) -> Swarm:
        """These walkers, with writable arrays."""
        twin = copy.copy(self)
        vars(twin).update({name: table[rows] for name, table in vars(self).items()})
        return twin

    def joined(self, other: Swarm) -> Swarm:
        """These walkers and the `other` ones."""
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        return Swarm(*map(np.concatenate, pairs)).copy()

    @property
    def ranking(self) -> Integers:
        """The walkers from the lowest energy up. Those that have none yet come last."""
        sums, weights = self.energies.T
        return np.argsort(
            np.where(weights > 0, sums / np.maximum(weights, 1e-300), np.inf), kind="stable"
        )

    def note(
        self, survey: Survey, energies: Floats, weight: float, *, memory: tuple[float, float]
    ) -> None:
        """Take in one job: slices, and each walker's energy.

        `memory` has the least weights of the new bends and amplitudes in their running means.
        """
        block, bends, slopes, *_ = survey
        self.visits[:, block] += 1
        first, (bend, rate) = 1 / self.visits[:, block], memory
        self.bends[:, block] += np.maximum(first, bend) * (bends - self.bends[:, block])
        amplitudes = np.hypot(self.bends[:, block], slopes)
        self.amplitudes[:, block] += np.maximum(first, rate) * (
            amplitudes - self.amplitudes[:, block]
        )
        self.energies += weight * np.column_stack([energies, np.ones(len(self))])

    def move(self, survey: Survey, axes: Axes, gait: Gait) -> Floats:
        """Go towards each slice's minimum, less far the noisier it is, with Nesterov's momentum.

        Returns the turns.
        """
        block, _, slopes, errors, _ = survey
        amplitudes, old = self.amplitudes[:, block], self.slopes[:, block]
        mean = self.amplitudes.sum(axis=1) / np.count_nonzero(self.visits, axis=1)
        scale = amplitudes + gait.damping * mean[:, None] + 1e-300
        stiffness = scale + gait.trust * (self.bends[:, block] - amplitudes) + gait.caution * errors
        steps = gait.length * self.gains[:, None] * np.arctan2(-slopes, stiffness)
        limit = gait.radius * min(1.0, 2 * gait.length)
        steps /= np.maximum(np.sqrt(steps**2 @ axes.reach[block]) / limit, 1)[:, None]
        carried = gait.momentum * self.velocities[:, block]
        self.velocities[:, block] = carried + steps
        turns: Floats = steps + gait.momentum * (carried + steps)
        self.angles[:, block] += turns
        self.agreement += np.column_stack(
            [(a * b / scale).sum(axis=1) for a, b in ((slopes, old), (slopes, slopes), (old, old))]
        )
        self.slopes[:, block] = slopes
        return turns

    def end_sweep(self) -> None:
        """Lengthen the steps of walkers whose slopes keep their sign, and shorten the others'."""
        both, new, old = self.agreement.T
        cosine = both / np.maximum(np.sqrt(new * old), 1e-300)
        change = np.exp(_ADAPTATION * (cosine - _BIAS) * (old > 0))
        self.gains = np.clip(self.gains * change, 0.05, 1.6)
        self.agreement, self.energies = np.zeros_like(self.agreement), 0.7 * self.energies
