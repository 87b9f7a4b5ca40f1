"""Matrices in the MatrixMarket format, read through SciPy.

SciPy's reader passes over further columns, and takes 1,5 for 1. So it gets a checked, tidy copy.
"""

import io
import re
from typing import Any

import numpy as np

from qbang._errors import InputError, UnsupportedError
from qbang_problems._files._matrix import require_small_matrix
from qbang_problems._files._numbers import Column, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._limits import MAX_GRAPH_LINES

_BANNER = re.compile(r'^[ \t"]*+%%?[ \t]*+MatrixMarket\b(.*)', re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"[%#].*")
_EXAMPLE = "'%%MatrixMarket matrix coordinate real symmetric'"


def is_matrix_market(file: TextFile) -> bool:
    """Whether the file has the format's banner."""
    return bool(_BANNER.search(file.start))


def read_matrix_market(file: TextFile) -> Any:
    """The square, real matrix as a `coo_array`, with both halves if it is symmetric."""
    return as_sparse(*checked_entries(file))


def checked_entries(file: TextFile) -> tuple[str, int, Any]:
    """The layout and the symmetry, the number of rows, and a row of numbers for each entry."""
    layout, field, symmetry, end = _banner(file)
    file.require_few_lines(MAX_GRAPH_LINES + 1000, "Use a smaller problem.")
    body = _COMMENT.sub("", file.text[end:]).replace(";", " ").split("\n")
    widths = np.fromiter(map(len, map(str.split, body)), int, len(body))
    filled, first = np.flatnonzero(widths), file.text.count("\n", 0, end) + 1
    top = int(filled[0]) if len(filled) else 0
    size, count = _size(file, first + top, body[top].split(), layout, symmetry)
    lines, width = filled[1:] + first, 1 if layout == "array" else 2 + (field != "pattern")
    for line in lines[widths[filled[1:]] != width][:1].tolist():
        raise file.error(
            line,
            f"cannot read {quoted(body[line - first].strip())}: the banner announces entries of "
            f"{width} numbers. Correct one of the two lines.",
        )
    if len(lines) != count:
        raise file.error(
            first + top,
            f"the file announces {count:,} entries, but {len(lines):,} follow. Check that it is "
            "whole, or correct this line.",
        )
    column, cells = Column(file, "entry"), " ".join(body[top + 1 :]).split()
    entries = np.array([column.read_all(lines, cells[k::width]) for k in range(width)]).T
    column.confirm()
    if layout == "coordinate":
        entries = _distinct(file, lines, entries, size, symmetry == "symmetric")
    return f"{layout} real {symmetry}", size, entries


def _banner(file: TextFile) -> tuple[str, str, str, int]:
    banner = _BANNER.search(file.start)
    words = re.findall(r"[a-z-]++", banner[1].lower()) if banner else []
    if (
        not banner
        or len(words) != 4
        or words[:2] not in (["matrix", "array"], ["matrix", "coordinate"])
    ):
        raise InputError(f"{file.name} has no MatrixMarket banner. It must start as in {_EXAMPLE}.")
    _, layout, field, symmetry = words
    fields = ("real", "double", "integer", "unsigned-integer", "pattern")
    if field not in fields or symmetry not in ("general", "symmetric"):
        raise UnsupportedError(
            f"{file.name} is a {field} {symmetry} matrix. Save a real one, general or symmetric."
        )
    if re.search(r"^[ \t]*+[-+]?[0-9][-+0-9.eE \t]*+$", file.text[: banner.start()], re.MULTILINE):
        raise InputError(f"{file.name} has numbers above its banner. Remove them.")
    return layout, field, symmetry, banner.end()


def _size(
    file: TextFile, line: int, cells: list[str], layout: str, symmetry: str
) -> tuple[int, int]:
    numbers = [number for number in map(to_int, cells) if number is not None and number >= 0]
    if not len(numbers) == len(cells) == 2 + (layout == "coordinate"):
        what = "rows and columns" if layout == "array" else "rows, columns and entries"
        raise file.error(line, f"the counts of {what} must follow the banner. Add them.")
    size = numbers[0]
    if size != numbers[1] or not size:
        raise file.error(line, f"the matrix is {size} × {numbers[1]}, but must be square.")
    require_small_matrix(file, size)
    dense = size * size if symmetry == "general" else size * (size + 1) // 2
    return size, numbers[2] if layout == "coordinate" else dense


def _distinct(file: TextFile, lines: Any, entries: Any, size: int, is_symmetric: bool) -> Any:
    """Each place once, with its value. A symmetric file may list both halves."""
    places = entries[:, :2]
    for line in lines[((places < 1) | (places > size) | (places % 1 != 0)).any(axis=1)][:1]:
        raise file.error(line, f"rows and columns count from 1 to {size}. Correct the entry.")
    values = entries[:, 2] if entries.shape[1] > 2 else np.ones(len(entries))
    _, first, group = np.unique(places @ (size + 1, 1), return_index=True, return_inverse=True)
    is_wrong = (first[group] != np.arange(len(group))) & (entries.shape[1] > 2)
    if is_symmetric:
        places = np.sort(places)[:, ::-1]
        _, first, group = np.unique(places @ (size + 1, 1), return_index=True, return_inverse=True)
    for line in lines[is_wrong | (values != values[first[group]])][:1]:
        raise file.error(line, "this entry has a value already. List it once, with its total.")
    return np.column_stack([places, values])[first]


def as_sparse(kind: str, size: int, entries: Any) -> Any:
    """The matrix of `checked_entries`."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    is_dense = kind.startswith("array")
    row = "{!r}\n" if is_dense else "{:.0f} {:.0f} {!r}\n"
    counts = f"{size} {size}" if is_dense else f"{size} {size} {len(entries)}"
    body = "".join(map(row.format, *entries.T.tolist(), strict=True))
    file = io.BytesIO(f"%%MatrixMarket matrix {kind}\n{counts}\n{body}".encode())
    return coo_array(mmread(file, spmatrix=False))
