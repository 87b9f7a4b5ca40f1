"""The energy along one parameter is a trigonometric polynomial: find it from a few energies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qbang._types import Floats

Frequencies = tuple[float, ...]

_GRID_PER_PERIOD = 16
_MAX_GRID = 4096
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class Design:
    """Where to measure a slice with these frequencies, and how to read the results.

    Attributes:
        frequencies: Ascending.
        shifts: Two for each frequency, in ± pairs.
        solver: Takes the energies at `shifts`, less the one at zero, to the a's and then the b's.
        grid: Shifts that cover one period, or the stretch that was measured, nearest first.
        table: The basis functions on the grid.
        is_even: Whether the frequencies are ω, 2ω, ..., so that a fit never amplifies rounding.
    """

    frequencies: Floats
    shifts: Floats
    solver: Floats
    grid: Floats
    table: Floats
    is_even: bool

    def fit(self, differences: Floats) -> Slice:
        """The slice on which the energies at `shifts` exceed the one at zero by `differences`."""
        return Slice(self, self.solver @ differences)


@dataclass(frozen=True, eq=False)
class Slice:
    """E(x + t·e) − E(x) = Σ a·(cos ωt − 1) + b·sin ωt."""

    design: Design
    coefficients: Floats

    def __call__(self, t: float) -> float:
        return float(_basis(self.design.frequencies, np.array([t]))[0] @ self.coefficients)

    def derivatives(self, t: float = 0.0) -> tuple[float, float]:
        """The slope and the curvature."""
        frequencies = self.design.frequencies
        a, b = self.coefficients.reshape(2, -1)
        cos, sin = np.cos(frequencies * t), np.sin(frequencies * t)
        return float(frequencies @ (b * cos - a * sin)), -float(
            frequencies**2 @ (a * cos + b * sin)
        )

    def minimum(self, rounding: float) -> float:
        """The shift to the lowest energy: the nearest of equals, and zero if it gains nothing."""
        design = self.design
        if len(design.frequencies) == 1:
            a, b = self.coefficients
            # Rounding must not decide which way to leave a maximum.
            t = float(np.arctan2(-b if abs(b) > rounding else 0.0, -a) / design.frequencies[0])
        else:
            values = design.table @ self.coefficients
            t = self._polished(float(design.grid[np.argmax(values <= values.min() + rounding)]))
        return t if self(t) < -rounding else 0.0

    def _polished(self, t: float) -> float:
        spacing = abs(self.design.grid[1])
        for _ in range(_NEWTON_STEPS):
            slope, curvature = self.derivatives(t)
            if curvature <= 0:
                break
            t -= min(max(slope / curvature, -spacing), spacing)
            if abs(slope) < 1e-9 * curvature * spacing:
                break
        return t


@lru_cache(maxsize=256)
def design_for(frequencies: Frequencies) -> Design:
    """The best-conditioned even spacing. For ω, 2ω, ..., Rω it is 2π/(2R + 1)/ω."""
    omega, count = np.array(frequencies), len(frequencies)
    steps = np.arange(1, count + 1)
    spacings = np.array([2 * np.pi / (2 * count + 1) * count / omega[-1]])
    is_even = np.allclose(omega, omega[0] * steps, rtol=1e-9, atol=0)
    if not is_even:
        gap = np.diff(omega, prepend=0).min()
        spacings = np.geomspace(
            spacings[0] / 2, min(2 * np.pi / gap / count, 1e3 * spacings[0]), 96
        )
    candidates = [np.concatenate([spacing * steps, -spacing * steps]) for spacing in spacings]
    shifts = min(candidates, key=lambda shifts: float(np.linalg.cond(_basis(omega, shifts))))
    reach = _half_period(omega) or max(np.pi / omega[0], shifts.max())
    half = min(int(np.ceil(_GRID_PER_PERIOD * reach * omega[-1] / (2 * np.pi))), _MAX_GRID)
    spacing = min(reach / half, 2 * np.pi / omega[-1] / _GRID_PER_PERIOD)
    grid = np.concatenate([[0], np.outer(np.arange(1, half + 1), [spacing, -spacing]).ravel()])
    solver = np.linalg.pinv(_basis(omega, shifts), rcond=1e-10).astype(float)
    return Design(omega, shifts, solver, grid, _basis(omega, grid), is_even)


def shifted(x: Floats, index: int, shifts: Floats) -> Floats:
    """One copy of x for each shift of its entry `index`."""
    points = np.tile(x, (len(shifts), 1))
    points[:, index] += shifts
    return points


def slopes(
    energies: Callable[[Floats], Floats], x: Floats, spectra: Sequence[Frequencies]
) -> Floats:
    """The gradient from one batch of `energies`. Symmetric shifts need no energy at x."""
    gradient = np.zeros(len(x))
    designs = {k: design_for(frequencies) for k, frequencies in enumerate(spectra) if frequencies}
    if designs:
        points = np.vstack([shifted(x, k, design.shifts) for k, design in designs.items()])
        ends = np.cumsum([len(design.shifts) for design in designs.values()])
        parts = np.split(energies(points), ends[:-1])
        for (k, design), part in zip(designs.items(), parts, strict=True):
            gradient[k] = design.fit(part).derivatives()[0]
    return gradient


def period(frequencies: Frequencies | None) -> float:
    """After which the energy repeats; infinite if it is not known to."""
    return 2 * (_half_period(np.array(frequencies)) or np.inf) if frequencies else np.inf


def _half_period(frequencies: Floats) -> float | None:
    """None unless all frequencies are multiples of a simple fraction of the lowest."""
    for divisor in range(1, 13):
        multiples = frequencies / frequencies[0] * divisor
        if np.abs(multiples - np.rint(multiples)).max() < 1e-9:
            return float(np.pi * divisor / frequencies[0])
    return None


def _basis(frequencies: Floats, shifts: Floats) -> Floats:
    phases = np.outer(shifts, frequencies)
    return np.hstack([-2 * np.sin(phases / 2) ** 2, np.sin(phases)])
