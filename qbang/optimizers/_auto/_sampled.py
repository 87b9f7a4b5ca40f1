"""Descent on sampled energies: moves shrink with the noise, and shots grow as the signal fades."""

import math
from dataclasses import dataclass

import numpy as np

from qbang._types import Floats, Integers
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._walker import Walker, axis, sinusoid, whole_design, whole_slice
from qbang.optimizers._meter import Meter
from qbang.optimizers._slices import shifted

_FEWEST_SHOTS, _MOST_SHOTS = 16, 10_000
_VISITS_IN_A_STEP = 6
_REPEATS_WITHOUT_ERRORS = 3
_CALM_SWEEPS = 8
K = dict(k0=0.4, c=3.0, z=3.0, snr=3.0, om=1.2, wake=3.0, reg=1.0, whole=2, h=1.3)


def opening_shots(meter: Meter) -> int | None:
    """Few if shots are what the budget counts; else the estimator's own."""
    return min(meter.shots, _FEWEST_SHOTS) if meter.shots and meter.counts_shots else meter.shots


@dataclass(kw_only=True, eq=False)
class SampledWalker(Walker):
    """A walker that has only estimates.

    Attributes:
        shots: For each circuit; None if the estimator lets no call choose.
        calm: The sweeps that were mostly noise although the shots could not grow.
        signal, noise: What this sweep's slopes promise to gain, and the part that noise explains.
        evidence: For each parameter that has not moved yet, the sum of its slopes over their
            variances, and of one over those. NaN once it has moved.
    """

    shots: int | None
    calm: int = 0
    signal: float = 0.0
    noise: float = 0.0
    evidence: Floats

    @classmethod
    def at(cls, meter: Meter, x: Floats, energy: float, error: float) -> "SampledWalker":
        """A walker that starts at x."""
        evidence = np.zeros((len(x), 2))
        return cls(x=x, energy=energy, error=error, shots=opening_shots(meter), evidence=evidence)

    def advance(self, meter: Meter, order: Integers, recipe: Recipe) -> None:
        indices = order[self.cursor : self.cursor + _VISITS_IN_A_STEP].tolist()
        meter.reserve(meter.price("energy", shots=self.shots) * (2 * len(indices) + 1))
        if math.isnan(self.error):
            self._measure(meter)
        for index in indices:
            if not self._leap(meter, index):
                self._nudge(meter, index, recipe)
        self.cursor += len(indices)
        self._measure(meter)
        if self.cursor == len(order):
            self._end_sweep(meter, recipe)

    def is_finished(self, meter: Meter, descent: float) -> bool:
        return not meter.budgeted and self.calm >= _CALM_SWEEPS

    def _measure(self, meter: Meter) -> None:
        """A fresh energy. An estimator that reports no errors shows them by repeats."""
        if self.shots:
            self.energy, self.error = meter.measure(self.x, shots=self.shots)
        else:
            values = meter.estimate_energies(np.tile(self.x, (_REPEATS_WITHOUT_ERRORS, 1))).value
            spread = float(values.var(ddof=1))
            known = spread if math.isnan(self.error) else self.error**2
            self.energy, self.error = float(values.mean()), math.sqrt(0.7 * known + 0.3 * spread)
        self.effort += self.shots or _REPEATS_WITHOUT_ERRORS

    def _leap(self, meter: Meter, index: int) -> bool:
        """Early on, look over the whole of a slice with many valleys, and take a clear gain."""
        design = whole_design(axis(meter, index))
        if self.sweeps >= K["whole"] or design is None or len(design.frequencies) <= 2:
            return False
        curve = whole_slice(meter, self, index, design, self.shots)
        shift = curve.minimum(2 * self.error)
        self.x[index] += shift
        self.energy += curve(shift)
        self.signal -= 2 * curve(shift)
        return bool(shift)

    def _nudge(self, meter: Meter, index: int, recipe: Recipe) -> None:
        """Fit one sinusoid, and go a part of the way to its minimum: more, the clearer it is."""
        info = axis(meter, index)
        bandwidth, phase = info.bandwidth or 1.0, math.pi / 2
        if len(info.frequencies or ()) != 1:
            # Slower frequencies bias the fit less when it is narrow, and noise less when it is wide.
            phase = max(K["h"] * min(1.0, 1000 / (self.shots or 1)) ** (1 / 6), 0.6)
        points = shifted(self.x, index, np.array([phase, -phase]) / bandwidth)
        energies, errors = meter.estimate_energies(points, shots=self.shots)
        self.effort += 2 * (self.shots or 1)
        bend, slope = sinusoid(*(energies - self.energy), phase)
        self.amplitude = max(self.amplitude, math.hypot(bend, slope))
        spread = math.hypot(*errors) / 2 if self.shots else self.error / math.sqrt(2)
        spread = max(spread, 1e-9 * self.amplitude, 1e-100)
        variance = (spread / math.sin(phase)) ** 2
        bend_error = math.sqrt(3) * spread / (1 - math.cos(phase))
        # Unless it is clearly near a maximum, the slice is taken to curve upwards.
        safe_bend = bend if bend < -2 * bend_error else max(bend, K["reg"] * bend_error)
        self.signal += slope**2 / abs(safe_bend) - 4 * min(safe_bend, 0.0)
        self.noise += variance / abs(safe_bend)
        if recipe.gating and bend > K["wake"] * bend_error and not math.isnan(self.evidence[index, 0]):
            believed = self._weigh_evidence(index, slope, variance)
        else:
            self.evidence[index] = math.nan
            believed = self._shrunk(slope, variance)
        turn = math.atan2(-believed, safe_bend)
        self.x[index] += turn / bandwidth
        self.energy += bend * (1 - math.cos(turn)) + believed * math.sin(turn)

    def _weigh_evidence(self, index: int, slope: float, variance: float) -> float:
        """No slope, until all that were measured at the start add up to a clear one."""
        self.evidence[index] += slope / variance, 1 / variance
        total, weight = self.evidence[index]
        if total**2 <= K["z"] ** 2 * weight:
            return 0.0
        self.evidence[index] = math.nan
        return float(total / weight - 1 / total)

    def _shrunk(self, slope: float, variance: float) -> float:
        """A clear slope is over-relaxed. Of the rest, a small share averages over the sweeps."""
        doubt = (K["c"] + 2 * math.log1p(self.calm)) * variance
        clear = K["om"] * (1 - doubt / slope**2) if slope**2 > doubt else 0.0
        return slope * max(clear, 1 / (1 / K["k0"] + self.calm / 2))

    def _end_sweep(self, meter: Meter, recipe: Recipe) -> None:
        if self.signal <= K["snr"] * self.noise:
            most = max(meter.shots, _MOST_SHOTS) if meter.shots and meter.counts_shots else 0
            if self.shots and self.shots < most and recipe.growth > 1:
                self.shots = min(math.ceil(self.shots * recipe.growth), most)
            else:
                self.calm += 1
        elif self.signal > 2 * K["snr"] * self.noise:
            self.calm //= 2
        self.gain, self.signal, self.noise = self.signal / 2, 0.0, 0.0
        self.sweeps, self.cursor = self.sweeps + 1, 0
