"""The report on races to a target, and on runs with shots."""

import math
from collections.abc import Sequence

import numpy as np

from qbang_studies._peers._cases import CHEMICAL_ACCURACY, RATIO
from qbang_studies._peers._field import Field
from qbang_studies._peers._wording import arrival, arrival_table, gap_table, verdict
from qbang_studies._table import Table

# The aim on the 6-layer circuit: the target within so many evaluations, in this share of seeds.
_SOON, _SHARE = 100, 24 / 25
_LEGEND = "In brackets: the seeds that got there, over which the mean is taken, and those run."


def depth_section(fields: Sequence[Field], ours: Sequence[str]) -> list[str]:
    """The barren-plateau circuit at each depth."""
    lead, verdicts = ours[0], []
    for field in fields:
        if field.case.label == "plateau-6":
            soon = int((field.last(lead).arrivals <= _SOON).sum())
            aim = (
                f"r = {RATIO} within {_SOON} evaluations at 6 layers, in {_SHARE:.0%} of the seeds"
            )
            text = f"{aim}. {lead} has {soon} of {field.seeds}"
            verdicts.append(verdict(soon / field.seeds >= _SHARE, text))
    return [
        "## The barren plateau",
        f"Mean evaluations to r = {RATIO} on 9 qubits; the number is that of the layers. {_LEGEND}",
        "\n".join([*verdicts, *(_race_verdict(field, lead) for field in fields)]),
        arrival_table(fields),
    ]


def accuracy_section(fields: Sequence[Field], ours: Sequence[str]) -> list[str]:
    """UCCSD to chemical accuracy."""
    return [
        "## Chemical accuracy",
        f"Mean evaluations to {CHEMICAL_ACCURACY * 1000:g} mHa above the ground energy. {_LEGEND}",
        "\n".join(_race_verdict(field, ours[0]) for field in fields),
        arrival_table(fields),
    ]


def shots_section(fields: Sequence[Field], ours: Sequence[str]) -> list[str]:
    """Equal totals of shots."""
    parts = ["## With shots", "Gaps and ratios are exact, at the point that a method would return."]
    for field in fields:
        describe = _shot_race if field.case.is_race else _shot_gaps
        parts += [f"### {field.case.label}", *describe(field, ours[0])]
    return parts


def _race_verdict(field: Field, lead: str) -> str:
    peer = min(field.peers, key=lambda name: field.last(name).mean_arrival)
    own, other = field.last(lead), field.last(peer)
    # A mean over fewer, luckier seeds is no win.
    as_often = np.isfinite(own.arrivals).mean() >= np.isfinite(other.arrivals).mean()
    return verdict(
        bool(own.mean_arrival < other.mean_arrival and as_often),
        f"ahead of every peer on {field.case.label}. {lead} needs {arrival(own)}, and the fastest "
        f"peer, {peer}, {arrival(other)}",
    )


def _shot_race(field: Field, lead: str) -> list[str]:
    budget, limit = field.case.budgets[0], field.case.budgets[-1]
    rows, ratios = [], {}
    for name in field.standings:
        runs = field.last(name)
        median = float(np.median(runs.arrivals))
        ratios[name] = 1 - float(np.median(runs.gaps(budget))) / runs.width
        rows.append(
            [
                name,
                f"{median:,.0f}" if math.isfinite(median) else f"> {limit:,}",
                f"{np.isfinite(runs.arrivals).sum()}/{len(runs)}",
                f"{ratios[name]:.4f}",
            ]
        )
    peer = max(field.peers, key=ratios.__getitem__)
    header = [f"median shots to r = {RATIO}", "seeds there", f"median r at {budget:,} shots"]
    text = (
        f"a median r of {RATIO} within {budget:,} shots. {lead} has {ratios[lead]:.4f}, and the "
        f"best peer, {peer}, {ratios[peer]:.4f}"
    )
    return [verdict(ratios[lead] >= RATIO, text), Table(["method", *header], rows).markdown()]


def _shot_gaps(field: Field, lead: str) -> list[str]:
    verdicts = []
    for budget in field.case.budgets:
        gaps = {name: field.last(name).mean_gap(budget) for name in (lead, *field.peers)}
        peer = min(field.peers, key=gaps.__getitem__)
        text = (
            f"a lower error than every peer at {budget:,} shots. {lead} has {gaps[lead]:.3g}, and "
            f"the best peer, {peer}, {gaps[peer]:.3g}"
        )
        verdicts.append(verdict(gaps[lead] < gaps[peer], text))
    return ["\n".join(verdicts), gap_table(field)]
