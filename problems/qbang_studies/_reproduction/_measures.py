"""Figures that several experiments take from their runs, and the verdicts on claims."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qbang_studies._record import Record
from qbang_studies._results import Results
from qbang_studies._summary import Mean, mean_of
from qbang_studies._table import Table

Runs = Sequence[Record]

RISE = 1e-3
"""An energy that goes up by more than this in a step has risen."""


def runs_of(results: Results, problem: str, method: str) -> Runs:
    """One method's runs on one problem."""
    return results.select(problem, method).records


def mean(values: Iterable[float | None]) -> Mean:
    """The mean of the known values, or NaN, which fails every comparison."""
    return mean_of(values) or Mean(np.nan, np.nan)


def to_target(runs: Runs) -> Mean:
    """The mean evaluations up to the target, over the seeds that got there."""
    return mean(run.reached.evaluations for run in runs if run.reached)


def missed(runs: Runs) -> int:
    """The seeds that never were at the target."""
    return sum(run.reached is None for run in runs)


def cost_cell(runs: Runs) -> str:
    """`to_target`, with the seeds that missed it."""
    if missed(runs) == len(runs):
        return f"all {len(runs)} missed"
    return f"{to_target(runs):,.0f}" + (f" ({missed(runs)} missed)" if missed(runs) else "")


def rises(runs: Runs, after: int = 0) -> Mean:
    """The percentage of steps in which the energy rose. The curves must have all rows."""
    late = (np.diff(run.curve.energy[after:]) > RISE for run in runs)
    return mean(100 * steps.mean() if len(steps) else 0.0 for steps in late)


def difference(first: Runs, second: Runs, value: Callable[[Record], float | None]) -> Mean:
    """The mean of first − second, seed by seed."""
    pairs = ((value(a), value(b)) for a, b in zip(first, second, strict=True))
    return mean(a - b for a, b in pairs if a is not None and b is not None)


def evaluations_to(runs: Runs, level: float) -> float:
    """Where the mean curve first is at `level`; infinite if never."""
    costs = np.unique(np.concatenate([run.curve.evaluations for run in runs]))
    below = np.mean([run.curve.at(costs) for run in runs], axis=0) <= level
    return float(costs[below.argmax()]) if below.any() else np.inf


def count(evaluations: float) -> str:
    """A cell for `evaluations_to`."""
    return f"{evaluations:,.0f}" if np.isfinite(evaluations) else "never"


def grid(results: Results, corner: str, cell: Callable[[Runs], str]) -> str:
    """A table with a row for each method and a column for each problem."""
    problems = dict.fromkeys(run.problem for run in results.records)
    methods = dict.fromkeys(run.method for run in results.records)
    rows = [[m, *(cell(runs_of(results, p, m)) for p in problems)] for m in methods]
    return Table([corner, *problems], rows).markdown()


class Claim(NamedTuple):
    """A statement of the paper, whether it held in each case that was tried, and the figures."""

    text: str
    cases: Sequence[bool]
    evidence: str

    @property
    def verdict(self) -> str:
        """Yes, no, or in how many cases."""
        held = sum(self.cases)
        if held in (0, len(self.cases)):
            return "yes" if held else "no"
        return f"in {held} of {len(self.cases)} cases"


def claims(*made: Claim) -> str:
    """The claims as a table."""
    rows = [[claim.text, claim.verdict, claim.evidence] for claim in made]
    return Table(["The paper's claim", "Came out", "Measured"], rows).markdown()


def listed(values: Iterable[float | Mean], spec: str) -> str:
    """Figures in a row, for a claim's evidence."""
    return ", ".join("none" if np.isnan(np.ravel(v)[0]) else format(v, spec) for v in values)
