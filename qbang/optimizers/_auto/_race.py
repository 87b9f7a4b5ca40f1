"""With exact values: which descent gets the next step, when to restart, and when to stop."""

from dataclasses import dataclass, replace

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes, redrawn
from qbang.optimizers._auto._newton import NewtonWalker
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._scan import Scan, is_chosen
from qbang.optimizers._auto._sweeps import SweepWalker
from qbang.optimizers._auto._walker import Walker
from qbang.optimizers._base import State, position
from qbang.optimizers._descent import rounding

# Without a budget, a run ends after this many restarts in vain.
_PATIENCE = 4
# A descent has stalled when it promises less than this share of all gains.
_STALL = 5e-3
# A restart is given up when this many sweeps like its last would not catch up.
_RACE = 3.0
# A scan takes so many points for each parameter, of at most that many.
_SCAN, _FEW = 3, 16
# Where gradients are cheap, every other restart is from the best of so many corners.
_CORNERS = 8
# A reference state has other minima close by. Restarts begin so many radians from it along each
# axis, and that many in all at most. One in so many goes far.
_NEAR, _NEAR_IN_ALL, _FAR_EVERY = 0.5, 2.5, 4


@dataclass(frozen=True, kw_only=True, eq=False)
class RaceState(State):
    """`x` is the best walker's.

    Attributes:
        top: The energy at the start.
        home: The start, if it is a reference state.
        best: The lowest descent so far.
        rival: The restart in progress, if any.
        credit: The effort that `best` may use before the next restart.
        restarts: How many there have been.
        failures: How many of them were in vain. One that pays halves it.
    """

    axes: Axes
    top: float
    home: Floats | None = None
    best: Walker
    rival: Walker | None = None
    credit: float = 0.0
    restarts: int = 0
    failures: int = 0

    @property
    def descent(self) -> float:
        """All that the run has gained."""
        return max(self.top - self.best.energy, 0.0)


def start_race(meter: Meter, state: State, axes: Axes, recipe: Recipe) -> RaceState:
    """Before the first step."""
    best = _walker(meter, axes, recipe, state.x, state.energy)
    is_home = len(axes.order) and is_chosen(state.x[axes.order]) and not axes.is_rugged
    home = state.x if is_home else None
    return RaceState(**position(state), axes=axes, top=state.energy, home=home, best=best)


def race_step(meter: Meter, state: RaceState, recipe: Recipe) -> RaceState:
    """Advance the restart in progress, or else the best descent."""
    effort = 0.0
    while not effort:  # the end of a sweep may need no measurement
        if _is_over(meter, state, recipe):
            return replace(state, converged=True)
        if _wants_restart(meter, state, recipe):
            state = _restart(meter, state, recipe)
            effort = 1.0
        before, was_best = state.rival or state.best, state.rival is None
        walker = before.copy().advance(meter, state.axes, recipe)
        effort += walker.effort - before.effort
        if was_best:
            state = replace(state, best=walker, credit=state.credit - effort)
        else:
            state = _judge(state, walker, recipe)
    return state.at(state.best.x, state.best.energy)


def _walker(meter: Meter, axes: Axes, recipe: Recipe, x: Floats, energy: float) -> Walker:
    return (NewtonWalker if _takes_gradients(meter, axes, recipe) else SweepWalker).at(x, energy)


def _takes_gradients(meter: Meter, axes: Axes, recipe: Recipe) -> bool:
    """Whether one costs much less than a sweep: on a simulator, or where jobs are dear."""
    if not (recipe.gradients and meter.can.gradient and meter.saves_bill and len(axes.order)):
        return False
    sweep = len(axes.order) * meter.charge(meter.price("energy", times=2))
    return 0 < 2 * meter.charge(meter.price("gradient")) <= sweep


def _is_over(meter: Meter, state: RaceState, recipe: Recipe) -> bool:
    if not len(state.axes.order):
        return True
    if state.rival or state.best.cursor:
        return False
    return state.best.is_finished(state.descent) and not _may_restart(meter, state, recipe)


def _may_restart(meter: Meter, state: RaceState, recipe: Recipe) -> bool:
    return recipe.restarts and (meter.budgeted or state.failures < _PATIENCE)


def _wants_restart(meter: Meter, state: RaceState, recipe: Recipe) -> bool:
    best, descent = state.best, state.descent
    if state.rival or best.cursor or not _may_restart(meter, state, recipe):
        return False
    if not (best.effort or state.restarts):
        return bool(_scan_size(meter, state, recipe))
    # A start that left little to gain was chosen with care: refine it before looking elsewhere.
    care = (descent / best.amplitude) ** 2 if descent < best.amplitude else 1.0
    due = state.credit <= 0 and best.promise <= _STALL * descent * care
    return due or best.is_finished(descent)


def _scan_size(meter: Meter, state: RaceState, recipe: Recipe) -> int:
    """The candidates for the next descent; 0 for no scan."""
    axes, size = state.axes, len(state.axes.order)
    if not (recipe.scan and meter.structure):
        return 0
    if axes.is_rugged:
        return _SCAN * size * (size <= _FEW)
    if not _takes_gradients(meter, axes, recipe):
        return 0
    if _is_first(state):
        return 0 if is_chosen(state.x[axes.order]) else 1
    return _CORNERS * (state.restarts % 2 == 0)


def _is_first(state: RaceState) -> bool:
    return not (state.best.effort or state.best.sweeps)


def _restart(meter: Meter, state: RaceState, recipe: Recipe) -> RaceState:
    """The first scan competes with the given start at once, as neither has been followed."""
    axes, generator, is_first = state.axes, state.generator(), _is_first(state)
    count, x = _scan_size(meter, state, recipe), state.best.x
    state = replace(state, restarts=state.restarts + 1)
    home = state.home if state.restarts % _FAR_EVERY else None
    if home is not None or not count:
        if home is None:
            x = redrawn(meter, x, axes.order, generator, wholly=state.restarts % 3 != 0)
        else:
            x = _near(home, axes, generator)
        return replace(state, rival=_walker(meter, axes, recipe, x, meter.energy(x)))
    scan = Scan.of(meter, axes, x, generator, count, with_zeros=is_first)
    energies = meter.estimate_energies(axes.points(x, scan.points)).value
    doubt = 1e3 * rounding(*energies)
    if is_first and energies.min() >= state.energy - doubt:
        return state
    lowest = scan.ranking(energies, doubt)[0]
    x, is_measured = axes.points(x, scan.starts)[lowest], (scan.starts == scan.points)[lowest].all()
    energy = float(energies[lowest]) if is_measured else meter.energy(x)
    rival = _walker(meter, axes, recipe, x, energy)
    return replace(state, best=rival) if is_first else replace(state, rival=rival)


def _near(home: Floats, axes: Axes, generator: np.random.Generator) -> Floats:
    size = len(axes.order)
    turns = generator.normal(0, min(_NEAR, _NEAR_IN_ALL / size**0.5), (1, size))
    point: Floats = axes.points(home, axes.angles(home) + turns)[0]
    return point


def _judge(state: RaceState, rival: Walker, recipe: Recipe) -> RaceState:
    """Promote a rival that is clearly lower, and drop one that cannot catch up."""
    best, descent = state.best, state.descent
    doubt, behind = 1e3 * rounding(best.energy, descent), rival.energy - best.energy
    if behind < -doubt:
        return replace(state, best=rival, rival=None, credit=0.0, failures=state.failures // 2)
    hopeless = recipe.racing and behind - doubt > _RACE * rival.gain
    stalled = rival.promise <= _STALL * max(descent, rival.amplitude) / 3
    if rival.cursor or not (hopeless or stalled or rival.is_finished(descent)):
        return replace(state, rival=rival)
    credit = _respite(best, rival, descent)
    return replace(state, rival=None, credit=credit, failures=state.failures + 1)


def _respite(best: Walker, rival: Walker, descent: float) -> float:
    """The effort that the best descent gets after a restart in vain, before the next one.

    A restart that ended far behind shows that basins differ, so more are worth trying. One that
    was close was on much the same way down, and the best descent had better go on.
    """
    if best.promise <= 1e-8 * descent:
        return rival.effort / 4
    behind = max(rival.energy - best.energy, 1e-3 * descent, 1e-300)
    return rival.effort * min(max(0.1 * descent / behind, 0.25), 6.0)
