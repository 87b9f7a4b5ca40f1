"""Bounds on the parameters, in SciPy's forms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbang._errors import InputError, InputTypeError
from qbang._types import Floats


@dataclass(frozen=True, eq=False)
class Box:
    """The lowest and the highest value of each parameter. An open end is infinite."""

    lower: Floats
    upper: Floats

    @classmethod
    def open(cls, size: int) -> Box:
        """No bounds at all."""
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @classmethod
    def of(cls, bounds: Any, size: int) -> Box | None:
        """From pairs (low, high), or from `scipy.optimize.Bounds`. None if nothing binds."""
        if bounds is None:
            return None
        try:
            if hasattr(bounds, "lb"):
                bounds = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1)
            pairs = np.array(bounds, dtype=object)
            if pairs.shape[-1:] != (2,):
                raise ValueError
            pairs = pairs.reshape(-1, 2)
            lower, upper = (
                np.array([end if value is None else float(value) for value in column])
                for column, end in zip(pairs.T, (-np.inf, np.inf), strict=True)
            )
        except TypeError, ValueError:
            raise InputTypeError(
                "bounds must be a pair (low, high) for each parameter, with None for an open end, "
                f"or scipy.optimize.Bounds; got {bounds!r:.80}."
            ) from None
        if len(lower) not in (1, size):
            raise InputError(
                f"bounds has {len(lower)} pairs, but the problem has {size} parameters. "
                "Pass one pair for each parameter, or one for all."
            )
        for k in np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)):
            raise InputError(
                f"The bounds ({lower[k]}, {upper[k]}) of parameter {k} hold no number. "
                "Pass (low, high), with None for an open end."
            )
        box = cls(np.resize(lower, size), np.resize(upper, size))
        return box if box.binds.any() else None

    @property
    def binds(self) -> np.typing.NDArray[np.bool_]:
        """Which parameters have a bound."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def width(self) -> Floats:
        """The room that each parameter has."""
        return self.upper - self.lower

    def clipped(self, points: Floats) -> Floats:
        """The nearest points inside."""
        return np.clip(points, self.lower, self.upper)

    def mirrored(self, points: Floats) -> tuple[Floats, Floats]:
        """The points reflected at the walls until they are inside, and −1 where that turns them."""
        beyond = points - self.clipped(points)
        width = np.clip(self.width, 1e-300, 1e300)
        crossings, rest = np.divmod(np.abs(beyond) % (2 * width), width)
        signs = np.where((beyond != 0) & (crossings == 0), -1.0, 1.0)
        from_upper = (beyond > 0) == (crossings == 0)
        inside = np.where(from_upper, self.upper - rest, self.lower + rest)
        return self.clipped(np.where(beyond == 0, points, inside)), signs
