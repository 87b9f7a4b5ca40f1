"""With default options, qBang takes molecules to their ground states."""

import numpy as np
import pytest

import qbang
from qbang_problems import load

pytest.importorskip("pyscf")
from pyscf import fci, gto, scf

CHEMICAL_ACCURACY = 1.6e-3


def solve(problem):
    estimator = qbang.estimator(problem.circuit, problem.observable)
    return qbang.minimize(estimator, problem.initial_point())


@pytest.mark.parametrize("tenths", range(12, 23))
def test_lithium_hydride_in_any_orientation(write, tenths):
    origin, direction = np.random.default_rng(tenths).standard_normal((2, 3))
    other = origin + tenths / 10 * direction / np.linalg.norm(direction)
    atoms = ["Li {:.6f} {:.6f} {:.6f}".format(*origin), "H {:.6f} {:.6f} {:.6f}".format(*other)]
    text = "\n".join(atoms if tenths % 2 else reversed(atoms))
    # All electrons are correlated here, so the error includes that of the frozen core.
    exact = fci.FCI(scf.RHF(gto.M(atom=text, basis="sto-6g", verbose=0)).run()).kernel()[0]
    assert 0 < solve(load(write("lih.xyz", f"2\n\n{text}\n"))).fun - exact < CHEMICAL_ACCURACY


@pytest.mark.parametrize("name", ["h2", "h2o"])
def test_built_in_molecules_end_as_singlets_in_their_ground_states(name):
    problem = load(name)
    result = solve(problem)
    assert -1e-9 < result.fun - problem.ground_energy < CHEMICAL_ACCURACY
    assert abs(qbang.estimator(problem.circuit, problem.observables["S2"]).energy(result.x)) < 1e-3
