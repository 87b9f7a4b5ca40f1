"""The benchmark's plot: mean gap against cost, a panel for each case."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qbang_studies import _plots
from qbang_studies._peers._entrants import PEERS
from qbang_studies._peers._field import Field
from qbang_studies._peers._outcome import ROUNDING

_POINTS = 200
_LEAD = {"color": "black", "linewidth": 2.4, "zorder": 3}
_PAPER = {"color": "black", "linestyle": "--", "linewidth": 1.6}


def figure(fields: Sequence[Field], lead: str) -> Any:
    """The lead method, qBang and the peers. Dotted verticals are the budgets."""
    # The palette's seventh colour is black, which is kept for our methods.
    looks = {peer.name: _plots.style(k + (k >= 6)) for k, peer in enumerate(PEERS)}
    looks = {"qbang": _PAPER, **looks, lead: _LEAD}
    drawing, all_axes = _plots.panels(len(fields))
    lines: dict[str, Any] = {lead: None}
    for axes, field in zip(all_axes, fields, strict=True):
        case = field.case
        for name in filter(field.standings.__contains__, looks):
            runs = field.standings[name][case.budgets[0]]
            costs = np.geomspace(case.budgets[0] / 20, min(runs.budget, case.budgets[-1]), _POINTS)
            gaps = np.maximum(runs.gaps(costs).mean(axis=0), ROUNDING * runs.width)
            [lines[name]] = axes.loglog(costs, gaps, **looks[name])
        for budget in case.budgets:
            axes.axvline(budget, color="grey", linestyle=":", linewidth=0.8)
        axes.minorticks_off()
        title = case.label if case.shots is None else f"{case.label}, with shots"
        _plots.label(axes, title, case.unit, "mean gap")
    _plots.legend(drawing, lines)
    return drawing
