"""Max-cut with QAOA: the curves, and Table 2."""

from collections.abc import Iterator

from qbang_studies._reproduction import _lab
from qbang_studies._reproduction._lab import (
    ADAM,
    BANG,
    BANG_BD,
    BROYDEN,
    BROYDEN_BD,
    QNG_BD,
    Lab,
    depth,
)
from qbang_studies._reproduction._measures import (
    RISE,
    Claim,
    claims,
    grid,
    listed,
    mean,
    rises,
    runs_of,
)
from qbang_studies._results import Results
from qbang_studies._study import Study
from qbang_studies._table import Table

_DEPTHS = (4, 6, 8, 10)

# The paper's Table 2: the best approximation ratio, at each of the depths.
_TABLE_2 = {
    ADAM: (0.787, 0.832, 0.896, 0.91),
    BANG: (0.829, 0.866, 0.872, 0.832),
    BANG_BD: (0.813, 0.83, 0.826, 0.86),
    BROYDEN: (0.816, 0.89, 0.846, 0.879),
    BROYDEN_BD: (0.814, 0.833, 0.881, 0.888),
    QNG_BD: (0.814, 0.833, 0.87, 0.879),
}


def maxcut(lab: Lab) -> Iterator[str]:
    """The section on Table 2."""
    depths, seeds, steps = lab.size((_DEPTHS, 5, 1100), ((4, 8), 2, 40))
    methods = _lab.paper_methods(stepsize=0.06)
    problems = _lab.by_depth("maxcut", depths)
    study = Study(problems, methods, seeds, max_steps=steps, history_rows=steps + 1)
    results = lab.run("maxcut", study)
    yield "## Max-cut"
    yield (
        f"8 nodes, step size 0.06, {seeds} seeds, {steps:,} steps. The paper does not give its "
        "graph, so this is the built-in one with 14 edges, and the two compare in kind only."
    )
    shown = _lab.only(results, map(depth, depths[:2]), _TABLE_2)
    yield lab.curves("maxcut", "Energy against evaluations for max-cut", shown)
    yield "Table 2: the approximation ratio of each run's best point."
    rows = []
    for method in sorted(methods, key=str.lower):
        rows.append([method])
        for layers in depths:
            ours = mean(run.ratio for run in runs_of(results, depth(layers), method))
            paper = _TABLE_2[method.partition(",")[0]][_DEPTHS.index(layers)]
            rows[-1] += [f"{ours:.3f}", f"{paper:.3f}"]
    header = ["method", *(title for layers in depths for title in (depth(layers), "paper"))]
    yield Table(header, rows).markdown()
    yield f"Oscillation: the percentage of steps in which the energy rose by more than {RISE:g}."
    yield grid(results, "method", lambda runs: f"{rises(runs):.0f}")
    yield _claims(results, depths)


def _claims(results: Results, depths: tuple[int, ...]) -> str:
    ratios = {
        n: {m: mean(run.ratio for run in runs_of(results, depth(n), m)).value for m in _TABLE_2}
        for n in depths
    }
    best = {n: max(row, key=row.__getitem__) for n, row in ratios.items()}
    spreads = [max(row.values()) - min(row.values()) for row in ratios.values()]
    shallow, deep = [n for n in depths if n <= 6], [n for n in depths if n > 6]
    rough = [
        [rises(runs_of(results, depth(n), method)).value for method in pair]
        for pair in ((BANG, BANG_BD), (BROYDEN, BROYDEN_BD))
        for n in depths
    ]
    return claims(
        Claim(
            "A form of qBang or qBroyden is best at 4 and 6 layers.",
            [best[n] not in (ADAM, QNG_BD) for n in shallow],
            f"The best: {', '.join(best[n] for n in shallow)}.",
        ),
        Claim(
            "Adam is best at 8 and 10 layers.",
            [best[n] == ADAM for n in deep],
            f"The best: {', '.join(best[n] for n in deep)}.",
        ),
        Claim(
            "The methods differ little (here: by under 0.1 in r).",
            [spread < 0.1 for spread in spreads],
            f"Best less worst: {listed(spreads, '.3f')}.",
        ),
        Claim(
            "All stay well short of the best cut (here: r under 0.95).",
            [ratios[n][best[n]] < 0.95 for n in depths],
            f"The best r: {listed((ratios[n][best[n]] for n in depths), '.3f')}.",
        ),
        Claim(
            "qBang and qBroyden oscillate more from the full metric than from the bd one.",
            [full > blocks for full, blocks in rough],
            f"Rises in {mean(full for full, _ in rough).value:.0f}% of steps, against "
            f"{mean(blocks for _, blocks in rough).value:.0f}%.",
        ),
    )
