"""What a study returns: its runs, their tables and their plots."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from qbang import _checks
from qbang._errors import InputError
from qbang._files import PathLike
from qbang.driver._history import COSTS
from qbang_studies import _plots
from qbang_studies._folder import Folder
from qbang_studies._record import CURRENCIES, Failure, Record, key_of
from qbang_studies._summary import Summary, summarize, summary_table
from qbang_studies._table import write_csv

_KEY = ("problem", "method", "seed")
_VALUES = ("reason", "steps", "energy", "measured", "error", "ground_energy", "gap", "ratio")
_BILL = ("bill", "bill_to_target", "unit")
_CURVE = ("step", "energy", "measured", "best", *COSTS)


@dataclass(frozen=True, repr=False)
class Results:
    """The runs of a study, by problem, method and seed. Printed, it is a Markdown table.

    Attributes:
        records: The finished runs.
        failures: The runs that ended in an error.
    """

    records: tuple[Record, ...]
    failures: tuple[Failure, ...] = ()

    @classmethod
    def load(cls, folder: PathLike) -> Results:
        """All finished runs in a study's folder. The study may still be running."""
        store = Folder(folder)
        if not store.exists:
            raise InputError(f"{store.path} is not a study's folder: it has no study.json.")
        return cls(tuple(run.record for run in store.read().values()))

    def select(self, problem: str | None = None, method: str | None = None) -> Results:
        """The runs with these labels."""
        runs: list[Record | Failure] = [*self.records, *self.failures]
        for kind, label in (("problem", problem), ("method", method)):
            labels = dict.fromkeys(getattr(run, kind) for run in runs)
            if label is not None and label not in labels:
                raise InputError.unknown(kind, label, labels)

        def wanted(run: Record | Failure) -> bool:
            return problem in (None, run.problem) and method in (None, run.method)

        return Results(tuple(filter(wanted, self.records)), tuple(filter(wanted, self.failures)))

    def summary(self, against: str = "evaluations") -> list[Summary]:
        """Means over the seeds. Costs are "evaluations", "circuits", "shots", "jobs" or "bill"."""
        _checks.choice("cost", against, CURRENCIES)
        groups = defaultdict(list)
        for record in self.records:
            groups[record.problem, record.method].append(record)
        failed = Counter((run.problem, run.method) for run in self.failures)
        pairs = dict.fromkeys([*groups, *failed])
        return [summarize(*pair, groups[pair], failed[pair], against) for pair in pairs]

    def to_csv(self, path: PathLike) -> None:
        """Write a row for each run. A failed one has the reason "error", and its message."""
        names = list(dict.fromkeys(name for run in self.records for name in run.observables))
        bills = _BILL * self._are_billed()
        header = [*_KEY, *_VALUES, *COSTS, *(f"{c}_to_target" for c in COSTS), *bills, *names]
        rows: list[list[Any]] = [
            [
                *(getattr(run, name) for name in (*_KEY, *_VALUES)),
                *(getattr(spent, c, None) for spent in (run.cost, run.reached) for c in COSTS),
                *(getattr(run, name) for name in bills),
                *map(run.observables.get, names),
                None,
            ]
            for run in self.records
        ]
        blank = [None] * (len(header) - len(_KEY) - 1)
        rows += [[*key_of(run), "error", *blank, run.message] for run in self.failures]
        write_csv(path, [*header, "message"], rows)

    def curves_to_csv(self, path: PathLike) -> None:
        """Write a row for each kept step of each run."""
        names = _CURVE + ("bill",) * self._are_billed()
        rows = (
            (*key_of(run), *row)
            for run in self.records
            for row in zip(*(getattr(run.curve, name).tolist() for name in names), strict=True)
        )
        write_csv(path, [*_KEY, *names], rows)

    def plot(
        self,
        path: PathLike | None = None,
        against: str = "evaluations",
        *,
        show: str = "energy",
        average: str = "median",
    ) -> Any:
        """Draw a panel for each problem, and return the Matplotlib figure. Needs the extra `plot`.

        A run that has ended keeps its last value. Where all have ended, the line is faint.

        Args:
            path: A file to save to. Its ending gives the format.
            against: "evaluations", "circuits", "shots", "jobs", "bill" or "step".
            show: The exact "energy", or its "gap" to the ground energy on a logarithmic axis.
            average: "median" with the quartiles, or "mean" with its standard error.
        """
        figure = _plots.study_figure(self.records, against, show, average)
        if path is not None:
            _plots.save(figure, path)
        return figure

    def __str__(self) -> str:
        units = {run.unit if run.bill is not None else None for run in self.records}
        against = "bill" if len(units) == 1 and None not in units else "evaluations"
        return summary_table(self.summary(against), against).markdown()

    def _are_billed(self) -> bool:
        return any(run.bill is not None for run in self.records)

    def __repr__(self) -> str:
        return f"<Results: {len(self.records)} finished runs, {len(self.failures)} failed>"
