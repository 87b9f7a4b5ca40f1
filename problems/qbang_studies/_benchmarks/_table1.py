"""The 6-layer column of the paper's Table 1, with this library's default settings."""

import qbang
from qbang_studies._reproduction import _lab
from qbang_studies._reproduction._barren_plateau import SEEDS, paper_figure, table_1_study
from qbang_studies._reproduction._measures import cost_cell, runs_of, to_target
from qbang_studies._table import Table

_LAYERS = 6


def run(quick: bool, workers: int | None = None) -> str:
    """The table as Markdown."""
    methods = {
        _lab.ADAM: qbang.Adam(),
        _lab.BANG: qbang.QBang(metric="full"),
        _lab.BANG_BD: qbang.QBang(),
        _lab.BROYDEN: qbang.QBroyden(metric="full"),
        _lab.BROYDEN_BD: qbang.QBroyden(),
        _lab.QNG_BD: qbang.QNG(),
    }
    seeds = 2 if quick else SEEDS
    study = table_1_study([_LAYERS], methods, seeds)
    results = _lab.complete(study.run(workers=1 if quick and workers is None else workers))
    runs = {method: runs_of(results, _lab.depth(_LAYERS), method) for method in methods}
    rows = [[m, cost_cell(runs[m]), f"{paper_figure(m, _LAYERS):,}"] for m in methods]
    ratio = to_target(runs[_lab.ADAM]).value / to_target(runs[_lab.BANG_BD]).value
    return "\n\n".join(
        [
            f"Evaluations to r = 0.99 on the barren plateau, 9 qubits × {_LAYERS} layers, with "
            f"default settings: the mean of {seeds} seeds and its standard error.",
            Table(["method", "evaluations", "paper"], rows).markdown(),
            f"Adam needs {ratio:.2f} times as many as qBang (bd).",
        ]
    )
