"""QAOA under shots, with no circuit at hand: shifts that are too wide would bias the minimum."""

import numpy as np
import pytest
import scipy.optimize

import qbang
import qbang_problems


def test_auto_ends_at_a_minimum():
    problem = qbang_problems.load("maxcut", layers=2)
    exact = qbang.estimator(problem.circuit, problem.observable)
    excess = []
    for seed in range(7):
        sampled = qbang.estimator(problem.circuit, problem.observable, shots=1000, seed=seed)
        method = qbang.scipy_method("auto", shots=1000)
        options = {"maxfev": 400, "seed": seed}
        x0 = problem.initial_point(seed)
        x = scipy.optimize.minimize(sampled.energy, x0, method=method, options=options).x
        nearest = scipy.optimize.minimize(exact.energy, x, jac=exact.gradient, method="L-BFGS-B")
        excess.append(exact.energy(x) - nearest.fun)
    # About a tenth of the standard error of one energy.
    assert np.median(excess) < 0.005, excess


@pytest.mark.parametrize("start", [[0, 0, 0, 0], [np.pi, np.pi, np.pi / 2, np.pi / 2]])
def test_auto_leaves_a_saddle_within_sixty_noisy_values(start):
    problem = qbang_problems.maxcut([(0, 1), (0, 2), (0, 3), (1, 2), (2, 4), (3, 4), (4, 5)], 2)
    exact, gains = qbang.estimator(problem.circuit, 2 * problem.observable), []
    for seed in range(12):
        noise = np.random.default_rng(seed)
        found = scipy.optimize.minimize(
            lambda x, noise=noise: exact.energy(x * [2, 2, 1, 1]) + 0.07 * noise.normal(),
            start,
            method=qbang.scipy_method("auto", shots=1000),
            options={"maxfev": 60, "seed": seed},
        )
        gains.append(-7 - exact.energy(found.x * [2, 2, 1, 1]))
    # The best of two layers gains about 3.5.
    assert np.median(gains) > 2
