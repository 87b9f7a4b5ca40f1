"""The command line, called in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from qbang_studies._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def qbang_command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(argument) for argument in arguments])
    return Outcome(stop.value.code, out.getvalue(), err.getvalue())


def table_rows(text):
    """The cells of each Markdown table row, by the row's first cell."""
    rows = [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")]
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}
