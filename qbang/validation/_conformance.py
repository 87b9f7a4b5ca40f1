"""Checks that a third party runs on their own estimator or runner."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import EstimatorError, InputTypeError
from qbang._types import Complexes, Floats
from qbang.adapters._factory import estimator as make_estimator
from qbang.circuits import Circuit, Gate, Parameter, PauliSum
from qbang.circuits._operations import STANDARD_GATES
from qbang.circuits._program import Program
from qbang.estimators._answers import checked_answer
from qbang.estimators._examination import assumed
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import APPROXIMATIONS, Estimator
from qbang.estimators._slices import Frequencies, design_for, shifted
from qbang.measurement._runner import Runner

_DIFFERENCE = 1e-4
_SHOTS = 4000
_MOST_FREQUENCIES = 16


def check_estimator(
    estimator: Estimator, x: ArrayLike | None = None, *, atol: float = 1e-6
) -> None:
    """Raise a `QBangError` that names the first way in which an estimator breaks the protocol.

    It checks shapes, that calls are counted and leave x alone, that the gradient and the
    frequencies are the energy's, and that each QFIM is symmetric and positive. Where the estimator
    has `fidelities`, they check the QFIM's scale. Under shots, only shapes and counts are checked.

    Args:
        estimator: The estimator. The check spends about 8p energies, a gradient and three QFIMs.
        x: Where to check. By default a random point.
        atol: The tolerance, relative to values above one.
    """
    meter = Meter(estimator)
    size = meter.num_parameters
    random = np.random.default_rng(0).uniform(0.1, 1.0, size)
    point = random if x is None else _checks.point("x", x, size)
    if meter.can.opaque and not (meter.structure or meter.can.opaque.has_gradient):
        meter.can.opaque.nature = assumed(meter.can.opaque)
    calls: dict[str, Callable[[Floats], object]] = {"energy": estimator.energy}
    if meter.can.gradient:
        calls["gradient"] = estimator.gradient
    if meter.can.qfim:
        calls |= {approx: partial(_qfim, estimator, approx) for approx in APPROXIMATIONS}
    values = {name: _counted(meter, name, call, point) for name, call in calls.items()}
    if meter.noisy:
        return
    _agree("Two energies at one point", meter.energy(point), values["energy"], atol)
    if "gradient" in values:
        slopes = _differences(meter, point)
        _agree("The gradient and the energy's slopes", values["gradient"], slopes, atol)
    for k, info in enumerate(meter.structure or ()):
        if info.frequencies and len(info.frequencies) <= _MOST_FREQUENCIES:
            _check_frequencies(meter, point, k, info.frequencies, atol)
    if "full" in values:
        _check_metrics(meter, point, values, atol)


def check_runner(runner: Runner, *, atol: float = 1e-8) -> None:
    """Raise a `QBangError` that names the first way in which a noise-free runner is wrong.

    It runs circuits of up to four qubits, with every kind of gate, and holds exact values and
    samples (whichever the runner gives) against dense matrices.
    """
    if not isinstance(runner, Runner):
        raise InputTypeError(f"Expected a qbang.measurement.Runner, got {runner!r}.")
    exact = type(runner).expectations is not Runner.expectations and runner.default_shots is None
    sampled = type(runner).samples is not Runner.samples or type(runner).submit is not Runner.submit
    if not (exact or sampled):
        raise EstimatorError("A runner must override `expectations`, `samples` or `submit`.")
    # Irrational weights keep two honest samplings from giving the same energy.
    words = ("Z0", "X1", "Y2", "X0 Y1", "Y0 Z1 X2")
    observable = PauliSum({word: math.cos(k) for k, word in enumerate(words)})
    x, matrix = np.array([0.3, 0.8, 1.9]), observable.to_matrix()
    for what, circuit in _probes().items():
        state = _dense_state(circuit, x)
        truth = np.vdot(state, matrix @ state).real
        if exact:
            device = make_estimator(circuit, observable, backend=runner, route="device")
            _agree(
                f"With {what}, the runner's energy and the true one", device.energy(x), truth, atol
            )
        if sampled:
            device = make_estimator(circuit, observable, backend=runner, shots=_SHOTS, seed=0)
            (value,), (error,) = device.estimate_energies([x])
            _agree(f"With {what}, the sampled energy and the true one", value, truth, 5 * error)
    if exact:
        check_estimator(make_estimator(circuit, observable, backend=runner, route="device"), x)
    if sampled:
        repeats = [*device.estimate_energies([x, x]).value, device.energy(x), device.energy(x)]
        if len(set(repeats)) < len(repeats):
            raise EstimatorError("Circuits share samples. Derive a new seed for each from `seed`.")
        if device.counter.shots != 5 * device.price("energy").shots:
            raise EstimatorError("The shots taken are not those that `rounded_shots` announces.")


def _qfim(estimator: Estimator, approx: str, x: Floats) -> Floats:
    return estimator.qfim(x, approx)


def _counted(meter: Meter, name: str, call: Callable[[Floats], object], x: Floats) -> Floats:
    before, argument = replace(meter.counter), x.copy()
    shape = {"energy": (), "gradient": x.shape}.get(name, x.shape * 2)
    label = f"{name} QFIM" if name in APPROXIMATIONS else name
    value = checked_answer(label, call(argument), shape)
    if not np.array_equal(argument, x):
        raise EstimatorError(f"The estimator's {label} changes its argument. Copy x first.")
    cost = meter.counter - before
    if cost.evaluations < 1 or min(vars(cost).values()) < 0:
        raise EstimatorError(f"The estimator's {label} must add to `counter`, but added {cost}.")
    if meter.can.price and meter.price(name).evaluations != cost.evaluations:
        raise EstimatorError(f"The estimator's {label} cost {cost}, but not by its `price`.")
    return value


def _differences(meter: Meter, x: Floats) -> Floats:
    """Central differences of fourth order."""
    shifts, weights = _DIFFERENCE * np.array([1, -1, 2, -2]), np.array([8, -8, -1, 1]) / 12
    energies = [meter.estimate_energies(shifted(x, k, shifts)).value for k in range(len(x))]
    slopes: Floats = np.array(energies) @ weights / _DIFFERENCE
    return slopes


def _check_frequencies(
    meter: Meter, x: Floats, index: int, known: Frequencies, atol: float
) -> None:
    design = design_for(known)
    shifts = np.concatenate([[0.0, 0.77 / known[-1]], design.shifts])
    start, between, *around = meter.estimate_energies(shifted(x, index, shifts)).value
    predicted = start + design.fit(np.array(around) - start)(shifts[1])
    _agree(f"The energy and what parameter {index}'s frequencies predict", between, predicted, atol)


def _check_metrics(meter: Meter, x: Floats, values: dict[str, Floats], atol: float) -> None:
    for approx in APPROXIMATIONS:
        qfim = values[approx]
        _agree(f"The {approx} QFIM and its transpose", qfim, qfim.T, atol)
        if (lowest := np.linalg.eigvalsh(qfim)[0]) < -atol * max(1.0, np.abs(qfim).max()):
            raise EstimatorError(f"The {approx} QFIM has the negative eigenvalue {lowest:.3g}.")
    # Shared parameters let the diagonals differ, but never all by the same factor of four.
    for approx, factor in product(("block-diag", "diag"), (4, 1 / 4)):
        own, full = np.diagonal(values[approx]), np.diagonal(values["full"])
        if full.max() > atol and np.allclose(factor * own, full, rtol=1e-6, atol=0):
            raise EstimatorError(f"The {approx} and the full QFIM differ by 4: return F, not F/4.")
    if meter.can.fidelities:
        step = 1e-3 * np.random.default_rng(0).normal(size=len(x)) / np.sqrt(len(x))
        loss = 4e6 * (1 - meter.fidelities(x, np.array([x + step, x - step])).mean())
        quadratic = 1e6 * step @ values["full"] @ step
        _agree(
            "The QFIM (F, not F/4) and the overlaps' curvature", quadratic, loss, max(atol, 1e-3)
        )


def _agree(what: str, value: ArrayLike, truth: ArrayLike, atol: float) -> None:
    gap = np.abs(np.asarray(value) - np.asarray(truth)).max()
    if not gap <= atol * max(1.0, np.abs(np.asarray(truth)).max()):
        raise EstimatorError(f"{what} differ by {gap:.2e}.")


def _probes() -> dict[str, Circuit]:
    """Each gate between two layers of rotations, which make its every entry matter."""
    a, b, c = Parameter.vector("p", 3)

    def around(middle: Circuit) -> Circuit:
        circuit = Circuit(3).ry(a, 0).rx(b, 1).ry(c, 2).rz(0.4, 0).rz(-0.9, 2).compose(middle)
        return circuit.rx(0.7, 0).ry(1.1, 1).rx(-0.6, 2)

    middles = {"rotations of one qubit": Circuit(3)}
    for name, matrix in STANDARD_GATES.items():
        middles[f"the gate {name}"] = Circuit(3).gate(
            name, *(2, 0, 1)[: len(matrix).bit_length() - 1]
        )
    unitary = np.linalg.qr(np.arange(16).reshape(4, 4) ** 0.5 + 1j * np.eye(4))[0]
    middles["a unitary matrix"] = Circuit(3).unitary(unitary, 2, 0)
    generator = PauliSum({"X0 Y1 Z2": 0.5, "Y0 X1 Z2": -0.5})
    middles["rotations of several qubits"] = Circuit(3).rotation(generator, a).crx(2 * b, 2, 0)
    return {what: around(middle) for what, middle in middles.items()}


def _dense_state(circuit: Circuit, x: Floats) -> Complexes:
    program, count = Program(circuit), circuit.num_qubits
    angles = dict(zip(program.positions, program.angles(x), strict=True))
    state: Complexes = np.eye(2**count, dtype=complex)[0]
    for k, operation in enumerate(program.operations):
        if isinstance(operation, Gate):
            first = range(len(operation.qubits))
            tensor = np.moveaxis(state.reshape((2,) * count), operation.qubits, first)
            tensor = (operation.matrix @ tensor.reshape(2 ** len(first), -1)).reshape(tensor.shape)
            state = np.moveaxis(tensor, first, operation.qubits).ravel()
        else:
            values, vectors = np.linalg.eigh(operation.generator.to_matrix(count))
            phases = np.exp(-0.5j * angles.get(k, operation.fixed_angle or 0.0) * values)
            state = vectors @ (phases * (vectors.conj().T @ state))
    return state
