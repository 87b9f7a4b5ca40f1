"""500 shots a circuit: the barren plateau, and H4 with SPSA."""

from collections.abc import Iterator
from typing import Any

import qbang
from qbang_studies import _plots
from qbang_studies._reproduction import _lab
from qbang_studies._reproduction._barren_plateau import STEPS, TABLE_1, table_1_study
from qbang_studies._reproduction._lab import ADAM, BANG_BD, Lab, depth
from qbang_studies._reproduction._measures import (
    Claim,
    Runs,
    claims,
    cost_cell,
    difference,
    listed,
    mean,
    runs_of,
    to_target,
)
from qbang_studies._results import Results
from qbang_studies._study import Study
from qbang_studies._table import Table

_SHOTS = 500
_SPSA = "SPSA"
_PAPERS_SPSA_STEPS = 50_000


def shot_noise(lab: Lab) -> Iterator[str]:
    """The section on shot noise."""
    yield "## Shot noise"
    yield (
        f"{_SHOTS} shots a circuit, step size 0.01. All energies here are exact ones, taken "
        "afterwards at the points that the noisy runs visited."
    )
    yield from _barren_plateau(lab)
    yield from _hydrogen(lab)


def _barren_plateau(lab: Lab) -> Iterator[str]:
    seeds, steps = lab.size((15, STEPS), (1, 100))
    methods = _lab.paper_methods()
    exact, noisy = (
        lab.run(name, table_1_study([6], methods, seeds, steps, shots))
        for name, shots in (("no-shots-barren-plateau", None), ("shots-barren-plateau", _SHOTS))
    )
    pairs = {m: [runs_of(results, depth(6), m) for results in (exact, noisy)] for m in methods}
    yield "### The barren plateau"
    yield f"6 layers, {seeds} seeds, at most {steps:,} steps. Evaluations to r = 0.99:"
    rows = [[m, *map(cost_cell, pairs[m])] for m in sorted(methods, key=str.lower)]
    yield Table(["method", "exact", f"{_SHOTS} shots"], rows).markdown()
    if early := [r.ratio or 0.0 for r in noisy.records if r.reason == "target" and not r.reached]:
        yield (
            f"{len(early)} of the missed runs did not fail: their sampled energies stopped them "
            f"just short of the target, at r = {listed(early, '.4f')}."
        )
    yield lab.curves("shots", "Energy against evaluations under shots", noisy)
    ratios = {m: to_target(pairs[m][1]).value / to_target(pairs[m][0]).value for m in TABLE_1}
    cheapest = min(TABLE_1, key=lambda m: (_failed(pairs[m][1]), to_target(pairs[m][1]).value))
    yield claims(
        Claim(
            "Each method does about as without noise (here: within 30%, and no more seeds fail).",
            [
                abs(ratio - 1) < 0.3 and _failed(pairs[m][1]) <= _failed(pairs[m][0])
                for m, ratio in ratios.items()
            ],
            f"Noisy ÷ exact, for {', '.join(ratios)}: {listed(ratios.values(), '.2f')}.",
        ),
        Claim("qBang is still the cheapest.", [cheapest.startswith("qBang")], f"It is {cheapest}."),
    )


def _failed(runs: Runs) -> int:
    return sum(run.reached is None and run.reason != "target" for run in runs)


def _hydrogen(lab: Lab) -> Iterator[str]:
    seeds, steps, spsa_steps = lab.size((5, 700, 15_000), (2, 15, 60))
    problem = _lab.by_depth("h4-compact", [2], ansatz="hea")
    methods = _lab.paper_methods([ADAM, BANG_BD])
    # The usual gain keeps a tenth of the steps near full size: here, a tenth of the paper's.
    stability = _PAPERS_SPSA_STEPS // 10
    spsa = {_SPSA: qbang.SPSA(0.01, stability=stability)}
    exact = lab.run("no-shots-h4", Study(problem, methods, seeds, max_steps=steps))
    studies = {
        "shots-h4": Study(problem, methods, seeds, max_steps=steps, shots=_SHOTS),
        "shots-h4-spsa": Study(problem, spsa, seeds, max_steps=spsa_steps, shots=_SHOTS),
    }
    noisy = Results(
        tuple(r for name, study in studies.items() for r in lab.run(name, study).records)
    )
    runs = {m: runs_of(noisy, depth(2), m) for m in (*methods, _SPSA)}
    budget = 100 * 2 * len(noisy.records[0].x)
    yield "### H4 with SPSA"
    yield (
        f"The square of side √2 bohr, 2 layers, {seeds} seeds, {steps} steps. **SPSA takes "
        f"{spsa_steps:,} steps, where the paper has {_PAPERS_SPSA_STEPS:,}**, at three energies "
        "a step. The paper gives no setting of SPSA but the step size; here it is "
        f"`SPSA(0.01, stability={stability})`. The "
        f"early energy is that after {budget:,} evaluations, the price of 100 gradients."
    )
    yield lab.image("shots-h4", "Each run on H4 under shots, and the mean", lambda: _figure(runs))
    rows = [
        [
            method,
            f"{mean(float(run.curve.at(budget)) for run in runs[method]):.3f}",
            f"{mean(run.energy for run in runs[method]):.3f}",
            f"{mean(r.energy for r in runs_of(exact, depth(2), method)):.3f}"
            if method in methods
            else "",
        ]
        for method in runs
    ]
    yield Table(["method", "early energy", "final energy", "final, no shots"], rows).markdown()
    lead = difference(runs[BANG_BD], runs[ADAM], lambda run: float(run.curve.at(budget)))
    behind = difference(runs[_SPSA], runs[BANG_BD], lambda run: run.energy)
    lowest = min(run.energy for run in noisy.records)
    found = sum(run.energy < lowest + 0.01 for run in runs[_SPSA])
    gain = difference(runs[BANG_BD], runs_of(exact, depth(2), BANG_BD), lambda run: run.energy)
    yield claims(
        Claim(
            "qBang (bd) is ahead of Adam (here: by more than two standard errors).",
            [lead.value < -2 * lead.error],
            f"Its early energy less Adam's: {lead:.3f}.",
        ),
        Claim(
            "SPSA fails to find the minimum (here: it ends two standard errors above qBang).",
            [behind.value > 2 * behind.error],
            f"Its final energy less qBang's: {behind:.3f}. {found} of its {seeds} seeds end within "
            "0.01 of the lowest energy of any run.",
        ),
        Claim(
            "Noise even helps qBang (here: by more than two standard errors).",
            [gain.value < -2 * gain.error],
            f"Its final energy, with shots less without: {gain:.3f}.",
        ),
    )


def _figure(runs: dict[str, Runs]) -> Any:
    figure, panels = _plots.panels(len(runs))
    for index, (axes, (method, seeds)) in enumerate(zip(panels, runs.items(), strict=True)):
        look = _plots.style(index)
        for run in seeds:
            axes.plot(
                run.curve.evaluations, run.curve.energy, **look | {"linewidth": 0.7}, alpha=0.6
            )
        costs = seeds[0].curve.evaluations
        average = sum(run.curve.at(costs) for run in seeds) / len(seeds)
        axes.plot(costs, average, **look | {"linewidth": 2.4})
        axes.axhline(seeds[0].ground_energy, color="grey", linestyle=":", linewidth=1)
        axes.set_xscale("log")
        _plots.label(axes, method, "evaluations", "energy")
    for axes in panels[1:]:
        axes.sharex(panels[0])
        axes.sharey(panels[0])
    panels[0].autoscale()
    panels[0].set_xlim(left=20)
    return figure
