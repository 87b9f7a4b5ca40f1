"""What the experiments share: where and how large they run, and the paper's methods."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import qbang
from qbang._errors import EstimatorError
from qbang_studies import _plots
from qbang_studies._results import Results
from qbang_studies._study import Study

T = TypeVar("T")

ADAM, BANG, BANG_BD, QNG_BD = "Adam", "qBang", "qBang (bd)", "QNG (bd)"
BROYDEN, BROYDEN_BD = "qBroyden", "qBroyden (bd)"
BANG_FLOOR, BROYDEN_FLOOR = "qBang, floor", "qBroyden, floor"

TIKHONOV = qbang.Tikhonov(1e-7)


def paper_methods(
    labels: Iterable[str] | None = None, stepsize: float = 0.01
) -> dict[str, qbang.Optimizer[Any]]:
    """The paper's six methods, and the two full-metric ones with the default regularization."""
    methods: dict[str, qbang.Optimizer[Any]] = {
        ADAM: qbang.Adam(stepsize),
        BANG: qbang.QBang(stepsize, metric="full", regularization=TIKHONOV),
        BANG_BD: qbang.QBang(stepsize, regularization=TIKHONOV),
        BROYDEN: qbang.QBroyden(stepsize, metric="full", regularization=TIKHONOV),
        QNG_BD: qbang.QNG(stepsize, regularization=TIKHONOV),
        BROYDEN_BD: qbang.QBroyden(stepsize, regularization=TIKHONOV),
        BANG_FLOOR: qbang.QBang(stepsize, metric="full"),
        BROYDEN_FLOOR: qbang.QBroyden(stepsize, metric="full"),
    }
    return {label: methods[label] for label in labels or methods}


def depth(layers: int) -> str:
    """The label of a problem with this many layers."""
    return f"{layers} layer{'s' * (layers > 1)}"


def by_depth(source: str, depths: Iterable[int], **options: Any) -> dict[str, dict[str, Any]]:
    """A built-in problem at each depth."""
    return {depth(layers): {"source": source, "layers": layers, **options} for layers in depths}


@dataclass(frozen=True, kw_only=True)
class Lab:
    """Runs the experiments' studies, each in its own subfolder, and saves their plots."""

    folder: Path
    quick: bool = False
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False
    plots: bool = True

    def size(self, full: T, quick: T) -> T:
        """The paper's setting, or the smaller one of a quick run."""
        return quick if self.quick else full

    def run(self, name: str, study: Study) -> Results:
        """The study's results. A table without its failed runs would mislead, so they stop it."""
        # A quick study is over before other processes have started.
        alone = self.quick and self.workers is None and self.scheduler is None
        results = study.run(
            self.folder / name,
            workers=1 if alone else self.workers,
            scheduler=self.scheduler,
            progress=self.progress,
        )
        results.to_csv(self.folder / name / "runs.csv")
        return complete(results)

    def image(self, name: str, caption: str, draw: Any) -> str:
        """Save the figure that `draw()` returns, and give the Markdown that shows it."""
        if not self.plots:
            return f"(Not drawn: {caption}.)"
        file = f"images/reproduction-{name}.png"
        _plots.save(draw(), self.folder / file)
        return f"![{caption}]({file})"

    def curves(self, name: str, caption: str, results: Results, **options: Any) -> str:
        """The same for the mean energy against evaluations."""
        return self.image(name, caption, lambda: results.plot(average="mean", **options))


def complete(results: Results) -> Results:
    """`results`, if no run failed."""
    if results.failures:
        first = results.failures[0]
        raise EstimatorError(
            f"{len(results.failures)} runs failed. The first is {first.method} on {first.problem}, "
            f"seed {first.seed}: {first.message}"
        )
    return results


def only(results: Results, problems: Iterable[str] = (), methods: Iterable[str] = ()) -> Results:
    """The runs with any of these labels. No labels means all."""
    problems, methods = set(problems), set(methods)
    return Results(
        tuple(
            run
            for run in results.records
            if run.problem in (problems or {run.problem})
            and run.method in (methods or {run.method})
        )
    )
