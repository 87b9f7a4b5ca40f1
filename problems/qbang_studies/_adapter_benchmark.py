"""What a qBang step costs on each framework, and how much of that is qbang's own code."""

import importlib
import importlib.metadata
import importlib.util
import signal
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from types import FrameType
from typing import Any

import qbang
from qbang._types import Floats
from qbang.circuits import Gate
from qbang_problems import Problem, barren_plateau
from qbang_studies._speed._timing import Stopwatch, isolated

_QUBITS, _LAYERS = 9, 6
_PACKAGES = {"qiskit": ("qiskit", "qiskit_aer"), "cirq": ("cirq",)}
_DISTRIBUTIONS = {"pennylane": "pennylane", "qiskit": "qiskit", "cirq": "cirq-core"}
_ROUTES: dict[str, dict[str, Any]] = {
    "exact, shortcut": {},
    "exact, device route": {"route": "device"},
    "500 shots": {"shots": 500, "seed": 0},
}
_SAMPLING_INTERVAL = 0.001

Step = Callable[[], None]


def run(quick: bool) -> str:
    """The report, in Markdown. `quick` takes fewer steps."""
    lines = [
        "# Adapter overhead",
        "",
        f"The barren-plateau circuit, {_QUBITS} qubits × {_LAYERS} layers, on one thread.",
    ]
    for name, section in (("pennylane", _peers), ("qiskit", _shares), ("cirq", _shares)):
        if importlib.util.find_spec(name) is None:
            lines += ["", f"{name} is not installed; it comes with the extra qbang[{name}]."]
        else:
            version = importlib.metadata.version(_DISTRIBUTIONS[name])
            lines += ["", f"## {name} {version}", "", *section(name, quick)]
    return "\n".join(lines) + "\n"


def _peers(name: str, quick: bool) -> list[str]:
    rows = []
    for device, times in isolated(_time_pennylane, 5 if quick else 40).items():
        best = min(later for label, (_, later) in times.items() if label.startswith("Adam"))
        rows += [
            (device, label, f"{1e3 * first:.0f}", f"{1e3 * later:.1f}", f"{later / best:.2f}")
            for label, (first, later) in times.items()
        ]
    return _table(("device", "optimizer", "first step, ms", "later steps, ms", "÷ best Adam"), rows)


def _shares(name: str, quick: bool) -> list[str]:
    rows = [
        (route, f"{1e3 * seconds:.1f}", "not measured" if share is None else f"{share:.0%}")
        for route, (seconds, share) in isolated(_profile, name, 0.3 if quick else 3.0).items()
    ]
    return _table(("route", "step, ms", "qbang's own code"), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    return ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]


def _time_pennylane(steps: int) -> dict[str, dict[str, tuple[float, float]]]:
    """On each device, each optimizer's seconds for its first step, and for the median later one."""
    qml, adapter = map(importlib.import_module, ("pennylane", "qbang_pennylane"))
    problem, report = barren_plateau(_QUBITS, _LAYERS), {}
    x0 = qml.numpy.array(problem.initial_point(0), requires_grad=True)
    for device, methods in (
        ("default.qubit", ("backprop", "adjoint")),
        ("lightning.qubit", ("adjoint",)),
    ):
        qnodes = {method: _qnode(qml, problem, device, method) for method in methods}
        qnode = qnodes[methods[0]]
        for each in qnodes.values():
            # PennyLane imports and caches much on its first calls, which is no optimizer's cost.
            qml.grad(each)(x0)
        contenders = {
            **{f"Adam, {m}": _script(qml.AdamOptimizer(), each, x0) for m, each in qnodes.items()},
            "qBang, `qbang.estimator`": _by_hand(x0, qnode, args=(x0,)),
            "qBang, drop-in": _script(adapter.Optimizer(), qnode, x0),
        }
        watches = {label: Stopwatch() for label in contenders}
        # They take turns, so that a busy machine slows all alike.
        for _ in range(1 + steps):
            for label, step in contenders.items():
                with watches[label]:
                    step()
        report[device] = {
            label: (watch.laps[0], statistics.median(watch.laps[1:]))
            for label, watch in watches.items()
        }
    return report


def _qnode(qml: Any, problem: Problem, device: str, diff_method: str) -> Any:
    """The circuit as a user would type it. `to_pennylane` would add work to Adam's every step."""
    columns = {name: k for k, name in enumerate(problem.circuit.parameters)}
    gates: list[tuple[Any, tuple[int, ...], float | None, int | None]] = []
    for operation in problem.circuit.operations:
        if isinstance(operation, Gate):
            gates.append((getattr(qml, operation.name.upper()), operation.qubits, None, None))
        else:
            ((_, axis),) = next(iter(operation.generator.terms)).factors
            column = next((columns[name] for name in operation.angle.names), None)
            gates.append(
                (getattr(qml, f"R{axis}"), operation.qubits, operation.fixed_angle, column)
            )

    def energy(x: Any) -> Any:
        for gate, wires, angle, column in gates:
            if column is not None:
                gate(x[column], wires)
            elif angle is not None:
                gate(angle, wires)
            else:
                gate(wires)
        return qml.expval(qml.Z(0) @ qml.Z(1))

    return qml.QNode(energy, qml.device(device, wires=_QUBITS), diff_method=diff_method)


def _script(optimizer: Any, qnode: Any, x: Any) -> Step:
    def step() -> None:
        nonlocal x
        x = optimizer.step(qnode, x)

    return step


def _by_hand(x0: Floats, *problem: Any, **options: Any) -> Step:
    """qBang's steps. The first one reads the circuit and measures the metric."""
    method = qbang.QBang(tol=0)
    running: list[tuple[qbang.Estimator, Any]] = []

    def step() -> None:
        if not running:
            estimator: qbang.Estimator = qbang.estimator(*problem, **options)
            running.append((estimator, method.init(estimator, x0)))
        estimator, state = running.pop()
        running.append((estimator, method.step(estimator, state)))

    return step


def _profile(name: str, budget: float) -> dict[str, tuple[float, float | None]]:
    """On each route, the seconds for a step after the first, and qbang's share of them."""
    problem, report = barren_plateau(_QUBITS, _LAYERS), {}
    write = getattr(importlib.import_module(f"qbang_{name}"), f"to_{name}")
    for route, options in _ROUTES.items():
        step = _by_hand(
            problem.initial_point(0), *write(problem.circuit, problem.observable), **options
        )
        step()
        watch = Stopwatch()
        with _Sampler(_PACKAGES[name]) as sampler:
            while sum(watch.laps) < budget:
                with watch:
                    step()
        report[route] = statistics.median(watch.laps), sampler.share
    return report


class _Sampler:
    """Splits CPU time by whether the stack holds a frame of the framework's `packages`.

    A profiler that hooks each call would inflate whichever side makes more calls. Compiled code
    has no frames, so what qbang calls directly of NumPy or of Qiskit's core counts as qbang's.
    """

    def __init__(self, packages: Sequence[str]) -> None:
        self._packages = packages
        self._own = self._total = 0.0

    @property
    def share(self) -> float | None:
        """qbang's part; None on a system without a profiling timer."""
        return self._own / self._total if self._total else None

    def __enter__(self) -> "_Sampler":
        if hasattr(signal, "setitimer"):
            self._last = time.process_time()
            self._handler = signal.signal(signal.SIGPROF, self._sample)
            signal.setitimer(signal.ITIMER_PROF, _SAMPLING_INTERVAL, _SAMPLING_INTERVAL)
        return self

    def __exit__(self, *_: object) -> None:
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, self._handler)

    def _sample(self, _: int, frame: FrameType | None) -> None:
        # A signal waits while compiled code runs, so each sample weighs the time since the last.
        now = time.process_time()
        elapsed, self._last = now - self._last, now
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] not in self._packages:
            frame = frame.f_back
        self._total += elapsed
        self._own += elapsed if frame is None else 0.0
