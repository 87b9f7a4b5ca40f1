"""The pieces of a gradient step: the gradient, its moments, and the convergence test."""

import math
from dataclasses import dataclass

import numpy as np

from qbang import _checks
from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.optimizers._base import Record, State, settle

_ROUNDING = 1e-12


def need_gradient(meter: Meter, method: object) -> None:
    """Refuse an estimator that says it has no gradient."""
    if meter.can.gradient is None:
        raise meter.can.refusal(method, "gradient", "Use 'auto' or 'spsa'.")


def gradient_at(meter: Meter, state: State) -> Floats:
    """The gradient without its rounding noise, which the moment ratio would inflate."""
    gradient = meter.gradient(state.x)
    return np.where(np.abs(gradient) < _ROUNDING * max(1.0, abs(state.energy)), 0.0, gradient)


def rounding(*energies: float) -> float:
    """The size below which a difference of these energies may be rounding, on any backend."""
    return max(1e-13 * max(map(abs, energies)), 1e-15)


def is_converged(meter: Meter, direction: Floats, tol: float) -> bool:
    """The paper's test, ‖direction‖ ≤ tol. Under shots a small direction is only luck."""
    return not meter.noisy and float(np.linalg.norm(direction)) <= tol


@dataclass(frozen=True, eq=False)
class Moments(Record):
    """Moving averages of `count` gradients and of their squares."""

    mean: Floats
    square: Floats
    count: int

    @classmethod
    def zero(cls, size: int) -> Moments:
        """Before any gradient."""
        return cls(np.zeros(size), np.zeros(size), 0)

    def updated(self, gradient: Floats, beta1: float, beta2: float) -> Moments:
        """With one more gradient."""
        mean = beta1 * self.mean + (1 - beta1) * gradient
        return Moments(mean, beta2 * self.square + (1 - beta2) * gradient**2, self.count + 1)

    def ratio(self, beta1: float, beta2: float, kappa: float) -> Floats:
        """m̂ / (√v̂ + κ), from the bias-corrected averages."""
        root = np.sqrt(self.square / (1 - beta2**self.count))
        ratio: Floats = self.mean / (1 - beta1**self.count) / (root + kappa)
        return ratio


@dataclass(frozen=True, kw_only=True, eq=False)
class MomentState(State):
    """A state with moments."""

    moments: Moments


def check_settings(settings: object) -> None:
    """Check those of the gradient methods' common settings that `settings` has."""
    bounds: dict[str, dict[str, float]] = {
        "stepsize": {"above": 0},
        "timestep": {"above": 0},
        "kappa": {"above": 0},
        "eps": {"above": 0},
        "perturbation": {"above": 0},
        "shift": {"above": 0},
        "tol": {"minimum": 0},
        "stability": {"minimum": 0},
        "alpha": {"minimum": 0},
        "gamma": {"minimum": 0},
        "epsilon0": {"minimum": 0, "below": 1},
        "beta1": {"minimum": 0, "below": 1},
        "beta2": {"minimum": 0, "below": 1},
    }
    for name, value in list(vars(settings).items()):
        if name == "max_step" and value is not None and not np.array_equal(value, math.inf):
            settle(settings, max_step=_checks.real(name, value, above=0))
        if name in bounds:
            settle(settings, **{name: _checks.real(name, value, **bounds[name])})
