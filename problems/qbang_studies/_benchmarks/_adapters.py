"""What a qBang step costs on each framework, and how much of that is qbang's own code."""

import importlib
import importlib.metadata
import importlib.util
import signal
import statistics
import time
from collections.abc import Iterator, Sequence
from types import FrameType
from typing import Any

import qbang
from qbang._types import Floats
from qbang_problems import barren_plateau
from qbang_studies._benchmarks._frame import Bench, Report, Table, machine
from qbang_studies._benchmarks._frame._timing import Stopwatch, isolated
from qbang_studies._benchmarks._pennylane import plateau_qnode, script

_QUBITS, _LAYERS = 9, 6
_PACKAGES = {"qiskit": ("qiskit", "qiskit_aer"), "cirq": ("cirq",)}
_DISTRIBUTIONS = {"pennylane": "pennylane", "qiskit": "qiskit", "cirq": "cirq-core"}
_ROUTES: dict[str, dict[str, Any]] = {
    "exact, shortcut": {},
    "exact, device route": {"route": "device"},
    "500 shots": {"shots": 500, "seed": 0},
}
_SAMPLING_INTERVAL = 0.001


def report(bench: Bench) -> Report:
    """A section for each framework that is installed."""
    yield "# Adapter overhead"
    yield machine()
    yield f"The barren-plateau circuit, {_QUBITS} qubits × {_LAYERS} layers, on one thread."
    for name, distribution in _DISTRIBUTIONS.items():
        if importlib.util.find_spec(name) is None:
            yield f"{name} is not installed; it comes with the extra qbang[{name}]."
            continue
        yield f"## {name} {importlib.metadata.version(distribution)}"
        if name == "pennylane":
            yield isolated(_against_adam, bench.size(40, 5))
        else:
            yield isolated(_shares, name, bench.size(3.0, 0.3))


def _against_adam(steps: int) -> Table:
    """On each device, each optimizer's time for its first step, and for the median later one."""
    qml, adapter = map(importlib.import_module, ("pennylane", "qbang_pennylane"))
    problem, rows = barren_plateau(_QUBITS, _LAYERS), []
    x0 = qml.numpy.array(problem.initial_point(0), requires_grad=True)
    for device, methods in (
        ("default.qubit", ("backprop", "adjoint")),
        ("lightning.qubit", ("adjoint",)),
    ):
        qnodes = {method: plateau_qnode(problem, device, method) for method in methods}
        qnode = qnodes[methods[0]]
        for each in qnodes.values():
            # PennyLane imports and caches much on its first calls, which is no optimizer's cost.
            qml.grad(each)(x0)
        contenders = {
            **{f"Adam, {m}": script(qml.AdamOptimizer(), each, x0) for m, each in qnodes.items()},
            "qBang, qbang.estimator": _by_hand(x0, qnode, args=(x0,)),
            "qBang, drop-in": script(adapter.Optimizer(), qnode, x0),
        }
        watches = {label: Stopwatch() for label in contenders}
        # They take turns, so that a busy machine slows all alike.
        for _ in range(1 + steps):
            for label, loop in contenders.items():
                with watches[label]:
                    next(loop)
        later = {label: statistics.median(watch.laps[1:]) for label, watch in watches.items()}
        best = min(later[f"Adam, {method}"] for method in methods)
        for label, seconds in later.items():
            first = f"{1e3 * watches[label].laps[0]:.0f}"
            rows.append([device, label, first, f"{1e3 * seconds:.1f}", f"{seconds / best:.2f}"])
    return Table(["device", "optimizer", "first step, ms", "later steps, ms", "÷ best Adam"], rows)


def _by_hand(x0: Floats, *problem: Any, **options: Any) -> Iterator[None]:
    """qBang's steps. The first one reads the circuit and measures the metric."""
    estimator, method = qbang.estimator(*problem, **options), qbang.QBang(tol=0)
    state = method.init(estimator, x0)
    while True:
        state = method.step(estimator, state)
        yield


def _shares(name: str, budget: float) -> Table:
    """On each route, the time for a step after the first, and qbang's share of it."""
    problem, rows = barren_plateau(_QUBITS, _LAYERS), []
    write = getattr(importlib.import_module(f"qbang_{name}"), f"to_{name}")
    for route, options in _ROUTES.items():
        loop = _by_hand(
            problem.initial_point(0), *write(problem.circuit, problem.observable), **options
        )
        next(loop)
        watch = Stopwatch()
        with _Sampler(_PACKAGES[name]) as sampler:
            while sum(watch.laps) < budget:
                with watch:
                    next(loop)
        share = "not measured" if sampler.share is None else f"{sampler.share:.0%}"
        rows.append([route, f"{1e3 * statistics.median(watch.laps):.1f}", share])
    return Table(["route", "step, ms", "qbang's own code"], rows)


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

    def __enter__(self) -> _Sampler:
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
