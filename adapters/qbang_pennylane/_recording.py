"""Runs a QNode's Python code, or a cost function around it, without running a circuit."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import isbox

from qbang._errors import QBangError, UnsupportedError
from qbang._types import Floats
from qbang.circuits._expressions import Affine
from qbang_pennylane._arguments import Call
from qbang_pennylane._tracing import Trace, formula, tracing

_INTERCEPTING = threading.RLock()


class NotOneCircuitError(UnsupportedError):
    """A function's value is not the expectation value of one observable on one circuit."""


class Recording(NamedTuple):
    """What a function did at one point.

    Attributes:
        qnodes: The QNodes that it called.
        tapes: Their circuits, after their transforms. Trained angles are traced values.
        terms: Its value is `constant` plus each of these observables' means times its weight.
        inspected: Whether it compared or rounded a trained value.
    """

    qnodes: list[Any]
    tapes: list[Any]
    terms: list[tuple[float, Any]]
    constant: float
    inspected: bool


def record(call: Call, x: Floats, *, measured: bool, formulas: bool = True) -> Recording:
    """Trace `call` at `x`. Unless `measured`, what the function returns is of no interest."""
    with tracing() as trace, qml.QueuingManager.stop_recording():
        recorder = _Recorder(trace, measured)
        args, kwargs = call.arguments(trace.variable(x.copy(), call.names if formulas else None))
        try:
            if isinstance(call.function, qml.QNode):
                value = recorder(call.function, *args, **kwargs)
            else:
                with _intercepted(recorder):
                    value = call.function(*args, **kwargs)
        except QBangError:
            raise
        except Exception as error:
            raise _untraceable(error, outside=recorder.depth == 0) from error
    terms, constant = recorder.combination(value) if measured else ([], 0.0)
    return Recording(recorder.qnodes, recorder.tapes, terms, constant, trace.inspected)


class _Recorder:
    """Stands in for a QNode's call, and returns a traced unknown for each expectation value."""

    def __init__(self, trace: Trace, measured: bool) -> None:
        self._trace, self._measured = trace, measured
        self._observables: dict[str, Any] = {}
        self.qnodes: list[Any] = []
        self.tapes: list[Any] = []
        self.depth = 0

    def __call__(self, qnode: Any, /, *args: Any, **kwargs: Any) -> Any:
        if qnode.shots.has_partitioned_shots:
            raise UnsupportedError(
                "The QNode has a shot vector, so it returns no single expectation value. "
                "Give it one number of shots, with qml.set_shots."
            )
        self.depth += 1
        tapes, finish = qml.workflow.construct_batch(qnode, level="user")(*args, **kwargs)
        self.depth -= 1
        self.qnodes.append(qnode)
        self.tapes += tapes
        if not self._measured:
            return None
        results = [[self._unknown(each) for each in tape.measurements] for tape in tapes]
        return finish(tuple(each[0] if len(each) == 1 else tuple(each) for each in results))[0]

    def combination(self, value: Any) -> tuple[list[tuple[float, Any]], float]:
        """`value` as weighted observables and a constant."""
        if isinstance(value, Sequence) or np.size(getattr(value, "_value", value)) != 1:
            raise _not_single(f"{len(value)} values")
        found = formula(value) if isbox(value) else None
        if not isinstance(found, Affine) or not found.names <= self._observables.keys():
            raise NotOneCircuitError(
                "The function's value is not a single expectation value, nor a weighted sum of "
                "them: it does more with what its QNode returns, or returns something else. "
                "Return qml.expval of one observable."
            )
        return [(slope, self._observables[name]) for name, slope in found.slopes], found.offset

    def _unknown(self, measurement: Any) -> Any:
        if not isinstance(measurement, qml.measurements.ExpectationMP) or measurement.obs is None:
            raise _not_single(repr(measurement)[:60])
        # No argument can have this name. NaN, so that no code can take it for a measured value.
        name = f"<{len(self._observables):09}>"
        self._observables[name] = measurement.obs
        return self._trace.variable(np.array([np.nan]), [name])[0]


@contextlib.contextmanager
def _intercepted(recorder: _Recorder) -> Iterator[None]:
    """Send this thread's calls of any QNode to `recorder`. PennyLane has no hook for that."""
    thread = threading.get_ident()
    with _INTERCEPTING:
        original: Callable[..., Any] = qml.QNode.__call__

        def call(qnode: Any, /, *args: Any, **kwargs: Any) -> Any:
            ours = threading.get_ident() == thread and not recorder.depth
            return (recorder if ours else original)(qnode, *args, **kwargs)

        qml.QNode.__call__ = call
        try:
            yield
        finally:
            qml.QNode.__call__ = original


def _not_single(found: str) -> NotOneCircuitError:
    return NotOneCircuitError(
        f"The QNode returns {found}, not a single expectation value. "
        "Return qml.expval of one observable, which may be a sum."
    )


def _untraceable(error: Exception, *, outside: bool) -> UnsupportedError:
    message = f"The function fails on its traced arguments: {type(error).__name__}: {error}."
    if "Box" in str(error) or "sequence" in str(error):
        message += (
            " Compute angles with pennylane.numpy or qml.math, not with float(), math or plain "
            "NumPy; mark an argument that is not trained with requires_grad=False, or pass it "
            "by keyword."
        )
    return (NotOneCircuitError if outside else UnsupportedError)(message)
