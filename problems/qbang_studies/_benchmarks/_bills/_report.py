"""Holds `auto` against the stored marks, and writes the report and plots."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from qbang import _checks
from qbang._errors import FileError
from qbang_studies import _plots
from qbang_studies._benchmarks._bills._clock import lbfgsb_lap
from qbang_studies._benchmarks._bills._contests import Track, tracks
from qbang_studies._benchmarks._bills._ladder import (
    AUTO,
    PLAIN,
    QBANG,
    Ladder,
    Ours,
    Share,
    ablated,
)
from qbang_studies._benchmarks._bills._store import MARKS, PACKAGE, Store
from qbang_studies._benchmarks._frame import Bench, Report, Table, machine, mean, ms, need

PARTS = ("qbang", "clock", "scheme", "ablation", "plot")
"""What a report may hold beside the shares."""

_QUICK = tracks(["ibm", "simulator"], ["plateau-6", "heisenberg"])


class Mark(NamedTuple):
    """The best peer of a contest, its mean gap, and the standard error of that."""

    peer: str
    gap: float
    error: float


def mark_of(marks: Store, track: Track, budget: int, count: int) -> Mark:
    """The peer with the lowest mean over all seeds, and its gap on the first `count` of them."""
    keys = [f"{track.suite}|{track.key(each)}" for each in track.budgets if each <= budget]
    if (key := keys[-1]) not in marks:
        raise FileError(
            f"No peer has a mark for {key}. Take it with `python -m {__package__} marks "
            f"--suite {track.suite} --tariffs {track.section} --problems {track.label}`."
        )
    # A peer is free to spend less.
    runs = [entry for each in keys for entry in marks.get(each, {}).items()]
    peer, gaps = min(runs, key=lambda entry: fmean(entry[1]))
    return Mark(peer, *mean(gaps[:count]))


class _Standing:
    """`auto` on one track."""

    def __init__(self, bench: Bench, track: Track, marks: dict[int, Mark], count: int) -> None:
        self.track, self.marks = track, marks
        self.ladder: Callable[[Ours], Ladder] = partial(Ladder, bench, track=track, count=count)
        self.auto = self.ladder(AUTO)
        self.shares = {budget: self.auto.share(mark.gap, budget) for budget, mark in marks.items()}

    def against(self, other: Ours) -> Share:
        """The share of the middle budget at which `auto` has the gap that `other` has with all."""
        budget = [*self.marks][len(self.marks) // 2]
        return self.auto.share(self.ladder(other).gap(budget), budget)


def report(bench: Bench) -> Report:
    """Run what the bench does not hold yet. The peers are not run: their marks are stored."""
    if bench.quick:
        return contest(bench, _QUICK, count=2, budgets=1)
    return contest(bench, tracks())


def contest(
    bench: Bench,
    chosen: Sequence[Track],
    *,
    count: int = 25,
    budgets: int = 3,
    parts: Iterable[str] = PARTS,
) -> Report:
    """`report` for any tracks, with the first `count` seeds and the first so many `budgets`."""
    parts = [_checks.choice("part", part, PARTS) for part in parts]
    if "plot" in parts:
        need("matplotlib")
    if any(track.label.startswith(("h4", "lih")) for track in chosen):
        need("pyscf")
    stored = Store(PACKAGE / MARKS)
    marks = {
        track: {budget: mark_of(stored, track, budget, count) for budget in track.budgets[:budgets]}
        for track in chosen
    }
    yield "# Bill benchmark"
    yield (
        f"Figures are means over {count} seeds. The mark of a contest is the best tuned peer's "
        "mean gap to the ground energy, ± its standard error. The share is the part of the budget "
        "with which auto reaches the mark: below 1 it wins. A share with < or > lies beyond the "
        "ladder of bills, and counts in a mean as that bound."
    )
    if (list(chosen), count, budgets) != (tracks(), len(chosen[0].seeds), len(chosen[0].budgets)):
        yield "**This is not the full protocol:** it has other or fewer problems, budgets or seeds."
    sections: dict[str, list[_Standing]] = {}
    for name in dict.fromkeys(track.section for track in chosen):
        sections[name] = [_Standing(bench, t, marks[t], count) for t in chosen if t.section == name]
        yield f"## {name}"
        yield _contests(sections[name], with_qbang="qbang" in parts)
        if "plot" in parts:
            draw = partial(_figure, sections[name], with_qbang="qbang" in parts)
            yield bench.image(f"bills-{name}", f"Mean gap against the bill: {name}", draw)
    yield from _summary(sections)
    if "clock" in parts and "simulator" in sections:
        yield from _clock(sections["simulator"], count)
    sampled = {name: own for name, own in sections.items() if name != "simulator"}
    if "scheme" in parts and sampled:
        yield "## What the adaptive scheme adds"
        yield from _variants(sampled, "scheme", {"plain": PLAIN})
    if "ablation" in parts:
        yield "## auto without one part"
        if sampled:
            yield from _variants(sampled, "without", ablated(exact=False))
        if exact := {name: own for name, own in sections.items() if name not in sampled}:
            yield from _variants(exact, "without", ablated(exact=True))


def _contests(standings: Sequence[_Standing], *, with_qbang: bool) -> Table:
    rows = []
    for each in standings:
        others = [each.auto, each.ladder(QBANG)][: 1 + with_qbang]
        for budget, mark in each.marks.items():
            cells = [
                each.track.label,
                f"{budget:,}",
                mark.peer,
                f"{mark.gap:.4g} ± {mark.error:.1g}",
            ]
            gaps = [f"{ladder.gap(budget):.4g}" for ladder in others]
            rows.append([*cells, *gaps, str(each.shares[budget])])
    gaps = ["auto's gap", "qBang's gap"][: 1 + with_qbang]
    unit = standings[0].track.tariff.unit
    return Table(["problem", f"budget, {unit}", "best peer", "mark", *gaps, "auto's share"], rows)


def _summary(sections: dict[str, list[_Standing]]) -> Report:
    rows, losses = [], []
    for name, standings in sections.items():
        found = [(share, s, budget) for s in standings for budget, share in s.shares.items()]
        found.sort(key=lambda entry: entry[0].value, reverse=True)
        lost = [
            [name, s.track.label, f"{budget:,}", s.marks[budget].peer, str(share)]
            for share, s, budget in found
            if share.value > 1
        ]
        worst = f"{found[0][0]} ({found[0][1].track.label}, {found[0][2]:,})"
        rows.append(
            [name, _mean(entry[0] for entry in found), worst, f"{len(lost)} of {len(found)}"]
        )
        losses += lost
    yield "## Summary"
    yield Table(["tariff", "geometric mean of the shares", "worst", "losses"], rows)
    yield "Every loss:" if losses else "No share is above 1."
    if losses:
        yield Table(["tariff", "problem", "budget", "lost to", "share"], losses)


def _clock(standings: Sequence[_Standing], count: int) -> Report:
    rows, ratios = [], []
    for each in standings:
        for budget in each.marks:
            lap = lbfgsb_lap(each.track, budget, count)
            nearest = min(other for other in each.marks if other >= lap.bill)
            share = each.auto.share(lap.gap, nearest)
            seconds = each.auto.seconds(bill := share.value * nearest)
            bills = [f"{lap.bill:.0f}", f"{share.bound}{bill:.0f}"]
            ratios.append(Share(seconds / lap.seconds, share.bound))
            times = [ms(lap.seconds), ms(seconds), str(ratios[-1])]
            rows.append([each.track.label, f"{budget:,}", f"{lap.gap:.4g}", *bills, *times])
    yield "## By the clock"
    yield machine("scipy")
    yield (
        "The mean gap of SciPy's L-BFGS-B for each budget, and the bill and time that each takes "
        "to reach it on the same estimator. The ratios of the times have the geometric mean "
        f"{_mean(ratios)}."
    )
    costs = [f"{name}, {unit}" for unit in ("bill", "ms") for name in ("L-BFGS-B", "auto")]
    yield Table(["problem", "budget", "gap", *costs, "ratio"], rows)


def _variants(sections: dict[str, list[_Standing]], title: str, ours: dict[str, Ours]) -> Report:
    yield (
        "The share of the middle budget with which auto reaches the mean gap that the variant has "
        "with all of it, divided by the share for auto's own gap. Below 1, auto is the better. "
        "Cells give the geometric mean over the problems, and the least and the largest."
    )
    rows = [[name] for name in ours]
    for standings in sections.values():
        own = [each.against(AUTO).value for each in standings]
        for row, variant in zip(rows, ours.values(), strict=True):
            ratios = [
                s.against(variant).value / base for s, base in zip(standings, own, strict=True)
            ]
            row.append(f"{geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
    yield Table([title, *sections], rows)


def _mean(shares: Iterable[Share]) -> str:
    return f"{geometric_mean(share.value for share in shares):.2f}"


def _figure(standings: Sequence[_Standing], *, with_qbang: bool) -> Any:
    drawing, all_axes = _plots.panels(len(standings))
    lines = {}
    for axes, each in zip(all_axes, standings, strict=True):
        curves: dict[str, tuple[dict[float, float], dict[str, Any]]] = {
            "auto": (each.auto.visited, _plots.style(6) | {"marker": ".", "linewidth": 2.4}),
            "best tuned peer": (
                {budget: mark.gap for budget, mark in each.marks.items()},
                _plots.style(1) | {"marker": "o"},
            ),
        }
        if with_qbang:
            gaps = {float(budget): each.ladder(QBANG).gap(budget) for budget in each.marks}
            curves["qBang"] = gaps, _plots.style(0) | {"marker": "s"}
        for name, (points, look) in curves.items():
            bills = sorted(points)
            shown = [max(points[bill], each.track.tolerance) for bill in bills]
            [lines[name]] = axes.loglog(bills, shown, **look)
        axes.set_xticks(each.track.budgets, [f"{budget:,}" for budget in each.track.budgets])
        axes.set_xticks([], minor=True)
        _plots.label(axes, each.track.label, f"bill, {each.track.tariff.unit}", "mean gap")
    _plots.legend(drawing, lines)
    return drawing
