"""Where else to start. Only the circuit's structure says where to look; energies then decide.

At random angles a deep circuit scrambles its qubits, and all slopes are small. With each angle at
zero or half a turn it mostly permutes bits. The energies of such corners differ widely, and the
slopes beside them are steep (Grant et al., arXiv:1903.05076; Ravi et al., arXiv:2202.12924).
"""

from typing import NamedTuple

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes, axis, has_known_band, redrawn

# The share of the candidates that are random throughout.
_RANDOM = 0.1
# A start lies about so many radians beside its corner, where 16 axes reach each term: with exact
# values, and under shots, which cannot afford a long way down.
_ASIDE, _CLOSE = 0.6, 0.122
# The corner of zeros is the circuit's own reference state. It counts as so many deviations lower.
_HOME = 0.9


class Scan(NamedTuple):
    """Candidates in radians, one in each row.

    Attributes:
        points: Where each is measured.
        starts: Where its descent would begin. A corner itself has no slope.
        has_zeros: Whether the first is the corner of zeros.
    """

    points: Floats
    starts: Floats
    has_zeros: bool

    @classmethod
    def of(
        cls,
        meter: Meter,
        axes: Axes,
        x: Floats,
        generator: np.random.Generator,
        count: int,
        *,
        with_zeros: bool = True,
        only_corners: bool = False,
    ) -> Scan:
        """So many, for a run that stands at x."""
        points = np.empty((count, len(axes.order)))
        is_drawn = np.arange(count) >= with_zeros
        is_random = axes.is_rugged | (generator.random(count) < _RANDOM * is_drawn)
        is_random &= not only_corners
        for row in np.flatnonzero(is_random):
            points[row] = axes.angles(redrawn(meter, x, axes.order, generator, wholly=True))
        is_angle = np.array([has_known_band(axis(meter, index)) for index in axes.order])
        chances = np.minimum(generator.random((count, 1)), 0.5) * is_drawn[:, None]
        is_turned = (generator.random(points.shape) < chances) & (axes.tones <= 2)
        corners = np.where(is_angle, np.pi * is_turned, axes.angles(x))
        points[~is_random] = corners[~is_random]
        width = _CLOSE * max(axes.reach.mean(), 0.1) ** -0.7 if meter.noisy else _ASIDE
        width *= axes.crowding**-0.3
        steps = generator.normal(0, width, points.shape) * is_angle * ~is_random[:, None]
        return cls(points, points + steps, with_zeros and not axes.is_rugged)

    def ranking(self, energies: Floats, rounding: float = 0.0) -> Integers:
        """The most promising first. Of those within `rounding`, every backend takes the same."""
        scores = energies - energies.min()
        scores[0] -= _HOME * energies.std() * self.has_zeros
        scores[scores <= scores.min() + rounding] = -np.inf
        return np.argsort(scores, kind="stable")


def is_chosen(angles: Floats) -> bool:
    """Whether a start looks picked with care, as a reference state is."""
    return bool(np.mean(angles == 0) > 0.5)
