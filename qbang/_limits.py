"""Size limits, and the memory check that comes before every large allocation."""

import contextlib
import os
import sys
from pathlib import Path

from qbang._errors import LimitError

MAX_QUBITS = 4096
MAX_PARAMETERS = 1_000_000
MAX_MATRIX_QUBITS = 12

_ASSUMED_MEMORY = 16 * 2**30
_NEVER_REFUSED = 32 * 2**20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that this process may still take: physical memory, less under a cgroup or ulimit."""
    if sys.platform == "win32":
        return _ASSUMED_MEMORY
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with contextlib.suppress(OSError):
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
    room = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            room.append(int(Path(path).read_text()) - resident)
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, resident)):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            room.append(cap - used)
    return max(min(room), 0)


def fits_in_memory(num_bytes: int) -> bool:
    """Whether `num_bytes` more can be allocated."""
    return num_bytes <= _NEVER_REFUSED or num_bytes <= available_memory()


def require_memory(num_bytes: int, what: str, way_out: str) -> None:
    """Refuse `what` if its `num_bytes` do not fit, and name the `way_out`."""
    if not fits_in_memory(num_bytes):
        raise LimitError(
            f"{what} needs {_size(num_bytes)} of memory, but {_size(available_memory())} is "
            f"available. {way_out}"
        )


def _size(num_bytes: int) -> str:
    if num_bytes.bit_length() > 60:
        return f"about 2^{num_bytes.bit_length() - 1} bytes"
    return f"{num_bytes / 2**30:,.1f} GiB"
