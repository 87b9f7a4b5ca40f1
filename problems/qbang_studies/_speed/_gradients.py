"""Energy and gradient against Qulacs and lightning.qubit."""

import math
from typing import Any

import qbang
from qbang import Circuit, PauliSum
from qbang._types import Floats
from qbang.circuits._program import Program
from qbang_numpy._simulation import NumpySimulation
from qbang_studies._speed._cases import Case, cases
from qbang_studies._speed._peers import lightning_adjoints, qulacs_backprop
from qbang_studies._speed._timing import Contender, Stopwatch, race


def ours(circuit: Circuit, observable: PauliSum) -> Contender:
    """The whole public call, with its checks, its counting and the chain rule."""
    estimator = qbang.estimator(circuit, observable, backend="numpy")

    def gradient(x: Floats, watch: Stopwatch) -> Floats:
        with watch:
            return estimator.energy_and_gradient(x)[1]

    return gradient


def compare(numbers: list[int], budget: float) -> list[dict[str, Any]]:
    """A row of times in seconds for each of the cases with these numbers."""
    return [_row(cases()[number], budget) for number in numbers]


def _row(case: Case, budget: float) -> dict[str, Any]:
    circuit, observable = case.build()
    program = Program(circuit)
    forms = lightning_adjoints(program, observable)
    contenders = {"qbang": ours(circuit, observable)}
    # With eight Pauli rotations for each excitation, Qulacs needs minutes for the largest case.
    if (case.family, case.num_qubits) != ("UCCSD", 20):
        contenders["Qulacs"] = qulacs_backprop(program, observable)
    contenders |= {f"lightning ({form})": contender for form, contender in forms.items()}
    times = race(contenders, circuit.num_parameters, budget)
    return {
        "case": f"{case.family}, {case.name}",
        "qubits": circuit.num_qubits,
        "amplitudes": sum(
            plan.space.size for plan, _ in NumpySimulation(program, observable).parts
        ),
        "first": times["qbang"].first,
        "qbang": times["qbang"].seconds,
        "Qulacs": times["Qulacs"].seconds if "Qulacs" in times else math.inf,
        "lightning": min(times[f"lightning ({form})"].seconds for form in forms),
    }
