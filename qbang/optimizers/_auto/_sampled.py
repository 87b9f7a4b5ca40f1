"""Under shots: sweeps of a swarm that thins out to one walker, which cools and is averaged."""

import copy
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimate, Terms
from qbang.optimizers._auto._axes import Axes, is_held, redrawn
from qbang.optimizers._auto._course import COOLING, THINNED, Course
from qbang.optimizers._auto._opening import Opening, scanned
from qbang.optimizers._auto._planning import Plan, Purse
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._reference import first_move
from qbang.optimizers._auto._start import is_good_start
from qbang.optimizers._auto._survey import Layout, Surveyed
from qbang.optimizers._auto._swarm import Gait, Survey, Swarm, joined
from qbang.optimizers._base import State, position

# Without a budget, the run counts as half done after so many sweeps, and ends after that many.
_HALFWAY, MOST_SWEEPS = 10, 100
# Towards a target, shots grow as far as the budget allows, and have doubled after so many sweeps.
_DOUBLED = 5
# A good start takes so many times the shots, as noise would cost it more than it has to gain.
_CARE = 3.6
# So would the bias of a wide shift. It takes those that suit so many times its shots.
_FINER = 16
# A foretold energy is measured in every so many jobs.
_RECHECK_EVERY = 6
# Axes that a symmetry holds are looked at in these sweeps, if one takes less than that share of the
# budget.
_RECHECKS, _RECHECK_SHARE = (0, 8, 32, 128), 0.03
# The least weight of a new amplitude in its running mean; those of a bend and an amplitude near a
# good start.
_FRESH, _LASTING = 0.77, (0.0, 0.3)
# The share of the rivals that start at random, whatever the scan has found.
_WILD = 0.6
_WHOLE = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class SwarmState(State):
    """`x` is the course's point as it was before the step's last job, which measured it."""

    axes: Axes
    course: Course


def start_swarm(meter: Meter, state: State, axes: Axes, recipe: Recipe) -> SwarmState:
    """Before the first step."""
    held = [recipe.ordering and is_held(meter, state.x, index) for index in axes.order]
    course = Course.at(axes.angles(state.x), meter.left, np.array(held, dtype=np.int8))
    return SwarmState(**position(state), axes=axes, course=course)


def after_scan(meter: Meter, state: SwarmState, opening: Opening | None) -> SwarmState:
    """With its course beginning at the best start, if there was a scan."""
    course, starts = state.course, np.empty((0, len(state.axes.order)))
    if opening:
        course = Course.at(opening.starts[0], meter.left, course.dormant * opening.keeps)
        course.is_given, starts = opening.keeps, opening.starts[1:]
    return replace(state, course=replace(course, starts=starts))


def swarm_step(meter: Meter, state: SwarmState, recipe: Recipe) -> SwarmState:
    """One sweep; or two at the start, so that the point that is reported has moved."""
    if not len(state.axes.order) or (not meter.budgeted and state.course.sweeps >= MOST_SWEEPS):
        return replace(state, converged=True)
    if not meter.cones:
        # A run may resume on an estimator that cannot tell the terms apart.
        state = replace(state, axes=replace(state.axes, team=np.arange(len(state.axes.order))))
    if state.course.starts is None:
        state = _opened(meter, state, recipe)
    sweeper = _Sweeper(meter, state, recipe)
    row = sweeper.sweep()
    if row and sweeper.course.sweeps == 1 and np.array_equal(row[0], state.x):
        row = sweeper.sweep()
    return state.at(*(row or sweeper.close()), course=sweeper.course)


def _opened(meter: Meter, state: SwarmState, recipe: Recipe) -> SwarmState:
    """After a scan, or the first move from a reference state."""
    axes = state.axes
    opening = scanned(meter, axes, state, recipe)
    state = after_scan(meter, state, opening)
    if recipe.reference and not opening and (turns := first_move(meter, axes, state.x)).any():
        course = state.course
        moved = Course.at(course.origin + turns, meter.left, course.dormant)
        state = replace(state, course=replace(moved, starts=course.starts, is_chosen=True))
    return state


class _Sweeper:
    """One step's work on a copy of the course."""

    def __init__(self, meter: Meter, state: SwarmState, recipe: Recipe) -> None:
        self._meter, self._state, self._axes, self._recipe = meter, state, state.axes, recipe
        self._purse, self._has_errors = Purse(meter), bool(meter.shots or meter.scatter)
        self._cones, self._alone = meter.cones if recipe.teams else None, 0.0
        self._repeats = 1 if meter.shots else 4
        self.course = course = copy.copy(state.course)
        course.swarm = course.swarm.copy()

    def sweep(self) -> tuple[Floats, float, float] | None:
        """The reported point with its energy and error; None if the budget has ended."""
        course, progress = self.course, self._progress()
        walkers, is_first = len(course.swarm), not course.sweeps
        team, awake = self._axes.team, self._awake()
        boost = _CARE if course.careful else 1.0
        if self._meter.budgeted and not self._purse.has_horizon:
            boost *= 1 + (course.sweeps / _DOUBLED) ** 2
        plan = self._purse.plan(
            len(awake), walkers, course.parity, progress, course.shots, boost=boost
        )
        jobs = plan.jobs if self._recipe.blocks and not course.careful else -(-len(awake) // 256)
        parts = np.array_split(awake, min(jobs, len(awake)))
        blocks = [np.flatnonzero(np.isin(team, part)) for part in parts]
        course.cooled = course.cooled + 1 if progress > COOLING and self._recipe.averaging else 0
        waiting: list[Survey] = []
        foretold: Floats | None = None
        found, surveys = None, []
        whole = float(np.mean(self._axes.tones[np.concatenate(blocks)] <= 2))
        self._alone = whole * (len(blocks) / len(awake)) ** 2
        for number, block in enumerate(blocks):
            is_single = self._has_errors and len(parts[number]) == 1
            point = course.point if block is blocks[-1] else None
            # What the slices foretell gathers errors, so it is measured now and then.
            known = foretold if point is None and number % _RECHECK_EVERY else None
            if not (found := self._job(block, plan, point, known, is_whole=len(blocks) == 1)):
                break
            surveys.append(found.survey)
            waiting.append(found.survey)
            if is_first and course.is_given and self._recipe.care and len(waiting) == len(surveys):
                # No axis moves while the start may still prove to be good.
                course.careful = is_good_start(
                    joined(surveys),
                    is_whole=block is blocks[-1],
                    is_chosen=course.is_chosen,
                    is_rugged=self._axes.is_rugged,
                )
                if course.careful and block is not blocks[-1]:
                    foretold = found.foresee(0 * found.survey.slopes) if is_single else None
                    continue
            turns = self._move(waiting, len(blocks))
            is_sure = is_single and self._alone > 0.5 and len(waiting) == 1
            foretold, waiting = found.foresee(turns) if is_sure else None, []
        if waiting:
            self._move(waiting, len(blocks))
        if surveys:
            self._end_sweep(joined(surveys), plan.shots)
        if not found or point is None:
            return None
        return self._whole(point[None])[0], *found.reported

    def close(self) -> tuple[Floats, float, float]:
        """Spend what is left on the energy at the reported point."""
        meter, course, repeats = self._meter, self.course, self._repeats
        if course.is_closed:
            meter.reserve(None)
        course.is_closed, x = True, self._whole(course.point[None])
        shots = self._purse.asked(self._purse.rest(repeats))
        values, errors = meter.estimate_energies(np.tile(x, (repeats, 1)), shots=shots)
        # Samples that agree do not make a value exact.
        error = errors[0] if repeats == 1 else values.std(ddof=1) / math.sqrt(repeats) or math.nan
        return x[0], float(values.mean()), float(error)

    def _awake(self) -> Integers:
        """The teams of the next sweep."""
        course, axes = self.course, self._axes
        checks = course.sweeps in _RECHECKS and bool(course.dormant.any())
        checks = checks and self._purse.share(axes.teams, course.parity) < _RECHECK_SHARE
        return np.unique(axes.team[(course.dormant == 0) | (checks or course.dormant.all())])

    def _progress(self) -> float:
        meter, course = self._meter, self.course
        by_budget = min(max(1 - meter.left / max(course.purse, 1e-9), 0.0), 1.0)
        by_sweeps = course.sweeps / (course.sweeps + _HALFWAY)
        return by_budget if self._purse.has_horizon else max(by_budget, by_sweeps)

    def _whole(self, angles: Floats) -> Floats:
        return self._axes.points(self._state.x, angles)

    def _terms(self, angles: Floats, shots: int | None) -> Terms:
        """Without cones, the whole energy is one term."""
        if self._cones:
            return self._meter.estimate_terms(self._whole(angles), shots=shots)
        values, errors = self._meter.estimate_energies(self._whole(angles), shots=shots)
        energies = Estimate(values, np.nan_to_num(errors, nan=self._meter.scatter or math.nan))
        return Terms(energies, values[:, None], np.ones(1), np.ones(1))

    def _job(
        self,
        block: Integers,
        plan: Plan,
        point: Floats | None,
        known: Floats | None,
        *,
        is_whole: bool,
    ) -> Surveyed | None:
        course, swarm = self.course, self.course.swarm
        # Only a good energy can show that a target is reached.
        copies = max(self._axes.teams // 2 * self._meter.has_target, 1)
        is_centre = copies == 1 and point is not None and np.array_equal(point, swarm.angles[-1])
        layout = Layout(
            len(swarm),
            self._axes,
            block,
            ranks=len(swarm) > 1 or (course.is_given and not course.sweeps),
            has_errors=self._has_errors,
            extra=None if point is None or is_centre else np.tile(point, (copies, 1)),
            known=known,
        )
        shots = self._purse.fitted(layout.points, plan.shots, self._repeats, may_grow=is_whole)
        if shots == 0:
            return None
        asked, weight = self._purse.asked(shots), shots or 1
        may_be_good = course.careful or (course.is_given and not course.sweeps)
        found = layout.measure(
            partial(self._terms, shots=asked),
            swarm.angles,
            [self._cones[k] if self._cones else _WHOLE for k in self._axes.order[block]],
            course.parity / weight / (course.sweeps + 1) / (_FINER if may_be_good else 1),
        )
        fresh = _FRESH + self._alone * (1 - _FRESH)
        memory = _LASTING if course.careful else (1.0, fresh)
        swarm.note(found.survey, found.energies, weight * layout.centres, memory=memory)
        course.is_closed = False
        return found

    def _move(self, surveys: list[Survey], jobs: int) -> Floats:
        survey = joined(surveys)
        is_few = len(set(self._axes.team[survey.block].tolist())) < 4
        gait = Gait.of(jobs if len(surveys) == 1 else 1, self._alone * is_few)
        gait = gait._replace(momentum=gait.momentum * self._recipe.momentum)
        return self.course.move(survey, self._axes, gait, self._progress())

    def _end_sweep(self, survey: Survey, shots: int | None) -> None:
        course, progress = self.course, self._progress()
        course.end_sweep(survey, shots, self._meter.shots or 100)
        if not (course.crowd or course.careful) and self._recipe.restarts:
            self._add_rivals(shots, progress)
        elif course.crowd > 1:
            course.thin(progress, self._recipe)
        course.average(survey, progress, self._recipe)

    def _add_rivals(self, shots: int | None, progress: float) -> None:
        course, axes, meter = self.course, self._axes, self._meter
        is_early = self._purse.has_horizon and progress < THINNED / 2
        course.crowd = self._purse.walkers(axes, course.parity, shots) if is_early else 1
        assert course.starts is not None
        rivals, found, course.starts = course.crowd - 1, course.starts, course.starts[:0]
        if rivals:
            generator, x = self._state.generator(), self._state.x
            starts = [*found[: rivals - (0 if axes.is_rugged else round(_WILD * rivals))]]
            for _ in range(rivals - len(starts)):
                starts.append(axes.angles(redrawn(meter, x, axes.order, generator, wholly=True)))
            course.swarm = course.swarm.joined(Swarm.at(np.array(starts)))
            course.dormant = np.zeros_like(course.dormant)
