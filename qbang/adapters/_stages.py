"""`qbang.train_and_refine`: the most of a run on a simulator, and the rest on a device."""

import contextlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang._files import as_path
from qbang._types import Floats
from qbang.adapters._factory import estimator as make_estimator
from qbang.driver._minimize import NoStartError, minimize
from qbang.driver._result import Result
from qbang.estimators._protocols import Counter, Estimator
from qbang.optimizers._auto._method import Auto
from qbang.optimizers._auto._refinement import Refinement
from qbang.optimizers._registry import Method, resolve

# A minimum is tried on the device if it is behind by at most this share of all that was gained, and
# some angle is that far from each lower one's.
_BEHIND, _APART = 0.02, 0.05
_TRAININGS = 16
# In energies: what a few steps take, and about what one training does.
_LEAST_BILL, _USUAL_BILL = 20, 300


class Stages(NamedTuple):
    """Each stage's result, with its own cost and bill.

    Attributes:
        trained: The lowest training's, but with the cost of all. Its bill is in energies.
        refined: On the device. None if Ctrl-C ended the training, so that nothing was sent.
    """

    trained: Result
    refined: Result | None


def train_and_refine(
    estimator: Estimator,
    x0: ArrayLike,
    method: Method = "auto",
    *,
    simulator: Any = "numpy",
    trainings: int = _TRAININGS,
    training_bill: float | None = None,
    **options: Any,
) -> Stages:
    """Minimize on a simulator with "auto", and go on from there with `estimator`.

    The device then pays only for what the simulator cannot know, such as its gates' errors.

    >>> import qbang
    >>> device = qbang.estimator(qbang.Circuit(1).ry(qbang.Parameter("t"), 0), "Z0", shots=100)
    >>> trained, refined = qbang.train_and_refine(device, [1.0], tariff="ibm", max_bill=20)
    >>> round(trained.fun, 6), refined.bill <= 20
    (-1.0, True)

    Args:
        estimator: The device's.
        x0: Where the training starts.
        method: For the device. "auto" compares the trained minima there, and refines the lowest.
            Any other starts from the simulator's lowest.
        simulator: A backend, which gets the estimator's circuit and observable without any noise;
            or an estimator of your own, such as one with a model of the noise.
        trainings: How many runs to make on the simulator, each with its own restarts.
        training_bill: The most that they may spend together, in energies, as the tariff
            "simulator" counts them. They are fewer if each would get under 300. By default each
            stops when it has settled.
        options: Those of `minimize`, for the device. `bounds`, `seed` and `progress` also hold for
            the trainings. Their checkpoints' names end in ".training-0" and so on.
    """
    trained, refine = train(estimator, x0, method, simulator, options, trainings, training_bill)
    return Stages(trained, None if refine is None else refine())


def train(
    estimator: Estimator,
    x0: ArrayLike,
    method: Method,
    simulator: Any,
    options: dict[str, Any],
    trainings: int = _TRAININGS,
    training_bill: float | None = None,
) -> tuple[Result, Callable[[], Result] | None]:
    """The first stage, and the call that runs the second unless Ctrl-C has called that off."""
    # No mistake in the options should show only after the training.
    for name in options:
        _checks.choice("option", name, [*inspect.signature(minimize).parameters][3:])
    optimizer, path = resolve(method), options.get("checkpoint")
    unsaved = {name: value for name, value in options.items() if name != "checkpoint"}
    with contextlib.suppress(NoStartError):
        minimize(estimator, None, optimizer, **unsaved)
    count = _checks.integer("trainings", trainings, minimum=1)
    if training_bill is not None:
        training_bill = _checks.real("training_bill", training_bill, minimum=_LEAST_BILL)
        count = min(count, max(int(training_bill / _USUAL_BILL), 1))
        training_bill /= count
    runs = _trainings(_simulated(estimator, simulator), x0, count, training_bill, options)
    ranked = sorted(runs, key=lambda run: run.fun if len(run.history) else np.inf)
    ending = runs[-1] if runs[-1].reason == "interrupted" else ranked[0]
    trained = replace(
        ranked[0],
        reason=ending.reason,
        message=ending.message.replace("max_bill", "training_bill"),
        cost=sum((run.cost for run in runs), Counter()),
        bill=sum(run.bill or 0 for run in runs),
    )
    if ending.reason == "interrupted":
        return trained, None
    optimizer = Refinement(_rivals(ranked)) if type(optimizer) is Auto else optimizer
    # What the device was paid for stands, even if a longer training has ended elsewhere.
    start = None if path is not None and as_path("checkpoint", path).exists() else trained.x
    return trained, partial(minimize, estimator, start, optimizer, **options)


def _trainings(
    simulator: Estimator, x0: ArrayLike, count: int, bill: float | None, options: dict[str, Any]
) -> list[Result]:
    seed, path = options.get("seed", 0), options.get("checkpoint")
    runs: list[Result] = []
    while len(runs) < count and not (runs and runs[-1].reason == "interrupted"):
        run = minimize(
            simulator,
            x0,
            "auto",
            bounds=options.get("bounds"),
            tariff="simulator",
            max_bill=bill,
            until_settled=bill is None,
            checkpoint=None
            if path is None
            else f"{as_path('checkpoint', path)}.training-{len(runs)}",
            seed=None if seed is None else _checks.integer("seed", seed) * count + len(runs),
            progress=options.get("progress", False),
        )
        runs.append(run)
    return runs


def _rivals(ranked: Sequence[Result]) -> tuple[Floats, ...]:
    """The other minima that are about as low as the first."""
    first = ranked[0]
    highest = first.fun + _BEHIND * (first.history.energy[0] - first.fun)
    points = [first.x.ravel()]
    for run in ranked[1:]:
        if run.fun <= highest and np.abs(points - run.x.ravel()).max(axis=1).min() > _APART:
            points.append(run.x.ravel())
    return tuple(points[1:])


def _simulated(estimator: Estimator, simulator: Any) -> Estimator:
    if isinstance(simulator, Estimator):
        if simulator.num_parameters != estimator.num_parameters:
            raise InputError(
                f"The simulator has {simulator.num_parameters} parameters, and the estimator "
                f"{estimator.num_parameters}. Make both from the same circuit."
            )
        return simulator
    if not (problem := getattr(estimator, "_problem", None)):
        raise InputTypeError(
            "This estimator has no circuit to simulate. Pass an estimator as simulator=."
        )
    circuit, observable, cvar = problem
    return make_estimator(circuit, observable, backend=simulator, cvar=cvar)
