"""Classical starts: amplitudes for molecules, and the ramp for QAOA."""

import networkx as nx
import numpy as np
import pytest

import qbang
import qbang_problems
from qbang_problems import ising, load, maxcut, molecule, qubo


def first_energy(problem):
    return qbang.estimator(problem.circuit, problem.observable).energy(problem.initial_point())


@pytest.mark.parametrize(
    ("atoms", "options"),
    [
        ("lih", {}),
        ("h2o", {}),
        ("O 0 0 0; H 0 0 0.97", {"spin": 1}),
        ("H 0 0 0; H 0 0 1", {"spin": 2, "basis": "6-31g"}),
    ],
)
def test_each_theory_starts_lower_and_ccsd_within_chemical_accuracy(atoms, options):
    pytest.importorskip("pyscf")
    problems = [molecule(atoms, start=s, **options) for s in ("hartree-fock", "mp2", "ccsd")]
    plain, mp2, ccsd = (first_energy(each) - each.ground_energy for each in problems)
    assert -1e-9 < ccsd < min(1.6e-3, mp2 / 10)
    assert mp2 < plain / 5
    assert [p.classical_start for p in problems] == [None, "MP2 amplitudes", "CCSD amplitudes"]


def test_the_slope_along_the_mp2_start_is_twice_pyscfs_mp2_energy():
    pyscf = pytest.importorskip("pyscf")
    atoms = "Li 0 0 0; H 0 0 1.6"
    expected = pyscf.M(atom=atoms, basis="sto-6g", verbose=0).RHF().run().MP2(frozen=1).run().e_corr
    problem = molecule(atoms, start="mp2")
    x = problem.initial_point()
    slopes = qbang.estimator(problem.circuit, problem.observable).gradient(0 * x)
    assert slopes @ (2 * np.tan(x / 2)) == pytest.approx(2 * expected, abs=1e-7)


def test_starts_that_cannot_be_had_are_refused():
    pytest.importorskip("pyscf")
    with pytest.raises(qbang.QBangError, match="ansatz='uccsd'"):
        molecule("h2", ansatz="hea", start="mp2")
    with pytest.raises(qbang.QBangError, match="ramp"):
        maxcut([(0, 1)], start="ccsd")


def test_amplitudes_that_diverge_are_refused(write):
    pytest.importorskip("pyscf")
    # Both orbitals have the energy −1, and are coupled.
    lines = ["&FCI NORB=2,NELEC=2,MS2=0 &END", "0.25 1 2 1 2", "-1 1 1 0 0", "-0.75 2 2 0 0"]
    path = write("level.fcidump", "\n".join([*lines, "0 0 0 0 0", ""]))
    with pytest.raises(qbang.QBangError, match=r"MP2 finds no amplitudes.*'hartree-fock'"):
        load(path, start="mp2")


@pytest.mark.parametrize("degree", [3, 4, 6])
@pytest.mark.parametrize("weights", ["equal", "uniform", "large"])
def test_three_layers_of_the_ramp_start_at_a_ratio_of_four_fifths(degree, weights):
    for seed in range(3):
        graph, rng = nx.random_regular_graph(degree, 12, seed), np.random.default_rng(seed)
        for edge in graph.edges if weights != "equal" else ():
            graph.edges[edge]["weight"] = rng.random() * (1e4 if weights == "large" else 1)
        problem = maxcut(graph, 3, start="ramp")
        assert problem.approximation_ratio(first_energy(problem)) >= 0.8


def test_one_model_gets_the_same_ramp_from_each_builder(write):
    edges = [(0, 1, 3.0), (1, 2, 5.0), (2, 3, 1.0), (0, 2, 2.0)]
    cut = maxcut(edges, 3, start="ramp")
    matrix = np.zeros((4, 4))
    for u, v, weight in edges:
        matrix[[u, v, u], [u, v, v]] += -weight, -weight, 2 * weight
    path = write("g.edges", "".join(f"{u} {v} {w}\n" for u, v, w in edges))
    for other in (
        qubo(matrix, 3, start="ramp"),
        ising({(u, v): 70 * w for u, v, w in edges}, layers=3, start="ramp"),
        qbang_problems.load(path, layers=3, start="ramp"),
    ):
        assert other.classical_start == "a ramp, scaled to the weights"
        ratio = other.approximation_ratio(first_energy(other))
        assert ratio == pytest.approx(cut.approximation_ratio(first_energy(cut)))
