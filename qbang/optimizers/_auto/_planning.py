"""Under shots: what the prices and the rest of the budget make of the next sweep.

Nothing here knows a tariff's name. A sweep's jobs and circuits cost the same however few shots it
takes, and its progress grows with the shots only until the noise is below the signal. So the best
number is near the geometric mean of two: the shots that cost as much as that overhead, and those
at which noise equals signal.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbang._types import Integers
from qbang.estimators._effort import Parts
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Counter
from qbang.optimizers._auto._axes import Axes

# The shares of the budget for the energy at the start, the first sweep, and the energy at the end.
_OPENING, _FIRST, _CLOSING = 0.002, 0.017, 0.015
# Shots grow by this power of e over the run, and with that power of the sweeps that it affords.
_GROWTH, _WEALTH = 2.7, 0.21
# The budget is shared among about so many sweeps. Jobs take time even where they are free.
_FEWEST_SWEEPS, _MOST_SWEEPS = 6, 100
# A sweep is split into so many jobs, or more if the run would have fewer than that many, while they
# cost less than this share of its points.
_JOBS_IN_A_SWEEP, _JOBS_IN_A_RUN, _JOB_SHARE = 7, 600, 0.115
# To afford so many sweeps, it takes fewer shots where those take fewer circuits, but never fewer
# than cost that share of a circuit.
_THIN_SWEEPS, _THINNEST = 4, 0.15
# Where the budget has only two sweeps, the shots cost at least this share of their overhead.
_DOSE = 0.4
_WIDEST_JOB, MOST_WALKERS = 256, 40
# A rival start is worth following if each can get this many sweeps of eight parameters. They
# grow with that power of the parameters.
_SWEEPS_FOR_A_RIVAL, _SIZE = 12.7, 1.2
# A scan takes this share of the budget, and at most so many sweeps' points. Each gets these shots,
# or those that cost that share of its circuits.
_SCAN, _SCAN_SWEEPS, _SCAN_SHOTS, _SCAN_DOSE = 0.065, 13, 42, 0.3
# A circuit at or beside a corner takes from so few to so many shots, as only a device's noise
# scatters its outcomes. Those of a scan of corners take that share of the budget.
_FEWEST_PART_SHOTS, _MOST_PART_SHOTS, _CORNER_SHOTS = 2, 64, 0.0065


class Plan(NamedTuple):
    """The jobs of a sweep, and the shots of each energy; None for the estimator's own."""

    jobs: int
    shots: int | None


class Purse:
    """The prices as `auto` needs them.

    Attributes:
        chooses: Whether shots cost something, so that their number is `auto`'s to choose.
        has_horizon: Whether the run is to spend its whole budget. One with a target is not.
    """

    def __init__(self, meter: Meter) -> None:
        self._meter, self._shot = meter, meter.charge(Counter(shots=1))
        self.has_horizon = meter.budgeted and not meter.has_target
        self._kept: Counter | None = None
        self.chooses = bool(meter.shots and self._shot)

    def asked(self, shots: int | None) -> int | None:
        """What to pass as `shots=` for a total."""
        return None if shots is None else self._meter.spread(shots)

    def cost(self, points: int, shots: int | None) -> Counter:
        """Of one job."""
        return self._meter.price("energy", shots=self.asked(shots), times=points)

    def price(self, parts: Parts) -> Counter:
        """Of one job with these parts."""
        return self._meter.price("energy", shots=parts, times=len(parts.numbers))

    def opening(self) -> int | None:
        """The shots for the energy at the start."""
        return self.worth(_OPENING if self.has_horizon else 0.0, 16)

    def scan(self, size: int, copies: int) -> tuple[int, int | None]:
        """The candidates of a scan, if any, and their shots. A sweep has `size` teams."""
        meter, points, shots = self._meter, 2 * size + 1, _SCAN_SHOTS if self.chooses else None
        for _ in range(2 * self.chooses):
            shots = max(int(_SCAN_DOSE * self._prices(points, shots)[1] / self._shot), _SCAN_SHOTS)
        one, more = (meter.share(self.cost(count, shots)) for count in (1, 1 + points))
        count = _SCAN_SWEEPS * points if self.has_horizon else points
        count = min(count, int(_SCAN * meter.left * points / (more - one))) if more > one else count
        count = min(count, 2 * _WIDEST_JOB)
        return count * (count > 1 and meter.affords(self.cost(count + copies, shots))), shots

    def parts(self, numbers: Integers, weights: Integers, share: float) -> Parts:
        """With shots in these proportions that take about this `share` of the budget."""
        meter = self._meter
        if not self.chooses:
            return Parts(numbers, np.full(len(numbers), meter.shots))
        unit = self.price(Parts(numbers, weights))
        each = meter.share(Counter(shots=unit.shots)) * self.has_horizon
        shots = min(share / each, _MOST_PART_SHOTS) if each else _MOST_PART_SHOTS / 4
        return Parts(numbers, weights * max(int(shots), _FEWEST_PART_SHOTS))

    def corners(self, size: int) -> Parts | None:
        """For a scan of corners alone, if the budget has room. A sweep has `size` teams."""
        meter, points = self._meter, 2 * size + 1
        count = min(_SCAN_SWEEPS * points if self.has_horizon else points, 2 * _WIDEST_JOB)
        while count > 2:
            numbers = np.zeros(count, dtype=np.int64)
            parts = self.parts(numbers, numbers + 1, _CORNER_SHOTS)
            price = self.price(parts)
            share = meter.share(replace(price, jobs=0)) or meter.share(price) / 4
            if share <= _SCAN * meter.left and meter.affords(price):
                return parts
            count = int(0.85 * count)
        return None

    def closing(self) -> int | None:
        """The shots for the energy at the end."""
        return self.worth(_CLOSING, 16)

    def share(self, size: int, parity: float) -> float:
        """Of the budget, for a usual sweep over `size` teams; 0 without a horizon."""
        cost = self.cost(2 * size + 1, math.ceil(4 * parity) if self.chooses else None)
        return self._meter.share(cost) * self.has_horizon

    def plan(
        self,
        size: int,
        walkers: int,
        parity: float,
        progress: float,
        last: int | None,
        *,
        boost: float,
    ) -> Plan:
        """For a sweep over `size` teams.

        Args:
            size: The teams of the sweep.
            walkers: How many share its jobs.
            parity: The shots at which an energy's noise equals a slice's amplitude.
            progress: From 0 at the start of the run to 1 at its end.
            last: The shots of the sweep before, if any.
            boost: What multiplies the shots.
        """
        meter, points, shots = self._meter, 2 * size + 1, None
        job, point = self._prices(points, last or (math.ceil(4 * parity) if self.chooses else None))
        if self.chooses:
            overhead = (job / points / walkers + point) / self._shot + 1
            sweep = self.share(size, parity)
            wealth = max(1 / sweep, 1) ** _WEALTH if sweep else 2.5
            wanted = (
                0.9 * boost * wealth * math.sqrt(overhead * parity) * math.exp(_GROWTH * progress)
            )
            if sweep_of_one := meter.share(Counter(shots=points)) * self.has_horizon:
                whole = math.exp(_GROWTH * (progress - 0.5)) / sweep_of_one
                # The first sweep must tell a good start from a bad one.
                least = whole / _MOST_SWEEPS / walkers if last else min(_FIRST / sweep_of_one, 400)
                wanted = max(min(wanted, whole / _FEWEST_SWEEPS), least * boost)
            shots = self._thinned(points, self._dosed(points, max(int(wanted), 2)))
            point += shots * self._shot
        # With few sweeps, each axis should see where the others have moved.
        sweep = meter.share(self.cost(points * walkers, shots))
        most_jobs = max(_JOBS_IN_A_SWEEP, _JOBS_IN_A_RUN * sweep)
        jobs = min(_JOB_SHARE * points * walkers * point / job, most_jobs) if job else most_jobs
        return Plan(max(int(jobs), -(-size // _WIDEST_JOB)), shots)

    def fitted(self, points: int, shots: int | None, closing: int, *, may_grow: bool) -> int | None:
        """The shots with which a job leaves room for the `closing` points; 0 if no such job pays.

        If it `may_grow`, the last job that fits takes all that is left.
        """
        meter = self._meter
        if not meter.budgeted:
            return shots
        kept = self._kept = self._kept or self.cost(closing, self.closing())
        cost, room = self.cost(points, shots), meter.left - meter.share(kept)
        if room >= meter.share(cost) * (1.6 if may_grow else 1.001) or shots is None:
            return shots if meter.affords(cost + kept) else 0
        # Circuits may come and go with the shots, so the price is asked again each time.
        found = shots
        for _ in range(4):
            fixed = meter.share(replace(cost, shots=0))
            each = (meter.share(cost) - fixed) / found or meter.share(Counter(shots=points))
            found = min(int(0.999 * (room - fixed) / each), 2 * shots) if each else shots
            if found < max(shots / 10, 1):
                return 0
            if meter.affords((cost := self.cost(points, found)) + kept):
                return found
        return 0

    def rest(self, points: int) -> int | None:
        """The shots for a last job of so many points."""
        meter, shots = self._meter, self.closing()
        if shots is None or not (each := meter.share(Counter(shots=points))):
            return shots
        shots = int((meter.left - meter.share(replace(self.cost(points, shots), shots=0))) / each)
        while shots > 1 and not meter.affords(self.cost(points, shots)):
            shots = int(0.9 * shots)
        return max(shots, 1)

    def walkers(self, axes: Axes, parity: float, shots: int | None) -> int:
        """How many starts the rest of the budget can follow at once."""
        meter, points = self._meter, 2 * axes.teams + 1
        cost = self.cost(points, math.ceil(2.7 * parity) if self.chooses else shots)
        if not (sweep := meter.share(replace(cost, jobs=0)) or meter.share(cost) / MOST_WALKERS):
            return 1
        count = meter.left / sweep / _SWEEPS_FOR_A_RIVAL / (len(axes.order) / 8) ** _SIZE
        return int(min(max(count, 1), MOST_WALKERS, max(4 * _WIDEST_JOB // axes.teams, 1)))

    def _dosed(self, points: int, shots: int) -> int:
        """More shots, if the sweeps are so few that no later one would make up for the noise."""
        if not self.has_horizon:
            return shots
        overhead = replace(self.cost(points, shots), shots=0)
        dose = _DOSE * min(2 * self._meter.share(overhead), 1)
        return max(shots, int(dose * self._meter.charge(overhead) / points / self._shot))

    def _thinned(self, points: int, shots: int) -> int:
        """Fewer shots, if those take fewer circuits and the budget has too few sweeps."""
        meter = self._meter
        if meter.share(self.cost(points, shots)) <= 1 / _THIN_SWEEPS:
            return shots
        least = max(int(_THINNEST * meter.charge(Counter(circuits=1)) / self._shot), 2)
        most = max(1 / _THIN_SWEEPS, 1.3 * meter.share(self.cost(points, least)))
        while 0.7 * shots >= least and meter.share(self.cost(points, shots)) > most:
            shots = int(0.7 * shots)
        return shots

    def worth(self, share: float, least: int) -> int | None:
        """The shots that cost about this `share` of the budget, with the circuits they need."""
        meter = self._meter
        if not self.chooses:
            return None
        if not (each := meter.share(Counter(shots=1))):
            return meter.price("energy").shots or meter.shots
        if not share:
            return min(least, max(int(_FIRST / each), 1))
        shots = max(int(share / each), 1)
        for _ in range(2):
            taken = meter.share(replace(self.cost(1, shots), jobs=0))
            shots = max(int(shots * min(share / taken, 1)), 1)
        return max(shots, min(least, int(10 * share / each)))

    def _prices(self, points: int, shots: int | None) -> tuple[float, float]:
        """Of a job, and of each point in it. Shots that are `auto`'s to choose are left out."""
        costs = (self.cost(count, shots) for count in (points, 2 * points))
        one, two = (self._meter.charge(replace(c, shots=0) if self.chooses else c) for c in costs)
        point = max(two - one, 0.0) / points
        job = one - points * point
        return (job if job > 1e-9 * one else 0.0), point
