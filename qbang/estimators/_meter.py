"""One checked view of any estimator, whichever optional capabilities it has."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qbang._errors import (
    InputError,
    InputTypeError,
    UnsupportedError,
)
from qbang._types import Floats, Integers
from qbang.estimators._answers import checked_answer
from qbang.estimators._box import Box
from qbang.estimators._capabilities import Capabilities
from qbang.estimators._chart import Chart, chart_for
from qbang.estimators._effort import Total, to_accuracy
from qbang.estimators._examination import examine
from qbang.estimators._nature import Nature, scales_of
from qbang.estimators._protocols import Counter, Estimate, Estimator, ParameterInfo, Terms
from qbang.estimators._tariff import SimulatorTime

_MEMBERS = ("num_parameters", "energy", "gradient", "qfim", "counter")
# The share of a budget that the examination of an opaque cost may take.
_EXAMINATION = 0.3


class Meter:
    """An estimator whose answers are finite and of the right shape, and whose prices are known.

    Attributes:
        can: Its optional members.
        budgeted: Whether a budget will end the run. The driver's subclass enforces it.
        has_target: Whether the run may end at an energy, long before its budget does.
        tariff: By which the run is billed, if any.
        saves_bill: Whether that bill is what a method should keep small, rather than a count.
        keeps_plain: Whether the run began with plain measurements, and so must go on with them.
        learned: For an estimator without `price`, what each kind of call has cost.
        chart: The coordinates in which it takes points, and gives gradients and metrics.
    """

    budgeted = has_target = keeps_plain = False
    chart = Chart()

    def __init__(self, estimator: Estimator) -> None:
        if missing := [name for name in _MEMBERS if not hasattr(estimator, name)]:
            raise InputTypeError(
                f"An object of type {type(estimator).__name__} is not an Estimator: it lacks "
                f"{', '.join(missing)}. Make one with qbang.estimator or qbang.from_functions."
            )
        self.estimator, self.can = estimator, Capabilities(estimator)
        self.num_parameters = int(estimator.num_parameters)
        self.tariff = self.can.tariff
        self.saves_bill = self.tariff is not None
        self.learned: dict[str, Counter] = {}
        self._estimates = self.can.estimate_energies

    @staticmethod
    def of(estimator: Estimator) -> Meter:
        """`estimator` itself if it is a meter already."""
        return estimator if isinstance(estimator, Meter) else Meter(estimator)

    def prepare(self, x: Floats, box: Box | None = None, *, slices: bool = True) -> None:
        """Examine an opaque cost near x, unless its nature is known, and lay the chart.

        `slices` says whether its frequencies and scales are worth their price.
        """
        self.chart, taken = Chart(), Counter()

        def measure(points: Floats) -> Floats:
            nonlocal taken
            taken += self.price("energy", times=len(points))
            return self.estimate_energies(points).value

        def affords(count: int) -> bool:
            price = self.price("energy", times=count)
            return self.share(taken + price) <= _EXAMINATION and self.affords(price)

        if cost := self.can.opaque:
            cost.box = box
            cost.nature = cost.nature or examine(cost, x, measure, affords, slices=slices)
        scales = scales_of(cost, self.num_parameters)
        self.chart = chart_for(box, self.can.structure if box or cost else None, scales)

    @property
    def nature(self) -> Nature | None:
        """That of an opaque cost, once it has been examined."""
        return cost.nature if (cost := self.can.opaque) else None

    @property
    def scatter(self) -> float:
        """The noise that such a cost showed near its start, for a method to plan by; else zero."""
        return nature.noise if (nature := self.nature) else 0.0

    @property
    def counter(self) -> Counter:
        """The estimator's own counter."""
        return self.estimator.counter

    @property
    def shots(self) -> int | None:
        """The shots for each circuit, if the estimator takes shots and lets a call choose them."""
        return self.can.shots if self._estimates else None

    @property
    def noisy(self) -> bool:
        """Whether values are sampled. A bare estimator shows it by quoting or counting shots."""
        if self._estimates:
            return self.shots is not None
        if nature := self.nature:
            return nature.noisy
        if self.can.hides_shots or (self.can.price and self.price("energy").shots):
            return True
        return self.counter.shots > 0 or any(cost.shots for cost in self.learned.values())

    @property
    def structure(self) -> tuple[ParameterInfo, ...] | None:
        """Each parameter's frequencies and place, if the estimator knows them."""
        return self.chart.structure(self.can.structure)

    def price(self, quantity: str, *, shots: int | None = None, times: int = 1) -> Counter:
        """The cost of one call, for `times` points."""
        if times > 1 and quantity == "energy" and (batch := self.can.batch_price):
            return batch(times, shots)
        one = self._worked(quantity, self._quoted(quantity, shots))
        if times > 1 and (self._estimates or quantity != "energy") and not self.can.open_jobs:
            return replace(one * times, jobs=one.jobs)
        return one * times

    def check_tariff(self) -> None:
        """Refuse a price on what the estimator does not count, as the bill would lack it.

        One that quotes no prices shows what it counts with its first energy.
        """
        if not self.tariff or self.can.open_jobs or not (self.can.price or self.learned):
            return
        energy = self.price("energy")
        for name in ("shot", "circuit", "job"):
            if getattr(self.tariff, name) and not getattr(energy, f"{name}s"):
                can_tell = name == "shot" and not self.can.hides_shots
                raise InputError(
                    f"The tariff has a price for each {name}, but qbang does not see the {name}s "
                    f"that this estimator takes. Use a tariff without that price"
                    f"{', or say with shots= how many they are' * can_tell}."
                )

    def spread(self, total: int) -> int:
        """The `shots` that ask for an energy from `total` shots, spread as well as can be."""
        own = self.shots or 1
        # A scheme that plans may have other groups, but heeds only the total.
        circuits = max(round(self.price("energy").shots / own), 1)
        shots = Total(total, circuits, self.tariff if self.saves_bill else None)
        return int(shots) if self.keeps_plain else shots

    def _quoted(self, quantity: str, shots: int | None) -> Counter:
        """As quoted, else as seen before, else by the paper's rule."""
        if quoted := self.can.price:
            return quoted(quantity, shots=shots)
        size = self.num_parameters
        count = {"gradient": 2 * size, "diag": 2 * size, "block-diag": 2 * size, "full": size**2}
        if quantity in self.learned:
            price = self.learned[quantity]
        else:
            price = self.learned.get("energy", Counter(evaluations=1)) * count.get(quantity, 1)
        if shots and self.shots:
            return replace(price, shots=-(-price.shots * shots // self.shots))
        return price

    def _worked(self, quantity: str, cost: Counter) -> Counter:
        """The cost as a model of time sees it, if that is the tariff."""
        if not isinstance(self.tariff, SimulatorTime) or self.can.takes_shifts or cost.shots:
            return cost
        return self.tariff.work(quantity, cost)

    def charge(self, cost: Counter) -> float:
        """What `cost` comes to, in whatever a method should keep small."""
        return self.tariff.bill(cost) if self.tariff and self.saves_bill else cost.evaluations

    def share(self, cost: Counter) -> float:
        """The part of the budget that `cost` takes."""
        return 0.0

    @property
    def left(self) -> float:
        """The part of the budget that is left."""
        return 1.0

    def affords(self, cost: Counter) -> bool:
        """Whether the budget has room for `cost`."""
        return True

    def reserve(self, cost: Counter | None) -> None:
        """End the run now if the budget has no room for `cost`, rather than waste a part of it.

        None stands for more than there is.
        """

    @contextlib.contextmanager
    def unbudgeted(self, hide: bool) -> Iterator[None]:
        """If `hide`, keep from a method that there is a budget. It is enforced all the same."""
        known, self.budgeted = self.budgeted, self.budgeted and not hide
        try:
            yield
        finally:
            self.budgeted = known

    def energy(self, x: Floats) -> float:
        """The energy at x."""
        return self.measure(x)[0]

    def measure(self, x: Floats, *, shots: int | None = None) -> tuple[float, float]:
        """The energy at x and its standard error."""
        values, errors = self.estimate_energies(np.asarray(x)[None], shots=shots)
        return float(values[0]), float(errors[0])

    def estimate_energies(
        self,
        points: Floats,
        *,
        shots: int | None = None,
        total_shots: int | None = None,
        error: float | None = None,
    ) -> Estimate:
        """The energy at each row of `points`, in one job if the estimator takes batches.

        `total_shots` and `error` are as for a circuit's estimator, and count only under shots.
        """
        if error is not None and self.shots:
            least = max(8 * self.price("energy").circuits, 100)
            return to_accuracy(
                lambda n: self.estimate_energies(points, total_shots=n), error, least
            )
        if total_shots is not None and self.shots:
            shots = self.spread(total_shots)
        return self._energies(points, shots)

    @property
    def cones(self) -> tuple[Integers, ...] | None:
        """For each parameter, the terms that it can change, if `estimate_terms` is worth asking."""
        return self.can.cones

    @property
    def links(self) -> Integers | None:
        """Each parameter's part of the observable, if `Parts` may be asked for."""
        return None if self.keeps_plain or self.chart.bends else self.can.links

    def estimate_terms(self, points: Floats, *, shots: int | None = None) -> Terms:
        """As `estimate_energies`, and at the same price. Only where there are `cones`."""
        points, measure = self.chart.point(points), self.can.estimate_terms
        assert measure

        def run() -> Floats:
            energies, values, *columns = measure(points, shots=shots)
            beside = checked_answer("energy", energies, (2, len(points))).T
            return np.block([[beside, values], [np.zeros((2, 2)), np.array(columns)]])

        # A journal must not take it for a call that gives only the energies.
        table = self._call("energy", np.append(points, 0.0), shots, len(points), run)
        return Terms(Estimate(*table[:-2, :2].T), table[:-2, 2:], *table[-2:, 2:])

    def _energies(self, points: Floats, shots: int | None) -> Estimate:
        points = self.chart.point(points)

        def run() -> Floats:
            if self._estimates and (self.noisy or len(points) > 1):
                answer: Any = self._estimates(np.array(points), shots=shots)
                if self.can.truncation and not self.noisy:
                    # Its error is unknown, but no noise for a method to average out.
                    answer = answer[0], np.zeros(len(points))
                return checked_answer("energy", answer, (2, len(points)))
            if batch := self.can.batch:
                values = checked_answer("energy", batch(np.array(points)), (len(points),))
            else:
                answers = (self.estimator.energy(np.array(x)) for x in points)
                values = np.array([checked_answer("energy", answer, ()) for answer in answers])
            return np.array([values, [math.nan if self.noisy else 0.0] * len(points)])

        return Estimate(*self._call("energy", points, shots, len(points), run))

    def gradient(self, x: Floats) -> Floats:
        """The gradient at x."""

        def run() -> Floats:
            answer = self.estimator.gradient(np.array(self.chart.point(x)))
            return checked_answer("gradient", answer, (self.num_parameters,))

        return self.chart.gradient(x, self._call("gradient", x, None, 1, run))

    def estimate_gradient(self, x: Floats, *, shots: int | None = None) -> Estimate:
        """The gradient at x, with standard errors."""
        estimate = self.can.estimate_gradient
        if not (self.shots and estimate):
            value = self.gradient(x)
            return Estimate(value, np.full(len(value), math.nan if self.noisy else 0.0))

        def run() -> Floats:
            answer = estimate(np.array(self.chart.point(x)), shots=shots)
            return checked_answer("gradient", answer, (2, self.num_parameters))

        value, error = self.chart.gradient(x, self._call("gradient", x, shots, 1, run))
        return Estimate(value, np.abs(error))

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        """The QFIM at x."""

        def run() -> Floats:
            answer = self.estimator.qfim(np.array(self.chart.point(x)), approx)
            return checked_answer("QFIM", answer, (self.num_parameters,) * 2)

        return self.chart.metric(x, self._call(approx, x, None, 1, run))

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        """The overlap of the state at x with the state at each row of `points`."""
        if not (overlaps := self.can.fidelities):
            raise UnsupportedError("This estimator has no `fidelities`. Use qbang.estimator.")

        def run() -> Floats:
            answer = overlaps(*(np.array(self.chart.point(each)) for each in (x, points)))
            return checked_answer("fidelity", answer, (len(points),))

        return self._call("fidelity", points, None, len(points), run)

    def _call(
        self, quantity: str, where: Floats, shots: int | None, times: int, run: Callable[[], Floats]
    ) -> Floats:
        """Every call passes here: `run` measures `quantity` at `where`, `times` over."""
        return run()
