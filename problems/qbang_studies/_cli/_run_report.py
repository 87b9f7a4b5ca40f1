"""What `qbang run` reports, as JSON values and as lines of text."""

import contextlib
from dataclasses import asdict
from typing import Any

import qbang
from qbang._errors import LimitError
from qbang.estimators._tariff import in_unit
from qbang_problems import MaxCutProblem, Problem, QuadraticProblem
from qbang_studies._record import known
from qbang_studies._table import printable
from qbang_studies._task import expectations

SAMPLES = 1000


def describe(
    problem: Problem,
    result: qbang.Result,
    setup: dict[str, Any],
    training: tuple[str, qbang.Result] | None,
) -> dict[str, Any]:
    """The report, with the options in `setup`, and the `training`'s simulator and result.

    What is unknown, or does not apply, is None.
    """
    report: dict[str, Any] = {
        "format": "qbang-run",
        "version": 3,
        "problem": problem.name,
        "read_as": problem.read_as,
        "qubits": problem.circuit.num_qubits,
        "classical_start": problem.classical_start,
        **setup,
        "reason": result.reason,
        "message": result.message,
        "success": result.success,
        "steps": result.nit,
        "energy": known(result.fun),
        "standard_error": known(result.error),
        "noiseless_energy": None,
        "ground_energy": None,
        "error": None,
        "approximation_ratio": None,
        "observables": {},
        "cut": None,
        "assignment": None,
        "training": training and _training(*training),
        "cost": asdict(result.cost),
        "bill": result.bill,
        "unit": None if result.bill is None else result.unit,
        "x": result.x.tolist(),
    }
    # These extras may take a while or not fit, and must not cost the user the result.
    with contextlib.suppress(KeyboardInterrupt, LimitError, MemoryError):
        _add_references(report, problem, result, setup["seed"])
    return report


def _training(backend: str, result: qbang.Result) -> dict[str, Any]:
    return {
        "backend": backend,
        "energy": result.fun,
        "message": result.message,
        "cost": asdict(result.cost),
        "bill": result.bill,
        "unit": result.unit,
    }


def _add_references(
    report: dict[str, Any], problem: Problem, result: qbang.Result, seed: int
) -> None:
    report["ground_energy"] = problem.ground_energy
    if report["energy"] is None:
        return
    if problem.ground_energy is not None:
        report["error"] = result.fun - problem.ground_energy
        report["approximation_ratio"] = problem.approximation_ratio(result.fun)
    simulator = qbang.estimator(problem.circuit, problem.observable, seed=seed)
    if report["shots"]:
        report["noiseless_energy"] = simulator.energy(result.x)
    report["observables"] = expectations(problem, result.x)
    if isinstance(problem, MaxCutProblem):
        cut = problem.best_cut(simulator.sample(result.x, SAMPLES))
        sides = [[n if isinstance(n, int) else str(n) for n in side] for side in cut.sides]
        report["cut"] = {"weight": cut.weight, "sides": sides}
    if isinstance(problem, QuadraticProblem):
        best = problem.best_assignment(simulator.sample(result.x, SAMPLES))
        exact = problem.ground_energy
        report["assignment"] = {
            "objective": best.objective,
            "optimum": -exact if exact and problem.maximize else exact,
            "variables": [v if isinstance(v, int) else str(v) for v in best.values],
            "values": list(best.values.values()),
        }


def lines(report: dict[str, Any]) -> list[str]:
    """The report as a short table."""
    size = f"{report['qubits']} qubits, {len(report['x'])} parameters"
    # A method may have chosen other shots than the estimator's.
    each = round(report["cost"]["shots"] / max(report["cost"]["circuits"], 1)) or report["shots"]
    shots = f", {each:,} shots a circuit" if report["shots"] else ""
    shots += f", measurement {report['measurement']}" if shots and report["measurement"] else ""
    spread = f" ± {report['standard_error']:.2g}" if report["standard_error"] else ""
    spread += " (approximate)" if report["truncation"] else ""
    rows = {
        "problem": f"{report['problem']} ({size})",
        "read as": report["read_as"],
        "classical start": report["classical_start"],
        "training": report["training"] and _training_line(**report["training"]),
        "method": f"{report['method']} on {report['backend']}{shots}",
        "energy": (_number(report["energy"], ".8f") or "not measured yet") + spread,
        "without shot noise": _number(report["noiseless_energy"], ".8f"),
        "exact energy": _number(report["ground_energy"], ".8f") or "not computed",
        "error": _number(report["error"], ".2e"),
        "approximation ratio": _number(report["approximation_ratio"], ".6f"),
        **{name.replace("S2", "S²"): f"{v:z.6f}" for name, v in report["observables"].items()},
    }
    if None not in (report["noiseless_energy"], report["error"]):
        true_error = report["noiseless_energy"] - report["ground_energy"]
        rows["error"] += f" as measured, {true_error:.2e} without shot noise"
    if cut := report["cut"]:
        sides = " | ".join(", ".join(map(str, side)) for side in cut["sides"])
        rows["cut"] = f"weight {cut['weight']:.10g}, the best of {SAMPLES:,} samples: {sides}"
    if best := report["assignment"]:
        values = ", ".join(map("{}={}".format, best["variables"], best["values"], strict=True))
        optimum = "" if best["optimum"] is None else f" (optimum {best['optimum']:z.10g})"
        found = f"objective {best['objective']:z.10g}{optimum}"
        rows["assignment"] = f"{found}, the best of {SAMPLES:,} samples: {values}"
    spent = {"steps": report["steps"], **report["cost"]}
    rows["cost"] = ", ".join(f"{n:,} {unit}" for unit, n in spent.items() if n or unit != "shots")
    if report["bill"] is not None:
        rows["bill"] = f"{in_unit(report['bill'], report['unit'])} (tariff {report['tariff']})"
    message = report["message"].replace("the method 'auto'", "--method auto")
    for budget in ("steps", "evaluations", "shots", "bill"):
        message = message.replace(f"max_{budget}", f"--max-{budget}")
    width = max(len(name) for name, value in rows.items() if value)
    return [*(f"{k:<{width}}  {printable(value)}" for k, value in rows.items() if value), message]


def _training_line(
    backend: str, energy: float, message: str, bill: float, unit: str, **_: Any
) -> str:
    return f"energy {energy:.8f} on {backend}, for {in_unit(bill, unit)}. {message}"


def _number(value: float | None, spec: str) -> str:
    return "" if value is None else format(value, spec)
