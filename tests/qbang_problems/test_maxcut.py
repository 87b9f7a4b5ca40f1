import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import qbang
from qbang_problems import Cut, load, maxcut
from tests.support import oracle

EDGES = [(0, 1, 1.5), (1, 2, 2.0), (2, 3, -0.25), (0, 2, 4.0)]
pairs = st.sampled_from(list(itertools.combinations(range(6), 2)))


@given(st.dictionaries(pairs, st.floats(0.1, 9) | st.floats(-9, -0.1), min_size=1))
def test_the_energy_of_each_basis_state_is_minus_its_cut(weights):
    problem, graph = maxcut(weights), nx.Graph([(*e, {"weight": w}) for e, w in weights.items()])
    states = list(itertools.product((0, 1), repeat=len(graph)))
    sides = [set(itertools.compress(problem.nodes, bits)) for bits in states]
    cuts = np.array([nx.cut_size(graph, side, weight="weight") for side in sides])
    assert np.diag(problem.observable.to_matrix()) == pytest.approx(-cuts, abs=1e-12)
    ends = problem.ground_energy, problem.max_energy
    assert ends == pytest.approx((-cuts.max(), -cuts.min()), abs=1e-12)
    best = problem.best_cut(states)
    assert best.weight == pytest.approx(cuts.max(), abs=1e-12)
    assert nx.cut_size(graph, *best.sides, weight="weight") == pytest.approx(best.weight, abs=1e-12)


def test_the_circuit_alternates_the_cost_and_the_mixer():
    problem = maxcut(EDGES, layers=2)
    x = problem.initial_point(0)
    cost = oracle.dense(problem.observable.without_constant(), range(4))
    mixer = oracle.dense(qbang.PauliSum({f"X{q}": 1 for q in range(4)}), range(4))
    state = np.full(16, 0.25)
    for gamma, beta in zip(x[:2], x[2:], strict=True):
        state = expm(-1j * beta * mixer) @ expm(-1j * gamma * cost) @ state
    assert oracle.state(problem.circuit, x) == pytest.approx(state)


def test_starting_angles_fill_their_ranges():
    points = np.array([maxcut(EDGES, layers=2).initial_point(seed) for seed in range(200)])
    assert points.min(axis=0) == pytest.approx(0, abs=0.15)
    assert points.max(axis=0) == pytest.approx(np.pi * np.array([2, 2, 1, 1]), abs=0.15)


def test_a_run_ends_in_the_best_sampled_cut():
    problem = load("maxcut")
    estimator = qbang.estimator(problem.circuit, problem.observable, seed=0)
    result = qbang.minimize(estimator, problem.initial_point(0), max_steps=100)
    cut = problem.best_cut(estimator.sample(result.x, 1000))
    assert cut.weight == -problem.ground_energy == 12


def test_sampled_bits_map_to_the_right_nodes():
    problem = maxcut([("a", "b", 5), ("b", "c", 1)])
    flipped = qbang.Circuit(3).rx(qbang.Parameter("t"), 0)
    bits = qbang.estimator(flipped, problem.observable).sample([np.pi], 3)
    assert problem.best_cut(bits) == Cut(5.0, (("a",), ("b", "c")))


def test_every_way_to_give_a_graph_agrees():
    graph = nx.Graph()
    graph.add_weighted_edges_from(reversed(EDGES))
    before = nx.to_dict_of_dicts(graph.copy())
    doubled = [*EDGES, (1, 0, 1.5), (3, 3, 7.0)]
    forms = graph, graph.to_directed(), graph.edges(data=True), np.array(EDGES), iter(doubled)
    for form in forms:
        assert maxcut(form).observable == maxcut(EDGES).observable
    assert nx.to_dict_of_dicts(graph) == before


def test_an_array_of_numbered_nodes_keeps_their_order():
    assert maxcut(np.array([(2, 1, 0.5), (1, 0, 1.5)])).nodes == (0, 1, 2)


def test_the_parallel_edges_of_a_multigraph_add_up():
    assert maxcut(nx.MultiGraph([(0, 1), (1, 0), (1, 1)])).ground_energy == -2


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([], "no edge to cut"),
        ([(0, 1, 1), (1, 0, 2)], "weights 1.0 and 2.0"),
        ([(0, 1, np.nan)], "finite"),
        ([(0, 1, "heavy")], "real number"),
        ([(0, 1, 1e308), (1, 2, 1e308)], "total weight"),
        ([(0, 1, 2, 3)], "An edge is"),
        (["ab"], "An edge is"),
        ([0, 1], "An edge is"),
        (5, "maxcut takes"),
        (np.ones((3, 3)) - np.eye(3), "adjacency matrix"),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], "adjacency matrix"),
        (np.ones((4, 4)) - np.eye(4), "adjacency matrix"),
    ],
)
def test_a_bad_graph_is_refused(graph, message):
    with pytest.raises(qbang.QBangError, match=message):
        maxcut(graph)


@pytest.mark.parametrize("bits", [[], [[0, 1]], [[0, 1, 2, 0]], [[0, 1, 0, 0], [1]], ["0101"]])
def test_bad_bits_are_refused(bits):
    with pytest.raises(qbang.QBangError, match=r"shaped \(shots, 4\)"):
        maxcut(EDGES).best_cut(bits)
