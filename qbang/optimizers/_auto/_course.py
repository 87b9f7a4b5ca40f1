"""Under shots: where a run stands, and what each job and each sweep change of that."""

import math
from dataclasses import dataclass

import numpy as np

from qbang._types import Floats, Integers
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._scan import is_chosen
from qbang.optimizers._auto._start import is_moving, pooled, refined
from qbang.optimizers._auto._swarm import Gait, Survey, Swarm
from qbang.optimizers._base import Record

# By the run's progress: when one walker is left, when its steps begin to shrink, and from when its
# points are averaged.
THINNED, COOLING, _AVERAGING = 0.48, 0.54, 0.93
# A good start is averaged from then on, and a reference state from then.
_EARLY, _EARLIEST = 0.4, 0.1
# A start is no longer good once most axes have moved this many radians, or its slices surely bend
# less than that share of the error that a slope from one shot would have.
_FAR, _FLAT = 0.35, 0.07
# How much of each axis's move a good start takes. They all move at once, and only beside a
# reference state do they hardly interact.
_APART, _COUPLED = 0.9, 0.5


@dataclass(kw_only=True, eq=False)
class Course(Record):
    """How far the run has come. Methods change it, so each step works on a copy.

    Attributes:
        origin: The start, in radians.
        is_given: Whether that is the user's own, and so may be a good one.
        is_chosen: Whether it is a reference state, or the first move from one.
        starts: The scan's other starts, the best first, until rivals are chosen; None before it.
        purse: The share of the budget that was left at the start.
        sweeps: The sweeps so far.
        shots: Those of an energy in the last one, if they are `auto`'s to choose.
        parity: The shots, or repeats, at which an energy's noise equals a slice's amplitude.
        careful: Whether the start counts as good.
        dormant: Flags of the axes that a symmetry still holds.
        evidence: The slopes at a good start, pooled until they call for a move.
        crowd: How many walkers there were at most; 0 before any rival was considered.
        cooled: The sweeps since the steps began to shrink.
        mean: The weighted mean of the walker's points, and `precisions` that of their slopes.
        averages: Whether the next sweep adds to that mean.
        is_closed: Whether the budget's last job has been spent on the reported point.
    """

    swarm: Swarm
    origin: Floats
    is_given: bool = True
    is_chosen: bool = False
    starts: Floats | None = None
    purse: float
    sweeps: int = 0
    shots: int | None = None
    parity: float = 10.0
    careful: bool = False
    dormant: Integers
    evidence: Floats
    crowd: int = 0
    cooled: int = 0
    mean: Floats
    precisions: Floats
    averages: bool = False
    is_closed: bool = False

    @classmethod
    def at(cls, origin: Floats, purse: float, dormant: Integers) -> Course:
        """Before the first sweep."""
        return cls(
            swarm=Swarm.at(origin[None].copy()),
            origin=origin,
            is_chosen=is_chosen(origin),
            purse=purse,
            dormant=dormant,
            evidence=np.zeros((2, len(origin))),
            mean=origin,
            precisions=np.zeros(len(origin)),
        )

    @property
    def point(self) -> Floats:
        """The point to report."""
        swarm = self.swarm
        if self.careful:
            return refined(self.origin, self.mean, swarm.bends[0], self.precisions)
        return self.mean if self.averages else np.array(swarm.angles[swarm.ranking[0]])

    def move(self, survey: Survey, axes: Axes, gait: Gait, progress: float) -> Floats:
        """Move the walkers, and return their turns."""
        if self.careful:
            length = _APART if self.is_chosen else _COUPLED
            gait = gait._replace(length=length, damping=0.1, momentum=0.0, caution=0.5)
            if not self.swarm.velocities[0, survey.block].any():
                self.evidence, proven = pooled(self.evidence, survey)
                if proven is None:
                    return np.zeros_like(survey.slopes)
                survey = proven
        else:
            length = gait.length * math.exp(0.35 * (0.5 - progress)) / (1 + 0.21 * self.cooled)
            if not self.is_given:
                # Beside a corner, the axes that reach a term all pull the same way.
                length *= min(axes.crowding**-0.22, 1)
            radius = gait.radius * math.exp(0.5 - progress) / (1 + axes.is_rugged)
            gait = gait._replace(length=length, radius=radius)
        held = self.dormant[survey.block] == 1
        if is_moving(survey, held):
            # The symmetry is broken, so it holds no other axis either.
            self.dormant = np.zeros_like(self.dormant)
        elif held.any():
            survey = survey._replace(slopes=survey.slopes * ~held)
        return self.swarm.move(survey, axes, gait)

    def end_sweep(self, survey: Survey, shots: int | None, own_shots: int) -> None:
        """Learn the noise from a sweep with these `shots`, and judge the start again."""
        swarm, (block, _, _, errors, shares) = self.swarm, survey
        noise, power = 2 * np.mean(errors**2), np.mean(swarm.amplitudes[:, block] ** 2)
        variance = 2 * np.min(errors**2 / shares) * shares.mean()
        parity = variance * (shots or 1) / max(power - noise, 0.3 * power, 1e-300)
        self.parity = float(np.clip(parity, 0.5 if shots else 1e-6, 1e4))
        self.sweeps, self.shots = self.sweeps + 1, shots
        swarm.end_sweep()
        is_far = np.median(abs(swarm.angles[0] - self.origin)) > _FAR
        highest = swarm.bends[0].mean() + 3 * errors.mean() / math.sqrt(self.sweeps)
        is_flat = highest < _FLAT * errors.mean() * math.sqrt(shots or own_shots)
        self.careful = self.careful and not (is_far or is_flat)

    def thin(self, progress: float, recipe: Recipe) -> None:
        """Keep only as many of the lowest walkers as the progress allows."""
        thinned = progress / THINNED if recipe.racing else float(progress > COOLING)
        kept = math.ceil(self.crowd ** max(1 - thinned, 0))
        self.swarm = self.swarm.taken(self.swarm.ranking[:kept])

    def average(self, survey: Survey, progress: float, recipe: Recipe) -> None:
        """Add the first walker's point to the mean. Until averaging begins, it is the mean."""
        new = np.zeros(len(self.origin))
        new[survey.block] = 1 / np.maximum(survey.errors**2, 1e-200)
        has_moved, begin = self.swarm.velocities[0] != 0, _AVERAGING
        if self.careful:
            # A first move rests on all the slopes that were pooled for it.
            new = np.maximum(new, self.evidence[0] * has_moved)
            self.evidence = self.evidence * ~has_moved
            begin = (_EARLIEST if self.is_chosen else _EARLY) if has_moved.any() else math.inf
        total = self.precisions = new + self.precisions * self.averages
        share = np.divide(new, total, out=np.ones(len(new)), where=total > 0)
        self.mean = self.mean + share * (self.swarm.angles[0] - self.mean)
        self.averages = recipe.averaging and progress > begin and len(self.swarm) == 1
