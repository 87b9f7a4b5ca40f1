"""An estimator of some of the parameters, with the others held."""

from collections.abc import Sequence

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Counter, Estimate, ParameterInfo, Terms
from qbang.estimators._slices import slopes


class Subspace(Meter):
    """The parameters `indices` of `meter`'s problem, around `centre`.

    A gradient is taken from shifted energies where that is cheaper than a whole one.
    """

    def __init__(self, meter: Meter, centre: Floats | None, indices: Sequence[int]) -> None:
        super().__init__(meter.estimator)
        self._meter, self._indices = meter, list(indices)
        self._centre = np.zeros(meter.num_parameters) if centre is None else centre
        self.num_parameters, self.budgeted = len(indices), meter.budgeted
        self.learned = meter.learned
        self.tariff, self.saves_bill = meter.tariff, meter.saves_bill
        self.keeps_plain, self.has_target = meter.keeps_plain, meter.has_target
        known = [info.frequencies for info in self.structure or ()]
        self._spectra = [frequencies or () for frequencies in known]
        self._shifts = 2 * sum(map(len, self._spectra))
        cheaper = self._shifts < meter.price("gradient").evaluations
        self._by_shifts = bool(known) and None not in known and cheaper

    def whole(self, part: Floats) -> Floats:
        """The full point, or points, for values of this subspace's parameters."""
        points = np.tile(self._centre, (*part.shape[:-1], 1))
        points[..., self._indices] = part
        return points

    @property
    def structure(self) -> tuple[ParameterInfo, ...] | None:
        whole = self._meter.structure
        return None if whole is None else tuple(whole[k] for k in self._indices)

    @property
    def cones(self) -> tuple[Integers, ...] | None:
        whole = self._meter.cones
        return None if whole is None else tuple(whole[k] for k in self._indices)

    @property
    def links(self) -> None:
        """The parameters that are held need not stand at a corner."""

    def estimate_terms(self, points: Floats, *, shots: int | None = None) -> Terms:
        return self._meter.estimate_terms(self.whole(points), shots=shots)

    def price(self, quantity: str, *, shots: int | None = None, times: int = 1) -> Counter:
        if quantity == "gradient" and self._by_shifts:
            return self._meter.price("energy", shots=shots, times=self._shifts * times)
        return self._meter.price(quantity, shots=shots, times=times)

    def charge(self, cost: Counter) -> float:
        return self._meter.charge(cost)

    def share(self, cost: Counter) -> float:
        return self._meter.share(cost)

    @property
    def left(self) -> float:
        return self._meter.left

    def affords(self, cost: Counter) -> bool:
        return self._meter.affords(cost)

    def reserve(self, cost: Counter | None) -> None:
        self._meter.reserve(cost)

    def _energies(self, points: Floats, shots: int | None) -> Estimate:
        return self._meter.estimate_energies(self.whole(points), shots=shots)

    def gradient(self, x: Floats) -> Floats:
        if not self._by_shifts:
            return self._meter.gradient(self.whole(x))[self._indices]
        self.reserve(self.price("gradient") + self.price("energy"))
        return slopes(lambda points: self.estimate_energies(points).value, x, self._spectra)

    def estimate_gradient(self, x: Floats, *, shots: int | None = None) -> Estimate:
        value, error = self._meter.estimate_gradient(self.whole(x), shots=shots)
        return Estimate(value[self._indices], error[self._indices])

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        return self._meter.qfim(self.whole(x), approx)[np.ix_(self._indices, self._indices)]

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        return self._meter.fidelities(self.whole(x), self.whole(points))
