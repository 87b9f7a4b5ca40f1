"""`Stepwise`: which kind of step the cost calls for, judged from how it changes between steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimator
from qbang.optimizers._base import Optimizer, State, position
from qbang.optimizers._descent import need_gradient, rounding
from qbang.optimizers._stepwise._descent import LoopDescent
from qbang.optimizers._stepwise._stream import LoopStream
from qbang.optimizers._stepwise._sweep import can_sweep, sweep

# A cost that has stood for so many steps is no mini-batch.
_CALM = 5
# In radians for each parameter: a move by the caller that starts another run.
_JUMP = 0.3
# The other valleys that it tries in vain before it stays.
_HOPS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopState(State):
    """Between steps the caller may put another x and energy here. The other fields show that.

    Attributes:
        descent: Its x and energy are those on which the last step ended.
        top: The first energy.
        stream: The memory under noise or changing data.
        calm: The steps for which the cost is known to have stood.
        gain: That of the last sweep: infinite before the first, and zero once sweeps are over.
        rival: A descent from elsewhere, which takes over if it gets lower.
        hops: How many of those have failed.
    """

    descent: LoopDescent
    top: float
    stream: LoopStream | None = None
    calm: int = 0
    gain: float = math.inf
    rival: LoopDescent | None = None
    hops: int = 0

    def widened(self, place: Callable[[Floats], Floats], here: State) -> LoopState:
        """At `here`, which has other parameters; `place` takes rows of the old ones there."""
        return LoopState(
            **position(here),
            descent=self.descent.widened(place, here.x, here.energy),
            top=self.top,
            stream=self.stream and self.stream.widened(place, here.x),
            calm=self.calm,
            gain=0.0 if self.descent.curvature or self.stream else math.inf,
        )


@dataclass(frozen=True)
class Stepwise(Optimizer[LoopState]):
    """What "auto" is in a user's loop, where each step must count and any may be the last.

    A step costs about one gradient. It is a sweep along the axes while those gain much, then a
    quasi-Newton step; or, under noise and changing data, a step of a `LoopStream`.

    Attributes:
        lazy: Whether a step on changing data may leave the energy at its end unmeasured, as NaN.
    """

    lazy: bool = False

    def _check(self, meter: Meter) -> None:
        need_gradient(meter, self)

    def _start(self, meter: Meter, state: State) -> LoopState:
        descent = LoopDescent.at(state.x, state.energy)
        return LoopState(**position(state), descent=descent, top=state.energy)

    def step(self, estimator: Estimator, state: LoopState) -> LoopState:
        """One step that gains at least as much as a gradient step would."""
        meter = Meter.of(estimator)
        state = self._caught_up(meter, state)
        if state.gain and not state.stream:
            state, has_moved = _swept(meter, state)
            if has_moved:
                return state
        if state.stream or meter.noisy:
            return self._streamed(meter, state)
        return _descended(meter, state)

    def _caught_up(self, meter: Meter, state: LoopState) -> LoopState:
        """Take in what the caller did to the point and the cost since the last step."""
        left, stream = state.descent, state.stream
        shift = (state.x - left.x + np.pi) % (2 * np.pi) - np.pi
        if np.sqrt(np.mean(shift**2)) > _JUMP:
            return self._start(meter, state)
        is_moved = state.x != left.x
        if stream and is_moved.any():
            stream = replace(stream, scout=np.where(is_moved, state.x, stream.scout))
        stands = not (meter.noisy or math.isnan(left.energy) or (stream and stream.variance))
        if stands:
            energy = meter.energy(left.x) if is_moved.any() else state.energy
            stands = abs(energy - left.energy) <= rounding(energy, left.energy)
        changes: dict[str, Any] = {"calm": state.calm + 1 if stands else 0}
        descent = replace(left, x=state.x, energy=state.energy)
        if not stands or np.abs(state.x - left.x).max() > np.pi:
            descent = replace(descent, base=None, gradient=None)
        if not stands or is_moved.any():
            descent = replace(descent, stalled=False)
            changes |= {"rival": None, "hops": 0}
        if stands and state.calm >= _CALM:
            stream = None
        elif not (stands or stream or meter.noisy) and state.calm < _CALM:
            stream = LoopStream.at(state.x, state.energy, state.top)
        return replace(state, descent=descent, stream=stream, **changes)

    def _streamed(self, meter: Meter, state: LoopState) -> LoopState:
        stream = state.stream or LoopStream.at(state.x, state.energy, state.top)
        stream, x = stream.advanced(meter, state.x, state.energy, state.error)
        # The energy at the end only shows whether the next cost is the same.
        is_needed = not self.lazy or (not meter.noisy and (state.calm or stream.count % 4 == 0))
        energy, error = meter.measure(x) if is_needed else (math.nan, math.nan)
        changes = {"stream": stream, "gain": 0.0, "converged": stream.settled}
        return state.at(x, energy, error, descent=LoopDescent.at(x, energy), **changes)


def _swept(meter: Meter, state: LoopState) -> tuple[LoopState, bool]:
    """Sweeps go on while each leaves far less to gain than the one before."""
    if math.isnan(state.error) or not can_sweep(meter):
        return replace(state, gain=0.0), False
    x = sweep(meter, state.x, state.energy, state.error)
    if np.array_equal(x, state.x):
        return replace(state, gain=0.0), False
    energy, error = meter.measure(x)
    gain = state.energy - energy
    gain *= 10 * max(error, state.error) < gain < 0.3 * state.gain
    return state.at(x, energy, error, descent=LoopDescent.at(x, energy), gain=gain), True


def _descended(meter: Meter, state: LoopState) -> LoopState:
    descent = state.descent if state.descent.stalled else state.descent.advanced(meter)
    if descent.stalled and not state.step:
        descent = _off_the_saddle(meter, descent, state.generator())
    rival, hops = state.rival, state.hops
    if descent.stalled and state.descent.stalled:
        if hops >= _HOPS or not _is_rugged(meter):
            return replace(state, converged=True)
        before = rival or _nearby(meter, descent.x, 0.5, state.generator())
        rival = before.advanced(meter)
        gap = rival.energy - descent.energy
        if gap < -1e-6 * abs(state.top - descent.energy) - rounding(descent.energy):
            descent, rival = rival, None
        elif before.energy - rival.energy < max(gap, 0.0) / 30 or rival.stalled:
            rival, hops = None, hops + 1
    is_over = descent.stalled and not _is_rugged(meter)
    changes: dict[str, Any] = {"rival": rival, "hops": hops, "converged": is_over}
    return state.at(descent.x, descent.energy, descent=descent, **changes)


def _off_the_saddle(meter: Meter, start: LoopDescent, rng: np.random.Generator) -> LoopDescent:
    """Symmetry often takes all slope from a start, such as all zeros. Nearby there is some."""
    other = _nearby(meter, start.x, 0.1, rng)
    for _ in range(4):
        other = other.advanced(meter)
        if other.energy < start.energy - 1e3 * rounding(start.energy):
            return other
        if other.stalled:
            break
    return start


def _nearby(meter: Meter, x: Floats, spread: float, rng: np.random.Generator) -> LoopDescent:
    point = x + rng.normal(0, spread, len(x))
    return LoopDescent.at(point, meter.energy(point))


def _is_rugged(meter: Meter) -> bool:
    """Whether a parameter drives many gates, as in QAOA, which makes for many valleys."""
    return any(info.gradient_cost > 4 for info in meter.structure or ())
