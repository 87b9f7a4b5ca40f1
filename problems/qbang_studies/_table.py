"""Tables as Markdown and CSV, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qbang._files import PathLike, as_path, write_atomically


class Table(NamedTuple):
    """Cells of plain text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        """With aligned columns, so that it reads well as plain text too."""
        lines = [[_escaped(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join(
            f"| {' | '.join(map(str.ljust, line, widths, strict=True))} |" for line in lines
        )


def printable(text: str) -> str:
    """On one line, with control characters spelled out, so that they cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers are in full precision, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    write_atomically(as_path("path", path), text.getvalue().encode(errors="backslashreplace"))


def _escaped(cell: str) -> str:
    return re.sub(r"[\\|*`<\[$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(cell))


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    if isinstance(cell, str) and (cell[:1] in ("\t", "\r") or re.match(r"\s*[=+\-@]", cell)):
        return f"'{cell}"
    return cell
