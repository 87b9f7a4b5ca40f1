"""The simulator's exact shortcut against the plain simulator and finite differences."""

import numpy as np
import pytest
from hypothesis import given

import qbang
from tests.support import oracle, strategies


@pytest.mark.parametrize("route", ["auto", "device"])
@given(strategies.problems())
def test_energy_gradient_and_qfim(route, problem):
    circuit, observable, x = problem
    estimator = qbang.estimator(circuit, observable, route=route)
    energy, gradient, qfim = oracle.circuit_truth(circuit, observable, x)
    assert estimator.energy(x) == pytest.approx(energy, abs=1e-12)
    np.testing.assert_allclose(estimator.gradient(x), gradient, atol=1e-8)
    np.testing.assert_allclose(estimator.qfim(x), qfim, atol=1e-7)
