"""qbang's methods behind the interface of PennyLane's optimizers."""

import contextlib
import copy
import numbers
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import qbang
from qbang import Estimator
from qbang.adapters import (
    Floats,
    InputError,
    InputTypeError,
    UnsupportedError,
    checked_integer,
    warn,
)
from qbang_pennylane._arguments import Call, candidates
from qbang_pennylane._arrays import flat, scalar
from qbang_pennylane._costs import FunctionCost
from qbang_pennylane._keywords import without_hints
from qbang_pennylane._loop import Loop
from qbang_pennylane._reader import ReadFunction, estimator_of, read_function


class Optimizer:
    """Any of qbang's methods with PennyLane's `step` and `step_and_cost`.

    >>> import pennylane as qml
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def cost(angle):
    ...     qml.RX(angle, 0)
    ...     return qml.expval(qml.Z(0))
    >>> opt = Optimizer(stepsize=0.05)  # was: qml.AdamOptimizer(stepsize=0.05)
    >>> angle = qml.numpy.array(1.0)
    >>> for _ in range(100):
    ...     angle, energy = opt.step_and_cost(cost, angle)
    >>> round(float(energy), 3)
    -1.0

    A cost that is one expectation value, or a weighted sum of them on one circuit, runs through
    `qbang.estimator` on the QNode's device, with its shots. Any other cost is differentiated by
    autograd, JAX or Torch, and its metric is the mean over the circuits that it runs. The
    optimizer can be pickled and copied between steps.

    Args:
        method: A method's name, or an optimizer such as `qbang.QBang(metric="full")`. A number is
            qBang's step size.
        seed: Makes samples and random directions repeatable. By default it is drawn from the
            simulator's own generator, so a script with a seeded device stays repeatable.
        tariff: Prices for `bill`, by name or as a `qbang.Tariff`.
        bounds: A pair (low, high) for all trained numbers, or one for each in their order.
        argnums: The positions of the arguments to train, if not those that are marked.
        **settings: Settings of the method, such as `stepsize`, or keywords of PennyLane's
            optimizers, such as `lam`.
    """

    def __init__(
        self,
        method: str | qbang.Optimizer[Any] | float = "qbang",
        *,
        seed: int | None = None,
        tariff: qbang.Tariff | str | None = None,
        bounds: Any = None,
        argnums: int | Sequence[int] | None = None,
        **settings: Any,
    ) -> None:
        if isinstance(method, numbers.Real) or getattr(method, "ndim", None) == 0:
            method, settings = "qbang", {"stepsize": method, **settings}
        self._loop = Loop(method, seed, tariff=tariff, bounds=bounds)  # type: ignore[arg-type]
        self._loop.take(**settings)
        self._stepsize = settings.get("stepsize", 0.01)
        positions = () if argnums is None else np.atleast_1d(argnums).tolist()
        self._argnums = sorted({checked_integer("argnums", k) for k in positions})
        self.reset()

    @property
    def stepsize(self) -> float:
        """The method's step size. It may be changed between steps."""
        method: Any = self._loop.method
        size: float = getattr(method, "stepsize", getattr(method, "timestep", self._stepsize))
        return size

    @stepsize.setter
    def stepsize(self, value: float) -> None:
        self._loop.take(stepsize=value)
        self._stepsize = value

    @property
    def cost(self) -> qbang.Counter:
        """What all steps so far have spent, those before a `reset` too."""
        return self._loop.cost

    @property
    def bill(self) -> float | None:
        """What that comes to; None if there is no tariff, and the device brings none."""
        return self._loop.bill

    @property
    def converged(self) -> bool:
        """Whether the last step found nothing left to gain on its cost."""
        return self._loop.converged

    def reset(self) -> None:
        """Forget the metric and the moments, so that the next step starts a new run."""
        self._loop.reset()
        self._source: ReadFunction | FunctionCost | None = None
        self._estimator: Estimator | None = None
        self._end: tuple[Floats, Floats] | None = None

    def step(self, objective_fn: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Take one step and return the new arguments. It takes what `step_and_cost` takes."""
        return self.step_and_cost(objective_fn, *args, **kwargs)[0]

    def step_and_cost(
        self,
        objective_fn: Callable[..., Any],
        *args: Any,
        grad_fn: Callable[..., Any] | None = None,
        metric_tensor_fn: Callable[..., Any] | None = None,
        **kwargs: Any,
    ) -> tuple[Any, Any]:
        """Take one step.

        Args:
            objective_fn: A QNode, or a function that calls QNodes.
            *args: Its arguments: arrays, or dicts and lists of them. Those marked
                `requires_grad=True` are trained; if there are none, all that hold real numbers.
            grad_fn: A function of the same arguments that gives the gradient.
            metric_tensor_fn: One that gives the metric, as `qml.metric_tensor` does.
            **kwargs: Its keyword arguments, which are never trained.

        Returns:
            The new arguments, as a list unless there is only one, and the cost before the step.
            Those of JAX and Torch keep their types.
        """
        calls = self._calls(objective_fn, args, kwargs)
        source, estimator, call = self._source, self._estimator, calls[0]
        # Scripts pass new lambdas, new data and changed globals, so look at the circuit itself.
        is_own = grad_fn or metric_tensor_fn
        if is_own or not (isinstance(source, ReadFunction) and source.describes(call)):
            source, estimator = self._read(calls, grad_fn, metric_tensor_fn)
            call = source.call
        # In single precision, the caller hands back only a rounded copy of where the step ended.
        x = self._end[0] if self._end and np.array_equal(self._end[1], call.x) else call.x
        if isinstance(source, FunctionCost):
            source.take_for(x)
            known = self._known(call)
            x, energy = self._loop.step_on(source, x, known.is_differentiable if known else None)
        else:
            assert source is not None and estimator is not None
            x, energy = self._loop.step(estimator, x, self._loop.next_seed)
            source.settle(x)
        tensors = call.tensors(x)
        self._source, self._estimator, self._end = source, estimator, (x, flat(tensors))
        moved = call.arguments(tensors)[0]
        new = [moved[k] if k in call.trained else arg for k, arg in enumerate(args)]
        return new[0] if len(new) == 1 else new, scalar(tensors[0], energy)

    def __repr__(self) -> str:
        return f"qbang_pennylane.Optimizer({self._loop.method!r})"

    def __getstate__(self) -> dict[str, Any]:
        # The next step brings the user's code and device again.
        return vars(self) | {"_source": None, "_estimator": None}

    def __copy__(self) -> Optimizer:
        return copy.deepcopy(self)  # two optimizers must not share one run

    def _calls(self, function: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> list[Call]:
        if not callable(function):
            raise InputTypeError(
                f"The cost function comes first, got {type(function).__name__}. "
                "Write opt.step(cost, params)."
            )
        jax = sys.modules.get("jax")
        if jax and any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(args)):
            raise UnsupportedError(
                "A step cannot run under jax.jit or jax.lax. Jit the cost, and write the loop in "
                "plain Python."
            )
        kwargs = without_hints(function, kwargs)
        if self._argnums and self._argnums[-1] >= len(args):
            raise InputError(
                f"argnums names argument {self._argnums[-1]}, but the step has {len(args)}. "
                "Count the cost's positional arguments from 0."
            )
        if self._argnums:
            return [Call(function, args, kwargs, self._argnums)]
        calls = candidates(function, args, kwargs)
        if calls[-1].interface == "jax" and len(calls[-1].trained) > 1 and self._end is None:
            warn(
                f"JAX's arrays bear no mark, so all of {', '.join(calls[-1].entries)} are trained. "
                "Say which to train with Optimizer(argnums=...), or pass data by keyword."
            )
        return calls

    def _known(self, call: Call) -> FunctionCost | None:
        """The last step's cost, if it ran the same code and was no single circuit."""
        last = self._source
        return last if isinstance(last, FunctionCost) and last.call.has_code_of(call) else None

    def _read(
        self, calls: Sequence[Call], grad_fn: Any, metric_tensor_fn: Any
    ) -> tuple[ReadFunction | FunctionCost, Estimator | None]:
        if not (self._known(calls[-1]) or grad_fn or metric_tensor_fn):
            with contextlib.suppress(UnsupportedError), warnings.catch_warnings():
                # The attempt mixes autograd's tracers into code that may be another framework's.
                warnings.filterwarnings("ignore", "Contains tensors of types")
                found = read_function(calls)
                self._loop.seed_from([found.first.circuit.device])
                return found, estimator_of(found.reading, self._loop.next_seed())
        return FunctionCost(calls[-1], self._loop.next_seed, grad_fn, metric_tensor_fn), None
