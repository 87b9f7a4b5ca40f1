"""The quantum natural gradient, plain and with Adam's moments."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from qbang._types import Floats
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimator
from qbang.optimizers._base import Optimizer, State, position
from qbang.optimizers._descent import (
    Moments,
    MomentState,
    gradient_at,
    is_converged,
    need_gradient,
)
from qbang.optimizers._guard import damped
from qbang.optimizers._metric import (
    Metric,
    check_metric_fits,
    check_metric_settings,
    inverse_metric,
)
from qbang.optimizers._regularization import DEFAULT_FLOOR, Regularization


@dataclass(frozen=True)
class _Natural[S: State](Optimizer[S]):
    """A fresh metric in each step, applied to what `_descent` makes of the gradient."""

    stepsize: float = 0.01
    _: KW_ONLY
    metric: Metric = "block-diag"
    regularization: Regularization = DEFAULT_FLOOR
    tol: float = 1e-6
    max_step: float | None = None

    def __post_init__(self) -> None:
        check_metric_settings(self)

    def _check(self, meter: Meter) -> None:
        need_gradient(meter, self)
        check_metric_fits(meter, self.metric, self)

    def _descent(self, state: S, gradient: Floats) -> tuple[Floats, dict[str, Any]]:
        return gradient, {}

    def step(self, estimator: Estimator, state: S) -> S:
        """Measure the metric and the gradient, and move."""
        meter = Meter.of(estimator)
        inverse = inverse_metric(meter, state.x, self.metric, self.regularization)
        descent, memory = self._descent(state, gradient_at(meter, state))
        direction, size = inverse @ descent, self.stepsize
        if is_converged(meter, direction, self.tol):
            return replace(state, converged=True)
        move = damped(meter, size * direction, self.max_step, inverse, size * descent)
        return state.moved(meter, state.x - move, **memory)


@dataclass(frozen=True)
class QNG(_Natural[State]):
    """θ ← θ − η·A⁻¹g with A = F/4 (Stokes et al., Quantum 4, 269, 2020).

    A step costs one metric, one gradient and one energy. The settings are as for `QBang`.
    """


@dataclass(frozen=True, kw_only=True)
class MomentumQNG(_Natural[MomentState]):
    """θ ← θ − η·A⁻¹·m̂/(√v̂ + κ) with a fresh A = F/4 (arXiv:2304.13882, appendix).

    A step costs one metric, one gradient and one energy. The settings are as for `QBang`.
    """

    beta1: float = 0.9
    beta2: float = 0.999
    kappa: float = 1e-8

    def _start(self, meter: Meter, state: State) -> MomentState:
        return MomentState(**position(state), moments=Moments.zero(len(state.x)))

    def _descent(self, state: MomentState, gradient: Floats) -> tuple[Floats, dict[str, Any]]:
        moments = state.moments.updated(gradient, self.beta1, self.beta2)
        return moments.ratio(self.beta1, self.beta2, self.kappa), {"moments": moments}
