"""Each of the paper's optimizers against its equations, solving with B and never inverting it."""

import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import expm

import qbang
from tests.support import oracle, strategies
from tests.support.estimators import X0, Bare, small

STEPS = 12
MATRIX = np.eye(6) + 0.1 * np.ones((6, 6))


def regularized(metric, regularization):
    values, vectors = np.linalg.eigh(metric)
    if isinstance(regularization, qbang.Tikhonov):
        return metric + (regularization.shift + max(0, -values[0])) * np.eye(len(metric))
    return vectors @ np.diag(np.maximum(values, regularization.relative * values[-1])) @ vectors.T


def start_metric(estimator, x, metric, regularization):
    if isinstance(metric, str) and metric == "identity":
        return np.eye(len(x))
    raw = estimator.qfim(x, metric) / 4 if isinstance(metric, str) else metric
    return regularized(raw, regularization)


def paper(*, moments, broyden, metric="block-diag", regularization=None, decay=False, every=None):
    estimator, x, points = small(), X0, [X0]
    regularization = regularization or qbang.SpectralFloor(1e-2)
    for step in range(STEPS):
        k = step % every if every else step
        if k == 0:
            m = v = np.zeros(6)
        if k == 0 or not broyden:
            b = start_metric(estimator, x, metric, regularization)
        p = g = estimator.gradient(x)
        if moments:
            m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g * g
            p = m / (1 - 0.9 ** (k + 1)) / (np.sqrt(v / (1 - 0.999 ** (k + 1))) + 1e-8)
        x = x - 0.01 * np.linalg.solve(b, p) / ((k + 1) ** 0.2 if decay else 1)
        b = (1 - 0.2 / (k + 1)) * b + 0.2 / (k + 1) * np.outer(g, g)
        points.append(x)
    return points


def points_of(method):
    return qbang.minimize(Bare(small()), X0, method, max_steps=STEPS).history.x


@pytest.mark.parametrize("regularization", [qbang.SpectralFloor(0.2), qbang.Tikhonov(1e-3)])
@pytest.mark.parametrize("metric", ["full", "block-diag", "diag", "identity", MATRIX])
@pytest.mark.parametrize(
    ("method", "moments", "broyden"),
    [
        (qbang.QBang, True, True),
        (qbang.QBroyden, False, True),
        (qbang.MomentumQNG, True, False),
        (qbang.QNG, False, False),
    ],
)
def test_metric_methods(method, moments, broyden, metric, regularization):
    settings = {"metric": metric, "regularization": regularization}
    expected = paper(moments=moments, broyden=broyden, **settings)
    np.testing.assert_allclose(points_of(method(**settings)), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("settings", "rules"),
    [({}, {}), ({"step_decay": True}, {"decay": True}), ({"restart_every": 5}, {"every": 5})],
)
@pytest.mark.parametrize(("method", "moments"), [(qbang.QBang, True), (qbang.QBroyden, False)])
def test_defaults_step_decay_and_restarts(method, moments, settings, rules):
    expected = paper(moments=moments, broyden=True, **rules)
    np.testing.assert_allclose(points_of(method(**settings)), expected, rtol=0, atol=1e-10)


def test_varqite_is_full_qng_at_half_the_step():
    expected = paper(moments=False, broyden=False, metric="full")
    np.testing.assert_allclose(points_of(qbang.VarQITE(0.02)), expected, rtol=0, atol=1e-10)


def test_adam_and_gradient_descent():
    estimator, adam, plain, m, v = small(), [X0], [X0], 0, 0
    for k in range(1, STEPS + 1):
        g = estimator.gradient(adam[-1])
        m, v = 0.9 * m + 0.1 * g, 0.99 * v + 0.01 * g * g
        adam.append(adam[-1] - 0.01 * np.sqrt(1 - 0.99**k) / (1 - 0.9**k) * m / (np.sqrt(v) + 1e-8))
        plain.append(plain[-1] - 0.01 * estimator.gradient(plain[-1]))
    np.testing.assert_allclose(points_of("adam"), adam, rtol=0, atol=1e-10)
    np.testing.assert_allclose(points_of("gd"), plain, rtol=0, atol=1e-10)


def test_spsa():
    estimator, points = small(), points_of("spsa")
    signs = np.sign(np.diff(points, axis=0))  # a step is the same for Δ and −Δ
    assert len({tuple(row * row[0]) for row in signs}) > STEPS / 2
    for k, (x, delta) in enumerate(zip(points, signs, strict=False)):
        a, c = 0.05 * 51**0.602 / (51 + k) ** 0.602, 0.2 / (k + 1) ** 0.101
        g = (estimator.energy(x + c * delta) - estimator.energy(x - c * delta)) / (2 * c * delta)
        np.testing.assert_allclose(points[k + 1], x - a * g, rtol=0, atol=1e-10)


@given(strategies.problems())
def test_the_metric_stays_symmetric_and_positive(problem):
    circuit, observable, x = problem
    estimator, optimizer = qbang.estimator(circuit, observable), qbang.QBang(metric="full")
    state = optimizer.init(estimator, x)
    for _ in range(15):
        state = optimizer.step(estimator, state)
        assert np.array_equal(state.inverse, state.inverse.T)
        assert np.linalg.eigvalsh(state.inverse)[0] > 0


def test_varqite_follows_imaginary_time():
    a, b, c = qbang.Parameter.vector("w", 3)
    circuit = qbang.Circuit(2).ry(a, 0).cx(0, 1).ry(b, 0).ry(c, 1)  # reaches every real state
    observable = qbang.PauliSum({"Z0 Z1": 0.8, "X0": 0.5, "X1": -0.3, "Y0 Y1": 0.4})
    x0 = [0.9, 0.3, -0.4]
    exact = expm(-0.25 * oracle.dense(observable, range(2))) @ oracle.state(circuit, x0)
    gaps = []
    for steps in (100, 400):
        method = qbang.VarQITE(0.25 / steps, regularization=qbang.Tikhonov(1e-12))
        result = qbang.minimize(qbang.estimator(circuit, observable), x0, method, max_steps=steps)
        state = oracle.state(circuit, result.history.x[-1])
        gaps.append(np.linalg.norm(state - exact / np.linalg.norm(exact)))
    assert gaps[1] < 2e-4
    assert gaps[0] / gaps[1] == pytest.approx(4, rel=0.05)  # Euler's error is of first order


def test_qbang_measures_one_metric_and_counts_as_the_paper():
    estimator = Bare(small())
    result = qbang.minimize(estimator, X0, max_steps=5)
    assert estimator.calls == {"qfim": 1, "gradient": 5, "energy": 6}
    gradient, metric = 2 * 6 + 4, 7 + 3  # seven gates, one of them controlled, in three blocks
    assert result.history.evaluations.tolist() == [1] + [
        1 + metric + k * (gradient + 1) for k in range(1, 6)
    ]


@pytest.mark.parametrize("regularization", [qbang.SpectralFloor(), qbang.Tikhonov(1e-2)])
def test_a_sampled_metric_with_negative_eigenvalues_still_descends(regularization):
    estimator = small(shots=4, seed=1)
    lowest = min(np.linalg.eigvalsh(estimator.qfim(X0))[0] for _ in range(5))
    assert lowest < 0
    optimizer = qbang.QBang(metric="full", regularization=regularization)
    for _ in range(5):
        state = optimizer.step(estimator, optimizer.init(estimator, X0))
        assert np.linalg.eigvalsh(state.inverse)[0] > 0


def test_a_zero_metric_becomes_the_identity():
    zero, identity = qbang.QBang(metric=np.zeros((6, 6))), qbang.QBang(metric="identity")
    np.testing.assert_array_equal(points_of(zero), points_of(identity))


def test_restart_on_fade_and_on_rises():
    faded = Bare(small())
    qbang.minimize(faded, X0, qbang.QBang(restart_on_fade=0.021), max_steps=200)
    assert 200 / 40 < faded.calls["qfim"] <= 200 / 10
    risen = Bare(small())
    result = qbang.minimize(risen, X0, qbang.QBang(0.1, restart_on_rises=3), max_steps=100)
    rises = (np.diff(result.history.energy)[:-1] > 1e-11).sum()
    assert risen.calls["qfim"] == 1 + rises // 3 > 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qbang.QBang(stepsize=0), "stepsize must be greater than 0"),
        (lambda: qbang.QBang(epsilon0=1), "epsilon0 must be less than 1"),
        (lambda: qbang.QBang(beta1=float("nan")), "beta1 must be finite"),
        (lambda: qbang.QBang(metric="blockdiag"), "Did you mean 'block-diag'"),
        (lambda: qbang.QBang(metric=[[1, 2], [0, 1]]), "symmetric"),
        (lambda: qbang.QBang(regularization=1e-7), "SpectralFloor"),
        (lambda: qbang.QBang(restart_every=0), "at least 1"),
        (lambda: qbang.QBang(restart_on_fade=0.5), "epsilon0"),
        (lambda: qbang.SpectralFloor(2), "at most 1"),
        (lambda: qbang.Adam(stepsize="0.1"), "real number"),
        (lambda: points_of(qbang.QNG(metric=np.eye(2))), "6 parameters"),
    ],
)
def test_bad_settings(make, words):
    with pytest.raises(qbang.QBangError, match=words) as caught:
        make()
    assert isinstance(caught.value, ValueError)
