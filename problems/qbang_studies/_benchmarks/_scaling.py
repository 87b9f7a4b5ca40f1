"""What ten times the work takes: steps with checkpoints, terms read, and `auto`'s parameters."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import qbang
import qbang_problems
from qbang._types import Integers
from qbang.measurement import Experiment
from qbang_numpy._runner import NumpyRunner
from qbang_studies._benchmarks._frame import Bench, Report, Table, machine, ms
from qbang_studies._benchmarks._frame._timing import Stopwatch

_QUBITS = 20
_REPEATS = 3


def report(bench: Bench) -> Report:
    """Wall times and file sizes."""
    steps, terms, layers = bench.size((500, 20_000, 50), (20, 200, 2))
    yield machine()
    yield f"The best of {_REPEATS} wall times."
    rows = [
        *_rows("steps with checkpoints on", _checkpointed, steps),
        *_rows("terms read from a file", _read, terms),
    ]
    yield Table(["work", "count", "seconds", "relative time", "file, kB"], rows)
    yield "The time for each job of `auto` at IBM's prices, on 4 qubits, without the simulator's."
    times = {4 * n: min(_own_time(n) for _ in range(_REPEATS)) for n in (layers, 10 * layers)}
    rows = [[f"{size:,}", ms(s), f"{s / times[4 * layers]:.1f}"] for size, s in times.items()]
    yield Table(["parameters", "ms", "relative time"], rows)


def _rows(work: str, timed: Callable[[Path, int, Stopwatch], None], count: int) -> list[list[str]]:
    watches, sizes = {size: Stopwatch(wall=True) for size in (count, 10 * count)}, {}
    for size in list(watches) * _REPEATS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "file.txt")
            timed(path, size, watches[size])
            sizes[size] = f"{path.stat().st_size / 1e3:,.0f}"
    best = {size: min(watch.laps) for size, watch in watches.items()}
    return [
        [work, f"{n:,}", f"{s:.3f}", f"{s / best[count]:.1f}", sizes[n]] for n, s in best.items()
    ]


def _checkpointed(path: Path, steps: int, watch: Stopwatch) -> None:
    problem = qbang_problems.barren_plateau(num_qubits=5, layers=3)
    # Under shots the run never counts as converged, so it takes all its steps.
    estimator = qbang.estimator(problem.circuit, problem.observable, shots=100, seed=0)
    x0 = problem.initial_point()
    with watch:
        result = qbang.minimize(estimator, x0, max_steps=steps, checkpoint=path)
    if result.reason == "interrupted":
        raise KeyboardInterrupt


def _read(path: Path, terms: int, watch: Stopwatch) -> None:
    generator = np.random.default_rng(0)
    lines = (
        f"{generator.normal():+.12f} "
        + " ".join(f"{'XYZ'[k]}{q}" for q, k in enumerate(word) if k < 3)
        for word in generator.integers(4, size=(terms, _QUBITS))
    )
    path.write_text("\n".join(lines))
    with watch:
        qbang_problems.load(path)


class _TimedRunner(NumpyRunner):
    def __init__(self) -> None:
        super().__init__()
        self.watch = Stopwatch(wall=True)

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        with self.watch:
            return super().samples(batch, seed)


def _own_time(layers: int) -> float:
    problem = qbang_problems.barren_plateau(num_qubits=4, layers=layers)
    runner, watch = _TimedRunner(), Stopwatch(wall=True)
    estimator = qbang.estimator(
        problem.circuit, problem.observable, backend=runner, shots=100, seed=0
    )
    with watch:
        result = qbang.minimize(
            estimator, problem.initial_point(0), "auto", tariff="ibm", max_bill=60
        )
    if result.reason == "interrupted":
        raise KeyboardInterrupt
    return (watch.laps[0] - sum(runner.watch.laps)) / result.cost.jobs
