"""The report's sections: exact energies at a budget, races to a target, and runs with shots."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from statistics import geometric_mean

import numpy as np

from qbang_studies._benchmarks._frame import Report, Table
from qbang_studies._benchmarks._optimizers._cases import CHEMICAL_ACCURACY, RATIO, RESTARTED_LBFGS
from qbang_studies._benchmarks._optimizers._entrants import ALLOWANCE
from qbang_studies._benchmarks._optimizers._field import ROUNDING, Chase, Field, Mark

Share = Callable[[Chase], float]

_OF_BUDGET: Share = attrgetter("of_budget")
_OF_PEER: Share = attrgetter("of_peer")
# The aim on the 6-layer circuit: the target within so many evaluations, in this share of seeds.
_SOON, _SHARE = 100, 24 / 25
_LEGEND = "In brackets: the seeds that got there, over which the mean is taken, and those run."


def exact_section(fields: Sequence[Field], ours: Sequence[str]) -> Report:
    """The first of `ours` case by case, all of them in summary, and every mean gap."""
    lead, sizes = ours[0], fields[0].case.sizes
    best = [(field, field.mark(budget)) for field in fields for budget in field.case.budgets]
    restarted = [
        (field, field.mark(budget, [RESTARTED_LBFGS]))
        for field in fields
        for budget in field.case.budgets[:2]
    ]
    chases, against_restarts = _chases(lead, best), _chases(lead, restarted)
    worst = max(chases, key=_OF_BUDGET)
    summary = []
    for name in ours:
        row, own = [name], _chases(name, best)
        for k in range(len(sizes)):
            row.append(_mean(_chases(name, best[k :: len(sizes)]), len(fields), _OF_BUDGET))
        row += [_mean(own, len(best), share) for share in (_OF_BUDGET, _OF_PEER)]
        row.append(f"{sum(c.missed or c.of_budget > 1 for c in own)} of {len(own)}")
        summary.append([*row, _mean(_chases(name, restarted), len(restarted), _OF_BUDGET)])
    header = ["method", *(f"{size} gradients" for size in sizes), "all", "all, ÷ peer's own"]
    verdicts = [
        _verdict(
            _holds(chases, 1 / 2),
            f"at most half the budget in the geometric mean. {lead} needs "
            f"{_mean(chases, len(best), _OF_BUDGET)} of it, and "
            f"{_mean(chases, len(best), _OF_PEER)} of the peer's own evaluations",
        ),
        _verdict(
            not any(c.missed for c in chases) and worst.of_budget <= ALLOWANCE,
            f"never more than {ALLOWANCE} times the budget. The worst case is "
            f"{_worst(chases, _OF_BUDGET)}, and {_worst(chases, _OF_PEER)} against the "
            "peer's own evaluations",
        ),
        _verdict(
            _holds(against_restarts, 1 / 3),
            f"a third of the smaller budgets against {RESTARTED_LBFGS}. {lead} needs "
            f"{_mean(against_restarts, len(restarted), _OF_BUDGET)}, and "
            f"{_worst(against_restarts, _OF_BUDGET)} in the worst case",
        ),
    ]
    yield "## Exact energies at a budget"
    yield (
        "For each problem and budget, the mark is the lowest mean gap to the ground energy that a "
        "peer has. A method reaches it when its mean best-so-far gap is within 1e-6 of the "
        "spectrum's width of it. A peer may have had its gap before the budget was spent, so the "
        "ratio to the peer's own evaluations is given too. '>' says that a mark was not reached, "
        "so the true figure is higher."
    )
    yield "\n".join(verdicts)
    yield from _unsettled(best)
    yield "### Evaluations to the mark ÷ budget, geometric means"
    yield Table([*header, "lost", f"against {RESTARTED_LBFGS}"], summary)
    for rival, marks in (("the best peer", best), (RESTARTED_LBFGS, restarted)):
        yield f"### {lead} against {rival}"
        yield _case_table(lead, marks)
    yield "### Mean gap to the ground energy"
    for field in fields:
        yield f"**{field.case.label}**"
        yield field.gap_table()


def _unsettled(marks: Sequence[tuple[Field, Mark]]) -> Report:
    """Where a peer with too few seeds to set the mark is below it."""
    lines = [
        f"- {field.case.label} at {mark.budget:,}: {name} has {runs.mean_gap(mark.budget):.3g} "
        f"over {len(runs)} seeds, and the mark is {mark.gap:.3g}."
        for field, mark in marks
        for name in field.peers
        if (runs := field.standings[name].get(mark.budget))
        and runs.mean_gap(mark.budget) < mark.gap - ROUNDING * runs.width
    ]
    if lines:
        yield "These marks may be too easy, as a peer with fewer seeds is below them:"
        yield "\n".join(lines)


def _chases(name: str, marks: Sequence[tuple[Field, Mark]]) -> list[Chase]:
    return [chase for field, mark in marks if (chase := field.chase(name, mark))]


def _holds(chases: Sequence[Chase], share: float) -> bool | None:
    """None where a missed mark leaves it open."""
    if geometric_mean([chase.of_budget for chase in chases]) > share:
        return False
    return None if any(chase.missed for chase in chases) else True


def _mean(chases: Sequence[Chase], expected: int, share: Share) -> str:
    if len(chases) < expected:
        return "-"
    value = geometric_mean([share(chase) for chase in chases])
    return f"{'> ' * any(chase.missed for chase in chases)}{value:.2f}"


def _worst(chases: Sequence[Chase], share: Share) -> str:
    return f"{'> ' * any(chase.missed for chase in chases)}{max(map(share, chases)):.2f}"


def _case_table(name: str, marks: Sequence[tuple[Field, Mark]]) -> Table:
    rows = []
    for field, mark in marks:
        if chase := field.chase(name, mark):
            above = "> " * chase.missed
            rows.append(
                [
                    field.case.label,
                    f"{mark.budget:,}",
                    mark.peer,
                    f"{mark.gap:.3g}",
                    f"{field.standings[name][mark.budget].mean_gap(mark.budget):.3g}",
                    f"{above}{chase.cost:,.0f}",
                    f"{above}{chase.of_budget:.2f}",
                    f"{above}{chase.of_peer:.2f}",
                    "loss" if chase.missed or chase.of_peer > 1 else "",
                ]
            )
    cost = f"{marks[0][0].case.unit} to the mark"
    header = ["problem", "budget", "peer", "its gap", f"{name}'s gap", cost]
    return Table([*header, "÷ budget", "÷ peer's own", ""], rows)


def depth_section(fields: Sequence[Field], ours: Sequence[str]) -> Report:
    """The barren-plateau circuit at each depth."""
    lead, verdicts = ours[0], []
    for field in fields:
        if field.case.label == "plateau-6":
            soon = int((field.last(lead).arrivals <= _SOON).sum())
            aim = (
                f"r = {RATIO} within {_SOON} evaluations at 6 layers, in {_SHARE:.0%} of the seeds"
            )
            text = f"{aim}. {lead} has {soon} of {field.seeds}"
            verdicts.append(_verdict(soon / field.seeds >= _SHARE, text))
    yield "## The barren plateau"
    yield (
        f"Mean evaluations to r = {RATIO} on 9 qubits; the number is that of the layers. {_LEGEND}"
    )
    yield "\n".join([*verdicts, *(_race_verdict(field, lead) for field in fields)])
    yield _arrival_table(fields)


def accuracy_section(fields: Sequence[Field], ours: Sequence[str]) -> Report:
    """UCCSD to chemical accuracy."""
    yield "## Chemical accuracy"
    yield f"Mean evaluations to {CHEMICAL_ACCURACY * 1e3:g} mHa above the ground energy. {_LEGEND}"
    yield "\n".join(_race_verdict(field, ours[0]) for field in fields)
    yield _arrival_table(fields)


def shots_section(fields: Sequence[Field], ours: Sequence[str]) -> Report:
    """Equal totals of shots."""
    yield "## With shots"
    yield "Gaps and ratios are exact, at the point that a method would return."
    for field in fields:
        yield f"### {field.case.label}"
        yield from (_shot_race if field.case.is_race else _shot_gaps)(field, ours[0])
    marks = [(field, field.mark(budget)) for field in fields for budget in field.case.budgets]
    yield f"### {ours[0]} against the best peer's shots"
    yield (
        "Marks are mean gaps, as with exact energies. A method that plans for its budget has run "
        "at a few budgets only, and the first that reaches the mark counts. The geometric mean is "
        f"{_mean(_chases(ours[0], marks), len(marks), _OF_BUDGET)} of the budget."
    )
    yield _case_table(ours[0], marks)


def _arrival_table(fields: Sequence[Field]) -> Table:
    """Each entrant's mean cost of the target, with the seeds that got there."""
    names = dict.fromkeys(name for field in fields for name in field.standings)
    rows = [
        [name, *(f.last(name).arrival_cell() if name in f.standings else "-" for f in fields)]
        for name in names
    ]
    return Table(["method", *(field.case.label for field in fields)], rows)


def _race_verdict(field: Field, lead: str) -> str:
    peer = min(field.peers, key=lambda name: field.last(name).mean_arrival)
    own, other = field.last(lead), field.last(peer)
    # A mean over fewer, luckier seeds is no win.
    as_often = own.arrived / len(own) >= other.arrived / len(other)
    return _verdict(
        bool(own.mean_arrival < other.mean_arrival and as_often),
        f"ahead of every peer on {field.case.label}. {lead} needs {own.arrival_cell()}, and the "
        f"fastest peer, {peer}, {other.arrival_cell()}",
    )


def _shot_race(field: Field, lead: str) -> Report:
    budget, limit = field.case.budgets[0], field.case.budgets[-1]
    rows, ratios = [], {}
    for name in field.standings:
        runs = field.last(name)
        median = float(np.median(runs.arrivals))
        ratios[name] = 1 - float(np.median(runs.gaps(budget))) / runs.width
        cost = f"{median:,.0f}" if math.isfinite(median) else f"> {limit:,}"
        rows.append([name, cost, f"{runs.arrived}/{len(runs)}", f"{ratios[name]:.4f}"])
    peer = max(field.peers, key=ratios.__getitem__)
    header = [f"median shots to r = {RATIO}", "seeds there", f"median r at {budget:,} shots"]
    text = (
        f"a median r of {RATIO} within {budget:,} shots. {lead} has {ratios[lead]:.4f}, and the "
        f"best peer, {peer}, {ratios[peer]:.4f}"
    )
    yield _verdict(ratios[lead] >= RATIO, text)
    yield Table(["method", *header], rows)


def _shot_gaps(field: Field, lead: str) -> Report:
    verdicts = []
    for budget in field.case.budgets:
        gaps = {name: field.last(name).mean_gap(budget) for name in (lead, *field.peers)}
        peer = min(field.peers, key=gaps.__getitem__)
        text = (
            f"a lower error than every peer at {budget:,} shots. {lead} has {gaps[lead]:.3g}, and "
            f"the best peer, {peer}, {gaps[peer]:.3g}"
        )
        verdicts.append(_verdict(gaps[lead] < gaps[peer], text))
    yield "\n".join(verdicts)
    yield field.gap_table()


def _verdict(holds: bool | None, text: str) -> str:
    """A list item that says whether an aim was met. None says that the runs leave it open."""
    word = {True: "Met", False: "Missed", None: "Open"}[holds]
    return f"- **{word}:** {text}."
