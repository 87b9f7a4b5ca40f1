"""One descent on exact energies, sweep after sweep."""

import copy
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._base import Record


@dataclass(kw_only=True, eq=False)
class Walker(Record):
    """A point on its way down. Its methods change it, so each step works on a `copy`.

    Attributes:
        x: Where it stands.
        energy: The energy there.
        sweeps: The sweeps that it has finished.
        cursor: Its place in the current one.
        gain: How far the last one lowered the energy.
        promise: What further sweeps will gain, if their gains shrink as the last one did.
        amplitude: The most that one parameter was seen to change the energy.
        effort: What it has cost, in energies.
    """

    x: Floats
    energy: float
    sweeps: int = 0
    cursor: int = 0
    gain: float = math.inf
    promise: float = math.inf
    amplitude: float = 0.0
    effort: float = 0

    def copy(self) -> Self:
        """A twin with writable arrays of its own."""
        twin = copy.copy(self)
        vars(twin).update({k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)})
        return twin

    def count_sweep(self, gain: float) -> None:
        """Note that a sweep has ended."""
        ratio = min(gain / self.gain, 0.9) if self.gain > 0 else 0.0
        self.gain, self.promise = gain, gain / (1 - ratio)
        self.sweeps, self.cursor = self.sweeps + 1, 0

    def advance(self, meter: Meter, axes: Axes, recipe: Recipe) -> Walker:
        """Take one small step, and return the walker that goes on.

        The cursor is back at zero when it has ended a sweep.
        """
        raise NotImplementedError

    def is_finished(self, descent: float) -> bool:
        """Whether more sweeps are pointless, after the run has gained `descent` in all."""
        raise NotImplementedError
