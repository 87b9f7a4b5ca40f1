"""What the paper proposes and leaves undone: a measured example of each."""

from collections.abc import Iterator
from typing import Any

import qbang
import qbang_problems
from qbang_problems import Problem
from qbang_studies._reproduction._lab import complete
from qbang_studies._reproduction._measures import cost_cell, grid, mean, rises
from qbang_studies._results import Results
from qbang_studies._study import Study
from qbang_studies._summary import mean_of, shown
from qbang_studies._table import Table

_H4 = {"source": "h4-compact", "ansatz": "hea", "layers": 4}


def run(quick: bool, workers: int | None = None) -> str:
    """The four examples as Markdown."""
    seeds, scale = (2, 0.05) if quick else (20, 1.0)

    def study(problems: Any, methods: Any, **options: Any) -> Results:
        """Budgets shrink in a quick run."""
        sized = {k: round(v * scale) if k.startswith("max_") else v for k, v in options.items()}
        plan = Study(problems, methods, seeds, history_rows=10_000, **sized)
        return complete(plan.run(workers=1 if quick and workers is None else workers))

    head = (
        f"Means of {seeds} seeds with standard errors."
        + " This quick run has 5% of each budget." * quick
    )
    parts = (_restarts, _late_restarts, _layerwise, _refinement, _settling, _rank)
    return "\n\n".join([head, *(text for part in parts for text in part(study))])


def _gaps(results: Results) -> str:
    return grid(results, "method", lambda runs: f"{mean(run.gap for run in runs):.3f}")


def _restarting(stepsize: float) -> dict[str, qbang.QBang]:
    rules: dict[str, Any] = {"restart_every": 50, "restart_on_fade": 0.002, "restart_on_rises": 3}
    return {"no restart": qbang.QBang(stepsize)} | {
        f"{name}={value}": qbang.QBang(stepsize, **{name: value}) for name, value in rules.items()
    }


def _restarts(study: Any) -> Iterator[str]:
    problems = {"max-cut, 4 layers": {"source": "maxcut", "layers": 4}, "H4, 4 layers": _H4}
    results = study(problems, _restarting(0.06), max_evaluations=40_000)
    yield "## Restarts"
    yield "qBang with step size 0.06 and 40,000 evaluations. The energy above the ground state:"
    yield _gaps(results)
    yield "The percentage of steps in which the energy rose:"
    yield grid(results, "method", lambda runs: f"{rises(runs):.1f}")


def _late_restarts(study: Any) -> Iterator[str]:
    problem = {"5 layers": {"source": "barren-plateau", "layers": 5}}
    results = study(problem, _restarting(0.1), max_steps=300)
    yield "The barren plateau with step size 0.1. The last energy of 300 steps, above the ground:"
    yield grid(results, "method", lambda runs: f"{mean(r.curve.energy[-1] + 1 for r in runs):.3f}")


def _layerwise(study: Any) -> Iterator[str]:
    methods = {
        "all at once": qbang.QBang(0.05),
        "layer by layer": qbang.Layerwise(qbang.QBang(0.05), steps=10),
    }
    depths = {f"{n} layers": {"source": "barren-plateau", "layers": n} for n in (6, 10, 20)}
    yield "## Layer by layer"
    yield "qBang with step size 0.05. Evaluations to r = 0.99 on the barren plateau:"
    yield grid(
        study(depths, methods, max_evaluations=40_000, target_ratio=0.99), "method", cost_cell
    )
    yield "The energy above the ground state after 10,000 evaluations:"
    yield _gaps(study({"H4, 4 layers": _H4}, methods, max_evaluations=10_000))


def _refinement(study: Any) -> Iterator[str]:
    varqite = qbang.VarQITE(0.2)
    methods = {
        "qBang": qbang.QBang(),
        "VarQITE": varqite,
        "qBang for 60 steps, then VarQITE": qbang.Chain([("qbang", 60), varqite]),
    }
    problem = {"6 layers": {"source": "barren-plateau", "layers": 6}}
    results = study(problem, methods, max_steps=1000, target_gap=1e-6)
    rows = [
        [method, shown(mean_of(run.steps for run in runs if run.reached), ".0f"), cost_cell(runs)]
        for method in methods
        for runs in [results.select(method=method).records]
    ]
    yield "## A last refinement with VarQITE"
    yield "The barren plateau with 6 layers, to 1e-6 above the ground energy. The time step is 0.2."
    yield Table(["method", "steps", "evaluations"], rows).markdown()


def _settling(study: Any) -> Iterator[str]:
    bold = qbang.QBang(0.06)
    methods = {
        "qBang": bold,
        "qBang for 200 steps, then VarQITE": qbang.Chain([(bold, 200), qbang.VarQITE(0.1)]),
    }
    results = study({"H4": _H4 | {"layers": 2}}, methods, max_evaluations=20_000)
    rows = [
        [
            method,
            f"{mean(run.gap for run in runs):.3f}",
            f"{mean(run.curve.energy[-1] - run.energy for run in runs):.4f}",
        ]
        for method in methods
        for runs in [results.select(method=method).records]
    ]
    yield "H4 with 2 layers and 20,000 evaluations, step size 0.06, time step 0.1:"
    yield Table(["method", "best, above the ground", "last, above the best"], rows).markdown()


def _rank(study: Any) -> Iterator[str]:
    problems = {
        "barren plateau, 9 qubits × 6 layers": qbang_problems.barren_plateau(9, 6),
        "barren plateau, 3 qubits × 12 layers": qbang_problems.barren_plateau(3, 12),
        "H2, 6 layers": qbang_problems.molecule("h2", ansatz="hea", layers=6),
    }
    yield "## Redundant parameters"
    yield "Evaluations of L-BFGS to r = 0.9999, on all parameters and without the redundant ones:"
    header = ["circuit", "parameters", "rank", "all", "without the redundant"]
    yield Table(header, [[name, *_pruned(study, p)] for name, p in problems.items()]).markdown()


def _pruned(study: Any, problem: Problem) -> list[str]:
    report = qbang.qfim_rank(qbang.estimator(problem.circuit, problem.observable))
    size = problem.circuit.num_parameters
    kept = [index for index in range(size) if index not in report.redundant]
    # One layer holds the other parameters fixed. Both sides go through it, to be counted alike.
    methods = {
        name: qbang.Layerwise("lbfgs", steps=500, layers=[indices])
        for name, indices in (("all", range(size)), ("kept", kept))
    }
    results = study([problem], methods, max_steps=500, target_ratio=0.9999)
    costs = (cost_cell(results.select(method=method).records) for method in methods)
    return [str(size), str(report.rank), *costs]
