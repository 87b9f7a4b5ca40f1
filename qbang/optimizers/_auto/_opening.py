"""Under shots: the first job, which holds the given start against those of a scan."""

import math
from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.estimators._effort import UNCLEAR, WHOLE, Parts
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._planning import MOST_WALKERS, Purse
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._scan import Scan, is_chosen
from qbang.optimizers._base import State

# The given start is left only for a candidate that is lower by so many standard errors. If it is
# among that share of the lowest, luck alone may put one of the many below it, so it takes more.
_PROOF, _LOW, _FIRM_PROOF = 1.5, 0.1, 3.5
_REPEATS_WITHOUT_ERRORS = 3
# The share of the scan that repeats the given start, as one unlucky value would lose a good one.
_OWN = 0.08
# The share of a small budget that a scan may take where no circuit is known.
_BLIND = 0.2


class Opening(NamedTuple):
    """What the scan has shown.

    Attributes:
        starts: In radians, the most promising first.
        keeps: Whether the first of them is the given start.
        energy, error: At the given start.
    """

    starts: Floats
    keeps: bool
    energy: float
    error: float


class _Found(NamedTuple):
    """The candidates' energies, and the given start's.

    Attributes:
        doubt: The error of a difference between the two.
    """

    scan: Scan
    values: Floats
    energy: float
    error: float
    doubt: float


def scanned(meter: Meter, axes: Axes, state: State, recipe: Recipe) -> Opening | None:
    """None, and nothing is measured, where a scan has no structure to go by or would not pay."""
    given = axes.angles(state.x)
    # Without a circuit, a run among many valleys stands or falls with its start, and zeros are a
    # saddle there and no reference state.
    is_blind = axes.is_rugged and bool(meter.scatter) and not meter.shots
    if not (recipe.scan and meter.structure and len(given)) or (is_chosen(given) and not is_blind):
        return None
    links = meter.links if recipe.corners and not axes.is_rugged else None
    if links is not None and UNCLEAR not in links[axes.order]:
        found = _by_parts(meter, axes, state)
    else:
        found = _by_energies(meter, axes, state, is_blind=is_blind)
    if not found:
        return None
    scan, values, energy, error, doubt = found
    starts = scan.starts[scan.ranking(values)[:MOST_WALKERS]]
    proof = _FIRM_PROOF if np.mean(values < energy) < _LOW else _PROOF
    keeps = bool(values.min() >= energy - proof * doubt)
    return Opening(np.vstack([given, starts]) if keeps else starts, keeps, energy, error)


def _by_energies(meter: Meter, axes: Axes, state: State, *, is_blind: bool) -> _Found | None:
    purse, copies = Purse(meter), 1 if meter.shots else _REPEATS_WITHOUT_ERRORS
    count, shots = purse.scan(axes.teams, copies)
    if is_blind and (each := meter.share(purse.cost(1, None))):
        count = max(count, min(int(_BLIND * meter.left / each), 2 * len(axes.order) + 2))
    if not count:
        return None
    spare = int(_OWN * count)
    count, copies = count - spare, copies + spare
    scan = Scan.of(meter, axes, state.x, state.generator(), count)
    points = np.vstack([np.tile(state.x, (copies, 1)), axes.points(state.x, scan.points)])
    values, errors = meter.estimate_energies(points, shots=purse.asked(shots))
    own, error = values[:copies], float(errors[0] / math.sqrt(copies))
    variance = np.mean(errors**2) if meter.shots else own.var(ddof=1)
    doubt = math.sqrt(variance * (1 + 1 / copies))
    return _Found(scan, values[copies:], float(own.mean()), error, doubt)


def _by_parts(meter: Meter, axes: Axes, state: State) -> _Found | None:
    """A corner's energy takes only a few of the terms, and their outcomes are certain."""
    purse = Purse(meter)
    if not (parts := purse.corners(axes.teams)):
        return None
    count = len(parts.numbers)
    scan = Scan.of(meter, axes, state.x, state.generator(), count, only_corners=True)
    points, copies = axes.points(state.x, scan.points), 1 + int(_OWN * count)
    both = Parts(np.append(parts.numbers, [WHOLE] * copies), np.full(count + copies, int(parts)))
    # The given start takes all groups. Where jobs are cheap, it is better off in one of its own.
    apart, together = purse.price(parts) + purse.cost(1, purse.closing()), purse.price(both)
    if meter.charge(together) <= meter.charge(apart) and meter.affords(together):
        points = np.vstack([points, np.tile(state.x, (copies, 1))])
        values, errors = meter.estimate_energies(points, shots=both)
        energy, error = float(values[count:].mean()), math.hypot(*errors[count:]) / copies
    elif meter.affords(apart):
        energy, error = meter.measure(state.x, shots=purse.asked(purse.closing()))
        values, errors = meter.estimate_energies(points, shots=parts)
    else:
        return None
    doubt = math.sqrt(error**2 + np.mean(errors[:count] ** 2))
    return _Found(scan, values[:count], energy, error, doubt)
