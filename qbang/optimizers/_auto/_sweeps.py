"""Descent on exact energies: over-relaxed sweeps, and searches along the moves of past sweeps."""

import math
from dataclasses import dataclass

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import ParameterInfo
from qbang.estimators._slices import Design, Slice, design_for, shifted
from qbang.optimizers._auto._axes import Axes, axis, is_local
from qbang.optimizers._auto._directions import search_along
from qbang.optimizers._auto._newton import NewtonWalker
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._walker import Walker
from qbang.optimizers._descent import rounding

# Probes sit this many radians of the fastest frequency away, and never nearer than the second.
_PROBE, _NARROWEST = 0.6, 0.1
STEPS_IN_A_SWEEP = 64
_RECHECK_EVERY = 4
# How far each sweep's moves go, as a multiple of the way to the minimum; the last holds from then
# on. A local observable has few basins to choose from.
_RELAXATION, _LOCAL_RELAXATION = (1.45, 1.6, 1.5, 1.35), (1.0, 1.3, 1.3)
_DIRECTIONS = 4


@dataclass(kw_only=True, eq=False)
class SweepWalker(Walker):
    """A walker that minimizes along one parameter after another.

    Attributes:
        origin, origin_energy: Where the current sweep began.
        moves: The moves of the last sweeps, one in each row. They point along the valley.
        reach: Each parameter's last move, in radians of its fastest frequency; NaN before one,
            and infinite once a probe has misled it.
        recent: The reach of the parameters just visited, which stands in for a missing one.
        width: Each parameter's distance for probes, in the same radians.
        dormant: Whether a parameter had no slope at all, as when a symmetry forbids one.
    """

    origin: Floats
    origin_energy: float
    moves: Floats
    reach: Floats
    recent: tuple[float, float] = (0.0, math.inf)
    width: Floats
    dormant: Integers

    @classmethod
    def at(cls, x: Floats, energy: float) -> SweepWalker:
        """A walker that starts at x."""
        size = len(x)
        return cls(
            x=x,
            energy=energy,
            origin=x,
            origin_energy=energy,
            moves=np.zeros((0, size)),
            reach=np.full(size, np.nan),
            width=np.full(size, _PROBE),
            dormant=np.zeros(size, dtype=np.int8),
        )

    def advance(self, meter: Meter, axes: Axes, recipe: Recipe) -> Walker:
        order = axes.order
        if self.cursor == len(order):
            return self._end_sweep(meter, axes, recipe)
        schedule = _LOCAL_RELAXATION if is_local(len(order), len(self.x)) else _RELAXATION
        relaxation = schedule[min(self.sweeps, len(schedule) - 1)] if recipe.overshooting else 1.0
        visits = -(-len(order) // STEPS_IN_A_SWEEP)
        while visits and self.cursor < len(order):
            index = int(order[self.cursor])
            self.cursor += 1
            if not (self.dormant[index] and self.sweeps % _RECHECK_EVERY):
                self._visit(meter, index, relaxation, probes=recipe.probes)
                visits -= 1
        return self

    def is_finished(self, descent: float) -> bool:
        # Only a sweep that has visited the dormant parameters too can tell.
        complete = self.sweeps % _RECHECK_EVERY == 1 or not self.dormant.any()
        return complete and self.gain <= 1e-11 * descent + 10 * self._rounding

    @property
    def _rounding(self) -> float:
        return rounding(self.energy, self.amplitude)

    def _visit(self, meter: Meter, index: int, relaxation: float, *, probes: bool) -> None:
        info = axis(meter, index)
        design, bandwidth = whole_design(info), info.bandwidth or 1.0
        start, count = self.x[index], len(info.frequencies or ())
        expected = max(self.recent) if math.isnan(self.reach[index]) else self.reach[index]
        misled = expected == self.reach[index] == math.inf
        # A probe costs three energies, so it pays sooner the more frequencies there are.
        near = probes and count > 1 and expected < (0.5 if count == 2 else 2.0)
        if design is None:
            if not self._probe(meter, index, bandwidth, relaxation):
                self.width[index] = max(self.width[index] / 2, _NARROWEST)
        elif not (near and self._probe(meter, index, bandwidth, relaxation)):
            self._solve(meter, index, design, relaxation)
            misled = misled or (near and abs(self.x[index] - start) * bandwidth < _NARROWEST)
        reach = abs(self.x[index] - start) * bandwidth
        self.reach[index] = math.inf if misled else reach
        if count > 1:
            self.recent = self.recent[1] if self.recent[1] < math.inf else 0.0, reach

    def _solve(self, meter: Meter, index: int, design: Design, relaxation: float) -> None:
        """Measure the whole slice, and move to its lowest point or somewhat past it."""
        curve = whole_slice(meter, self, index, design)
        # On a nearly flat slice, rounding would choose the angle.
        flat = np.abs(curve.coefficients).max() < 1e-7 * self.amplitude
        shift = 0.0 if flat else curve.minimum(self._rounding)
        self.dormant[index] = not shift and abs(curve.derivatives()[0]) <= self._rounding
        # A start that needs only small turns is no place to overshoot from.
        bold = self.sweeps or abs(shift) * design.frequencies[-1] > 0.6
        if bold and curve(relaxation * shift) < 0.3 * curve(shift):
            shift *= relaxation
        self.x[index] += shift
        self.energy += curve(shift)
        if shift and not design.is_even:
            self.energy = meter.energy(self.x)

    def _probe(self, meter: Meter, index: int, bandwidth: float, relaxation: float) -> bool:
        """Treat the slice as one sinusoid, and check the move. False if it did not help."""
        phase = self.width[index]
        points = shifted(self.x, index, np.array([phase, -phase]) / bandwidth)
        energies = meter.estimate_energies(points).value
        bend, slope = sinusoid(energies - self.energy, phase)
        self.effort += 2
        self.amplitude = max(self.amplitude, math.hypot(bend, slope))
        self.dormant[index] = abs(slope) <= self._rounding and bend >= -self._rounding
        if math.hypot(bend, slope) - bend <= self._rounding:
            return True
        turn = math.atan2(-slope if abs(slope) > self._rounding else 0.0, bend)
        x = self.x.copy()
        x[index] += turn * (relaxation if self.sweeps and abs(turn) < 1.5 else 1) / bandwidth
        energy = meter.energy(x)
        self.effort += 1
        helped = energy < self.energy
        if energies.min() < min(energy, self.energy) - self._rounding:
            x, energy = points[energies.argmin()], float(energies.min())
        if energy < self.energy:
            self.x, self.energy = x, energy
        return helped

    def _end_sweep(self, meter: Meter, axes: Axes, recipe: Recipe) -> Walker:
        if self.sweeps and recipe.directions and self.origin_energy - self.energy > self._rounding:
            for move in self.moves:
                self._search(meter, move / 2, refinements=1)
            move = self.x - self.origin
            self._search(meter, move, refinements=4)
            # The moves of the strongly over-relaxed first sweeps say nothing of the valley.
            if self.sweeps >= 3:
                self.moves = np.vstack([self.moves, move])[-_DIRECTIONS:]
        self.count_sweep(self.origin_energy - self.energy)
        self.origin, self.origin_energy = self.x.copy(), self.energy
        if not (recipe.gradients and meter.can.gradient):
            return self
        # Probes alone cannot end a descent.
        stuck = self.gain <= 1e-6 * self.amplitude and any(
            whole_design(axis(meter, index)) is None for index in axes.order
        )
        return NewtonWalker.after(self) if stuck else self

    def _search(self, meter: Meter, direction: Floats, refinements: int) -> None:
        trials = search_along(meter, self.x, self.energy, direction, refinements)
        self.effort += len(trials) - 1
        if trials[0].energy < self.energy - self._rounding:
            self.x, self.energy = self.x + trials[0].length * direction, trials[0].energy


def whole_design(info: ParameterInfo) -> Design | None:
    """How to measure the parameter's whole slice, unless that is impossible or too dear."""
    if not info.frequencies or len(info.frequencies) > max(info.gradient_cost, 4):
        return None
    return design_for(info.frequencies)


def whole_slice(meter: Meter, walker: Walker, index: int, design: Design) -> Slice:
    """Measure the slice through the walker's point."""
    points = shifted(walker.x, index, design.shifts)
    differences = meter.estimate_energies(points).value - walker.energy
    walker.effort += len(points)
    walker.amplitude = max(walker.amplitude, float(np.abs(differences).max()))
    return design.fit(differences)


def sinusoid(differences: Floats, phase: float) -> tuple[float, float]:
    """(A, b) of A(1 − cos t) + b·sin t, from its values at t = ±phase."""
    ahead, behind = differences.tolist()
    return (ahead + behind) / (2 - 2 * math.cos(phase)), (ahead - behind) / (2 * math.sin(phase))
