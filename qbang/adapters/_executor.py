"""An executor as a backend: the user's function from a circuit to its value, as Mitiq has them.

It may fold gates, run many circuits and take shots, none of which qbang can see. So it is a cost
like any other that qbang cannot see into, and no `Runner`.
"""

import functools
import inspect
import numbers
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qbang._errors import InputError, InputTypeError, UnsupportedError
from qbang._types import Floats
from qbang.adapters._adapter import Adapter, Reading
from qbang.adapters._costs import ansatz_structure
from qbang.adapters._factory import estimator, read
from qbang.circuits import Circuit, PauliSum, Program
from qbang.estimators._functions import FunctionEstimator
from qbang.estimators._nature import Nature
from qbang.estimators._protocols import Counter
from qbang.measurement._estimator import CircuitEstimator
from qbang.measurement._fingerprint import circuit_fingerprint

_BATCHES = (list, tuple, Sequence, Iterable)


def executor_estimator(
    circuit: Any,
    observable: Any,
    executor: Any,
    parameters: Sequence[Any] | None,
    options: Mapping[str, Any],
) -> ExecutorEstimator:
    """`qbang.estimator` for an executor. `options` are the other arguments that were given."""
    if options:
        raise InputError(
            f"{next(iter(options))}= has no effect on an executor, which runs its circuits in its "
            "own way. Leave it out. To count shots, pass the estimator's `energy` to "
            "qbang.from_functions, with the shots that one call takes in all."
        )
    if observable is not None and not hasattr(observable, "expectation"):
        raise UnsupportedError(
            "An executor would ignore this observable. If it returns the expectation value, as "
            "mitigate_executor(executor, observable) does, leave the observable out. If it "
            "returns bits or a density matrix, pass a mitiq.Observable."
        )
    if inspect.isfunction(executor) and not inspect.signature(executor).parameters:
        raise InputTypeError(
            "A function as backend= must take a circuit. If it makes a device, call it."
        )
    adapter = None
    if not isinstance(circuit, Circuit | Reading) and not callable(circuit):
        reading = read(circuit, PauliSum(), parameters=parameters)
        adapter = reading.backend
    if not isinstance(adapter, Adapter):
        raise UnsupportedError(
            "An executor needs a Cirq or a Qiskit circuit. Write a qbang.Circuit out with to_cirq "
            "or to_qiskit. Give a QNode a transform, such as qml.mitigate_with_zne."
        )
    return ExecutorEstimator(
        functools.partial(adapter.bind, circuit), reading, executor, observable
    )


class ExecutorEstimator(FunctionEstimator):
    """Its values are the executor's own. Their errors, and the shots behind them, are unknown.

    `circuits` counts those handed to the executor, and `jobs` the calls of it.

    Args:
        bind: Gives the user's circuit for the parameters' values, by name.
        reading: That circuit in qbang's terms.
        executor: A function or a `mitiq.Executor`.
        observable: A `mitiq.Observable`, or None if the executor returns its value.
    """

    hides_shots = True
    _opaque = _memory = None  # type: ignore[assignment]

    def __init__(
        self,
        bind: Callable[[Mapping[str, float]], Any],
        reading: Reading,
        executor: Any,
        observable: Any,
    ) -> None:
        self._bind, self._executor, self._observable = bind, executor, observable
        self._program = Program(reading.circuit)
        if not self._program.gates:
            raise InputError("The circuit has nothing to train: no gate depends on a parameter.")
        self.parameters = self._program.parameters
        # One at a time with an observable: Mitiq mixes up the bits of several circuits' groups.
        self._most = _batch_size(executor) if observable is None else 0
        super().__init__(
            lambda x: self._values(x[None])[0],
            len(self.parameters),
            energies=self._values,
            geometry=_Simulated(reading),
            structure=ansatz_structure(reading),
        )
        # Its value is the circuit's expectation value, so it needs no examination.
        holds = all(info.frequencies is not None for info in self.suggested or ())
        self.nature = None if holds else Nature(True, sinusoids=(True,) * self.num_parameters)

    def fingerprint(self, x: Floats) -> dict[str, Any]:
        """What a checkpoint compares. Of the executor, that is only the names of its functions."""
        return {
            "circuit": circuit_fingerprint(self._program, self._point(x)),
            "observable": str(self._observable),
            "device": f"the executor {_name(self._executor)}",
        }

    def __repr__(self) -> str:
        return (
            f"<Estimator on the executor {_name(self._executor)}: {self._program.num_qubits} "
            f"qubits, {self.num_parameters} parameters, unknown shots>"
        )

    def _batch_price(self, rows: int, shots: int | None = None) -> Counter:
        return Counter(rows, rows, 0, -(-rows // (self._most or 1)))

    def _charge(self, cost: Counter) -> None:
        self.counter.evaluations += cost.evaluations

    def _values(self, points: Floats) -> Floats:
        values, size = [], self._most or 1
        for start in range(0, len(points), size):
            rows = points[start : start + size].tolist()
            circuits = [self._bind(dict(zip(self.parameters, row, strict=True))) for row in rows]
            # Before the call, since one that fails may have been billed.
            self.counter.circuits += len(circuits)
            self.counter.jobs += 1
            values += [*map(_real, self._call(circuits))]
        return np.array(values)

    def _call(self, circuits: list[Any]) -> Iterable[Any]:
        executor, observable = self._executor, self._observable
        if not callable(executor):
            answer = (
                executor.evaluate(circuits, observable) if observable else executor.run(circuits)
            )
        elif observable is not None:
            answer = [observable.expectation(circuits[0], _with_states(executor))]
        else:
            answer = executor(circuits) if self._most else [executor(circuits[0])]
        return typing.cast(Iterable[Any], answer)


class _Simulated:
    """The circuit's states without noise, from its framework's simulator. Nothing is sent."""

    def __init__(self, reading: Reading) -> None:
        self._reading = Reading(reading.circuit, PauliSum(), reading.backend)

    @functools.cached_property
    def _estimator(self) -> CircuitEstimator:
        # Only on demand, as the circuit may be far too large to simulate.
        return estimator(self._reading)

    def qfim(self, x: Floats, approx: str, /) -> Floats:
        return self._estimator.qfim(x, approx)

    def fidelities(self, x: Floats, points: Floats, /) -> Floats:
        return self._estimator.fidelities(x, points)

    def price(self, quantity: str, /) -> Counter:
        return Counter(self._estimator.price(quantity).evaluations)


def _batch_size(executor: Any) -> int:
    """How many circuits go in one call; 0 for a bare one. Mitiq, too, goes by the annotation."""
    if not callable(executor):
        return int(getattr(executor, "_max_batch_size", 1)) if executor.can_batch else 0
    try:
        returned = inspect.signature(executor, eval_str=True).return_annotation
    except NameError, TypeError, ValueError:
        return 0
    return 2**31 if typing.get_origin(returned) in _BATCHES else 0


def _with_states(executor: Callable[..., Any]) -> Callable[..., Any]:
    """A mitigated executor keeps the annotation of the one inside, but returns a number."""

    @functools.wraps(executor)
    def checked(circuit: Any) -> Any:
        answer = executor(circuit)
        if isinstance(answer[0] if isinstance(answer, list) else answer, numbers.Number):
            raise InputError(
                "The executor returns an expectation value already. Leave out the observable."
            )
        return answer

    return checked


def _real(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iufc":
        raise InputTypeError(
            f"The executor returned an object of type {type(value).__name__}, and no number. For "
            "bits or a density matrix, pass a mitiq.Observable as the observable."
        )
    number = complex(array.item())
    # Mitiq's values are complex, with the rounding of single precision.
    if abs(number.imag) > 1e-4 * max(abs(number.real), 1.0):
        raise InputError(f"The executor returned {number}. Its observable must be Hermitian.")
    return number.real


def _name(executor: Any) -> str:
    """A wrapper takes the name of what it wraps, but its code keeps its own."""
    inner = getattr(executor, "__wrapped__", None) or getattr(executor, "_executor", None)
    code = getattr(executor, "__code__", None)
    own = code.co_qualname.replace(".<locals>", "") if code else type(executor).__name__
    return own if inner is None else f"{own}({_name(inner)})"
