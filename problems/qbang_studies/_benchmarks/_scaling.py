"""Whether ten times the work takes ten times the time: steps with checkpoints, and terms read."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import qbang
import qbang_problems
from qbang_studies._table import Table

_QUBITS = 20
_REPEATS = 3


def run(quick: bool) -> str:
    """Wall times and file sizes as Markdown."""
    steps, terms = (20, 200) if quick else (500, 20_000)
    rows = [
        *_rows("steps with checkpoints on", _checkpointed, steps),
        *_rows("terms read from a file", _read, terms),
    ]
    header = ["work", "count", "seconds", "relative time", "file, kB"]
    return f"The best of {_REPEATS} wall times.\n\n{Table(header, rows).markdown()}"


def _rows(work: str, timed: Callable[[Path, int], float], count: int) -> list[list[str]]:
    seconds: dict[int, list[float]] = {count: [], 10 * count: []}
    sizes = {}
    for size in list(seconds) * _REPEATS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "file.txt")
            seconds[size].append(timed(path, size))
            sizes[size] = f"{path.stat().st_size / 1e3:,.0f}"
    return [
        [work, f"{size:,}", f"{min(s):.3f}", f"{min(s) / min(seconds[count]):.1f}", sizes[size]]
        for size, s in seconds.items()
    ]


def _checkpointed(path: Path, steps: int) -> float:
    problem = qbang_problems.barren_plateau(num_qubits=5, layers=3)
    # Under shots the run never counts as converged, so it takes all its steps.
    estimator = qbang.estimator(problem.circuit, problem.observable, shots=100, seed=0)
    started = time.perf_counter()
    result = qbang.minimize(estimator, problem.initial_point(), max_steps=steps, checkpoint=path)
    if result.reason == "interrupted":
        raise KeyboardInterrupt
    return time.perf_counter() - started


def _read(path: Path, terms: int) -> float:
    generator = np.random.default_rng(0)
    lines = (
        f"{generator.normal():+.12f} "
        + " ".join(f"{'XYZ'[k]}{q}" for q, k in enumerate(word) if k < 3)
        for word in generator.integers(4, size=(terms, _QUBITS))
    )
    path.write_text("\n".join(lines))
    started = time.perf_counter()
    qbang_problems.load(path)
    return time.perf_counter() - started
