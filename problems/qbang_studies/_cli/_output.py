"""Writing to the terminal. Users' text is never read as markup, and cannot steer the terminal."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from qbang_problems import Problem
    from qbang_studies._results import Results
    from qbang_studies._table import Table

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_FAILURES_SHOWN = 10


def complain(message: str) -> None:
    """A message on standard error."""
    from qbang_studies._table import printable

    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


def say_how_read(problem: Problem) -> None:
    """What a problem's file was taken to be."""
    from qbang_studies._table import printable

    if problem.read_as:
        print(printable(f"Read {problem.name} as {problem.read_as}."), flush=True)


def show_table(table: Table) -> None:
    """Boxed on a terminal, and Markdown in a pipe, where no width should fold it."""
    if not sys.stdout.isatty():
        print(table.markdown())
        return
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    from qbang_studies._table import printable

    boxed = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in table.header:
        boxed.add_column(Text(title), overflow="fold")
    for row in table.rows:
        boxed.add_row(*(Text(printable(cell)) for cell in row))
    rich.console.Console().print(boxed)


def report_failures(results: Results) -> None:
    """List the failed runs, and end the command with a failing code if there are any."""
    seeds: dict[tuple[str, str, str], list[int]] = {}
    for run in results.failures:
        seeds.setdefault((run.method, run.problem, run.message), []).append(run.seed)
    for (method, problem, message), failed in list(seeds.items())[:_FAILURES_SHOWN]:
        complain(f"Failed: {method} on {problem}, seed {', '.join(map(str, failed))}: {message}")
    if len(seeds) > _FAILURES_SHOWN:
        complain(f"In all, {len(results.failures)} runs failed.")
    if seeds:
        raise typer.Exit(FAILED)


@contextlib.contextmanager
def resumable(folder: Path | None, against: str | None = None) -> Iterator[None]:
    """On Ctrl-C, say how to go on. With a cost to report `against`, show the runs so far."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        from qbang_studies._summary import summary_table

        results = getattr(interrupt, "results", None)
        if against and results and results.records:
            show_table(summary_table(results.summary(against), against))
        kept = f" The finished runs are in {folder}: repeat the command to go on." if folder else ""
        complain(f"Interrupted.{kept}")
        raise typer.Exit(INTERRUPTED) from None


def check_outputs(outputs: dict[str, Path | None], inputs: list[str | None]) -> None:
    """Refuse, before a run is paid for, files that cannot be written or would replace an input."""
    import os

    from qbang._errors import FileError, InputError
    from qbang._files import as_path

    taken = {
        as_path("A path", name): "an input" for name in inputs if name and os.path.isfile(name)
    }
    for option, given in outputs.items():
        if given is None:
            continue
        path = as_path(option, given)
        if path in taken:
            raise InputError(f"{option} would overwrite {given}, which is {taken[path]}.")
        taken[path] = f"the file of {option}"
        folder = next(parent for parent in path.parents if os.path.exists(parent))
        if os.path.isdir(path):
            raise InputError(f"{option} needs the name of a file, but {given} is a folder.")
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(
                f"Cannot write {given}: {folder} is not a folder that you may write to."
            )


def can_plot() -> bool:
    """Whether Matplotlib is there. If not, say so: the tables are worth having without plots."""
    from qbang._errors import MissingExtraError, require

    try:
        require("matplotlib", extra="plot")
    except MissingExtraError as error:
        complain(f"No plot is drawn. {error}")
        return False
    return True
