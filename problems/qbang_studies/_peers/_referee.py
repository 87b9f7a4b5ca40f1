"""All that a peer may call: one qbang estimator, behind a budget."""

import math
from typing import Any

import numpy as np

from qbang._types import Floats
from qbang.measurement._estimator import CircuitEstimator
from qbang_studies._peers._trail import Trail


class Stop(BaseException):
    """The run is over. Not an `Exception`, so that a peer's error handling cannot swallow it."""


class Referee:
    """Answers a peer's calls, and raises `Stop` in place of the one that would exceed the budget.

    Attributes:
        scale: The Euclidean norm of the observable's coefficients, the constant aside. Step sizes
            that depend on the energy's unit are given as multiples of its inverse.
        random: The peer's random numbers.
    """

    def __init__(
        self,
        estimator: CircuitEstimator,
        trail: Trail,
        *,
        unit: str,
        budget: int,
        scale: float,
        seed: int,
    ) -> None:
        self._estimator, self._trail = estimator, trail
        self._unit, self._budget = unit, budget
        self._prices: dict[str, int] = {}
        self._lowest = math.inf
        self.scale = scale
        # A child stream: the seed's own would draw the start again for the first restart.
        self.random = np.random.default_rng(seed).spawn(2)[1]

    @property
    def is_exact(self) -> bool:
        """Whether values are free of shot noise."""
        return self._estimator.shots is None

    def propose(self, x: Any) -> None:
        """Note the point that the peer would return now."""
        self._trail.offer(x, self._estimator.counter)

    def energy(self, x: Floats) -> float:
        """The energy at x."""
        self._admit("energy")
        return self._estimator.energy(x)

    def ranked_energy(self, x: Floats) -> float:
        """The energy, for a peer that returns the point where it measured the lowest."""
        value = self.energy(x)
        if value < self._lowest:
            self._lowest = value
            self.propose(x)
        return value

    def gradient(self, x: Floats) -> Floats:
        """The gradient, by shift rules."""
        self._admit("gradient")
        return self._estimator.gradient(np.asarray(x))

    def metric(self, x: Floats) -> Floats:
        """The block-diagonal Fubini-Study metric, F/4."""
        self._admit("block-diag")
        return self._estimator.qfim(np.asarray(x), "block-diag") / 4

    def fidelity(self, x: Floats, y: Floats) -> float:
        """|⟨ψ(x)|ψ(y)⟩|²."""
        self._admit("fidelity")
        return float(self._estimator.fidelities(x, y[None])[0])

    def _admit(self, quantity: str) -> None:
        if quantity not in self._prices:
            self._prices[quantity] = getattr(self._estimator.price(quantity), self._unit)
        spent = getattr(self._estimator.counter, self._unit)
        if spent + self._prices[quantity] > self._budget or self._trail.is_complete:
            raise Stop
