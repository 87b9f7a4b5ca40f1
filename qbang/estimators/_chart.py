"""The coordinates in which a method moves. They are free, yet each is a point within the bounds.

So no method knows of bounds. Well inside them, a coordinate is the parameter itself.

- Where the bounds hold a whole period of the energy, a coordinate wraps round, and nothing is lost.
- Any other is mirrored at its bounds, with a parabola in place of the kink. A minimum on a bound
  so becomes a smooth one. CMA-ES treats bounds in this way.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qbang._types import Floats
from qbang.estimators._box import Box
from qbang.estimators._protocols import UNKNOWN, ParameterInfo
from qbang.estimators._slices import period

# The parabola begins so many radians from a bound, or that share of the width.
_MARGIN, _SHARE = 0.1, 0.1
# On a bound all slopes vanish, so a start keeps this share of the margin away.
_CLEARANCE = 0.01

Structure = tuple[ParameterInfo, ...] | None


class Chart:
    """The chart of a problem without bounds or scales: coordinates are points.

    Attributes:
        bends: Whether an angle's coordinate may be other than the angle, up to whole periods.
    """

    bends = False

    def point(self, coordinates: Floats) -> Floats:
        """The point, or the point for each row."""
        return coordinates

    def coordinates(self, x: Floats, *, exactly: bool = False) -> Floats:
        """Where to start, so as to be next to x, or `exactly` there."""
        return x

    def gradient(self, coordinates: Floats, gradient: Floats) -> Floats:
        """A gradient by x as one by the coordinates."""
        return gradient

    def metric(self, coordinates: Floats, metric: Floats) -> Floats:
        """The same for a metric."""
        return metric

    def structure(self, structure: Structure) -> Structure:
        """What remains true of the estimator's structure."""
        return structure


def chart_for(box: Box | None, structure: Structure, scales: Floats) -> Chart:
    """The chart in which each parameter is multiplied by its scale, and kept in the box."""
    if box is None and (scales == 1).all():
        return Chart()
    size = len(scales)
    return _Bent(box or Box.open(size), structure or (UNKNOWN,) * size, scales)


class _Bent(Chart):
    def __init__(self, box: Box, structure: Sequence[ParameterInfo], scales: Floats) -> None:
        self._box, self._scales = box, scales
        periods = np.array([period(info.frequencies) for info in structure])
        self._wraps = box.binds & np.isfinite(periods) & (periods <= box.width * (1 + 1e-9))
        self._periods = np.where(self._wraps, periods, 1.0)
        self._folds = box.binds & ~self._wraps
        self.bends = bool(self._folds.any() or (scales != 1).any())
        paces = np.array([info.pace for info in structure])
        self._margins = np.maximum(np.minimum(_MARGIN / paces, _SHARE * box.width), 1e-300)
        self._walls = Box(box.lower - self._margins, box.upper + self._margins)
        self._structure = tuple(map(self._seen, range(len(scales)), structure, strict=True))

    def point(self, coordinates: Floats) -> Floats:
        free, box = coordinates / self._scales, self._box
        beyond = free - box.clipped(free)
        wrapped = free - np.sign(beyond) * np.ceil(np.abs(beyond) / self._periods) * self._periods
        return box.clipped(np.where(self._wraps, wrapped, self._folded(free)[0]))

    def coordinates(self, x: Floats, *, exactly: bool = False) -> Floats:
        box, margins = self._box, self._margins
        x = np.where(self._wraps, x, box.clipped(x))
        room = np.minimum(x - box.lower, box.upper - x)
        depth = (
            2
            * margins
            * np.sqrt(np.maximum(np.minimum(room, margins) / margins, _CLEARANCE * (not exactly)))
        )
        bent = np.where(room == x - box.lower, self._walls.lower + depth, self._walls.upper - depth)
        coordinates: Floats = np.where(self._folds & (room < margins), bent, x) * self._scales
        return coordinates

    def gradient(self, coordinates: Floats, gradient: Floats) -> Floats:
        return gradient * self._slopes(coordinates) / self._scales

    def metric(self, coordinates: Floats, metric: Floats) -> Floats:
        # Not by the parabola's slope, as a metric that vanished at a bound would call for leaps.
        factors = np.where(self._slopes(coordinates) < 0, -1, 1) / self._scales
        pulled: Floats = metric * np.outer(factors, factors)
        return pulled

    def structure(self, structure: Structure) -> Structure:
        return self._structure

    def _slopes(self, coordinates: Floats) -> Floats:
        slopes = np.where(self._folds, self._folded(coordinates / self._scales)[1], 1.0)
        return np.where(self._box.width > 0, slopes, 0.0)

    def _folded(self, free: Floats) -> tuple[Floats, Floats]:
        """The points, and their derivatives."""
        walls, margins = self._walls, self._margins
        inside, signs = walls.mirrored(free)
        low, high = (
            np.minimum(depth, 2 * margins) / (2 * margins)
            for depth in (inside - walls.lower, walls.upper - inside)
        )
        points = np.where(high < 1, self._box.upper - margins * high**2, inside)
        points = np.where(low < 1, self._box.lower + margins * low**2, points)
        return points, signs * np.minimum(low, high)

    def _seen(self, index: int, info: ParameterInfo) -> ParameterInfo:
        width, scale = float(self._box.width[index]), float(self._scales[index])
        if not width:
            return replace(info, frequencies=(), bandwidth=0.0, is_guess=False)
        if info.frequencies == () or not (self._folds[index] or scale != 1):
            return info
        # Between two mirrors the energy repeats, however slowly it changes itself.
        stretch = max(np.pi / float(self._walls.width[index]) / info.pace, 1.0) / scale
        return info.loosened(info.pace * stretch)
