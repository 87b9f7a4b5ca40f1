"""The runs of one entrant on one case, and the figures that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbang._types import Floats
from qbang_studies._record import Record

# Energies that differ by less than this share of the spectrum's width count as equal.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Outcome:
    """A run for each seed, all with the same `budget` in `unit`."""

    records: Sequence[Record]
    unit: str
    budget: int

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def width(self) -> float:
        """The width of the spectrum, which is the same for all seeds."""
        low, high = self.records[0].ground_energy, self.records[0].max_energy
        assert low is not None and high is not None
        return high - low

    def gaps(self, spent: int | Floats) -> Floats:
        """For each seed, how far the point that would be returned is above the ground energy."""
        energies = np.array([run.curve.at(spent, self.unit) for run in self.records])
        grounds = np.array([run.ground_energy for run in self.records], dtype=float)
        return np.asarray(energies.T - grounds).T

    def mean_gap(self, spent: int) -> float:
        """The mean of `gaps`."""
        return float(self.gaps(spent).mean())

    def cost_of_gap(self, gap: float) -> float:
        """The least cost at which the mean gap is down to `gap`, up to rounding; else infinity."""
        costs = np.unique(np.concatenate([getattr(run.curve, self.unit) for run in self.records]))
        reached = self.gaps(costs).mean(axis=0) <= gap + ROUNDING * self.width
        return float(costs[reached.argmax()]) if reached.any() else math.inf

    @cached_property
    def arrivals(self) -> Floats:
        """For each seed, the cost of reaching the target; infinity if it was missed."""
        spent = [run.reached and getattr(run.reached, self.unit) for run in self.records]
        return np.array([math.inf if cost is None else cost for cost in spent], dtype=float)

    @property
    def mean_arrival(self) -> float:
        """The mean of `arrivals` over the seeds that got there; infinity if none did."""
        there = self.arrivals[np.isfinite(self.arrivals)]
        return float(there.mean()) if len(there) else math.inf
