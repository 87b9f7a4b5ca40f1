"""Asking for an energy by its total of shots, or by its accuracy."""

import math
from collections.abc import Callable

from qbang._errors import LimitError
from qbang.estimators._protocols import Estimate
from qbang.estimators._tariff import Tariff

# Each trial run takes at most this many times the one before, and the last about that share of all.
_GROWTH, _TRIAL = 8, 1 / 16
# Counts of shots must stay exact as floats.
_MOST = 1e15


class Total(int):
    """`shots` for a call that leaves it to the estimator how to spread `total` over its circuits.

    As a number it is their mean, rounded down. So it passes through any wrapper of an estimator,
    and one that cannot plan takes that many shots for each circuit.
    """

    total: int
    tariff: Tariff | None

    def __new__(cls, total: int, circuits: int = 1, tariff: Tariff | None = None) -> Total:
        self = super().__new__(cls, max(total // max(circuits, 1), 1))
        self.total, self.tariff = total, tariff
        return self

    def __str__(self) -> str:
        return f"{self.total} in all"


def to_accuracy(measure: Callable[[int], Estimate], error: float, least: int) -> Estimate:
    """Estimates with about this standard `error`; `measure` takes a total of shots.

    Trial runs, from `least` shots up, show how many it takes. They have no part in the answer,
    which would be biased if samples had a say in their own weight.
    """
    trial = least
    while True:
        ratio = float(measure(trial).error.max()) / error
        if ratio > math.sqrt(_MOST / trial):
            raise LimitError(
                f"An error of {error:g} takes more than {_MOST:.0e} shots. Ask for a larger one."
            )
        needed = math.ceil(trial * ratio**2)
        if trial >= _TRIAL * needed / 2:
            return measure(max(needed, least))
        trial = min(_GROWTH * trial, math.ceil(_TRIAL * needed))
