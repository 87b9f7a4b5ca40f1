"""Under shots: the first job, which holds the given start against those of a scan."""

import math
from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._planning import MOST_WALKERS, Purse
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


def scanned(meter: Meter, axes: Axes, state: State) -> Opening | None:
    """None, and nothing is measured, where a scan has no structure to go by or would not pay."""
    given = axes.angles(state.x)
    # Without a circuit, a run among many valleys stands or falls with its start, and zeros are a
    # saddle there and no reference state.
    is_blind = axes.is_rugged and bool(meter.scatter) and not meter.shots
    if not (meter.structure and len(given)) or (is_chosen(given) and not is_blind):
        return None
    purse, copies = Purse(meter), 1 if meter.shots else _REPEATS_WITHOUT_ERRORS
    count, shots = purse.scan(axes.teams, copies)
    if is_blind and (each := meter.share(purse.cost(1, None))):
        count = max(count, min(int(_BLIND * meter.left / each), 2 * len(given) + 2))
    if not count:
        return None
    spare = int(_OWN * count)
    count, copies = count - spare, copies + spare
    scan = Scan.of(meter, axes, state.x, state.generator(), count)
    points = np.vstack([np.tile(state.x, (copies, 1)), axes.points(state.x, scan.points)])
    values, errors = meter.estimate_energies(points, shots=purse.asked(shots))
    own, others = values[:copies], values[copies:]
    variance = np.mean(errors**2) if meter.shots else own.var(ddof=1)
    starts = scan.starts[scan.ranking(others)[:MOST_WALKERS]]
    proof = _FIRM_PROOF if np.mean(others < own.mean()) < _LOW else _PROOF
    keeps = bool(others.min() >= own.mean() - proof * math.sqrt(variance * (1 + 1 / copies)))
    starts = np.vstack([given, starts]) if keeps else starts
    return Opening(starts, keeps, float(own.mean()), float(errors[0] / math.sqrt(copies)))
