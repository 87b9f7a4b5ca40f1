"""`qbang run`."""

import contextlib
import json
import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from qbang_studies._cli._options import (
    Backend,
    Budgets,
    Measurement,
    MethodOptions,
    Prices,
    ProblemOptions,
    Seed,
    Shots,
    Targets,
)
from qbang_studies._cli._output import INTERRUPTED, check_outputs

if TYPE_CHECKING:
    from qbang import Result


def run(
    context: typer.Context,
    source: ProblemOptions,
    method: MethodOptions,
    budgets: Budgets,
    targets: Targets,
    prices: Prices = None,
    seed: Seed = 0,
    backend: Backend = "numpy",
    train_on: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Train on this simulator first, such as numpy or monoprop. The budgets are for "
            "the rest of the run, whose method is then auto by default.",
        ),
    ] = None,
    shots: Shots = None,
    measurement: Measurement = None,
    shot_allocation: Annotated[
        str, Option(help="uniform, or weighted by the size of the terms.")
    ] = "uniform",
    retries: Annotated[int, Option(help="How often to repeat a job that failed.")] = 0,
    checkpoint: Annotated[
        Path | None, Option(help="Save to this file after each step, and resume from it.")
    ] = None,
    save: Annotated[Path | None, Option(help="Write the result for qbang.Result.load.")] = None,
    history: Annotated[Path | None, Option(help="Write a row for each step as CSV.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the energy against the cost.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, not a table.")] = False,
) -> None:
    """Minimize one problem's energy.

    Without a budget, it ends when the energy has settled. Ctrl-C or a failing backend still
    gives the result so far.
    """
    import qbang
    from qbang.adapters._stages import train
    from qbang_studies import _plots
    from qbang_studies._cli._run_report import describe, lines
    from qbang_studies._methods import method_label
    from qbang_studies._study import check_targets, target_energy
    from qbang_studies._tariffs import shots_under, tariff_from, tariff_label

    origin = context.get_parameter_source("method")
    if train_on is not None and origin is not None and origin.name == "DEFAULT":
        method = replace(method, method="auto")
    optimizer = method.optimizer()
    wanted = check_targets(*asdict(targets).values())
    tariff = tariff_from(prices)
    shots = shots_under(tariff, shots)
    budgets.check(tariff, shots, measurement)
    files = {"--checkpoint": checkpoint, "--save": save, "--history": history, "--plot": plot}
    check_outputs(files, [source.problem, source.observable])
    if plot:
        _plots.check_plot(plot)

    errors: list[Exception] = []
    # Standard output is for the report alone, whatever a framework may print.
    with contextlib.redirect_stdout(sys.stderr):
        problem = source.load(seed)
        estimator = qbang.estimator(
            problem.circuit,
            problem.observable,
            backend=backend,
            shots=shots,
            seed=seed,
            measurement=measurement,
            shot_allocation=shot_allocation,
        )
        options: dict[str, Any] = {
            **asdict(budgets),
            "tariff": tariff,
            "target": target_energy(problem, **wanted),
            "until_settled": not budgets,
            "checkpoint": checkpoint,
            "seed": seed,
            "progress": sys.stderr.isatty(),
            "retries": retries,
        }
        x0, training = problem.initial_point(seed), None
        finish: Callable[[], Result] | None = partial(
            qbang.minimize, estimator, x0, optimizer, **options
        )
        if train_on is not None:
            trained, finish = train(estimator, x0, optimizer, train_on, options)
            training = train_on, trained
        if finish is None:
            print(f"Interrupted in training at {trained.fun:.8f}. Nothing ran on {backend}.")
            raise typer.Exit(INTERRUPTED)
        try:
            result = finish()
        except Exception as error:
            if not _has_rows(getattr(error, "result", None)):
                raise
            result = error.result  # type: ignore[attr-defined]
            errors.append(error)
        for path, write in ((save, result.save), (history, result.history.to_csv)):
            try:
                if path:
                    write(path)
            except qbang.QBangError as error:
                errors.append(error)
        setup: dict[str, Any] = {
            "method": method_label(optimizer),
            "backend": backend,
            "shots": shots,
        }
        setup |= {"measurement": measurement, "tariff": tariff_label(tariff), "seed": seed}
        report = describe(problem, result, setup | {"truncation": estimator.truncation}, training)

    print(json.dumps(report, allow_nan=False) if as_json else "\n".join(lines(report)), flush=True)
    if plot and _has_rows(result):
        title = f"{report['method']} on {problem.name}"
        _plots.save(_plots.run_figure(result, title, report["ground_energy"]), plot)
    if errors:
        raise errors[0]
    if result.reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _has_rows(result: Result | None) -> bool:
    return result is not None and len(result.history) > 0
