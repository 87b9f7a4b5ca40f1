"""Asking for an energy by its total of shots, by its accuracy, or for a part of it."""

import math
import zlib
from collections.abc import Callable

from qbang._errors import LimitError
from qbang._types import Integers
from qbang.estimators._protocols import Estimate
from qbang.estimators._tariff import Tariff

# Each trial run takes at most this many times the one before, and the last about that share of all.
_GROWTH, _TRIAL = 8, 1 / 16
# Counts of shots must stay exact as floats.
_MOST = 1e15
# The links of a parameter that brings in no part, and of one whose gates flip different qubits.
NO_TERMS, UNCLEAR = -1, -2
# The part that has all terms.
WHOLE = -3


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


class Parts(int):
    """`shots` for a call that measures one part of the observable at each point.

    Only an estimator with `links` takes it. Part 0 is the whole energy at a corner.

    Attributes:
        numbers: For each point, its part.
        shots: For each point, those of each of its circuits.
    """

    numbers: Integers
    shots: Integers

    def __new__(cls, numbers: Integers, shots: Integers) -> Parts:
        self = super().__new__(cls, shots.max())
        self.numbers, self.shots = numbers, shots
        return self

    def __str__(self) -> str:
        return f"parts {zlib.crc32(repr([self.numbers.tolist(), self.shots.tolist()]).encode())}"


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
