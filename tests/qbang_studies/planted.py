"""Methods for studies that keep a tally or plant a fault. Worker processes import them."""

import os
import signal
import time
from pathlib import Path

from threadpoolctl import threadpool_info

import qbang

TINY = {"source": "barren-plateau", "num_qubits": 3, "layers": 2}


def adam(estimator, x0, *, seed, **budgets):
    return qbang.minimize(estimator, x0, "adam", seed=seed, **budgets)


def tallied(folder, estimator, x0, *, seed, **budgets):
    """Adam, which notes each start, and meets the fault that a file in `folder` names, once."""
    with Path(folder, "tally").open("a") as tally:
        tally.write(f"{seed}\n")

    def due(fault):
        try:
            Path(folder, f"{fault}-{seed}").unlink()
        except FileNotFoundError:
            return False
        return True

    def callback(step):
        if due("interrupt"):
            raise KeyboardInterrupt
        if due("raise"):
            raise ZeroDivisionError("planted")
        if due("kill") or Path(folder, f"always-kill-{seed}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if due("hang"):
            time.sleep(600)

    return qbang.minimize(estimator, x0, "adam", seed=seed, callback=callback, **budgets)


def started(folder):
    """The seeds that `tallied` has started, in order."""
    return [int(line) for line in Path(folder, "tally").read_text().split()]


def on_one_thread(estimator, x0, *, seed, **budgets):
    assert {library["num_threads"] for library in threadpool_info()} == {1}
    return adam(estimator, x0, seed=seed, **budgets)


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
