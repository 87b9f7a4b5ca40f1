"""The report on exact energies at budgets of some gradients."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from qbang_studies._peers._cases import RESTARTED_LBFGS
from qbang_studies._peers._entrants import ALLOWANCE
from qbang_studies._peers._field import Chase, Field, Mark, geometric_mean
from qbang_studies._peers._outcome import ROUNDING
from qbang_studies._peers._wording import gap_table, verdict
from qbang_studies._table import Table

Share = Callable[[Chase], float]

_OF_BUDGET: Share = attrgetter("of_budget")
_OF_PEER: Share = attrgetter("of_peer")


def exact_section(fields: Sequence[Field], ours: Sequence[str]) -> list[str]:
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
    return [
        "## Exact energies at a budget",
        "For each problem and budget, the mark is the lowest mean gap to the ground energy that a "
        "peer has. A method reaches it when its mean best-so-far gap is within 1e-6 of the "
        "spectrum's width of it. A peer may have had its gap before the budget was spent, so the "
        "ratio to the peer's own evaluations is given too. '>' says that a mark was not reached, "
        "so the true figure is higher.",
        "\n".join(
            [
                verdict(
                    _holds(chases, 1 / 2),
                    f"at most half the budget in the geometric mean. {lead} needs "
                    f"{_mean(chases, len(best), _OF_BUDGET)} of it, and "
                    f"{_mean(chases, len(best), _OF_PEER)} of the peer's own evaluations",
                ),
                verdict(
                    not any(c.missed for c in chases) and worst.of_budget <= ALLOWANCE,
                    f"never more than {ALLOWANCE} times the budget. The worst case is "
                    f"{_worst(chases, _OF_BUDGET)}, and {_worst(chases, _OF_PEER)} against the "
                    "peer's own evaluations",
                ),
                verdict(
                    _holds(against_restarts, 1 / 3),
                    f"a third of the smaller budgets against {RESTARTED_LBFGS}. {lead} needs "
                    f"{_mean(against_restarts, len(restarted), _OF_BUDGET)}, and "
                    f"{_worst(against_restarts, _OF_BUDGET)} in the worst case",
                ),
            ]
        ),
        *_unsettled(best),
        "### Evaluations to the mark ÷ budget, geometric means",
        Table([*header, "lost", f"against {RESTARTED_LBFGS}"], summary).markdown(),
        f"### {lead} against the best peer",
        _case_table(lead, best),
        f"### {lead} against {RESTARTED_LBFGS}",
        _case_table(lead, restarted),
        "### Mean gap to the ground energy",
        *(part for field in fields for part in (f"**{field.case.label}**", gap_table(field))),
    ]


def _unsettled(marks: Sequence[tuple[Field, Mark]]) -> list[str]:
    """Where a peer with too few seeds to set the mark is below it."""
    lines = [
        f"- {field.case.label} at {mark.budget:,}: {name} has {runs.mean_gap(mark.budget):.3g} "
        f"over {len(runs)} seeds, and the mark is {mark.gap:.3g}."
        for field, mark in marks
        for name in field.peers
        if (runs := field.standings[name].get(mark.budget))
        and runs.mean_gap(mark.budget) < mark.gap - ROUNDING * runs.width
    ]
    warning = "These marks may be too easy, as a peer with fewer seeds is below them:"
    return [warning, "\n".join(lines)] if lines else []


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


def _case_table(name: str, marks: Sequence[tuple[Field, Mark]]) -> str:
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
    header = ["problem", "budget", "peer", "its gap", f"{name}'s gap", "evaluations to the mark"]
    return Table([*header, "÷ budget", "÷ peer's own", ""], rows).markdown()
