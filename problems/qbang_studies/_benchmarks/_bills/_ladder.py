"""Runs our methods at a ladder of bills, and finds the bill at which one reaches a gap."""

import hashlib
import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import qbang
from qbang.optimizers import _auto
from qbang.optimizers._auto._recipe import Recipe
from qbang_studies._benchmarks._bills._contests import Track
from qbang_studies._benchmarks._bills._store import Store
from qbang_studies._benchmarks._frame import Bench
from qbang_studies._benchmarks._frame._timing import Stopwatch
from qbang_studies._benchmarks._optimizers._ablations import Ablated
from qbang_studies._benchmarks._optimizers._arena import slug

LEAST_SHARE, MOST_SHARE = 0.1, 4.6
# Between two budgets the ladder has so many steps, so that neighbours share their runs.
_STEPS = 3
_RATIO = 10 ** (1 / 6)
# The parts of exact sweeps are of no use under these tariffs. The optimizer benchmark has them.
_EXACT = "ordering scan restarts racing gradients strides".split()
_SAMPLED = (
    "ordering scan corners reference restarts racing teams blocks momentum averaging care".split()
)


@dataclass(frozen=True)
class Ours:
    """A method of qbang, and the measurement scheme if not the default."""

    name: str
    method: str | qbang.Optimizer[Any]
    measurement: str | None = None


AUTO, QBANG = Ours("auto", "auto"), Ours("qbang", "qbang")
PLAIN = Ours("auto, plain", "auto", "plain")


def ablated(*, exact: bool) -> dict[str, Ours]:
    """`auto` without each part that it uses on a simulator, or else under shots."""
    changes: dict[str, Any] = {part: {part: False} for part in (_EXACT if exact else _SAMPLED)}
    return {
        part: Ours(f"auto without {part}", Ablated(Recipe(**change)))
        for part, change in changes.items()
    }


class Share(NamedTuple):
    """A bill as a share of a budget. `bound` is "<" or ">" where the ladder ended first."""

    value: float
    bound: str = ""

    def __str__(self) -> str:
        return f"{self.bound}{self.value:.2f}"


def run(ours: Ours, track: Track, bill: float, seed: int) -> tuple[float, float]:
    """The gap of the method's answer, and the seconds that it took."""
    estimator, watch = track.estimator(seed, ours.measurement), Stopwatch()
    start = track.problem(seed).initial_point(seed)
    if track.is_exact:
        # Compiling the circuit is no part of a method's time.
        estimator.energy_and_gradient(start)
    with watch:
        result = qbang.minimize(
            estimator, start, ours.method, tariff=track.tariff, max_bill=bill, seed=seed
        )
    if result.reason == "interrupted":
        raise KeyboardInterrupt
    return track.gap(seed, result.x), watch.laps[0]


class Ladder:
    """One method on one track. Each run is made once, and kept in the bench's folder.

    Attributes:
        visited: The mean gap at each bill that was asked for.
    """

    def __init__(self, bench: Bench, ours: Ours, track: Track, count: int) -> None:
        self._bench, self._ours, self._track = bench, ours, track
        self._seeds = track.seeds[:count]
        # Runs of another `auto` must never pass for this one's.
        edition = "" if ours.method == "qbang" else f"-{_edition()}"
        name = f"{slug(ours.name)}{edition}/{track.suite}-{track.section}-{track.label}.json"
        self._store = Store(bench.folder and bench.folder / name)
        self.visited: dict[float, float] = {}

    def gap(self, bill: float) -> float:
        """The mean gap with this `max_bill`."""
        self.visited[bill] = fmean(gap for gap, _ in self._runs(bill))
        return self.visited[bill]

    def share(self, gap: float, budget: float) -> Share:
        """The share of the budget at which the mean gap is down to `gap`.

        Bisection finds two neighbouring rungs, and between them the logarithms are interpolated.
        """
        bills = rungs(self._track.budgets, budget)
        goal, floor = gap + self._track.tolerance, self._track.tolerance / 1000
        misses, meets, place = -1, len(bills), bills.index(budget) - 1
        while meets - misses > 1:
            if self.gap(bills[place]) <= goal:
                meets = place
            else:
                misses = place
            # High rungs are dear, so it climbs one at a time.
            place = misses + 1 if meets == len(bills) else (misses + meets + 1) // 2
        if meets == 0:
            return Share(bills[0] / budget, "<")
        if meets == len(bills):
            return Share(bills[-1] / budget, ">")
        low, high = bills[misses], bills[meets]
        above, below = (math.log(max(self.gap(bill), floor)) for bill in (low, high))
        part = (above - math.log(goal)) / (above - below)
        return Share(low * (high / low) ** part / budget)

    def seconds(self, bill: float) -> float:
        """The mean time of a run, interpolated between the rungs that were asked for."""
        bills = sorted(self.visited)
        times = [fmean(seconds for _, seconds in self._runs(each)) for each in bills]
        return float(np.interp(bill, bills, times))

    def _runs(self, bill: float) -> list[tuple[float, float]]:
        known = self._store.get(key := f"{bill:g}", [])
        if missing := self._seeds[len(known) :]:
            new = self._bench.map(partial(run, self._ours, self._track, bill), missing)
            self._store.keep({key: known + new})
        return list(self._store[key][: len(self._seeds)])


def rungs(budgets: tuple[int, ...], budget: float) -> list[float]:
    """The bills from about `LEAST_SHARE` to `MOST_SHARE` of one of a track's budgets."""
    below = [budgets[0] / _RATIO**k for k in range(6, 0, -1)]
    between = [a * (b / a) ** (k / _STEPS) for a, b in pairwise(budgets) for k in range(_STEPS)]
    above = [budgets[-1] * _RATIO**k for k in range(5)]
    bills = [float(f"{bill:.3g}") for bill in (*below, *between, *above)]
    return [bill for bill in bills if LEAST_SHARE / 1.2 < bill / budget < MOST_SHARE * 1.2]


@cache
def _edition() -> str:
    sources = sorted(Path(_auto.__file__).parent.glob("**/*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
