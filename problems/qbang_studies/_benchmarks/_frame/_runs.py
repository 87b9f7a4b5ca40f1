"""The figures that benchmarks take from their runs, and tables of them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbang._types import Floats, Integers
from qbang_studies._record import Record
from qbang_studies._results import Results
from qbang_studies._summary import Mean, mean_of
from qbang_studies._table import Table

RISE = 1e-3
"""An energy that goes up by more than this in a step has risen."""


def mean(values: Iterable[float | None]) -> Mean:
    """The mean of the known values, or NaN, which fails every comparison."""
    return mean_of(values) or Mean(np.nan, np.nan)


@dataclass(frozen=True)
class Runs:
    """One method on one problem: a run for each seed, with costs in `unit`."""

    records: Sequence[Record]
    unit: str = "evaluations"

    def __len__(self) -> int:
        return len(self.records)

    def __iter__(self) -> Iterator[Record]:
        return iter(self.records)

    def mean(self, name: str) -> Mean:
        """The mean of an attribute of the records, such as "energy"."""
        return mean(getattr(run, name) for run in self)

    def at(self, spent: float | Floats | Integers) -> Floats:
        """For each seed, the energy at this cost."""
        return np.array([run.curve.at(spent, self.unit) for run in self])

    def cost_to(self, level: float, values: Callable[[Floats], Floats] | None = None) -> float:
        """The least cost at which the mean of `at`, or of `values`, is at `level`; or infinity."""
        costs = np.unique(np.concatenate([getattr(run.curve, self.unit) for run in self]))
        below = (values or self.at)(costs).mean(axis=0) <= level
        return float(costs[below.argmax()]) if below.any() else math.inf

    @cached_property
    def arrivals(self) -> Floats:
        """For each seed, the cost of reaching the target; infinity if it was missed."""
        spent = [getattr(run.reached, self.unit, math.inf) for run in self]
        return np.array(spent, dtype=float)

    @property
    def arrived(self) -> int:
        """The seeds that got to the target."""
        return int(np.isfinite(self.arrivals).sum())

    @property
    def to_target(self) -> Mean:
        """The mean of `arrivals` over those seeds."""
        return mean(self.arrivals[np.isfinite(self.arrivals)])

    def cost_cell(self) -> str:
        """`to_target`, with the seeds that missed it."""
        missed = len(self) - self.arrived
        if not self.arrived:
            return f"all {missed} missed"
        return f"{self.to_target:,.0f}" + (f" ({missed} missed)" if missed else "")

    def rises(self, after: int = 0) -> Mean:
        """The percentage of steps in which the energy rose. The curves must have all rows."""
        late = (np.diff(run.curve.energy[after:]) > RISE for run in self)
        return mean(100 * steps.mean() if len(steps) else 0.0 for steps in late)


Cell = Callable[[Runs], str]


class Grid(Results):
    """A study's results, of which none failed."""

    @property
    def methods(self) -> list[str]:
        """Their labels, in the study's order."""
        return list(dict.fromkeys(run.method for run in self.records))

    def runs(self, method: str, problem: str | None = None) -> Runs:
        """One method's runs on one problem, or on all."""
        return Runs(self.select(problem, method).records)

    def only(self, methods: Iterable[str], problems: Iterable[str] = ()) -> Grid:
        """The runs with any of these labels. No problems means all."""
        methods, problems = set(methods), set(problems) or {run.problem for run in self.records}
        return Grid(tuple(r for r in self.records if r.method in methods and r.problem in problems))

    def by_problem(self, cell: Cell) -> Table:
        """A table with a row for each method and a column for each problem."""
        problems = dict.fromkeys(run.problem for run in self.records)
        rows = [[m, *(cell(self.runs(m, p)) for p in problems)] for m in self.methods]
        return Table(["method", *problems], rows)

    def table(self, columns: Mapping[str, Cell], corner: str = "method") -> Table:
        """A table of one problem, with a row for each method and these columns by their titles."""
        rows = [[m, *(cell(self.runs(m)) for cell in columns.values())] for m in self.methods]
        return Table([corner, *columns], rows)
