"""Under shots, near a good start: move each parameter only as far as all its samples justify."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.optimizers._base import Record

# In squared standard errors: a slope that counts, and one that contradicts the earlier ones.
_SIGNIFICANT, _SURPRISING = 3.0, 12.0
_FAR = 0.8


class Fit(NamedTuple):
    """A slice as bend·(1 − cos t) + slope·sin t, with the two standard errors."""

    bend: float
    slope: float
    bend_error: float
    slope_error: float


@dataclass(frozen=True, eq=False)
class Evidence(Record):
    """All fits so far, referred back to the start.

    Near a start such as Hartree-Fock most parameters should hardly move, and following each noisy
    slope would lose more than there is to gain.

    Attributes:
        table: For each parameter, its mean bend, its mean slope at the start, the sum of their
            weights, and how far it has turned.
        scores: The sum of all bends in units of their errors, and their `count`.
    """

    table: Floats
    scores: float = 0.0
    count: int = 0

    @classmethod
    def none(cls, size: int) -> "Evidence":
        """Before any fit."""
        return cls(np.zeros((size, 4)))

    def weigh(self, index: int, fit: Fit) -> tuple["Evidence | None", float]:
        """The evidence with `fit`, and the turn to make. None if the start proves to be poor."""
        bend, slope, weight, turned = self.table[index]
        precision = fit.slope_error**-2
        share = precision / (weight + precision)
        bend += share * (fit.bend - bend)
        error = 1 / math.sqrt(weight + precision)
        safe_bend = max(bend, 2 * error * fit.bend_error / fit.slope_error)
        surprise = fit.slope - safe_bend * turned - slope
        if weight and surprise**2 > _SURPRISING * (1 / precision + 1 / weight):
            # Other parameters' moves have changed this slice.
            weight, share, error = 0.0, 1.0, fit.slope_error
        slope += share * surprise
        doubt = _SIGNIFICANT * error**2
        goal = (doubt / slope - slope) / safe_bend if slope**2 > doubt else 0.0
        scores, count = self.scores + fit.bend / fit.bend_error, self.count + 1
        # At a minimum the energy bends upwards all round, and at a random point it does not.
        flat = scores < 0.75 * count - 6
        far = abs(goal) > _FAR and abs(slope) > 4 * error
        if flat or far or fit.bend < -3 * fit.bend_error:
            return None, 0.0
        table = self.table.copy()
        table[index] = bend, slope, weight + precision, goal
        return replace(self, table=table, scores=scores, count=count), float(goal - turned)
