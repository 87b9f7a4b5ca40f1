"""Circuits of hundreds of qubits: exact by light cones, and approximate where those do not fit."""

import time
import tracemalloc
from collections.abc import Sequence

import networkx as nx
import numpy as np

import qbang
import qbang_problems
from qbang._errors import LimitError
from qbang._types import Floats
from qbang_studies._benchmarks._frame import Report, Table, ms, need, number
from qbang_studies._benchmarks._frame._timing import Stopwatch, cap_memory, race, typical
from qbang_studies._benchmarks._speed._cases import heavy_hex, ising_chain, one_layer_cut
from qbang_studies._benchmarks._speed._gradients import ours


def chain_section(widths: Sequence[int], budget: float) -> Report:
    """Time and memory by width, and the first width against Aer's matrix-product states."""
    qbang.estimator(*ising_chain(20)).gradient(np.ones(60))  # loads the backend
    figures = np.array([_chain(width, budget) for width in widths])
    header = ["qubits", "set-up and first gradient, ms", "gradient, ms", "peak memory, MB"]
    rows = [
        [f"{width:,}", ms(first), ms(seconds), number(peak / 1e6)]
        for width, (first, seconds, peak) in zip(widths, figures, strict=True)
    ]
    yield "## An Ising chain with 3 parameters for each qubit"
    yield Table(header, [*rows, ["ratio", *map(number, figures[-1] / figures[0])]])
    problem, x = ising_chain(widths[0]), np.random.default_rng(0).uniform(0, np.pi, 3 * widths[0])
    backend = need("qiskit_aer").AerSimulator(method="matrix_product_state")
    theirs = qbang.estimator(*problem, backend=backend)
    energy = theirs.energy(x)
    with (watch := Stopwatch()):
        gradient = theirs.gradient(x)
    own = qbang.estimator(*problem).energy_and_gradient(x)
    yield (
        f"At {widths[0]} qubits, shifts on Aer's matrix-product states take "
        f"{number(watch.laps[0])} s, or {number(watch.laps[0] / figures[0, 1])} times as long. "
        f"The energies differ by {abs(own[0] - energy):.1g}, and the gradients by at most "
        f"{np.abs(own[1] - gradient).max():.1g}."
    )


def _chain(width: int, budget: float) -> tuple[float, float, float]:
    problem = ising_chain(width)

    def first() -> None:
        qbang.estimator(*problem).gradient(np.ones(3 * width))

    tracemalloc.start()
    first()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return typical(first, 3), race({"": ours(*problem)}, 3 * width, budget)[""].seconds, peak


def qaoa_section(nodes: int) -> Report:
    """From the graph to the optimum, by the clock, in 2 GB."""
    cap_memory(2 * 10**9)
    graph, rows = nx.random_regular_graph(3, nodes, seed=0), []
    for layers in (1, 2):
        began = time.perf_counter()
        problem = qbang_problems.maxcut(graph, layers)
        estimator = qbang.estimator(problem.circuit, problem.observable)
        result = qbang.minimize(estimator, problem.initial_point(0), "auto", tariff="simulator")
        cells = [number(time.perf_counter() - began), f"{-result.fun / len(graph.edges):.4f}"]
        gap = f"{abs(result.fun + one_layer_cut(graph, *result.x)):.1g}" if layers == 1 else ""
        rows.append([str(layers), *cells, gap])
    yield f"## QAOA on {nodes:,} nodes of three edges each: `auto` from a random start, in 2 GB"
    yield Table(["layers", "s", "share of the edges cut", "cut less its closed form"], rows)


def propagation_section(layers: int, thresholds: Sequence[float], steps: int) -> Report:
    """Train with the default truncation, and judge the result with others."""
    circuit, observable, x0 = heavy_hex(layers)
    with (watch := Stopwatch()):
        estimator = qbang.estimator(circuit, observable, backend="monoprop")
        result = qbang.minimize(estimator, x0, "lbfgs", max_steps=steps)
    shallow, terms, x = heavy_hex(2)
    x += np.random.default_rng(0).normal(0, 0.1, len(x))
    exact, rows = qbang.estimator(shallow, terms).energy(x), []
    for least in thresholds:
        error = abs(_propagated(shallow, terms, x, least)[0] - exact)
        energy, seconds = _propagated(circuit, observable, result.x, least)
        rows.append([f"{least:g}", f"{error:.2g}", f"{energy:.3f}", number(seconds)])
    try:
        qbang.estimator(circuit, observable)
        fits = "fit"
    except LimitError:
        fits = "do not fit"
    yield "## Pauli propagation: an Ising model on 127 qubits of a heavy-hex lattice"
    yield (
        f"With {layers} layers and {len(x0):,} parameters, the light cones {fits}. {result.nit} "
        f'steps of `lbfgs` on `"monoprop"` take {number(watch.laps[0])} s, and lower the energy '
        f"from {result.history.energy[0]:.1f} to {result.fun:.1f}."
    )
    header = ["min_coefficient", "error at 2 layers", "trained energy", "its gradient, s"]
    yield Table(header, rows)


def _propagated(
    circuit: qbang.Circuit, observable: qbang.PauliSum, x: Floats, least: float
) -> tuple[float, float]:
    backend = need("qbang_monoprop").Propagation(min_coefficient=least)
    estimator = qbang.estimator(circuit, observable, backend=backend)
    with (watch := Stopwatch()):
        energy = estimator.energy_and_gradient(x)[0]
    return energy, watch.laps[0]
