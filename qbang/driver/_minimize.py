"""`qbang.minimize`: one driver for all methods."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import is_dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang._files import PathLike, as_path
from qbang.driver import _rise
from qbang.driver._budget import Budget
from qbang.driver._checkpoint._identity import identity
from qbang.driver._checkpoint._lock import locked
from qbang.driver._checkpoint._store import Store
from qbang.driver._history import Step
from qbang.driver._ledger import Ledger
from qbang.driver._progress import ProgressLine
from qbang.driver._result import Result
from qbang.driver._run import Rules, Run
from qbang.estimators._box import Box
from qbang.estimators._protocols import Estimator
from qbang.estimators._tariff import Tariff, tariff_of
from qbang.optimizers._registry import Method, resolve


class NoStartError(InputTypeError):
    """It comes after all options have passed their checks, and before anything is spent."""


def minimize(
    estimator: Estimator,
    x0: ArrayLike | None,
    method: Method = "qbang",
    *,
    bounds: Any = None,
    max_steps: int | None = None,
    max_sweeps: int | None = None,
    max_evaluations: int | None = None,
    max_shots: int | None = None,
    max_bill: float | None = None,
    tariff: Tariff | str | None = None,
    target: float | None = None,
    tol: float | None = None,
    until_settled: bool = False,
    callback: Callable[[Step], Any] | None = None,
    checkpoint: PathLike | None = None,
    seed: int | None = 0,
    progress: bool = False,
    retries: int = 0,
    retry_delay: float = 1.0,
) -> Result:
    """Minimize the estimator's energy, starting at `x0`.

    >>> import qbang
    >>> circuit = qbang.Circuit(1).ry(qbang.Parameter("t"), 0)
    >>> result = qbang.minimize(qbang.estimator(circuit, "Z0"), [1.0], target=-0.99)
    >>> result.reason
    'target'

    Ctrl-C returns the result so far. An error carries it as its `result`.

    Args:
        estimator: From `qbang.estimator`, or any `Estimator`.
        x0: The start, of any shape. None takes it from an existing checkpoint.
        method: A name, or an optimizer object with settings.
        bounds: As SciPy's: a pair (low, high) for each parameter or for all, with None for an open
            end; or `scipy.optimize.Bounds`. A start outside is moved in.
        max_steps: Counted from the run's very start. Without any budget it is 500; "rotosolve"
            gets 500 sweeps, and "auto" stops by itself, or after 400 sweeps.
        max_sweeps: The same, but each step moves all parameters, as an iteration of SciPy's does.
            "auto" and "rotosolve" otherwise take one at a time.
        max_evaluations: Never exceeded. It counts this run's calls, resumed ones included.
        max_shots: Likewise.
        max_bill: Likewise, in the tariff's unit.
        tariff: Prices, by name or as a `Tariff`. The result then has a `bill`, and "auto" plans
            for it. By default the backend's own, if it has one.
        target: Stop at this energy or below. Under shots, only when noise cannot explain it.
        tol: The method's own `tol`. One that has none stops when a few sweeps gain less than
            this. Neither applies under noise.
        until_settled: Also stop when the energy no longer falls. Without a budget, the step limit
            is then 20,000.
        callback: Gets a `Step` after each step. It stops the run by returning True or raising
            `StopIteration`.
        checkpoint: A file to save to after each step, and to resume from if it exists.
        seed: For the method's own random numbers; None takes fresh ones. Shots have the
            estimator's seed.
        progress: Show a line of progress on standard error.
        retries: How often to repeat a call that failed. A job that is still alive is fetched
            again, and not sent again.
        retry_delay: Seconds before the first repeat. Each further one waits twice as long, up to
            five minutes.
    """
    optimizer = resolve(method)
    if callback is not None and not callable(callback):
        raise InputTypeError(f"callback must be a function of one argument, got {callback!r}.")
    seed = _optional("seed", seed, 0)
    if max_steps is not None and max_sweeps is not None:
        raise InputError(
            "Pass only one of max_steps and max_sweeps, which a drop-in calls maxiter."
        )
    steps, sweeps = _optional("max_steps", max_steps, 0), _optional("max_sweeps", max_sweeps, 0)
    tol = None if tol is None else _checks.real("tol", tol, minimum=0)
    if tol is not None and is_dataclass(optimizer) and hasattr(optimizer, "tol"):
        optimizer, tol = replace(optimizer, tol=tol), None
    rules = Rules(
        max_steps=steps if sweeps is None else sweeps,
        by_sweeps=sweeps is not None,
        tol=tol,
        target=None if target is None else _checks.real("target", target),
        until_settled=bool(until_settled),
        callback=callback,
        progress=ProgressLine() if progress else None,
    )
    ledger = Ledger(
        estimator,
        Budget(
            max_evaluations=_optional("max_evaluations", max_evaluations, 1),
            max_shots=_optional("max_shots", max_shots, 1),
            max_bill=None if max_bill is None else _checks.real("max_bill", max_bill, above=0),
            tariff=tariff_of(tariff),
        ),
        retries=_checks.integer("retries", retries),
        retry_delay=_checks.real("retry_delay", retry_delay, minimum=0),
    )
    start = None if x0 is None else _checks.real_array("x0", x0)
    if start is not None:
        _checks.point("x0", start, ledger.num_parameters)
    box = Box.of(bounds, ledger.num_parameters)
    optimizer._check(ledger)
    path = None if checkpoint is None else as_path("checkpoint", checkpoint)
    with locked(path) if path else contextlib.nullcontext():
        store = Store(path) if path else None
        if start is None and store:
            start = store.x0
        if start is None:
            raise NoStartError("x0 is missing. Only a run with an existing checkpoint needs none.")
        if store:
            store.claim(identity(ledger, optimizer, start, seed, box), start)
            ledger.keeps_plain = store.is_plain
        result = Run(ledger, optimizer, start, box, seed, rules, store).finish()
    history = result.history
    if advice := _rise.advice(optimizer, history.energy.tolist(), history.error.tolist()):
        warnings.warn(advice, RuntimeWarning, stacklevel=2)
    return result


def _optional(name: str, value: int | None, minimum: int) -> int | None:
    return None if value is None else _checks.integer(name, value, minimum=minimum)
