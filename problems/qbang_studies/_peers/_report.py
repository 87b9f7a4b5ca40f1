"""Runs the benchmark, and writes its report and plot."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from qbang._errors import InputError, require
from qbang._files import PathLike, as_path, write_atomically
from qbang_studies import _plots
from qbang_studies._peers._ablations import ablation_section
from qbang_studies._peers._arena import SCREENING_SEEDS, opened, slug
from qbang_studies._peers._cases import Case, cases
from qbang_studies._peers._entrants import OURS, PEERS, Ours, Peer
from qbang_studies._peers._exact_section import exact_section
from qbang_studies._peers._field import Field
from qbang_studies._peers._figure import figure
from qbang_studies._peers._search import stored_settings
from qbang_studies._peers._suite import REPORTING
from qbang_studies._peers._target_sections import accuracy_section, depth_section, shots_section

_SECTIONS = {
    "depth": depth_section,
    "exact": exact_section,
    "shots": shots_section,
    "accuracy": accuracy_section,
}
_NEEDED = {
    "qiskit_algorithms": "peers",
    "pennylane": "peers",
    "pyscf": "chem",
    "matplotlib": "plot",
}
_PACKAGES = ("qbang", "scipy", "qiskit-algorithms", "pennylane")
# The cases of a quick run, with their smaller budgets.
_QUICK = {
    "depth/plateau-6": (3,),
    "exact/h4-hea": (3, 10),
    "exact/ising": (3, 10),
    "shots/h2-uccsd": (30_000,),
    "accuracy/lih-uccsd": (5,),
}


def run(quick: bool, folder: PathLike = "optimizer-benchmark", workers: int | None = None) -> str:
    """Run what `folder` does not hold yet, and return the report as Markdown.

    The folder gets report.md, optimizers.png and the runs of each method. To repeat one method,
    delete its subfolder. A quick run keeps to the subfolder "quick".
    """
    every = cases(REPORTING)
    if quick:
        few = [replace(case, sizes=_QUICK[case.name]) for case in every if case.name in _QUICK]
        place = as_path("folder", folder) / "quick"
        return benchmark(few, OURS[:2], REPORTING.seeds[:2], place, workers)
    return benchmark(every, OURS, REPORTING.seeds, folder, workers, ablate=True)


def benchmark(
    chosen: Sequence[Case],
    ours: Sequence[Ours],
    seeds: Sequence[int],
    folder: PathLike,
    workers: int | None,
    peers: Sequence[Peer] = PEERS,
    *,
    ablate: bool = False,
) -> str:
    """`run` for any cases and methods. The verdicts are about the first of `ours`."""
    for module, extra in _NEEDED.items():
        require(module, extra=extra)
    path, entrants = as_path("folder", folder), [*ours, *peers]
    if len({slug(entrant.name) for entrant in entrants}) < len(entrants):
        raise InputError(
            f"Two of {[entrant.name for entrant in entrants]} would share a folder. Rename one."
        )
    with opened(path, workers) as arena:
        fields = [
            Field(case, arena.standings(case, entrants, stored_settings(case), seeds), len(seeds))
            for case in chosen
        ]
        ablation = ablation_section(arena, chosen, seeds) if ablate else []
    names, parts = [method.name for method in ours], _preface(chosen, len(seeds), len(peers))
    for section, describe in _SECTIONS.items():
        if own := [field for field in fields if field.case.section == section]:
            parts += describe(own, names)
    parts += ablation
    if drawn := [field for field in fields if field.case.section in ("exact", "shots")]:
        _plots.save(figure(drawn, names[0]), path / "optimizers.png")
        parts += ["## Plot", "![Mean gap to the ground energy against cost](optimizers.png)"]
    report = "\n\n".join(parts) + "\n"
    write_atomically(path / "report.md", report.encode())
    return report


def _preface(chosen: Sequence[Case], seeds: int, peers: int) -> list[str]:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    parts = [
        "# Optimizer benchmark",
        f"{packages}. Figures are means over {seeds} seeds, ± their standard error. Methods in "
        "lower case are qbang's, with their defaults. The others are peers from their own "
        "packages, with settings searched for each kind of problem on other instances and seeds.",
        f"Where a method takes long to simulate, it first runs {SCREENING_SEEDS} seeds, and the "
        "others only up to the largest budget at which one of those runs beats the mean of the "
        "best other peer; COBYLA never beyond 3,300 evaluations. "
        "It is not run to the largest budget ('-') if all of them trail at the "
        "one before. Cells with fewer seeds say so, and set no mark. A method without "
        "random numbers runs once where all seeds share one start (UCCSD).",
    ]
    if seeds < len(REPORTING.seeds) or len(chosen) < len(cases(REPORTING)) or peers < len(PEERS):
        parts.append("**This is not the full protocol:** it has fewer problems, seeds or peers.")
    return parts
