"""Carrying out tasks: here, in local processes, on Dask, or on any executor."""

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from typing import Any

from qbang._errors import EstimatorError, InputError, InputTypeError, require
from qbang_studies._cluster import LOOK_SECONDS, Watch
from qbang_studies._record import Failure, Record
from qbang_studies._task import Task, execute

Outcome = Record | Failure | None
Outcomes = Generator[Outcome]

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_CONNECT_SECONDS = 10


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_executor(
    tasks: Sequence[Task], executor: Executor, worker_timeout: float | None = None
) -> Outcomes:
    """The outcomes as they come. The executor is the caller's, and stays open."""
    watch = Watch(client, worker_timeout) if (client := dask_client(executor)) else None
    futures: dict[Future[Outcome], Task] = {}
    ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        for task in tasks:
            try:
                futures[future := executor.submit(execute, task)] = task
                future.add_done_callback(ended.put)
            except Exception as error:
                if watch:
                    watch.check()
                yield task.failed(error)
        while futures:
            if watch and ended.empty():
                watch.check()
            try:
                future = ended.get(timeout=LOOK_SECONDS)
            except queue.Empty:
                continue
            # Dask cancels what is under way when it loses its scheduler. Those runs did not fail.
            if watch and future.cancelled():
                raise watch.lost_scheduler()
            yield _outcome(future, futures.pop(future))
            if watch:
                watch.saw_a_worker()
    finally:
        # Cancelling asks the scheduler, and would wait for one that does not answer.
        for future in futures if watch is None or watch.answers else ():
            future.cancel()


def dask_client(executor: Executor | None) -> Any:
    """The client behind an executor from `client.get_executor()`, and None for any other."""
    module = sys.modules.get("distributed.cfexecutor")
    return executor._client if module and isinstance(executor, module.ClientExecutor) else None


def on_dask(tasks: Sequence[Task], address: str, worker_timeout: float | None = None) -> Outcomes:
    """The outcomes from the Dask cluster whose scheduler listens at `address`."""
    distributed = require("distributed", extra="dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Start one with "
            "`dask scheduler`, and pass the address that it prints."
        ) from error
    try:
        yield from on_executor(tasks, client.get_executor(pure=False), worker_timeout)
    finally:
        with contextlib.suppress(TimeoutError, OSError):
            client.close(timeout=_CONNECT_SECONDS)


def on_processes(tasks: Sequence[Task], workers: int) -> Outcomes:
    """The outcomes from local processes. One worker is this process itself."""
    if workers == 1:
        yield from map(execute, tasks)
        return
    _require_picklable(tasks)
    waiting = deque(tasks)
    while waiting:
        # A dying process takes its pool's other runs along. Alone, each shows if it was the cause.
        for suspect in (yield from _until_broken(waiting, min(workers, len(waiting)))):
            if (yield from _until_broken(deque([suspect]), 1)):
                yield suspect.failed(
                    "Its process died: it ran out of memory, crashed, or could not import the "
                    "method. With workers=1 it runs in the main process."
                )


def _until_broken(waiting: deque[Task], workers: int) -> Generator[Outcome, None, list[Task]]:
    """Work through `waiting`. If a process dies, return the tasks that were under way."""
    running: dict[Future[Outcome], Task] = {}
    lost: list[Task] = []
    with process_pool(workers) as pool:
        while running or (waiting and not lost):
            while waiting and not lost and len(running) < 2 * workers:
                task = waiting.popleft()
                try:
                    running[pool.submit(execute, task)] = task
                except BrokenExecutor:
                    lost.append(task)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append(task)
                else:
                    yield _outcome(future, task)
    return lost


@contextlib.contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Fresh processes of one thread each, which end with this one."""
    # Forking is unsafe once PySCF or a simulator has started threads.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    try:
        try:
            for probe in [pool.submit(os.getpid) for _ in range(workers)]:
                probe.result()
        except BrokenExecutor:
            raise EstimatorError(
                "The worker processes cannot start. In a script, run the study under "
                '`if __name__ == "__main__":`, or pass workers=1.'
            ) from None
        yield pool
        pool.shutdown()
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the main process, and end when it lets go of the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _outcome(future: Future[Outcome], task: Task) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return task.failed(error)


def _require_picklable(tasks: Sequence[Task]) -> None:
    parts: dict[str, object] = {f"The method {task.key[1]!r}": task.method for task in tasks}
    for what, part in (parts | {"The backend": tasks[0].backend}).items():
        try:
            pickle.dumps(part)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputTypeError(
                f"{what} cannot be sent to another process ({error}). Define it at the top level "
                "of a module, or pass workers=1."
            ) from error
