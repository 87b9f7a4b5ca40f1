"""The speed benchmark gives TenCirChem the same circuit and the same Hamiltonian."""

import numpy as np

from qbang_problems import molecule
from qbang_studies._benchmarks._frame._timing import Stopwatch
from qbang_studies._benchmarks._speed._sector import tencirchem_gradients
from tests.qbang_numpy import circuits


def test_both_of_its_backends_give_the_true_gradient():
    problem = molecule("h4")
    x = np.linspace(0.3, 2, problem.circuit.num_parameters)
    truth = circuits.exact(problem.circuit, problem.observable, x)[2]
    contenders = tencirchem_gradients(problem)
    assert set(contenders) == {"numpy", "jax"}
    for contender in contenders.values():
        np.testing.assert_allclose(contender(x, Stopwatch()), truth, rtol=0, atol=1e-8)
