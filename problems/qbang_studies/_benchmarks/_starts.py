"""How good the classical starts are, and what training on a simulator saves a device."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import networkx as nx
import numpy as np

import qbang
import qbang_problems
from qbang._types import Floats
from qbang_problems import Problem
from qbang_studies._benchmarks._bills._contests import SUITES
from qbang_studies._benchmarks._bills._device import FakeDevice
from qbang_studies._benchmarks._frame import Bench, Report, Table, machine, mean, need

# The radians by which the fake device's gates turn too far.
_SKEW = 0.1
_SHARE = 5
_NODES = 16


def report(bench: Bench) -> Report:
    """It takes a few minutes."""
    need("pyscf")
    yield machine("pyscf")
    yield from _molecules(bench.size(["lih", "h2o", "h4"], ["h2"]))
    yield from _ramps(bench.size([3, 4, 6], [3]), range(bench.size(10, 2)))
    yield from stages(bench, bench.size([200, 600], [100]), bench.size(25, 2))


def _first_energy(problem: Problem, seed: int = 0) -> float:
    return qbang.estimator(problem.circuit, problem.observable).energy(problem.initial_point(seed))


def _molecules(names: Sequence[str]) -> Report:
    starts, rows = ("hartree-fock", "mp2", "ccsd"), []
    for name in names:
        problems = [qbang_problems.molecule(name, start=start) for start in starts]
        ground = problems[0].ground_energy
        assert ground is not None
        rows.append([name, *(f"{1e3 * (_first_energy(p) - ground):.3g}" for p in problems)])
    yield "## UCCSD: mHa above the ground state at the start"
    yield Table(["molecule", *starts], rows)


def _ramps(degrees: Sequence[int], seeds: range) -> Report:
    rows = []
    for degree, is_weighted in product(degrees, (False, True)):
        ramp, random = np.array([_ratios(degree, is_weighted, seed) for seed in seeds]).T
        weights = "uniform from 0 to 10" if is_weighted else "1"
        figures = (f"{value:.3f}" for value in (ramp.mean(), ramp.min(), random.mean()))
        rows.append([str(degree), weights, *figures])
    yield f"## QAOA with 3 layers: the ratio at the start, on {len(seeds)} graphs of {_NODES} nodes"
    yield Table(["edges at each node", "weights", "ramp, mean", "ramp, least", "random"], rows)


def _ratios(degree: int, is_weighted: bool, seed: int) -> list[float | None]:
    graph, generator = nx.random_regular_graph(degree, _NODES, seed), np.random.default_rng(seed)
    for edge in graph.edges if is_weighted else ():
        graph.edges[edge]["weight"] = generator.uniform(0, 10)
    problems = [qbang_problems.maxcut(graph, 3, start=start) for start in ("ramp", "random")]
    return [problem.approximation_ratio(_first_energy(problem, seed)) for problem in problems]


def stages(bench: Bench, bills: Sequence[int], count: int, suite: str = "reporting") -> Report:
    """A cold `auto` with each bill, against training first and refining with a fifth of it."""
    rows = []
    for label, bill in product(("noisy-ising", "noisy-heisenberg"), bills):
        seeds = SUITES[suite].seeds[:count]
        cold, trained, refined = np.array(bench.map(partial(_gaps, suite, label, bill), seeds)).T
        cells = (cold, trained, refined, refined - cold, refined - trained)
        rows.append([label, f"{bill} s, {bill // _SHARE} s", *(f"{mean(c):.3f}" for c in cells)])
    yield f"## Training first: energy on the device above the ground state, over {count} seeds"
    columns = ["cold", "trained", "refined", "refined − cold", "refined − trained"]
    yield Table(["problem", "bills: cold, refined", *columns], rows)


def _gaps(suite: str, label: str, bill: int, seed: int) -> Floats:
    problem, device = SUITES[suite].problems[label](seed), FakeDevice(skew=_SKEW)
    made = partial(qbang.estimator, problem.circuit, problem.observable, backend=device)
    x0, sampled = problem.initial_point(seed), partial(made, shots=100, seed=seed)
    cold = qbang.minimize(sampled(), x0, "auto", tariff="ibm", max_bill=bill, seed=seed)
    trained, refined = qbang.train_and_refine(
        sampled(), x0, tariff="ibm", max_bill=bill / _SHARE, seed=seed
    )
    if refined is None:
        raise KeyboardInterrupt
    assert problem.ground_energy is not None
    return made().estimate_energies([cold.x, trained.x, refined.x]).value - problem.ground_energy
