"""How many shots each group gets, and which groups are measured at all."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._tariff import Tariff
from qbang.measurement._runner import Runner

# Where all circuits of a job take the same shots, a group's circuit is repeated at most this often,
# in the mean.
_REPEATS = 8
# In shots, the least and the most that a circuit is taken to cost. Even a free one takes time, and
# even free shots are limited.
_PRICES = 0.2, 1e5


class Allocation(NamedTuple):
    """For each group: its circuits, the shots of each, and the chance that it had to get any."""

    circuits: Integers
    shots: Integers
    chances: Floats


class Conditions(NamedTuple):
    """Under which a device takes circuits.

    Attributes:
        price: Of a circuit, in shots.
        uniform: Whether all circuits should take the same shots.
        grain: It takes shots in multiples of this.
        most: The most shots for one circuit.
    """

    price: float
    uniform: bool
    grain: int
    most: int

    @staticmethod
    def of(runner: Runner, tariff: Tariff | None, copies: int) -> Conditions:
        """Those of a runner that makes `copies` circuits of each."""
        in_a_job = (runner.max_circuits or math.inf) if runner.mixed_circuits else 1
        price, (least, most) = 0.0, _PRICES
        if tariff and (each := tariff.circuit + tariff.job / in_a_job):
            price = each / max(tariff.shot, each / most)
        grain = runner.rounded_shots(1)
        limit = max((runner.max_job_shots or 2**62) // copies // grain, 1) * grain
        return Conditions(max(price, least), not runner.mixed_shots and in_a_job > 1, grain, limit)


def to_all(spreads: Floats, total: int, device: Conditions) -> Allocation:
    """Share `total` shots, at least one for each, among groups with these standard deviations."""
    mean = max(total // len(spreads), 1)
    # Two shots show a variance, but must not take all that there are.
    unit = max(1 + (mean > 4), mean // _REPEATS * device.uniform)
    unit = min(-(-unit // device.grain) * device.grain, device.most)
    return _shared(spreads, max(total, unit * len(spreads)), unit, device, everyone=True)


def to_some(
    spreads: Floats, total: int, device: Conditions, drift: float, generator: np.random.Generator
) -> Allocation:
    """Share at most `total` shots for the least product of variance and price.

    A group that is worth too few shots to pay for a circuit is measured only by chance, and then
    counts for so much more that the estimate stays unbiased. That adds a variance of its own, by
    its `drift`: how far its mean is likely to be from what it last showed, in `spreads`.
    """

    def loss(allocation: Allocation) -> float:
        circuits, shots, chances = allocation
        variance = spreads**2 @ ((1 / (circuits * shots) + drift**2 * (1 - chances)) / chances)
        return float(variance * (chances * circuits @ (shots + device.price)))

    best = min(_candidates(spreads, max(total, device.grain), device, drift), key=loss)
    if (rare := best.chances < 1).any():
        best.circuits[rare] = _drawn(best.chances[rare], generator)
    return best


def _candidates(
    spreads: Floats, total: int, device: Conditions, drift: float
) -> Iterator[Allocation]:
    """For ever more shots in the smallest circuit: with all groups if they fit, and with some."""
    count, grain = len(spreads), device.grain
    grains = max(total // grain // count // _REPEATS * device.uniform, 1)
    # Beyond this, a circuit's further shots gain less than a further circuit would.
    enough = max(math.sqrt(device.price) / drift, total / count * device.uniform)
    while True:
        # Widened so that few shots are left over.
        unit = min(total // grain // (total // grain // grains) * grain, device.most)
        if unit * count <= total:
            yield _shared(spreads, total, unit, device, everyone=True)
        yield _shared(spreads, total, unit, device, everyone=False)
        if unit >= min(enough, total - total % grain, device.most):
            return
        grains = min(2 * grains, total // grain)


def _shared(
    spreads: Floats, total: int, unit: int, device: Conditions, *, everyone: bool
) -> Allocation:
    """Shots in proportion to `spreads`. A group due less than `unit` gets that, or a chance."""
    count, slots = len(spreads), total // unit
    spreads = np.maximum(spreads, 1e-9 * spreads.max())
    units = slots / spreads.sum() * spreads
    rare = units < (0 if everyone else 1)
    chances, circuits = np.ones(count), np.ones(count, dtype=np.int64)
    shots = np.full(count, unit, dtype=np.int64)
    sure, draws = count - int(np.count_nonzero(rare)), 0
    if sure < count:
        # A whole number of draws, so that the price does not depend on their luck.
        due = units[rare].sum()
        draws = max(round(due), 1)
        if draws <= due:
            chances[rare] = units[rare] * (draws / due)
        else:
            chances[rare] = 1 - (1 - units[rare]) * ((count - sure - draws) / (count - sure - due))
    if sure:
        spare, claims = total - unit * (sure + draws), np.maximum(units[~rare] - 1, 1e-12)
        if device.uniform:
            circuits[~rare] += _rounded(claims, spare // unit)
        else:
            shots[~rare] += device.grain * _rounded(claims, spare // device.grain)
            circuits = -(-shots // device.most)
            shots = shots // circuits // device.grain * device.grain
    return Allocation(circuits, shots, chances)


def _drawn(chances: Floats, generator: np.random.Generator) -> Integers:
    """Ones with these chances, and always as many as they sum to: systematic sampling."""
    order = generator.permutation(len(chances))
    bounds = np.cumsum(chances[order])
    marks = generator.random() + np.arange(round(bounds[-1]))
    drawn = np.zeros(len(chances), dtype=np.int64)
    drawn[order[bounds[:-1].searchsorted(marks, "right")]] = 1
    return drawn


def _rounded(shares: Floats, total: int) -> Integers:
    """Whole numbers in about these proportions."""
    bounds = np.cumsum(shares)
    marks: Integers = np.rint(total * (bounds / bounds[-1])).astype(np.int64)
    marks[1:] -= marks[:-1].copy()
    return marks
