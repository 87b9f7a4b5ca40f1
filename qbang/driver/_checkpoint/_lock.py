"""A lock that the system frees when its holder dies."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from qbang._errors import CheckpointError
from qbang._files import file_error


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold `path` for this run, through a file beside it, or refuse if another run holds it."""
    sidecar = path.with_name(f".{path.name}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = _acquire(sidecar)
    except OSError as error:
        raise file_error("write beside the checkpoint", path, error) from error
    if descriptor is None:
        raise CheckpointError(
            f"The checkpoint {path} is in use by another run. Wait for it, or choose another file."
        )
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            sidecar.unlink()
        os.close(descriptor)


def _acquire(sidecar: Path) -> int | None:
    while True:
        descriptor = os.open(sidecar, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
            # The last holder may have removed this file between the opening and the locking.
            if os.path.samestat(os.fstat(descriptor), sidecar.stat()):
                return descriptor
        except BlockingIOError, PermissionError:
            os.close(descriptor)
            return None
        except FileNotFoundError:
            pass
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
