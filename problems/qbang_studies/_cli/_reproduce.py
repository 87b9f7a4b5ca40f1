"""`qbang reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qbang_studies._cli._options import Quick, Scheduler, Workers
from qbang_studies._cli._output import can_plot, complain, resumable


def reproduce(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME]...",
            help="barren-plateau, maxcut, molecules, step-sizes, shot-noise, trajectories, "
            "ablation or hartree-fock. By default all eight.",
        ),
    ] = None,
    quick: Quick = False,
    folder: Annotated[
        Path | None,
        Option(help="For the runs and the report: qbang-reproduction, or ...-quick with --quick."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's experiments, and write a report.

    All eight take about 25 minutes on one core. Repeat the command to resume.
    """
    from qbang_studies._reproduction import Lab, chosen, write_report

    experiments = chosen(names or [])
    folder = folder or Path("qbang-reproduction-quick" if quick else "qbang-reproduction")
    lab = Lab(
        folder=folder,
        quick=quick,
        workers=workers,
        scheduler=scheduler,
        progress=sys.stderr.isatty(),
        plots=can_plot(),
    )
    with resumable(folder):
        for text in write_report(lab, experiments):
            print(text, end="\n\n", flush=True)
    complain(f"The report is in {folder / 'report.md'}.")
