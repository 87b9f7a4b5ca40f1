"""Where and how large a benchmark runs, and what it keeps."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from qbang import QBangError, _checks
from qbang._errors import require
from qbang._files import as_path, write_atomically
from qbang_studies import _executors, _plots
from qbang_studies._benchmarks._frame._report import Report
from qbang_studies._benchmarks._frame._runs import Grid
from qbang_studies._results import Results
from qbang_studies._study import Study
from qbang_studies._table import Table

_EXTRAS = {"pyscf": "chem", "matplotlib": "plot", "monoprop": "monoprop", "qulacs": "qulacs"}


@dataclass(kw_only=True)
class Bench(contextlib.ExitStack):
    """A benchmark's options. Use it in a `with` block, whose end stops its processes.

    Attributes:
        folder: For the studies, the plots and report.md. If None, nothing is kept.
        workers: Local processes. By default one for each core, or one in all in a quick run.
        scheduler: Or the address of a Dask scheduler.
        worker_timeout: As in `Study.run`.
        images: A plot's path in the folder, with a place for its name.
    """

    quick: bool = False
    folder: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    worker_timeout: float | None = None
    progress: bool = False
    plots: bool = True
    images: str = "{}.png"

    def __post_init__(self) -> None:
        super().__init__()
        self.folder = self.folder and as_path("folder", self.folder)
        if self.workers is not None:
            _checks.integer("workers", self.workers, minimum=1)
        elif self.scheduler is None:
            # A quick study is over before other processes have started.
            self.workers = 1 if self.quick else _executors.available_cores()

    def size[T](self, full: T, quick: T) -> T:
        """The full setting, or the smaller one of a quick run."""
        return quick if self.quick else full

    def run(self, name: str, study: Study, *, csv: bool = True) -> Grid:
        """Carry out the runs that the subfolder `name` does not hold yet, and list them there."""
        place = self.folder and self.folder / name
        results = study.run(
            place,
            workers=None if self._pool else self.workers,
            executor=self._pool,
            scheduler=self.scheduler,
            worker_timeout=self.worker_timeout,
            progress=self.progress,
        )
        if place and csv:
            results.to_csv(place / "runs.csv")
        return complete(name, results)

    def map[T](self, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """A picklable function's value for each item, from the local processes."""
        return [*(self._pool.map if self._pool else map)(function, items)]

    def image(self, name: str, caption: str, draw: Callable[[], Any]) -> str:
        """Save the figure that `draw()` returns, and give the Markdown that shows it."""
        if not (self.plots and self.folder):
            return f"(Not drawn: {caption}.)"
        file = self.images.format(name)
        _plots.save(draw(), self.folder / file)
        return f"![{caption}]({file})"

    def curves(self, name: str, caption: str, results: Results, **options: Any) -> str:
        """The same for the mean energy against evaluations."""
        return self.image(name, caption, lambda: results.plot(average="mean", **options))

    def publish(self, report: Report) -> Iterator[str]:
        """The report's Markdown, piece by piece as it is measured. The folder gets a copy."""
        pieces: list[str] = []
        for part in report:
            text = part.markdown() if isinstance(part, Table) else part
            pieces.append(f"\n{text}\n" if pieces else f"{text}\n")
            # A run that is refused before it has any figure must not replace an earlier report.
            if isinstance(part, Table):
                self._keep(pieces)
            yield pieces[-1]
        self._keep(pieces)

    def _keep(self, pieces: list[str]) -> None:
        if self.folder:
            write_atomically(self.folder / "report.md", "".join(pieces).encode())

    @cached_property
    def _pool(self) -> Executor | None:
        """One for all studies, as a process may take seconds to import what it needs."""
        if self.scheduler is not None or self.workers is None or self.workers == 1:
            return None
        return self.enter_context(_executors.process_pool(self.workers))


def complete(name: str, results: Results) -> Grid:
    """A study's results. A table without its failed runs would mislead, so they stop it."""
    for first in results.failures:
        raise QBangError(
            f"{len(results.failures)} runs of {name} failed. The first is {first.method} on "
            f"{first.problem}, seed {first.seed}: {first.message}"
        )
    return Grid(results.records)


def need(module: str) -> ModuleType:
    """Import an optional package. A report asks for its own first, so that no run is wasted."""
    return require(module, extra=_EXTRAS.get(module, "peers"))
