"""Reading and atomically writing the files that qbang stores."""

import contextlib
import os
from pathlib import Path

from qbang._errors import FileError, InputTypeError

PathLike = str | os.PathLike[str]


def as_path(name: str, value: PathLike) -> Path:
    """`value` as an absolute path, with links followed."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputTypeError(f"{name} must be a file's path, got {value!r}.")
    return Path(value).expanduser().resolve()


def file_error(action: str, path: Path, error: OSError) -> FileError:
    """The error for an `action` on `path` that the system refused."""
    return FileError(f"Cannot {action} {path}: {error.strerror or error}.")


def read_bytes(path: Path) -> bytes:
    """The whole file."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise file_error("read", path, error) from error


def write_atomically(path: Path, content: bytes, *, tag: str | None = None) -> None:
    """Replace `path` by `content`, or leave it as it was. Missing folders are made.

    The temporary file carries the `tag`. A writer that holds a lock passes a fixed one, so that
    killed runs leave no pile of them.
    """
    temporary = path.with_name(f".{path.name}.{tag or os.urandom(4).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise file_error("write", path, error) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
