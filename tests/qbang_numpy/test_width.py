"""Circuits far wider than a state vector could be, and the light cones that make them fit."""

from functools import partial

import networkx as nx
import numpy as np
import pytest

import qbang
import qbang_problems
from qbang import Circuit, Parameter, PauliSum
from qbang._errors import LimitError
from qbang.circuits import Program
from qbang_numpy import _cone_metric
from qbang_studies._benchmarks._speed._cases import ising_chain, one_layer_cut
from tests.qbang_numpy import circuits

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-10)


def alike(seed, copies=3):
    """Copies of one random circuit on shuffled qubits, of which some differ in one detail.

    Returns it, its observable, a point, and each copy as a problem of its own.
    """
    rng = np.random.default_rng(seed)
    kinds = rng.choice(circuits.ANY + circuits.WORDS, 6)
    base, terms, x = circuits.random_problem(5, kinds, seed, num_terms=3)
    whole, observable = Circuit(5 * copies, base.parameters), PauliSum()
    alone = []
    for qubits in rng.permutation(5 * copies).reshape(copies, 5).tolist():
        operations, k = [*base.operations], rng.integers(3, len(base.operations))
        change = rng.integers(5)
        if change == 0:
            operations[k] = operations[k].relabeled(rng.permutation(5).tolist())
        elif change == 1:
            operations[k - 1 : k + 1] = operations[k], operations[k - 1]
        elif change == 2:
            operations[k] = operations[k].inverse()
        own = terms * rng.choice([1.0, -0.7])
        alone.append((Circuit(5, base.parameters).append(*operations), own))
        whole.append(*(operation.relabeled(qubits) for operation in operations))
        observable += own.relabeled(qubits)
    return whole, observable, x, alone


@pytest.mark.parametrize("seed", range(60))
def test_cones_that_are_the_same_or_nearly_so(seed):
    whole, observable, x, alone = alike(seed, copies=8)
    _, energies, gradients, _ = zip(*(circuits.exact(*p, x) for p in alone), strict=True)
    estimator = qbang.estimator(whole, observable)
    energy, gradient = estimator.energy_and_gradient(x)
    close([energy, estimator.energy(x)], sum(energies))
    close(gradient, sum(gradients))
    close(estimator.estimate_energies([x + 1, x]).value[1], sum(energies))


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("approx", ["block-diag", "diag"])
def test_the_metric_from_cones_is_that_of_the_whole_state(seed, approx):
    whole, observable, x, _ = alike(seed)
    program = Program(whole)
    expected = qbang.estimator(program.template, observable).qfim(program.angles(x), approx)
    metric = _cone_metric.ConeMetric(program, diagonal=approx == "diag")
    close(metric(np.append(program.angles(x), 1)), expected)


def test_the_metric_of_a_wide_chain_is_that_of_a_narrow_one_away_from_its_end():
    x = np.random.default_rng(0).uniform(0, 3, (3, 100))
    wide = qbang.estimator(*ising_chain(100)).qfim(x, "block-diag").reshape(3, 100, 3, 100)
    narrow = qbang.estimator(*ising_chain(12)).qfim(x[:, :12], "block-diag").reshape(3, 12, 3, 12)
    close(wide[:, :9, :, :9], narrow[:, :9, :, :9])
    assert np.abs(wide[2, 50, 2, 51]) > 1e-6


def test_a_chain_of_100_qubits_agrees_with_matrix_product_states():
    aer = pytest.importorskip("qiskit_aer")
    circuit, observable = ising_chain(100)
    x, step = np.random.default_rng(1).uniform(0, 3, 300), np.eye(300)[140] * np.pi / 2
    backend = aer.AerSimulator(method="matrix_product_state")
    theirs = qbang.estimator(circuit, observable, backend=backend)
    centre, above, below = theirs.estimate_energies([x, x + step, x - step]).value
    energy, gradient = qbang.estimator(circuit, observable).energy_and_gradient(x)
    close([energy, gradient[140]], [centre, (above - below) / 2], atol=1e-8)


@pytest.mark.parametrize("weighted", [False, True])
def test_one_layer_of_qaoa_matches_the_closed_form(weighted):
    graph = nx.random_regular_graph(3, 200, seed=0)
    for k, edge in enumerate(graph.edges if weighted else ()):
        graph.edges[edge]["weight"] = 1 + np.sin(k)
    problem = qbang_problems.maxcut(graph, layers=1)
    energy = qbang.estimator(problem.circuit, problem.observable).energy([0.7, 0.3])
    close(energy, -one_layer_cut(graph, 0.7, 0.3))


@pytest.mark.parametrize("ladders", [False, True])
def test_the_cones_of_a_regular_graph_are_few(ladders):
    graph = nx.random_regular_graph(3, 200, seed=0)
    circuit, angles = Circuit(200), Parameter.vector("w", 4)
    for qubit in graph:
        circuit.h(qubit)
    for gamma, beta in (angles[:2], angles[2:]):
        for u, v in graph.edges:
            circuit.cx(u, v).rz(gamma, v).cx(u, v) if ladders else circuit.rzz(gamma, u, v)
        for qubit in graph:
            circuit.rx(beta, qubit)
    estimator = qbang.estimator(circuit, PauliSum({f"Z{u} Z{v}": 1 for u, v in graph.edges}))
    assert len(estimator._simulation.parts) < 30
    # On a tree the best cut has 0.7559 of the edges (Farhi, Goldstone and Gutmann, 2014).
    result = qbang.minimize(estimator, [-0.5, 1.1, -0.9, 0.6], "lbfgs", max_steps=20)
    assert (1 - result.fun / 300) / 2 == pytest.approx(0.7559, abs=0.003)


def test_a_change_in_one_angle_gives_the_same_bits_as_a_fresh_estimator():
    used, x = qbang.estimator(*ising_chain(60)), np.linspace(0, 3, 180)
    points = x + np.eye(180)[[3, 100, 3]]
    values = used.estimate_energies(points).value
    assert values[0] == values[2] != values[1]
    assert values[1] == qbang.estimator(*ising_chain(60)).energy(points[1])


@pytest.mark.parametrize("width", [14, 127])
@pytest.mark.parametrize("shots", [50, 20_000])
def test_idle_qubits_are_dropped_and_read_zero(width, shots):
    circuit = Circuit(width).ry(Parameter("t"), 3).cx(3, 11).x(12)
    estimator = qbang.estimator(circuit, "Z0 Z3 Z12", shots=shots, seed=0)
    bits = estimator.sample([1.0], shots)
    assert bits.shape == (shots, width)
    assert (bits[:, 3] == bits[:, 11]).all()
    assert bits[:, 12].all()
    assert not np.delete(bits, [3, 11, 12], axis=1).any()
    assert bits[:, 3].mean() == pytest.approx(np.sin(0.5) ** 2, abs=2 / np.sqrt(shots))
    assert estimator.energy([1.0]) == pytest.approx(-np.cos(1), abs=4 / np.sqrt(shots))
    assert qbang.estimator(circuit, "Z0", shots=shots).energy([1.0]) == 1
    close(qbang.estimator(circuit, "Z0 Z3 Z12", route="device").energy([1.0]), -np.cos(1))
    close(qbang.estimator(circuit, "Z0").qfim([1.0]), [[1]])


def test_what_does_not_fit_is_refused_with_its_way_out():
    with pytest.raises(LimitError, match=r"qubits.*light cone.*fewer layers.*'monoprop'"):
        qbang.estimator(*ising_chain(100, layers=30))
    with pytest.raises(LimitError, match=r"100 qubits.*shots.*exact values.*matrix_product_state"):
        qbang.estimator(*ising_chain(100), shots=10)
    with pytest.raises(LimitError, match=r"100 qubits.*full QFIM.*'lbfgs'"):
        qbang.estimator(*ising_chain(100)).qfim(np.ones(300))
