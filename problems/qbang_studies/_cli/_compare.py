"""`qbang compare`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from qbang_studies._cli._options import (
    Against,
    Backend,
    Budgets,
    Measurement,
    Prices,
    ProblemOptions,
    Scheduler,
    Shots,
    Targets,
    Workers,
    WorkerTimeout,
)
from qbang_studies._cli._output import (
    can_plot,
    check_outputs,
    report_failures,
    resumable,
    say_how_read,
    show_table,
)

_METHODS = ("qbang", "auto", "lbfgs", "adam", "qng", "spsa")
_GRADIENTS = 100
_PLOT = Path("qbang-compare.png")


def compare(
    source: ProblemOptions,
    budgets: Budgets,
    targets: Targets,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            "--methods",
            "-m",
            metavar="METHODS",
            help="With commas or one at a time, and with any settings: 'qbang stepsize=0.1,adam'. "
            f"By default {', '.join(_METHODS)}.",
        ),
    ] = None,
    seeds: Annotated[int, Option(help="The number of starts, the same for each method.")] = 10,
    backend: Backend = "numpy",
    shots: Shots = None,
    measurement: Measurement = None,
    prices: Prices = None,
    against: Against = None,
    plot: Annotated[Path | None, Option(help=f"The plot's file ({_PLOT}).")] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each run.")] = None,
    folder: Annotated[Path | None, Option(help="Save each run here, and resume from it.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    worker_timeout: WorkerTimeout = None,
) -> None:
    """Race methods on one problem, and say who wins.

    Without a budget, each run gets the evaluations of 100 gradients, or under a tariff the bill
    of 100 gradient steps. With a target, the cheapest way there wins; otherwise the lowest energy.
    """
    import qbang
    from qbang.estimators._meter import Meter
    from qbang.estimators._tariff import in_unit
    from qbang_studies import _plots
    from qbang_studies._methods import parse_methods
    from qbang_studies._race import ranked, verdict
    from qbang_studies._sources import builder
    from qbang_studies._study import Study
    from qbang_studies._summary import cost_unit, summary_table
    from qbang_studies._table import printable
    from qbang_studies._tariffs import shots_under, tariff_from

    contenders = [one for given in methods or _METHODS for one in parse_methods(given)]
    tariff = tariff_from(prices)
    shots = shots_under(tariff, shots)
    budgets.check(tariff, shots, measurement)
    against = cost_unit(against, sampled=shots is not None, billed=tariff is not None)
    plot = plot or (_PLOT if can_plot() else None)
    check_outputs({"--plot": plot, "--csv": csv}, [source.problem, source.observable])
    if plot:
        _plots.check_plot(plot)
    problem_of = builder(source.source())
    problem, limits = problem_of(0), asdict(budgets)
    say_how_read(problem)
    estimator = qbang.estimator(problem.circuit, problem.observable, backend=backend, shots=shots)
    if problem.classical_start:
        print(printable(f"All methods get a classical start: {problem.classical_start}."))
    if estimator.truncation:
        print(printable(f"All energies are approximate: {estimator.truncation}."))
    if not budgets and tariff:
        meter = Meter(estimator)
        meter.tariff = tariff
        limits["max_bill"] = _GRADIENTS * tariff.bill(
            meter.price("gradient") + meter.price("energy")
        )
    elif not budgets:
        limits["max_evaluations"] = _GRADIENTS * estimator.price("gradient").evaluations
    study = Study(
        {problem.name: problem_of},
        contenders,
        seeds,
        shots=shots,
        measurement=measurement,
        tariff=tariff,
        backend=backend,
        **limits,
        **asdict(targets),
    )
    with resumable(folder, against):
        results = study.run(
            folder,
            workers=workers,
            scheduler=scheduler,
            worker_timeout=worker_timeout,
            progress=sys.stderr.isatty(),
        )
    bill = limits.pop("max_bill")
    allowed = [f"{n:,} {name.removeprefix('max_')}" for name, n in limits.items() if n is not None]
    allowed += [in_unit(bill, tariff.unit or "on the bill")] if bill and tariff else []
    print(printable(f"{problem.name}, with at most {' and '.join(allowed)} a run:"))
    show_table(summary_table(ranked(results, against), against))
    if csv:
        results.to_csv(csv)
    if results.records:
        print(printable(verdict(results, against)))
        if plot:
            results.plot(plot, against, show="energy" if problem.ground_energy is None else "gap")
            print(printable(f"The plot is in {plot}."))
    report_failures(results)
