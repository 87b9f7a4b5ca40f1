"""A `method=` for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang._errors import UnsupportedError
from qbang._types import Floats
from qbang.driver._history import Step
from qbang.driver._result import Result
from qbang.driver._whole_runs import WholeRuns
from qbang.estimators._functions import drop_in_estimator
from qbang.estimators._spectra import structure_of
from qbang.optimizers._registry import Method


def scipy_method(
    method: Method = "qbang",
    *,
    qfim: Callable[[Floats, str], ArrayLike] | None = None,
    frequencies: Sequence[Any] | None = None,
    shots: int | None = None,
) -> SciPyMethod:
    """A qbang method in the form that `scipy.optimize.minimize` takes.

    >>> import numpy as np, scipy.optimize, qbang
    >>> method = qbang.scipy_method("qbang")
    >>> round(scipy.optimize.minimize(lambda x: np.cos(x[0]), [1.0], method=method).fun, 6)
    -1.0

    SciPy's `args`, `jac`, `bounds`, `tol` and `callback` work as usual, and constraints are
    refused. `options` takes `maxiter`, `maxfev` and `disp`, and the options of `qbang.minimize`.
    The method's `cost` counts all its runs.

    Args:
        method: A name or an optimizer.
        qfim: As for `from_functions`. Without it, the metric is the identity.
        frequencies: As for `from_functions`.
        shots: As for `from_functions`.
    """
    return SciPyMethod(method, qfim, frequencies, shots)


class SciPyMethod(WholeRuns):
    """What `scipy_method` returns."""

    def __init__(self, method: Method, qfim: Any, frequencies: Any, shots: int | None) -> None:
        super().__init__(method, {}, has_metric=qfim is not None)
        self._qfim, self._frequencies, self._shots = qfim, frequencies, shots

    def __call__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: tuple[Any, ...] = (),
        jac: Callable[..., Any] | None = None,
        hess: Any = None,
        hessp: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> Result:
        """One run, as SciPy asks for it."""
        if constraints:
            raise UnsupportedError(
                "qbang's methods take bounds, but no constraints. Add a penalty to the cost."
            )
        estimator = drop_in_estimator(
            lambda x: fun(x, *args),
            np.size(x0),
            gradient=(lambda x: jac(x, *args)) if callable(jac) else None,
            qfim=self._qfim,
            structure=structure_of(self._frequencies, np.size(x0)),
            shots=self._shots,
        )
        return self.run(estimator, x0, callback=_adapted(callback), **options)


def _adapted(callback: Callable[..., Any] | None) -> Callable[[Step], None] | None:
    """SciPy passes x, or a result if the callback's one argument is `intermediate_result`."""
    if callback is None:
        return None
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:
        wants_result = False

    def adapted(step: Step) -> None:
        if wants_result:
            callback(intermediate_result=SimpleNamespace(x=step.x.copy(), fun=step.energy))
        else:
            callback(step.x.copy())

    return adapted
