"""The tables and verdicts that several sections of the report share."""

import math
from collections.abc import Sequence

from qbang_studies._peers._field import Field
from qbang_studies._peers._outcome import Outcome
from qbang_studies._table import Table


def verdict(holds: bool | None, text: str) -> str:
    """A list item that says whether an aim was met. None says that the runs leave it open."""
    word = {True: "Met", False: "Missed", None: "Open"}[holds]
    return f"- **{word}:** {text}."


def gap_table(field: Field) -> str:
    """Each entrant's mean gap at each budget."""
    budgets = field.case.budgets
    rows = [
        [name, *(_gap(runs[b], b, field.seeds) if b in runs else "-" for b in budgets)]
        for name, runs in field.standings.items()
    ]
    return Table(["method", *(f"{b:,} {field.case.unit}" for b in budgets)], rows).markdown()


def arrival_table(fields: Sequence[Field]) -> str:
    """Each entrant's mean cost of the target, with the seeds that got there."""
    names = dict.fromkeys(name for field in fields for name in field.standings)
    rows = [
        [name, *(arrival(f.last(name)) if name in f.standings else "-" for f in fields)]
        for name in names
    ]
    return Table(["method", *(field.case.label for field in fields)], rows).markdown()


def arrival(runs: Outcome) -> str:
    """As in "215 (24/25)"."""
    count = sum(map(math.isfinite, runs.arrivals))
    return f"{f'{runs.mean_arrival:,.0f}' if count else 'never'} ({count}/{len(runs)})"


def _gap(runs: Outcome, budget: int, seeds: int) -> str:
    gaps = runs.gaps(budget)
    text = f"{gaps.mean():.3g}"
    if gaps.min() < gaps.max():
        text += f" ± {gaps.std(ddof=1) / math.sqrt(len(gaps)):.2g}"
    return text if len(runs) == seeds else f"{text} ({len(runs)} seeds)"
