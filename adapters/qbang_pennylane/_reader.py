"""A QNode, or a function around one, as a circuit and an observable."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbang._adapters import Reading
from qbang._errors import UnsupportedError
from qbang._types import Floats
from qbang.circuits import Circuit
from qbang.circuits._expressions import External
from qbang_pennylane._arguments import Call
from qbang_pennylane._recording import UntraceableError
from qbang_pennylane._runner import PennyLaneRunner
from qbang_pennylane._snapshot import Snapshot, TracedCircuit, take_snapshot


class ReadFunction:
    """A function whose value is an expectation value of one circuit.

    An angle has a formula where the code that made it could be replayed on expressions. For any
    other angle this object is the `AngleSource`: it runs the code again at each new point.

    Attributes:
        call: The function and its arguments.
        first: Its snapshot at the example arguments.
        reading: Its circuit, observable, device and shots.
    """

    def __init__(self, call: Call, observable: Any = None) -> None:
        self.call, self.names, self._observable = call, call.names, observable
        self.first = take_snapshot(call, call.x, observable)
        self._x, self._latest = call.x, self.first.circuit
        self._jacobian: Floats | None = None
        formulas = (
            self.first.formulas if self._formulas_hold() else [None] * len(self._latest.angles)
        )
        angles = [found or External(self, k) for k, found in enumerate(formulas)]
        circuit = self._latest.to_circuit(call.names, angles, self.first.observable.qubits)
        self.reading = reading_on_device(self._latest, circuit, self.first.observable)

    def angles(self, values: Floats) -> Floats:
        """The trained angles at `values`."""
        return self._traced_at(values).values

    def jacobian(self, values: Floats) -> Floats:
        """Their derivatives, one row for each angle."""
        circuit = self._traced_at(values)
        if self._jacobian is None:
            self._jacobian = circuit.jacobian()
        return self._jacobian

    def _traced_at(self, x: Floats) -> TracedCircuit:
        if not np.array_equal(x, self._x):
            snapshot = take_snapshot(self.call, x, self._observable, formulas=False)
            if not snapshot.has_structure_of(self.first):
                raise _changing_circuit()
            self._x, self._latest, self._jacobian = x.copy(), snapshot.circuit, None
        return self._latest

    def _formulas_hold(self) -> bool:
        """Trace a second point, which shows random gates and values taken out of the trace."""
        x = self.call.x + np.random.default_rng(0).uniform(-1, 1, len(self.call.x))
        try:
            second: Snapshot = take_snapshot(self.call, x, self._observable)
        except UntraceableError:
            # The point is outside the code's own domain.
            return False
        if not second.has_structure_of(self.first) or second.formulas != self.first.formulas:
            raise _changing_circuit()
        return True


def read_function(calls: Sequence[Call], observable: Any = None) -> ReadFunction:
    """Read the first of the `candidates` that can be read."""
    for call in calls[:-1]:
        with contextlib.suppress(UnsupportedError):
            return ReadFunction(call, observable)
    return ReadFunction(calls[-1], observable)


def reading_on_device(traced: TracedCircuit, circuit: Circuit, observable: Any) -> Reading:
    """`circuit` and `observable` with the device, the shots and the wires of `traced`."""
    runner = PennyLaneRunner(traced.device)
    # A QNode's own shots, even None, override its device's.
    runner.default_shots = None
    labels = traced.qubits.labels(circuit.num_qubits)
    return Reading(circuit, observable, backend=runner, shots=traced.shots, labels=labels)


def _changing_circuit() -> UnsupportedError:
    return UnsupportedError(
        "The QNode builds another circuit on another call: it branches on a trained value, takes "
        "one out of the trace, draws random numbers, or reads data that has changed. Let only "
        "angles depend on trained values, and draw random numbers outside the QNode."
    )
