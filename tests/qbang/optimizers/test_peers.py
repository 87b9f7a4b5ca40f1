"""L-BFGS, Rotosolve and QN-SPSA."""

import numpy as np
import pytest
import scipy.optimize

import qbang
from tests.support.estimators import X0, Bare, small


def test_lbfgs_solves_rosenbrock():
    estimator = qbang.from_functions(
        scipy.optimize.rosen, gradient=scipy.optimize.rosen_der, num_parameters=3
    )
    result = qbang.minimize(estimator, [-1.2, 1, 0.5], "lbfgs")
    assert result.success and result.nit < 60
    np.testing.assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("method", ["lbfgs", "rotosolve"])
def test_they_end_in_a_minimum_and_never_climb(method):
    result = qbang.minimize(small(), X0, method)
    assert result.reason == "converged"
    assert np.abs(small().gradient(result.x)).max() < 1e-5
    assert np.diff(result.history.energy).max() <= 0
    measured = small().estimate_energies(result.history.x).value
    np.testing.assert_allclose(result.history.energy, measured, rtol=0, atol=1e-12)


@pytest.mark.parametrize("slopes", [(1,), (1, 1, 1), (1, 0.5), (2, 3), (1, 1.37), (0.01,)])
def test_a_rotosolve_step_finds_the_lowest_point_of_any_spectrum(slopes):
    t, circuit = qbang.Parameter("t"), qbang.Circuit(1)
    for k, slope in enumerate(slopes):
        circuit.ry(slope * t + 0.3, 0).rx(0.7 + k, 0)
    estimator = qbang.estimator(circuit, {"Z0": 1.0, "X0": 0.4})
    result = qbang.minimize(estimator, [0.2], "rotosolve", max_steps=1)
    assert result.nfev <= 2 + 2 * len(estimator.structure[0].frequencies)
    scan = 0.2 + np.linspace(-np.pi, np.pi, 801)[:, None] / min(slopes)
    assert result.fun <= estimator.estimate_energies(scan).value.min() + 1e-12
    assert result.fun == pytest.approx(estimator.energy(result.x), abs=1e-12)


def test_rotosolve_skips_what_cannot_matter():
    a, b = qbang.Parameter.vector("w", 2)
    estimator = qbang.estimator(qbang.Circuit(2).ry(a, 0).ry(b, 1), "Z1")
    result = qbang.minimize(estimator, [0.5, 0.0], "rotosolve", max_steps=1)
    assert (result.nfev, result.x[0], result.fun) == (3, 0.5, pytest.approx(-1))


def test_rotosolve_takes_frequencies_for_a_bare_estimator():
    known = [info.frequencies for info in small().structure]
    given = qbang.minimize(Bare(small()), X0, qbang.Rotosolve(frequencies=known), max_steps=9)
    found = qbang.minimize(small(), X0, "rotosolve", max_steps=9)
    np.testing.assert_allclose(given.history.x, found.history.x, atol=1e-10)
    with pytest.raises(qbang.QBangError, match="2 sets"):
        qbang.minimize(small(), X0, qbang.Rotosolve(frequencies=[[1], [1]]))


def test_rotosolve_refuses_a_nonlinear_angle():
    t = qbang.Parameter("t")
    with pytest.raises(qbang.QBangError, match="nonlinearly"):
        qbang.minimize(qbang.estimator(qbang.Circuit(1).ry(t * t, 0), "Z0"), [1.0], "rotosolve")


def test_qnspsa_samples_the_metric_without_bias():
    estimator, optimizer = small(), qbang.QNSPSA(stepsize=1e-12, perturbation=1e-3)
    state = optimizer.init(estimator, X0)
    for _ in range(1500):
        state = optimizer.step(estimator, state)
    np.testing.assert_allclose(state.metric, estimator.qfim(X0) / 4, atol=0.07)
