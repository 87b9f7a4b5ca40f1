"""Any cost that qbang cannot read as one circuit, such as a loss over data."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg

from qbang import Estimator, QBangError
from qbang.adapters import Floats, InputError, UnsupportedError, cost_estimator, warn
from qbang_pennylane._arguments import Call
from qbang_pennylane._arrays import flat, interface_of, plain, value_and_gradient
from qbang_pennylane._metric import Circuits, autograd_circuits, framework_circuits, mean_qfim
from qbang_pennylane._plugins import target_of
from qbang_pennylane._recording import UntraceableError, intercepting
from qbang_pennylane._trees import leaves

_SAMPLES = (qml.measurements.SampleMP, qml.measurements.CountsMP)
# What the frameworks raise for code that they cannot differentiate. A service's failure is none.
_REFUSALS = (
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    UserWarning,
    qml.exceptions.QuantumFunctionError,
)


class NoGradientError(Exception):
    """The framework cannot differentiate the cost."""


class Cost:
    """Values from the user's code, gradients from its framework, and its circuits' mean QFIM.

    It serves one step. A subclass says how the code is called.

    Attributes:
        devices: Those of the QNodes that it called at first.
        is_differentiable: None until that is known. If not, qbang takes shifts or differences.
    """

    def __init__(self, x: Floats, seeds: Callable[[], int]) -> None:
        self._size, self._seeds = len(x), seeds
        self.devices: list[Any] = []
        self.is_differentiable: bool | None = None
        self._circuits = self._shots = 0
        with intercepting(self._note):
            self._first = self._value(x)
        # Each value is handed out once, since another call may give another.
        self._unclaimed = [(x.copy(), _number(self._first))]

    def estimator(self) -> Estimator:
        """The cost as a method sees it."""
        return cost_estimator(
            self.energy,
            num_parameters=self._size,
            gradient=None if self.is_differentiable is False else self.gradient,
            qfim=self.qfim,
            shots=self._shots or None,
            circuits=self._circuits or 1,
        )

    def energy(self, x: Floats) -> float:
        """The cost at x."""
        for k, (point, _) in enumerate(self._unclaimed):
            # A method's own coordinates round a point, and a value left over would go uncounted.
            if np.allclose(x, point, rtol=1e-15, atol=0):
                return self._unclaimed.pop(k)[1]
        return _number(self._value(x))

    def gradient(self, x: Floats) -> Floats:
        """Its gradient."""
        value, gradient = self._slope(x) if self.is_differentiable else self._first_slope(x)
        if value is not None:
            self._unclaimed.insert(0, (x.copy(), _number(value)))
        return gradient

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        """The mean QFIM of the different circuits that the code runs at x."""
        try:
            return mean_qfim(self._circuits_at(x), len(x), approx, self._seeds)
        except UntraceableError as error:
            warn(
                "qbang cannot follow the parameters into the circuits "
                f"({type(error.__cause__).__name__}), so it takes the identity for their metric. "
                "Say so with metric='identity', or use the method 'auto'."
            )
            return 4 * np.eye(len(x))
        except UnsupportedError as error:
            raise UnsupportedError(
                f"{error} Or do without the circuit's metric: Optimizer(metric='identity')."
            ) from error

    def _value(self, x: Floats) -> Any:
        raise NotImplementedError

    def _slope(self, x: Floats) -> tuple[Any, Floats]:
        """The value, if it comes for free, and the gradient."""
        raise NotImplementedError

    def _circuits_at(self, x: Floats) -> Circuits:
        raise NotImplementedError

    def _first_slope(self, x: Floats) -> tuple[Any, Floats]:
        try:
            with warnings.catch_warnings():
                # Autograd would go on with a gradient of zero.
                warnings.filterwarnings("error", "Output seems independent of input")
                found = self._slope(x)
        except QBangError:
            raise
        except _REFUSALS as error:
            raise NoGradientError(f"{type(error).__name__}: {error!s:.100}") from error
        self.is_differentiable = True
        return found

    def _note(self, qnode: Any, /, *args: Any, **kwargs: Any) -> Any:
        result = qnode(*args, **kwargs)
        tape = qnode._tape  # PennyLane's public way would run the function a second time
        shots = tape.shots.total_shots or target_of(qnode.device).forced_shots or 0
        self.devices.append(qnode.device)
        self._circuits += tape.batch_size or 1
        self._shots += shots * (tape.batch_size or 1)
        if any(isinstance(each, _SAMPLES) for each in tape.measurements):
            # Beside a penalty, say, a framework would silently give only that part's gradient.
            self.is_differentiable = False
        return result


class FunctionCost(Cost):
    """A function of its arguments. `grad_fn` and `metric_tensor_fn` are None or as PennyLane's.

    Attributes:
        call: The function and its data.
    """

    def __init__(
        self, call: Call, seeds: Callable[[], int], grad_fn: Any, metric_tensor_fn: Any
    ) -> None:
        self.call, self._grad_fn, self._metric_tensor_fn = call, grad_fn, metric_tensor_fn
        self._interface = call.interface
        super().__init__(call.x, seeds)
        if self._interface == "autograd" and interface_of(self._first) == "jax":
            self._interface = "jax"  # code in JAX, started from NumPy's arrays
        if grad_fn is not None:
            self.is_differentiable = True

    def take_for(self, x: Floats) -> None:
        """Let the first value stand for that at `x`, which rounds to the same arguments."""
        self._unclaimed = [(x.copy(), _number(self._first))]

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        if self._metric_tensor_fn is None:
            return super().qfim(x, approx)
        blocks = self._parts(self._apply(self._metric_tensor_fn, self._tensors(x)))
        squares = (flat([block]).reshape(int(flat([block]).size ** 0.5), -1) for block in blocks)
        return np.array(4 * scipy.linalg.block_diag(*squares), dtype=float)

    def _value(self, x: Floats) -> Any:
        return self._function(self._tensors(x))

    def _slope(self, x: Floats) -> tuple[Any, Floats]:
        if self._grad_fn is None:
            return value_and_gradient(self._function, self._tensors(x))
        parts = self._parts(self._apply(self._grad_fn, self._tensors(x)))
        return None, flat([leaf for part in parts for _, leaf in leaves(part)])

    def _circuits_at(self, x: Floats) -> Circuits:
        if self._interface == "autograd":
            return autograd_circuits(lambda traced: self._function(self.call.split(traced)), x)
        return framework_circuits(self._function, self._tensors(x))

    def _tensors(self, x: Floats) -> list[Any]:
        return self.call.tensors(x, self._interface)

    def _function(self, arrays: Sequence[Any]) -> Any:
        return self._apply(self.call.function, arrays)

    def _apply(self, function: Callable[..., Any], arrays: Sequence[Any]) -> Any:
        args, kwargs = self.call.arguments(arrays)
        return function(*args, **kwargs)

    def _parts(self, result: Any) -> list[Any]:
        """One for each trained argument."""
        return [result] if len(self.call.trained) == 1 else list(result)


def _number(value: Any) -> float:
    if isinstance(value, list | tuple | dict) or np.size(plain(value)) != 1:
        raise InputError(
            "The cost function returns several values, not a single expectation value or "
            "other number. Return one number, such as qml.expval of a sum."
        )
    if value is None:
        raise InputError("The cost function returns None. Make it return the cost.")
    return np.asarray(plain(value)).item()  # type: ignore[no-any-return]
