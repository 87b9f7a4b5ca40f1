"""Chains, layer-wise training and users' own optimizers."""

from dataclasses import dataclass

import numpy as np
import pytest

import qbang
from tests.support.estimators import X0, Bare, assert_same_run, small


def test_a_chain_equals_its_runs_in_turn_and_measures_nothing_twice():
    chain = qbang.minimize(small(), X0, qbang.Chain([("qbang", 4), ("varqite", 3)]))
    first = qbang.minimize(small(), X0, "qbang", max_steps=4)
    second = qbang.minimize(small(), first.history.x[-1], "varqite", max_steps=3)
    np.testing.assert_array_equal(chain.history.x, [*first.history.x, *second.history.x[1:]])
    assert chain.nfev == first.nfev + second.nfev - 1


def test_a_converged_stage_hands_over():
    alone = qbang.minimize(small(), X0, qbang.LBFGS(tol=0.1))
    chained = qbang.minimize(small(), X0, qbang.Chain([qbang.LBFGS(tol=0.1), ("gd", 2)]))
    assert chained.nit == alone.nit + 2


@pytest.mark.parametrize("stages", [[], "qbang", [("qbang", 0)], ["qbong"], [3]])
def test_bad_stages(stages):
    with pytest.raises(qbang.QBangError):
        qbang.Chain(stages)


@pytest.mark.parametrize("bare", [False, True])
def test_layerwise_descends_one_layer_at_a_time(bare):
    layers = [[1, 2], [3, 4]]
    method = qbang.Layerwise(qbang.GradientDescent(0.1), steps=2, layers=layers)
    result = qbang.minimize(Bare(small()) if bare else small(), X0, method, max_steps=5)
    x = X0.copy()
    for row, layer in zip(result.history.x[1:], [0, 0, 1, 1, 0], strict=True):
        x[layers[layer]] -= 0.1 * small().gradient(x)[layers[layer]]
        np.testing.assert_allclose(row, x, atol=1e-12)
    assert np.diff(result.history.evaluations).tolist() == ([17] * 5 if bare else [5, 5, 7, 7, 5])


def test_layerwise_finds_the_layers_and_converges():
    result = qbang.minimize(small(), X0, qbang.Layerwise(qbang.LBFGS(tol=1e-3)), max_steps=2000)
    assert np.flatnonzero(result.history.x[1] - X0).tolist() == [1, 2]
    assert result.success and np.abs(small().gradient(result.x)).max() < 1e-3


@dataclass(frozen=True, kw_only=True)
class HeavyState(qbang.State):
    velocity: np.ndarray


@dataclass(frozen=True)
class HeavyBall(qbang.Optimizer):
    friction: float = 0.5

    def init(self, estimator, x0, *, seed=0):
        return HeavyState(**vars(super().init(estimator, x0, seed=seed)), velocity=np.zeros(6))

    def step(self, estimator, state):
        velocity = self.friction * state.velocity - 0.1 * estimator.gradient(state.x)
        return state.moved(estimator, state.x + velocity, velocity=velocity)


def test_a_users_optimizer_works_in_a_chain():
    chained = qbang.minimize(small(), X0, qbang.Chain([("gd", 2), (HeavyBall(), 3)]))
    alone = qbang.minimize(small(), chained.history.x[2], HeavyBall(), max_steps=3)
    np.testing.assert_array_equal(chained.history.x[2:], alone.history.x)


def test_a_users_optimizer_gets_budgets_and_checkpoints(tmp_path):
    whole = qbang.minimize(small(), X0, HeavyBall(), max_evaluations=200)
    qbang.minimize(small(), X0, HeavyBall(), max_steps=3, checkpoint=tmp_path / "c")
    resumed = qbang.minimize(
        small(), X0, HeavyBall(), max_evaluations=200, checkpoint=tmp_path / "c"
    )
    assert_same_run(resumed, whole)
    assert whole.nfev == 1 + 11 * 17


def test_a_users_optimizer_can_choose_a_gradients_shots():
    seen = []

    class Careful(qbang.Optimizer):
        def step(self, estimator, state):
            seen.append(estimator.estimate_gradient(state.x, shots=4000))
            return state.moved(estimator, state.x)

    result = qbang.minimize(small(shots=10, seed=0), X0, Careful(), max_steps=1)
    (value, error), price = seen[0], small(shots=10).price
    assert (np.abs(value - small().gradient(X0)) <= 5 * error).all() and error.max() < 0.05
    assert result.cost.shots == price("gradient", shots=4000).shots + 2 * price("energy").shots
