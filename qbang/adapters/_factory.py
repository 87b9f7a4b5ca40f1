"""`qbang.estimator`: read any circuit, and run it on any backend."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from qbang import _checks
from qbang._errors import InputError, InputTypeError, LimitError, UnsupportedError
from qbang._limits import MAX_PARAMETERS
from qbang.adapters._adapter import Adapter, Reading
from qbang.adapters._lookup import adapter_for, adapter_named, adapter_names, is_executor
from qbang.circuits import Circuit, PauliSum
from qbang.circuits._program import Program
from qbang.measurement._estimator import CircuitEstimator
from qbang.measurement._runner import Runner
from qbang.measurement._schemes import SCHEMES
from qbang.measurement._tail_estimator import TailEstimator, tail_share


def estimator(
    circuit: Any,
    observable: Any = None,
    *,
    backend: Any = None,
    shots: int | None = None,
    seed: int | None = None,
    parameters: Sequence[Any] | None = None,
    args: Sequence[Any] | None = None,
    cvar: float | None = None,
    measurement: str | None = None,
    shot_allocation: str = "uniform",
    route: str = "auto",
    ancilla: bool | None = None,
) -> CircuitEstimator:
    """Make an estimator of ⟨ψ(x)|observable|ψ(x)⟩.

    >>> import qbang
    >>> circuit = qbang.Circuit(1).ry(qbang.Parameter("t"), 0)
    >>> qbang.estimator(circuit, qbang.PauliSum("Z0")).energy([0.0])
    1.0

    Args:
        circuit: A `qbang.Circuit`, a PennyLane QNode, a Qiskit or a Cirq circuit; or an
            adapter's `Reading` of one.
        observable: A `qbang.PauliSum` or the framework's own type. A QNode carries its own.
        backend: "numpy", "pennylane", "qiskit", "cirq", the approximate "monoprop", a framework's
            device, primitive, backend or sampler, or a `Runner`. By default the circuit's own
            framework. For a Cirq or a Qiskit circuit also an executor, as Mitiq has them; that
            estimator takes no samples.
        shots: Shots for each circuit. By default values are exact, unless the circuit or the
            device comes with shots.
        seed: Makes the samples of a simulator repeatable.
        parameters: The order of x, if not the framework's own.
        args: Example arguments of a QNode.
        cvar: For a sum of Z terms, a share such as 0.25. The energy is then the mean over that
            share of lowest outcomes (Barkoutsos et al., Quantum 4, 256, 2020).
        measurement: How shots are spent. "plain" gives each group of terms `shots`. "adaptive"
            learns from earlier samples where they count most, and keeps `shots` as the mean.
            "commuting" needs still fewer, but adds gates between qubits. By default it is plain,
            and adaptive where a call or "auto" names a total of shots or an accuracy.
        shot_allocation: For the plain scheme: "uniform", or "weighted" to spread the same total
            by the size of each group's coefficients. "adaptive" does much better.
        route: "auto" takes a simulator's exact shortcut where there is one; "device" always sends
            the circuits that a device would run.
        ancilla: Whether the full QFIM may use a spare qubit. By default, if the device has one.
    """
    _checks.choice("shot_allocation", shot_allocation, ("uniform", "weighted"))
    if measurement is not None:
        _checks.choice("measurement", measurement, SCHEMES)
    learns = measurement not in (None, "plain")
    if learns and shot_allocation == "weighted":
        raise InputError(
            f"measurement={measurement!r} spreads the shots itself. Leave out shot_allocation."
        )
    if learns and cvar is not None:
        raise InputError("cvar reads all terms from the same shots. Leave out measurement.")
    _checks.choice("route", route, ("auto", "device"))
    if is_executor(backend):
        from qbang.adapters._executor import executor_estimator

        given: dict[str, Any] = {"shots": shots, "seed": seed, "args": args, "ancilla": ancilla}
        given |= {"measurement": measurement, "cvar": cvar}
        options = {name: value for name, value in given.items() if value is not None}
        made: Any = executor_estimator(circuit, observable, backend, parameters, options)
        return cast(CircuitEstimator, made)
    reading = read(circuit, observable, parameters=parameters, args=args)
    share, runner = tail_share(cvar, reading.observable), _runner(backend, reading)
    count, size = reading.circuit.num_qubits, runner.max_qubits
    shots = next((n for n in (shots, reading.shots, runner.default_shots) if n is not None), None)
    if shots is not None:
        shots = _checks.integer("shots", shots, minimum=1)
    elif learns or shot_allocation == "weighted":
        option = f"measurement={measurement!r}" if learns else "shot_allocation='weighted'"
        raise InputError(f"{option} spreads shots, but there are none. Pass shots=.")
    if size is not None and count + bool(ancilla) > size:
        raise LimitError(
            f"The circuit needs {count} qubits{' and an ancilla' if ancilla else ''}, but "
            f"{runner.name} has {size}. Use a larger backend{' or ancilla=False' * bool(ancilla)}."
        )
    runner.labels = reading.labels
    runner.prepare(count, sampled=shots is not None)
    source = reading.source
    written = None if source is None else runner.adopt(source, sampled=shots is not None)
    if reading.left_out and not written:
        raise UnsupportedError(
            f"The circuit has {reading.left_out}, which {runner.name} would leave out. Run it on a "
            "backend of its own framework that can apply that, or take it out of the circuit."
        )
    if not written:
        written = runner.write(reading.circuit, reading.observable, sampled=shots is not None)
    program = Program(reading.circuit)
    if not program.gates:
        raise InputError(
            "The circuit has nothing to train: no gate depends on a parameter. "
            "Give its rotations parameters instead of numbers."
        )
    make = CircuitEstimator if share is None else partial(TailEstimator, share=share)
    return make(
        program,
        reading.observable,
        runner,
        shots=shots,
        seed=None if seed is None else _checks.integer("seed", seed),
        weighted=shot_allocation == "weighted",
        measurement=measurement,
        shortcut=route == "auto" and shots is None,
        written=written,
        ancilla=(size is None or count < size) if ancilla is None else ancilla,
    )


def read(
    circuit: Any,
    observable: Any,
    *,
    parameters: Sequence[Any] | None = None,
    args: Sequence[Any] | None = None,
) -> Reading:
    """Any circuit and observable in qbang's terms, checked against each other."""
    # Not any dict: PennyLane's Pauli words and sentences are dicts too.
    if isinstance(observable, str) or type(observable) is dict:
        observable = PauliSum(observable)
    if isinstance(circuit, Reading):
        reading = circuit
    elif isinstance(circuit, Circuit):
        if args is not None:
            raise InputError("args= gives a QNode example arguments; a qbang.Circuit takes none.")
        ordered = circuit if parameters is None else circuit.with_parameter_order(parameters)
        reading = Reading(ordered, _read_observable(observable), backend="numpy")
    else:
        kind = "a qbang.Circuit, a QNode, a QuantumCircuit or a cirq.Circuit"
        adapter = adapter_for(circuit, kind, lambda adapter: adapter.reads(circuit))
        reading = adapter.read(circuit, observable, parameters=parameters, args=args)
        if reading.backend is None:
            reading = replace(reading, backend=adapter)
    count = reading.circuit.num_qubits
    if reading.observable.num_qubits > count:
        raise InputError(
            f"The observable acts on qubit {reading.observable.qubits[-1]}, but the circuit has "
            f"only qubits 0 to {count - 1}. Correct the observable, or widen the circuit."
        )
    if reading.circuit.num_parameters > MAX_PARAMETERS:
        raise LimitError(
            f"{reading.circuit.num_parameters:,} parameters are beyond the limit of "
            f"{MAX_PARAMETERS:,}. Use fewer layers, or share parameters between gates."
        )
    return reading


def _read_observable(observable: Any) -> PauliSum:
    if observable is None:
        raise InputTypeError("The observable is missing. Pass one, such as PauliSum('Z0 Z1').")
    if isinstance(observable, PauliSum):
        return observable
    kind = "a qbang.PauliSum or a framework's observable"
    adapter = adapter_for(observable, kind, lambda adapter: adapter.reads(observable))
    return adapter.read_observable(observable)


def _runner(backend: Any, reading: Reading) -> Runner:
    chosen = reading.backend if backend is None else backend
    if isinstance(chosen, Runner):
        return chosen
    if isinstance(chosen, str):
        if "." in chosen:
            raise InputError(
                f"Unknown backend {chosen!r}. Pass a device as an object, such as "
                f"qml.device({chosen!r}), or one of the names {', '.join(adapter_names())}."
            )
        chosen = adapter_named(chosen)
    if isinstance(chosen, Adapter):
        return chosen.runner()
    kind = "a backend's name, a framework's device, primitive or sampler, or a Runner"
    return adapter_for(chosen, kind, lambda adapter: adapter.runs(chosen)).runner(chosen)
