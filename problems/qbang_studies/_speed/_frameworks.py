"""The full QFIM and a whole run, against what PennyLane and Qiskit offer."""

import statistics
from functools import partial
from typing import Any

import numpy as np

import qbang
import qbang_problems
from qbang._errors import EstimatorError, require
from qbang._types import Floats
from qbang.circuits import Gate
from qbang.circuits._program import Program
from qbang_studies._speed._cases import barren_plateau
from qbang_studies._speed._gradients import ours
from qbang_studies._speed._peers import PennyLaneWriter
from qbang_studies._speed._timing import Contender, Stopwatch, race


def full_qfim(num_qubits: int, layers: int, budget: float) -> dict[str, float]:
    """Seconds for each contender's QFIM of the barren-plateau circuit, and for a gradient."""
    circuit, observable = barren_plateau(num_qubits, layers)
    estimator, program = qbang.estimator(circuit, observable), Program(circuit)

    def qfim(x: Floats, watch: Stopwatch) -> Floats:
        with watch:
            return estimator.qfim(x)

    contenders = {"qbang": qfim, "PennyLane": _adjoint_metric(program), "Qiskit": _qgt(program)}
    times = race(contenders, circuit.num_parameters, budget)
    times |= race({"gradient": ours(circuit, observable)}, circuit.num_parameters, budget)
    return {name: timing.seconds for name, timing in times.items()}


def whole_run(num_qubits: int, layers: int, steps: int) -> dict[str, float]:
    """Seconds for so many steps from one QNode: qBang, and `QNGOptimizer` on two devices."""
    qml = require("pennylane", extra="peers")
    problem = qbang_problems.barren_plateau(num_qubits, layers)
    writer, x0 = PennyLaneWriter(Program(problem.circuit)), problem.initial_point(0)

    def qnode(device: str, method: str) -> Any:
        def cost(x: Any) -> Any:
            writer.operations(x)
            return qml.expval(qml.Z(0) @ qml.Z(1))

        return qml.QNode(cost, qml.device(device, wires=num_qubits), diff_method=method)

    watch = Stopwatch()
    for _ in range(3):
        node = qnode("default.qubit", "best")
        with watch:
            estimator = qbang.estimator(node, args=(x0,), backend="numpy")
            result = qbang.minimize(estimator, x0, qbang.QBang(tol=0), max_steps=steps)
    if result.nit != steps or not abs(node(result.x) - result.fun) < 1e-8:
        raise EstimatorError("The run stopped early, or its energy is not the QNode's.")
    times = {"first": watch.laps[0], "qbang": statistics.median(watch.laps)}
    for device, method in (("default.qubit", "backprop"), ("lightning.qubit", "adjoint")):
        node, watch = qnode(device, method), Stopwatch()
        # The metric's circuits need no derivatives, and the adjoint method would refuse them.
        metric = qml.metric_tensor(
            qnode(device, "parameter-shift"), approx="block-diag", hybrid=False
        )
        step = partial(qml.QNGOptimizer(0.01, lam=1e-3).step, node, metric_tensor_fn=metric)
        x = step(qml.numpy.array(x0))  # to warm up
        with watch:
            for _ in range(steps):
                x = step(x)
        times[device] = watch.laps[0]
    return times


def _adjoint_metric(program: Program) -> Contender:
    qml, writer = require("pennylane", extra="peers"), PennyLaneWriter(program)

    def qfim(x: Floats, watch: Stopwatch) -> Floats:
        gates = writer.operations(program.angles(x))
        tape = qml.tape.QuantumScript(gates, [qml.state()], trainable_params=writer.trainable)
        with watch:
            metric = qml.adjoint_metric_tensor(tape)
        return program.angles.pull_metric(x, 4 * np.asarray(metric))

    return qfim


def _qgt(program: Program) -> Contender:
    qiskit = require("qiskit", extra="peers")
    gradients = require("qiskit_algorithms.gradients", extra="peers")
    circuit = qiskit.QuantumCircuit(program.num_qubits)
    symbols = iter(qiskit.circuit.ParameterVector("a", len(program.gates)))
    for operation in program.operations:
        if isinstance(operation, Gate):
            getattr(circuit, operation.name)(*operation.qubits)
            continue
        (word,) = operation.generator.terms
        ((qubit, letter),) = word.factors
        angle = next(symbols) if operation.fixed_angle is None else operation.fixed_angle
        getattr(circuit, f"r{letter.lower()}")(angle, qubit)
    tensor = gradients.ReverseQGT(derivative_type=gradients.DerivativeType.REAL)

    def qfim(x: Floats, watch: Stopwatch) -> Floats:
        angles = program.angles(x)
        with watch:
            (metric,) = tensor.run([circuit], [angles]).result().qgts
        return program.angles.pull_metric(x, 4 * metric)

    return qfim
