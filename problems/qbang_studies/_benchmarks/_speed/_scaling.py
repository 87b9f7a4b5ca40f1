"""How memory and time grow, and how near the machine's limits the simulator runs."""

import tracemalloc
from typing import Any

import numpy as np

import qbang
from qbang import PauliSum
from qbang._types import Floats
from qbang.circuits._program import Program
from qbang_numpy._blocks import block_bounds
from qbang_numpy._simulation import NumpySimulation
from qbang_studies._benchmarks._frame import Report, Table, ms, number
from qbang_studies._benchmarks._frame._timing import Stopwatch, cap_memory, isolated, race, typical
from qbang_studies._benchmarks._speed._cases import Built, barren_plateau, qaoa
from qbang_studies._benchmarks._speed._gradients import ours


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


def depth_section(num_qubits: int, layers: list[int], budget: float) -> Report:
    """For each family and depth, the time and the peak memory of a gradient."""
    rows = []
    for family in FAMILIES:
        times = [gradient_seconds(family, num_qubits, n, budget) for n in layers]
        for n, seconds in zip(layers, times, strict=True):
            states = peak_states(family, num_qubits, n)
            rows.append([family, str(n), ms(seconds), number(seconds / times[0]), number(states)])
    header = ["circuit", "layers", "gradient, ms", "relative time", "peak memory, state vectors"]
    yield f"## Depth, at {num_qubits} qubits"
    yield Table(header, rows)


def size_section(num_qubits: int, parameters: int) -> Report:
    """The limit on memory lasts for a process, so each part has its own."""
    seconds, peak = isolated(capped, num_qubits, 4, 2 * 10**9)
    step, product = isolated(own_step, parameters)
    yield "## Many qubits, many parameters"
    yield (
        f"- A gradient of the barren-plateau circuit with 4 layers on all of {num_qubits} qubits "
        f"takes {number(seconds)} s and "
        f"{number(peak / 1e9)} GB, in a process that Linux limits to 2 GB.\n"
        f"- At {parameters:,} parameters, qBang's own step takes {ms(step)} ms. That is "
        f"{number(step / product)} products of its matrix with a vector ({ms(product)} ms each)."
    )


def capped(num_qubits: int, layers: int, cap: int) -> list[float]:
    """Seconds and peak bytes of a first gradient, with the process's address space capped."""
    cap_memory(cap)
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
    return [typical(step, 25), typical(lambda: matrix @ vector, 25)]


def bandwidth_section(num_qubits: int, budget: float) -> Report:
    """A QAOA gradient's time against what its memory traffic takes on this machine."""
    circuit, observable = qaoa(num_qubits, 4)
    # The opening blocks work on short states. Each later stage reads and writes ψ going forwards
    # and both ψ and λ going backwards, and reads both once more if it has slopes to measure.
    traffic = sum(
        (6 + 2 * stage.measures) * plan.space.size * plan.dtype.itemsize
        for plan in (part.plan for part in NumpySimulation(Program(circuit), observable).parts)
        for stage in plan.stages[len(block_bounds(plan.space.num_bits)) :]
    )
    seconds, rows = gradient_seconds("QAOA", num_qubits, 4, budget), []
    for word, states in (("two", 2), ("32", 32)):
        rate = _bandwidth(states * 16 << num_qubits)
        figures = number(rate / 1e9), ms(traffic / rate), number(seconds * rate / traffic)
        rows.append([f"an array of {word} state vectors", *figures])
    yield "## Memory bandwidth"
    yield (
        f"A gradient of QAOA with 4 layers on {num_qubits} qubits reads and writes "
        f"{number(traffic / 1e9)} GB in its passes over the state, and takes {ms(seconds)} ms."
    )
    yield Table(["bandwidth measured on", "GB/s", "limit, ms", "time taken ÷ limit"], rows)


def _bandwidth(num_bytes: int) -> float:
    """Bytes read and written in a second, when an array of this size is scaled in place."""
    array = np.ones(num_bytes // 8)
    return 2 * num_bytes / typical(lambda: np.multiply(array, -1.0, out=array), 7)
