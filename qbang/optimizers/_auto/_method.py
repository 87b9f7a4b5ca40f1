"""`Auto`: a race of descents where values are exact, and a swarm under shots."""

from dataclasses import dataclass, replace

from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimator
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._opening import scanned
from qbang.optimizers._auto._planning import Purse
from qbang.optimizers._auto._race import RaceState, race_step, start_race
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._sampled import (
    MOST_SWEEPS,
    SwarmState,
    after_scan,
    start_swarm,
    swarm_step,
)
from qbang.optimizers._auto._sweeps import STEPS_IN_A_SWEEP
from qbang.optimizers._base import Optimizer, State

_MOST_EXACT_SWEEPS = 400
_RECIPE = Recipe()


@dataclass(frozen=True)
class Auto(Optimizer[State]):
    """The lowest energy for the smallest bill, with nothing to tune. It is not the paper's.

    It reads the prices: the tariff's, or else those of what the budget limits. Under shots, they
    decide how many points go in a job and how many shots in a point. It scans for lower starts,
    follows as many as the budget affords, keeps the lowest, and ends on the mean of ever smaller
    steps. A good start is only refined, and a reference state is left by the few
    terms that give its slopes. With exact values it takes quasi-Newton steps where
    gradients are cheap, and else minimizes along one parameter at a time; when progress stalls, it
    restarts.

    The history follows the point that it would return. With a budget and no target, it plans for
    all of the budget and spends it. Without a budget it stops by itself.
    """

    _plans_its_end = True

    @property
    def _recipe(self) -> Recipe:
        return _RECIPE

    def _opening_shots(self, meter: Meter) -> int | None:
        purse = Purse(meter)
        return purse.asked(purse.opening())

    def _open(self, meter: Meter, state: State) -> State:
        if meter.noisy:
            # The scan measures x0 too, which saves a job.
            swarm = start_swarm(meter, state, self._axes(meter, state), self._recipe)
            if opening := scanned(meter, swarm.axes, state, self._recipe):
                swarm = replace(swarm, energy=opening.energy, error=opening.error)
                return after_scan(meter, swarm, opening)
        return super()._open(meter, state)

    def _start(self, meter: Meter, state: State) -> State:
        start = start_swarm if meter.noisy else start_race
        return start(meter, state, self._axes(meter, state), self._recipe)

    def _axes(self, meter: Meter, state: State) -> Axes:
        return Axes.of(meter, state.x, ordered=self._recipe.ordering, teamed=self._recipe.teams)

    def _resumed(self, state: State) -> State:
        return replace(state, converged=False)  # the next step finds out again, at no cost

    def _step_limit(self, meter: Meter) -> int:
        if meter.noisy:
            return MOST_SWEEPS + 1
        return _MOST_EXACT_SWEEPS * (min(meter.num_parameters, STEPS_IN_A_SWEEP) + 1)

    def step(self, estimator: Estimator, state: State) -> State:
        """Under shots, one sweep over all parameters. With exact values, a few measurements."""
        meter = Meter.of(estimator)
        if isinstance(state, SwarmState):
            return swarm_step(meter, state, self._recipe)
        if isinstance(state, RaceState):
            return race_step(meter, state, self._recipe)
        # A checkpoint of version 1 gives only the best point.
        return self.step(meter, self._start(meter, state))
