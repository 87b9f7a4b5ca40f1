"""Descent on exact gradients: quasi-Newton steps of bounded length."""

from dataclasses import dataclass

import numpy as np

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._auto._axes import Axes
from qbang.optimizers._auto._recipe import Recipe
from qbang.optimizers._auto._walker import Walker
from qbang.optimizers._descent import rounding

# No step is longer than this many radians, as the energy's valleys are not wider.
_RADIUS = 1.5
# Directions that no step has tried yet are flatter than those that one has.
_BOLDNESS = 1.7
_MEMORY, _TRIES = 50, 8
# So many steps are judged together, as a sweep is.
_SWEEP = 4
# Steps are taken on trust where an energy costs more than this share of a gradient.
_DEAR = 0.2


@dataclass(kw_only=True, eq=False)
class NewtonWalker(Walker):
    """Limited-memory BFGS, in radians along the axes.

    Attributes:
        origin_energy: Where the current sweep began.
        slopes: The last gradient, and `step` the one taken since, if any.
        tried: The last energy that was measured.
        steps, changes: The last steps, and how each changed the gradient.
        is_stuck: Whether no step along the last direction was lower.
    """

    origin_energy: float
    slopes: Floats | None = None
    step: Floats | None = None
    tried: float = 0.0
    steps: Floats
    changes: Floats
    is_stuck: bool = False

    @classmethod
    def at(cls, x: Floats, energy: float) -> NewtonWalker:
        """A walker that starts at x."""
        return cls.after(Walker(x=x, energy=energy))

    @classmethod
    def after(cls, walker: Walker) -> NewtonWalker:
        """One that goes on where another has ended a sweep."""
        shared = {name: getattr(walker, name) for name in Walker.__annotations__}
        return cls(**shared, origin_energy=walker.energy, steps=np.empty(0), changes=np.empty(0))

    def advance(self, meter: Meter, axes: Axes, recipe: Recipe) -> Walker:
        slopes = self._learn(meter, axes, self.x)
        self.amplitude = max(self.amplitude, float(np.abs(slopes).max()))
        is_dear = meter.charge(meter.price("energy")) > _DEAR * _gradient_charge(meter)
        if not (recipe.strides and is_dear and self._stride(meter, axes, slopes)):
            self._search(meter, axes, slopes)
        if self.cursor >= _SWEEP or self.is_stuck:
            self.count_sweep(self.origin_energy - self.energy)
            self.origin_energy = self.energy
        return self

    def is_finished(self, descent: float) -> bool:
        return self.is_stuck or (self.slopes is not None and self.gain <= 1e-12 * descent)

    def _stride(self, meter: Meter, axes: Axes, slopes: Floats) -> bool:
        """Take a sweep's steps on trust, and only then an energy. False if that is no lower."""
        x, first, price = self.x, slopes, meter.price("gradient") + meter.price("energy")
        for count in range(1, _SWEEP + 1):
            self.step = self._direction(slopes)
            x = _moved(x, axes, self.step)
            is_flat = -float(slopes @ self.step) <= rounding(self.energy, self.amplitude)
            if count == _SWEEP or is_flat or not meter.affords(price):
                break
            slopes = self._learn(meter, axes, x)
        if self._accepts(meter, x):
            self.cursor = _SWEEP
            return True
        self.slopes, self.step = first, None
        return False

    def _search(self, meter: Meter, axes: Axes, slopes: Floats) -> None:
        """Take one step, shortened until the energy falls."""
        step, self.is_stuck, before = self._direction(slopes), True, self.energy
        self.cursor += 1
        for _ in range(_TRIES):
            if (foreseen := -float(slopes @ step)) <= rounding(before, self.amplitude):
                return
            if self._accepts(meter, _moved(self.x, axes, step)):
                self.step = step
                return
            step = step * min(max(foreseen / (2 * (self.tried - before + foreseen)), 0.1), 0.5)

    def _accepts(self, meter: Meter, x: Floats) -> bool:
        self.tried = meter.energy(x)
        self.effort += 1
        if is_lower := self.tried < self.energy:
            self.x, self.energy, self.is_stuck = x, self.tried, False
        return is_lower

    def _learn(self, meter: Meter, axes: Axes, x: Floats) -> Floats:
        """The slopes at x, to which `step` has led."""
        if self.slopes is not None and self.step is None:
            return self.slopes
        self.effort += _gradient_charge(meter) / meter.charge(meter.price("energy"))
        slopes: Floats = meter.gradient(x)[axes.order] / axes.pace
        if self.slopes is None or self.step is None:
            self.steps = self.changes = np.empty((0, len(axes.order)))
        else:
            self._remember(self.step, slopes - self.slopes, -float(self.slopes @ self.step))
        self.slopes, self.step = slopes, None
        return slopes

    def _remember(self, step: Floats, change: Floats, foreseen: float) -> None:
        if step @ change > 1e-3 * foreseen:
            self.steps = np.vstack([self.steps[1 - _MEMORY :], step])
            self.changes = np.vstack([self.changes[1 - _MEMORY :], change])
        else:
            # The energy bends downwards here, so the last curvature makes steps too short.
            self.steps, self.changes = self.steps[:-1], self.changes[:-1]

    def _direction(self, slopes: Floats) -> Floats:
        """By the compact form of Byrd, Nocedal and Schnabel, Math. Prog. 63, 129 (1994)."""
        steps, changes, direction = self.steps, self.changes, -slopes
        if len(steps):
            products = steps @ changes.T
            upper = np.triu(products)
            scale = _BOLDNESS * products[-1, -1] / (changes[-1] @ changes[-1])
            first = np.linalg.solve(upper, steps @ slopes)
            rest = scale * (slopes - first @ changes)
            second = np.linalg.solve(upper.T, products.diagonal() * first - changes @ rest)
            direction = -rest - second @ steps
        length = float(np.linalg.norm(direction))
        if length and (length > _RADIUS or not len(steps)):
            return direction * (_RADIUS / length)
        return direction


def _gradient_charge(meter: Meter) -> float:
    return meter.charge(meter.price("gradient"))


def _moved(x: Floats, axes: Axes, step: Floats) -> Floats:
    x = x.copy()
    x[axes.order] += step / axes.pace
    return x
