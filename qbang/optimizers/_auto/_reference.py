"""Under shots: the first move from a reference state, such as UCCSD's zeros.

There each axis mixes the reference with one other state. Two corners give that state's energy, and
the few terms that link the two give the slope, all from outcomes that hardly scatter. The move is
to the lowest mixture, as in Brillouin and Wigner's perturbation theory.
"""

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._planning import Purse

# A corner's energy takes so many times the shots of a slope, as its terms are larger.
_FINER = 6
# The share of the budget for the job's shots, and the most of the rest for the whole job.
_SHOTS, _MOST = 0.05, 0.7


def first_move(meter: Meter, axes: Axes, x: Floats) -> Floats:
    """The turns; none, and nothing is measured, unless x is a corner with slopes."""
    angles, turns = axes.angles(x), np.zeros(len(axes.order))
    if (links := meter.links) is None or not np.allclose(np.sin(angles), 0, atol=1e-9):
        return turns
    if not len(linked := np.flatnonzero(links[axes.order] > 0)):
        return turns
    indices, count = axes.order[linked], len(linked)
    numbers = np.append(links[indices], np.zeros(count + 1, dtype=np.int64))
    purse = Purse(meter)
    parts = purse.parts(numbers, np.where(numbers, 1, _FINER), _SHOTS)
    price = purse.price(parts)
    if meter.share(price) > _MOST * meter.left or not meter.affords(price):
        return turns
    # All of a parameter's gates flip the same qubits, so their frequencies add up.
    structure = meter.structure or ()
    quarters = np.pi / 2 / np.array([structure[index].bandwidth for index in indices], dtype=float)
    points = np.tile(x, (len(numbers), 1))
    points[np.arange(2 * count), np.tile(indices, 2)] += np.append(quarters, 2 * quarters)
    values, errors = meter.estimate_energies(points, shots=parts)
    slopes = values[:count] * values[:count] ** 2 / (values**2 + errors**2 + 1e-300)[:count]
    # Of several axes that lead to the same state, the steepest moves alone.
    steepest = np.argsort(-abs(slopes), kind="stable")
    slopes *= np.isin(range(count), steepest[np.unique(numbers[steepest], return_index=True)[1]])
    # A state must not pass for lower than it is, as that would call for a long move.
    gaps = values[count:-1] - values[-1] + np.hypot(errors[count:-1], errors[-1])
    turns[linked] = 4 / np.pi * np.arctan(_amplitudes(slopes, gaps)) * quarters * axes.pace[linked]
    return turns


def _amplitudes(slopes: Floats, gaps: Floats) -> Floats:
    """The lowest eigenvector of [[0, slopes], [slopes, diag(gaps)]], over its first entry."""
    if not slopes.any():
        return slopes
    gaps = np.where(slopes == 0, np.inf, gaps)
    high = min(float(gaps.min()), 0.0)
    low = high - 2 * float(np.linalg.norm(slopes))
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if middle < slopes @ (slopes / (middle - gaps)) else (low, middle)
        )
    return slopes / (low - gaps)
