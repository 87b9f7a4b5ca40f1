"""Times contenders in turn at fresh points, in a process with a set number of threads."""

import os
import pickle
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from qbang import QBangError
from qbang._types import Floats

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "QULACS_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "monoprop_NUM_THREADS",
)
_ROUNDS = 3
# Beside a call this long, warming up makes no difference, and one call is measurement enough.
_LONG_CALL = 2.0
_TOLERANCE = 1e-8


class Stopwatch:
    """Records how long each `with` block takes.

    One thread is timed by the process's CPU time, which other programs disturb less. With
    `wall`, waiting for the disk or for other processes counts there too.
    """

    def __init__(self, *, wall: bool = False) -> None:
        alone = os.environ.get("OMP_NUM_THREADS") == "1" and sys.platform != "win32"
        self._clock = time.process_time if alone and not wall else time.perf_counter
        self.laps: list[float] = []

    def __enter__(self) -> None:
        self._start = self._clock()

    def __exit__(self, *_: object) -> None:
        self.laps.append(self._clock() - self._start)


def typical(function: Callable[[], object], repeats: int) -> float:
    """The median seconds of so many calls."""
    watch = Stopwatch()
    for _ in range(repeats):
        with watch:
            function()
    return statistics.median(watch.laps)


# Computes its numbers at a point, with the part that counts inside the stopwatch.
Contender = Callable[[Floats, Stopwatch], Floats]


class Timing(NamedTuple):
    """Seconds for a call, and for the very first one."""

    seconds: float
    first: float


def race(contenders: Mapping[str, Contender], size: int, budget: float) -> dict[str, Timing]:
    """Time each for about `budget` seconds, and check its numbers against the first one's.

    They take turns over three rounds. A time is the best of the rounds' medians.
    """
    generator = np.random.default_rng(0)
    medians: dict[str, list[float]] = {name: [] for name in contenders}
    firsts: dict[str, float] = {}
    leader = next(iter(contenders))
    for _ in range(1 + _ROUNDS):
        common = generator.uniform(-np.pi, np.pi, size)
        values = {}
        for name, contender in contenders.items():
            if name != leader and firsts.get(name, 0) > _LONG_CALL:
                continue
            watch = Stopwatch()
            values[name] = contender(common, watch)
            _require_agreement(name, values[name], leader, values[leader])
            while name in firsts and sum(watch.laps) < budget / _ROUNDS:
                contender(generator.uniform(-np.pi, np.pi, size), watch)
            firsts.setdefault(name, watch.laps[0])
            medians[name].append(statistics.median(watch.laps))
    return {name: Timing(min(medians[name]), firsts[name]) for name in contenders}


def _require_agreement(name: str, values: Floats, leader: str, expected: Floats) -> None:
    deviation = np.abs(values - expected).max()
    if not deviation <= _TOLERANCE * max(np.abs(expected).max(), 1):
        raise QBangError(
            f"{name} and {leader} differ by {deviation:.2g}, so their times cannot be compared."
        )


def isolated(function: Callable[..., Any], *arguments: Any, threads: int = 1) -> Any:
    """Call a function in a new process with so many threads. A report comes back as a list.

    The numerical libraries read their number of threads once, when they are loaded.
    """
    done = subprocess.run(
        [sys.executable, "-c", f"import {__name__} as m; m.serve()"],
        input=pickle.dumps((function, arguments)),
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
        capture_output=True,
        check=False,
    )
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = last or f"exit status {done.returncode}"
        raise QBangError(f"The measurement {function.__name__} failed: {cause}")
    return pickle.loads(bytes.fromhex(done.stdout.splitlines()[-1].decode()))


def cap_memory(num_bytes: int) -> None:
    """On Linux, limit this process's address space from now on."""
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (num_bytes, hard))


def serve() -> None:
    """The new process's side of `isolated`. Its answer is the last line, as libraries print too."""
    function, arguments = pickle.load(sys.stdin.buffer)
    result = function(*arguments)
    print("\n" + pickle.dumps(list(result) if isinstance(result, Iterator) else result).hex())
