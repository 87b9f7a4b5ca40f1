"""How memory and time grow, and how near the machine's limits the simulator runs."""

import sys
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import qbang
from qbang import PauliSum
from qbang._types import Floats
from qbang.circuits._program import Program
from qbang_numpy._blocks import block_bounds
from qbang_numpy._simulation import NumpySimulation
from qbang_studies._speed._cases import Built, barren_plateau, qaoa
from qbang_studies._speed._gradients import ours
from qbang_studies._speed._timing import Stopwatch, race


def _whole_barren_plateau(num_qubits: int, layers: int) -> Built:
    """With a term on all qubits, so that no light cone leaves anything out at any depth."""
    circuit, pairs = barren_plateau(num_qubits, layers)
    return circuit, pairs + PauliSum(" ".join(f"Z{qubit}" for qubit in range(num_qubits)))


FAMILIES = {"barren plateau": _whole_barren_plateau, "QAOA": qaoa}


def peak_states(family: str, num_qubits: int, layers: int) -> float:
    """The most memory, in complex state vectors, from making an estimator to its first gradient."""
    circuit, observable = FAMILIES[family](num_qubits, layers)
    qbang.estimator(*FAMILIES[family](4, 1))  # loads the backend
    tracemalloc.start()
    try:
        qbang.estimator(circuit, observable).energy_and_gradient(np.ones(circuit.num_parameters))
        return tracemalloc.get_traced_memory()[1] / (16 << num_qubits)
    finally:
        tracemalloc.stop()


def gradient_seconds(family: str, num_qubits: int, layers: int, budget: float) -> float:
    """The time of one energy and gradient."""
    circuit, observable = FAMILIES[family](num_qubits, layers)
    times = race({"qbang": ours(circuit, observable)}, circuit.num_parameters, budget)
    return times["qbang"].seconds


def depths(num_qubits: int, layers: list[int], budget: float) -> dict[str, list[list[float]]]:
    """For each family and depth, the seconds and the peak state vectors of a gradient."""
    return {
        family: [
            [gradient_seconds(family, num_qubits, n, budget), peak_states(family, num_qubits, n)]
            for n in layers
        ]
        for family in FAMILIES
    }


def capped(num_qubits: int, layers: int, cap: int) -> list[float]:
    """Seconds and peak bytes of a first gradient, with the process's address space capped."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
    with (watch := Stopwatch()):
        states = peak_states("barren plateau", num_qubits, layers)
    return [watch.laps[0], states * (16 << num_qubits)]


class _Bowl:
    """An estimator that costs next to nothing, so that the optimizer's own time is left."""

    def __init__(self, size: int) -> None:
        self.num_parameters, self.counter = size, qbang.Counter()

    def energy(self, x: Floats) -> float:
        return float(x @ x)

    def gradient(self, x: Floats) -> Floats:
        return 2 * x

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        return np.eye(len(x))


def own_step(size: int) -> list[float]:
    """Seconds for a step of qBang apart from its estimator, and for one matrix-vector product."""
    estimator: Any = _Bowl(size)
    optimizer = qbang.QBang(metric="identity")
    states = [optimizer.init(estimator, np.linspace(1, 2, size))]

    def step() -> None:
        states[0] = optimizer.step(estimator, states[0])

    step()
    matrix, vector = np.array(states[0].inverse), np.ones(size)
    return [_typical(step, 25), _typical(lambda: matrix @ vector, 25)]


def limits(num_qubits: int, layers: int, budget: float) -> dict[str, float]:
    """A QAOA gradient's seconds and memory traffic, and this machine's bandwidths."""
    circuit, observable = qaoa(num_qubits, layers)
    # The opening blocks work on short states. Each later stage reads and writes ψ going forwards
    # and both ψ and λ going backwards, and reads both once more if it has slopes to measure.
    traffic = sum(
        (6 + 2 * stage.measures) * plan.space.size * plan.dtype.itemsize
        for plan, _ in NumpySimulation(Program(circuit), observable).parts
        for stage in plan.stages[len(block_bounds(plan.space.num_bits)) :]
    )
    return {
        "seconds": gradient_seconds("QAOA", num_qubits, layers, budget),
        "traffic": traffic,
        "near": _bandwidth(2 * 16 << num_qubits),
        "far": _bandwidth(32 * 16 << num_qubits),
    }


def _bandwidth(num_bytes: int) -> float:
    """Bytes read and written in a second, when an array of this size is scaled in place."""
    array = np.ones(num_bytes // 8)
    return 2 * num_bytes / _typical(lambda: np.multiply(array, -1.0, out=array), 7)


def _typical(function: Callable[[], object], repeats: int) -> float:
    watch = Stopwatch()
    for _ in range(repeats):
        with watch:
            function()
    return float(np.median(watch.laps))
