"""`qbang benchmark`."""

import importlib
import inspect
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qbang_studies._cli._options import Quick, Workers
from qbang_studies._cli._output import resumable

# Each module has `run(quick) -> Markdown`. Some also take `folder` and `workers`.
BENCHMARKS = {
    "table1": "qbang_studies._benchmarks._table1",
    "optimizers": "qbang_studies._peers",
    "extensions": "qbang_studies._benchmarks._extensions",
    "speed": "qbang_studies._speed",
    "adapters": "qbang_studies._adapter_benchmark",
    "workers": "qbang_studies._benchmarks._workers",
    "scaling": "qbang_studies._benchmarks._scaling",
}


def benchmark(
    name: Annotated[str, Argument(metavar="NAME", help=f"One of {', '.join(BENCHMARKS)}.")],
    quick: Quick = False,
    folder: Annotated[
        Path | None, Option(help="For optimizers: save each run here, and resume from it.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Measure a figure of the docs, and print it as Markdown."""
    from qbang import _checks
    from qbang._errors import InputError

    run = importlib.import_module(BENCHMARKS[_checks.choice("benchmark", name, BENCHMARKS)]).run
    given = {
        k: value for k, value in (("folder", folder), ("workers", workers)) if value is not None
    }
    for option in given:
        if option not in inspect.signature(run).parameters:
            raise InputError(f"--{option} does not apply to the benchmark {name}. Leave it out.")
    with resumable(folder):
        print(run(quick, **given).rstrip())
