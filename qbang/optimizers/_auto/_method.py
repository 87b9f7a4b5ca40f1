"""`Auto`: which descent gets the next step, when to restart, and when to stop."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qbang._protocols import Estimator
from qbang._types import Floats, Integers
from qbang.optimizers._auto._exact import ExactWalker
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._sampled import SampledWalker, opening_shots
from qbang.optimizers._auto._walker import Walker, axis
from qbang.optimizers._base import Optimizer, State, position
from qbang.optimizers._descent import rounding
from qbang.optimizers._meter import Meter

# Without a budget, a run ends after this many restarts in vain, or sweeps in all.
_PATIENCE, _MOST_SWEEPS = 4, 400
K = dict(wide="zero", sigma=1.0, share=1.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoState(State):
    """`x` is always the best walker's.

    Attributes:
        order: The parameters of a sweep.
        top: The energy at the start.
        best: The lowest descent so far.
        rival: The restart in progress, if any.
        credit: The effort that `best` may use before the next restart.
        failures: The restarts since the last one that paid.
        sweeps: Those of all walkers.
    """

    order: Integers
    top: float
    best: Walker
    rival: Walker | None = None
    credit: float = 0.0
    failures: int = 0
    sweeps: int = 0


@dataclass(frozen=True)
class Auto(Optimizer[AutoState]):
    """The lowest energy for the fewest circuits, with nothing to tune. It is not the paper's.

    It minimizes along one parameter at a time, a little past each minimum, and then along the
    moves of its last sweeps. When progress stalls it restarts with half the parameters drawn
    anew, drops a restart that cannot catch up, and refines the best point in between. Under shots,
    moves shrink with the noise; with `max_shots` it starts with few shots and takes more as needed.

    A step is small: a few energies, and at most one gradient. The history follows the best point.
    With a budget it goes on until that is spent. Without one it stops by itself.
    """

    _recipe: ClassVar[Recipe] = Recipe()

    def _opening_shots(self, meter: Meter) -> int | None:
        return opening_shots(meter)

    def _start(self, meter: Meter, state: State) -> AutoState:
        best = _walker(meter, state.x, state.energy, state.error)
        return AutoState(**position(state), order=self._order(meter), top=state.energy, best=best)

    def _step_limit(self, meter: Meter) -> None:
        return None

    def step(self, estimator: Estimator, state: AutoState) -> AutoState:
        """Advance the restart in progress, or else the best descent."""
        meter = Meter.of(estimator)
        if self._is_over(meter, state):
            return replace(state, converged=True)
        if state.rival is None and self._wants_restart(meter, state):
            state = replace(state, rival=self._restart(meter, state))
        before, was_best = state.rival or state.best, state.rival is None
        walker = before.copy()
        walker.advance(meter, state.order, self._recipe)
        state = replace(state, sweeps=state.sweeps + walker.sweeps - before.sweeps)
        if state.rival:
            state = self._judge(meter, state, walker)
        else:
            state = replace(state, best=walker, credit=state.credit - walker.effort + before.effort)
        if not isinstance(walker, SampledWalker):
            return state.at(state.best.x, state.best.energy)
        if was_best and walker.shots:
            return state.at(walker.x, walker.energy, walker.error)
        return state.at(state.best.x, *meter.measure(state.best.x, shots=walker.shots))

    def _order(self, meter: Meter) -> Integers:
        size = meter.num_parameters
        order = sorted(range(size), key=lambda index: axis(meter, index).layer)
        inside = [index for index in order if axis(meter, index).frequencies != ()]
        if self._recipe.light_cone and len(inside) < size:
            # The observable is local, so the last gates bear on it most.
            order = inside[::-1]
        return np.array(order, dtype=np.int64)

    def _is_over(self, meter: Meter, state: AutoState) -> bool:
        if not len(state.order):
            return True
        if state.rival or state.best.cursor:
            return False
        finished = state.best.is_finished(meter, _descent(state))
        if not self._recipe.redraw:
            return finished
        patient = state.failures < _PATIENCE and not meter.noisy
        return not meter.budgeted and (state.sweeps >= _MOST_SWEEPS or (finished and not patient))

    def _wants_restart(self, meter: Meter, state: AutoState) -> bool:
        best = state.best
        if best.cursor or not self._recipe.redraw:
            return False
        if not meter.budgeted and state.failures >= _PATIENCE:
            return False
        due = state.credit <= 0 and best.gain <= self._stall(meter, state)
        return due or best.is_finished(meter, _descent(state))

    def _stall(self, meter: Meter, state: AutoState) -> float:
        """The gain of a sweep below which a restart is the better bet."""
        share = self._recipe.sampled_stall if meter.noisy else self._recipe.stall
        descent = _descent(state)
        # A start that left little to gain was chosen with care: refine it before looking elsewhere.
        return share * descent * min(1.0, descent / (state.best.amplitude or 1.0)) ** 2

    def _restart(self, meter: Meter, state: AutoState) -> Walker:
        generator, x = state.generator(), state.best.x.copy()
        count = max(2, round(self._recipe.redraw * len(state.order)))
        for index in generator.permutation(state.order)[:count]:
            info = axis(meter, index)
            if info.frequencies and len(info.frequencies) <= 2:
                x[index] = generator.uniform(-np.pi, np.pi) / info.frequencies[0]
            elif info.bandwidth and K["wide"] == "zero":
                # Many gates turned far scramble the state, so good points lie at small angles.
                x[index] = generator.normal(0, K["sigma"] * np.pi / info.bandwidth)
            else:
                x[index] += generator.uniform(-np.pi, np.pi)
        return _walker(meter, x, *meter.measure(x, shots=opening_shots(meter)))

    def _judge(self, meter: Meter, state: AutoState, rival: Walker) -> AutoState:
        """Promote a rival that is clearly lower, and drop one that cannot catch up."""
        best, descent = state.best, _descent(state)
        doubt = 2 * math.hypot(rival.error, best.error) + 1e3 * rounding(best.energy, descent)
        behind = rival.energy - best.energy
        if behind < -doubt:
            return replace(state, best=rival, rival=None, credit=0.0, failures=state.failures // 2)
        share = self._recipe.sampled_stall if meter.noisy else self._recipe.stall
        stalled = rival.gain <= share * max(descent, rival.amplitude) or rival.is_finished(meter, descent)
        if rival.cursor or not (stalled or behind - doubt > self._recipe.race * rival.gain):
            return replace(state, rival=rival)
        # The best point gets as much effort as the restart took, or less once it gains next to nothing.
        credit = rival.effort * (K["share"] if best.gain > 1e-6 * descent else 0.25)
        return replace(state, rival=None, credit=credit, failures=state.failures + 1)


def _descent(state: AutoState) -> float:
    return max(state.top - state.best.energy, 0.0)


def _walker(meter: Meter, x: Floats, energy: float, error: float) -> Walker:
    return SampledWalker.at(meter, x, energy, error) if meter.noisy else ExactWalker.at(x, energy)
