"""One run of a study, as a worker gets it and carries it out."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import qbang
from qbang import _checks
from qbang._errors import InputTypeError, LimitError
from qbang._types import Floats, Integers
from qbang.driver._history import COSTS
from qbang.estimators._tariff import SimulatorTime
from qbang.measurement._estimator import CircuitEstimator
from qbang_problems import Problem
from qbang_studies._record import Curve, Failure, Key, Record, known

Method = qbang.Optimizer[Any] | Callable[..., qbang.Result]


@dataclass(frozen=True, kw_only=True)
class Task:
    """All that a run needs. The problem comes built, so a worker needs no file and no PySCF."""

    key: Key
    problem: Problem
    method: Method
    budgets: dict[str, Any]
    shots: int | None
    measurement: str | None = None
    backend: str | Callable[[], Any]
    history_rows: int

    def failed(self, error: BaseException | str) -> Failure:
        """The report that this run ended in `error`."""
        plain = isinstance(error, str | qbang.QBangError)
        return Failure(*self.key, str(error) if plain else f"{type(error).__name__}: {error}")


def execute(task: Task) -> Record | Failure | None:
    """Carry out a run. None says that Ctrl-C cut it off."""
    try:
        # One thread, on any executor: the order of a sum, and so its rounding, is then the same.
        with threadpool_limits(1):
            # Made first: a problem that is too big for it must fail before anything is spent.
            exact = _judge(task.problem)
            started = time.thread_time()
            result = _minimize(task)
            if result.reason == "interrupted":
                return None
            if result.reason == "error":
                return task.failed(result.message)
            return _record(task, result, exact, time.thread_time() - started)
    except KeyboardInterrupt:
        return None
    except (Exception, SystemExit) as error:
        return task.failed(error)


def _judge(problem: Problem) -> CircuitEstimator:
    try:
        return qbang.estimator(problem.circuit, problem.observable)
    except LimitError as error:
        raise LimitError(
            f"Runs are judged by exact energies, whatever their backend. {error} Approximate "
            "values serve only for single runs, as with `qbang run`."
        ) from error


def expectations(problem: Problem, x: Floats) -> dict[str, float]:
    """The exact values of the problem's further observables."""
    return {
        name: qbang.estimator(problem.circuit, observable).energy(x)
        for name, observable in problem.observables.items()
    }


def _minimize(task: Task) -> qbang.Result:
    problem, seed = task.problem, task.key[2]
    estimator = qbang.estimator(
        problem.circuit,
        problem.observable,
        backend=task.backend if isinstance(task.backend, str) else task.backend(),
        shots=task.shots,
        seed=seed,
        measurement=task.measurement,
    )
    x0 = problem.initial_point(seed)
    if isinstance(task.method, qbang.Optimizer):
        return qbang.minimize(estimator, x0, task.method, seed=seed, **task.budgets)
    result = task.method(estimator, x0, seed=seed, **task.budgets)
    if not isinstance(result, qbang.Result):
        raise InputTypeError(f"A method must return a qbang.Result, got {type(result).__name__}.")
    return result


def _record(task: Task, result: qbang.Result, exact: CircuitEstimator, seconds: float) -> Record:
    problem, history, target = task.problem, result.history, task.budgets.get("target")
    _checks.integer("The number of rows in the method's history", len(history), minimum=1)
    measured = energies = _checks.real_array("The method's history of energies", history.energy)
    # A backend that a function makes may have noise, or shots of its own.
    if task.shots is not None or not isinstance(task.backend, str):
        energies = exact.estimate_energies(history.x).value
    hits = np.flatnonzero(energies <= (-np.inf if target is None else target))[:1]
    rows = np.union1d(_sample(len(history), task.history_rows), hits)
    costs = [np.asarray(getattr(history, name), np.int64) for name in COSTS]
    best = np.minimum.accumulate(energies)
    bill, unit, bills = _billed(result, task.budgets.get("tariff"))
    return Record(
        problem=task.key[0],
        method=task.key[1],
        seed=task.key[2],
        reason=result.reason,
        x=tuple(result.x.ravel().tolist()),
        energy=exact.energy(result.x),
        measured=_checks.real("The method's energy", result.fun),
        error=known(result.error),
        ground_energy=problem.ground_energy,
        max_energy=problem.max_energy,
        observables=expectations(problem, result.x),
        cost=qbang.Counter(*(int(getattr(result.cost, name)) for name in COSTS)),
        target=target,
        reached=qbang.Counter(*(int(cost[hits[0]]) for cost in costs)) if len(hits) else None,
        curve=Curve(
            rows, measured[rows], energies[rows], best[rows], *(c[rows] for c in (*costs, bills))
        ),
        seconds=seconds,
        bill=bill,
        unit=unit,
        bill_to_target=known(bills[hits[0]]) if len(hits) else None,
    )


def _billed(result: qbang.Result, tariff: qbang.Tariff | None) -> tuple[float | None, str, Floats]:
    """The run's bill, its unit, and each row's. A method's function may have ignored the tariff."""
    # Only the run itself knows which evaluations a simulator's shortcut has saved.
    if tariff is None or (isinstance(tariff, SimulatorTime) and result.unit == tariff.unit):
        return result.bill, result.unit, result.history.bill
    rows = zip(*(getattr(result.history, name).tolist() for name in COSTS), strict=True)
    bills = np.array([tariff.bill(qbang.Counter(*row)) for row in rows])
    return tariff.bill(result.cost), tariff.unit, bills


def _sample(count: int, limit: int) -> Integers:
    """At most `limit` of `count` rows, dense enough for a linear and for a logarithmic axis."""
    if count <= limit:
        return np.arange(count)
    even = np.linspace(0, count - 1, limit - limit // 2 + 1)
    early = np.geomspace(1, count - 1, limit // 2)[:-1]
    return np.union1d(even.round(), early.round()).astype(np.int64)
