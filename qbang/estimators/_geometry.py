"""Where the metric and the overlaps of an opaque cost come from."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from qbang._types import Floats
from qbang.estimators._answers import checked_answer
from qbang.estimators._nature import Opaque, scales_of
from qbang.estimators._protocols import Counter


class Geometry(Protocol):
    """The states of the circuit behind a cost. A circuit's estimator is one."""

    def qfim(self, x: Floats, approx: str, /) -> ArrayLike: ...

    def fidelities(self, x: Floats, points: Floats, /) -> Floats: ...

    def price(self, quantity: str, /) -> Counter: ...


class GivenMetric:
    """The user's function for the QFIM. Overlaps of near states follow from it.

    `job` gives the price of so many evaluations.
    """

    def __init__(
        self, qfim: Callable[[Floats, str], ArrayLike], size: int, job: Callable[[int], Counter]
    ) -> None:
        self._qfim, self._size, self._job = qfim, size, job

    def qfim(self, x: Floats, approx: str, /) -> ArrayLike:
        return self._qfim(x, approx)

    def fidelities(self, x: Floats, points: Floats, /) -> Floats:
        qfim = checked_answer("QFIM", self._qfim(x.copy(), "block-diag"), (self._size,) * 2)
        return _overlaps(((points - x) @ qfim * (points - x)).sum(axis=1))

    def price(self, quantity: str, /) -> Counter:
        """The four overlaps of a step of QNSPSA share one block-diagonal metric."""
        size = self._size
        count = {"full": size**2, "fidelity": -(-(size + 1) // 4)}.get(quantity, size + 1)
        return self._job(count)


class FlatMetric:
    """For a drop-in that has no circuit: the identity, in the scales that the `cost` has shown."""

    def __init__(self, cost: Opaque) -> None:
        self._cost = cost

    def qfim(self, x: Floats, approx: str, /) -> Floats:
        return np.diag(self._diagonal(len(x)))

    def fidelities(self, x: Floats, points: Floats, /) -> Floats:
        return _overlaps((points - x) ** 2 @ self._diagonal(len(x)))

    def price(self, quantity: str, /) -> Counter:
        return Counter()

    def _diagonal(self, size: int) -> Floats:
        return 4 * scales_of(self._cost, size) ** 2


def _overlaps(squares: Floats) -> Floats:
    return np.exp(-squares / 4)
