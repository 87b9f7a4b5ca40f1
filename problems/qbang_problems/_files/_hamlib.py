"""The HDF5 files of HamLib (Sawaya et al., arXiv:2306.13126), which hold many problems by key.

An operator is one string, as OpenFermion prints it. A graph is an array with a row for each edge.
"""

import os
from itertools import islice
from pathlib import Path
from typing import Any

from qbang._errors import InputError, InputTypeError, LimitError, QBangError, require
from qbang_problems._files._text import FilePath, TextFile, quoted, starts_with
from qbang_problems._limits import MAX_FILE_BYTES, MAX_GRAPH_LINES

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_KEYS_SHOWN = 10


def is_hdf5(path: FilePath) -> bool:
    """Whether `path` starts as HDF5 does."""
    return starts_with(path, _SIGNATURE)


def read_entry(path: FilePath, key: str | None) -> tuple[TextFile, bool]:
    """The entry as text, and whether it is a graph. A file with one entry needs no key."""
    if not isinstance(key, str | None):
        raise InputTypeError(f"key must be the name of an entry, got {key!r}.")
    h5py, name = require("h5py", extra="hdf5"), Path(path).name
    try:
        with h5py.File(os.path.expanduser(path), "r") as store:
            entry = store.get(key.rstrip("/")) if key and key.strip("/") else None
            if not isinstance(entry, h5py.Dataset):
                entry = store[_only_key(h5py, store, name, key)]
            return _as_text(h5py, entry, f"{name}:{entry.name.lstrip('/')}")
    except QBangError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{name} is damaged or cut off: {error}. Fetch it again.") from error


def _only_key(h5py: Any, store: Any, name: str, key: str | None) -> str:
    keys: list[str] = []

    def note(found: bytes, info: Any) -> None:
        if info.type == h5py.h5o.TYPE_DATASET:
            keys.append(found.decode(errors="replace"))

    h5py.h5o.visit(store.id, note, info=True)
    if len(keys) == 1 and key is None:
        return keys[0]
    if not keys:
        raise InputError(f"{name} has no entries.")
    near = [found for found in keys if key and key.strip("/").lower() in found.lower()] or keys
    shown = ", ".join(islice(map(repr, near), _KEYS_SHOWN)) + ", …" * (len(near) > _KEYS_SHOWN)
    what = f"has {len(keys):,} entries" if key is None else f"has no entry {quoted(key)}"
    raise InputError(f"{name} {what}. Choose one with key= or --key: {shown}.")


def _as_text(h5py: Any, entry: Any, name: str) -> tuple[TextFile, bool]:
    if entry.shape in ((), (1,)) and h5py.check_string_dtype(entry.dtype):
        if _length(entry) > MAX_FILE_BYTES:
            raise LimitError(
                f"{name} is larger than {MAX_FILE_BYTES // 2**20} MiB, which is the limit. Choose "
                "an entry with fewer qubits."
            )
        text = entry[0] if entry.shape else entry[()]
        return TextFile.of(name, text.decode(errors="replace")), False
    if entry.shape is None or entry.shape[1:] != (2,) or entry.dtype.kind not in "iu":
        raise InputError(
            f"{name} is neither an operator as text nor an array of edges. Choose another key: "
            "those of HamLib's operators have 'ham' in them."
        )
    if len(entry) > MAX_GRAPH_LINES:
        raise LimitError(f"{name} has more than {MAX_GRAPH_LINES:,} edges. Choose a smaller graph.")
    return TextFile(name, "".join(map("{} {}\n".format, *entry[()].T.tolist(), strict=True))), True


def _length(entry: Any) -> int:
    """The bytes of a string, before it is read. One of variable length is stored after its size."""
    offset = entry.id.get_offset()
    if entry.dtype.kind == "S" or offset is None:
        return int(entry.dtype.itemsize)
    with open(entry.file.filename, "rb") as stream:
        stream.seek(offset)
        return int.from_bytes(stream.read(4), "little")
