"""Shares the pieces of a pass over a large state among threads.

BLAS would split each small product, and lose more in waiting than it gains. So while a simulation
runs, BLAS gets one thread, and the simulator takes as many as BLAS had.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

# A thread needs so many amplitudes, to make up for waking it.
_SHARE = 2**17
_MOST_THREADS = 8

_team: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("team", default=None)
# The number of BLAS's threads belongs to the process, so only one simulation may change it.
_changing = threading.Lock()


@contextmanager
def threads_for(size: int) -> Iterator[None]:
    """For work on states of so many amplitudes."""
    if not _changing.acquire(blocking=False):
        yield
        return
    try:
        had = max((library.num_threads for library in _blas().lib_controllers), default=1)
        count = min(had, size // _SHARE, _MOST_THREADS)
        with _blas().limit(limits=1), ThreadPoolExecutor(max(count - 1, 1)) as pool:
            token = _team.set((pool, count) if count > 1 else None)
            try:
                yield
            finally:
                _team.reset(token)
    finally:
        _changing.release()


def each[T, R](function: Callable[[T], R], pieces: Sequence[T]) -> list[R]:
    """The function's value for each piece, in their order, however many threads there are."""
    if len(pieces) < 2 or (team := _team.get()) is None:
        return [*map(function, pieces)]
    pool, length = team[0], -(-len(pieces) // team[1])
    first, *others = (map(function, pieces[k : k + length]) for k in range(0, len(pieces), length))
    futures = [pool.submit(partial(list[R], some)) for some in others]
    values = [*first]
    for future in futures:
        values += future.result()
    return values


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
