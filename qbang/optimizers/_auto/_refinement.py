"""`Auto` for points that were trained on a simulator."""

from dataclasses import dataclass, field, replace

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._method import Auto
from qbang.optimizers._auto._planning import Purse
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._base import State

_RECIPE = Recipe(scan=False, restarts=False)
# The share of the budget for choosing among the trained points.
_CHOICE = 0.2


@dataclass(frozen=True)
class Refinement(Auto):
    """Takes the lowest of its start and the `_others`, and tries no start of its own.

    Minima that are equally low on a simulator are not so under a device's errors.
    """

    _others: tuple[Floats, ...] = field(default=(), repr=False, compare=False)

    @property
    def _recipe(self) -> Recipe:
        return _RECIPE

    def _open(self, meter: Meter, state: State) -> State:
        points, purse = (
            np.array([state.x, *map(meter.chart.coordinates, self._others)]),
            Purse(meter),
        )
        shots = purse.worth(_CHOICE / len(points), 16)
        if self._others and meter.share(purse.cost(len(points), shots)) <= 2 * _CHOICE:
            energies = meter.estimate_energies(points, shots=purse.asked(shots)).value
            state = replace(state, x=points[energies.argmin()])
        return super()._open(meter, state)
