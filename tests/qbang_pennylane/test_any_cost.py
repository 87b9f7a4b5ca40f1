"""The drop-in on costs that are no single expectation value, and with PennyLane's habits."""

import copy
import pickle
import sys

import numpy as np
import pytest

import qbang
from tests.qbang_pennylane.native import qml

Optimizer = pytest.importorskip("qbang_pennylane").Optimizer
pnp = qml.numpy
FEATURES = np.linspace(0, 3, 5)


def model_on(device, measure=lambda: qml.expval(qml.Z(0)), **options):
    @qml.qnode(device, **options)
    def model(weights, feature=0.0):
        qml.RY(feature, 0)
        qml.RY(weights[0], 0)
        qml.RX(weights[1], 0)
        return measure()

    return model


MODEL = model_on(qml.device("default.qubit"))


def loss(weights, bias=0.0, model=MODEL):
    return pnp.mean((model(weights, FEATURES) + bias - np.cos(FEATURES + 0.5) - 0.2) ** 2)


def train(optimizer, cost, steps, weights=(1.2, 0.7), **kwargs):
    weights = pnp.array(weights)
    for _ in range(steps):
        weights = optimizer.step(cost, weights, **kwargs)
    return weights


def test_auto_fits_angles_and_a_bias_and_says_when_it_is_done():
    optimizer, args = Optimizer("auto"), [pnp.array([1.2, 0.7]), pnp.array(0.0)]
    for _ in range(80):
        args = optimizer.step(loss, *args)
        if optimizer.converged:
            break
    assert optimizer.converged
    assert [args[0][0], args[1]] == pytest.approx([0.5, 0.2], abs=1e-5)


def test_a_dict_of_arrays_is_trained():
    start = {"weights": pnp.array([1.2, 0.7]), "bias": 0.1, "layers": 2, "name": "fit"}
    new = Optimizer("gd", stepsize=0.1).step(lambda p: loss(p["weights"], p["bias"]), start)
    slopes = qml.grad(loss)(start["weights"], pnp.array(0.1))
    assert (list(new), new["layers"], new["name"], start["bias"]) == (list(start), 2, "fit", 0.1)
    np.testing.assert_allclose(new["weights"], start["weights"] - 0.1 * slopes[0], atol=1e-12)
    assert new["bias"] == pytest.approx(0.1 - 0.1 * slopes[1], abs=1e-12)


def test_a_dict_beside_the_weights_stays_data():
    settings = {"bias": pnp.array(0.1)}
    _, same = Optimizer().step(lambda w, s: loss(w, s["bias"]), np.array([1.2, 0.7]), settings)
    assert same is settings


def test_argnums_overrules_the_marks():
    weights, bias = pnp.array([1.2, 0.7]), pnp.array(0.0, requires_grad=False)
    same, moved = Optimizer("gd", stepsize=0.5, argnums=1).step(loss, weights, bias)
    assert same is weights
    assert moved == pytest.approx(np.mean(np.cos(FEATURES + 0.5) + 0.2 - MODEL(weights, FEATURES)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["auto", "qbang"])
def test_a_function_of_samples_beside_a_penalty(method):
    device = qml.device("default.qubit", seed=0)
    sampled = qml.set_shots(model_on(device, lambda: qml.sample(wires=0)), 300)
    optimizer = Optimizer(method, **({"stepsize": 0.03} if method == "qbang" else {}))
    with qml.Tracker(device) as tracker:
        # Momentum carries qBang past the minimum, and back.
        steps = 60 if method == "qbang" else 25
        weights = train(optimizer, lambda w: w[1] ** 2 - np.mean(sampled(w)), steps)
    assert MODEL(weights) < -0.98
    assert optimizer.cost.shots == tracker.totals["shots"]


@pytest.mark.parametrize("how", ["float", "toarray", "no method"])
def test_code_that_cannot_be_differentiated_gets_differences(how):
    blind = model_on(qml.device("default.qubit"), diff_method=None)
    cost = {
        "float": lambda w: float(MODEL(w)) ** 2,
        "toarray": lambda w: qml.math.toarray(MODEL(w)) ** 2,
        "no method": lambda w: blind(w) ** 2,
    }[how]
    with pytest.warns(RuntimeWarning, match="cannot be differentiated") as caught:
        weights = train(Optimizer("auto"), cost, 5)
    assert len(caught) == 1
    assert abs(MODEL(weights)) < 1e-4


def test_the_counter_of_a_loss_agrees_with_the_tracker():
    device = qml.device("default.qubit", seed=0)
    model, optimizer = qml.set_shots(model_on(device), 50), Optimizer("auto")

    def cost(weights):
        return sum((model(weights, feature) - 0.3) ** 2 for feature in FEATURES)

    with qml.Tracker(device) as tracker:
        train(optimizer, cost, 6)
    # The forward pass of a gradient counts only where it serves as a value.
    assert 0.9 < optimizer.cost.circuits / tracker.totals["executions"] <= 1
    assert optimizer.cost.shots == 50 * optimizer.cost.circuits


def test_qnspsa_lowers_a_loss():
    assert loss(train(Optimizer("qnspsa", stepsize=0.1, seed=0), loss, 10)) < loss([1.2, 0.7]) / 2


@pytest.mark.parametrize("cost", [MODEL, loss])
def test_bounds(cost):
    weights = train(Optimizer("auto", bounds=[(0.8, 1.5), (0, 0.9)]), cost, 25)
    grid = [cost([a, b]) for a in (0.8, 1.1, 1.5) for b in np.linspace(0, 0.9, 4)]
    assert 0.8 <= weights[0] <= 1.5 and 0 <= weights[1] <= 0.9
    assert cost(weights) < min(grid) + 1e-6


def test_the_guard_is_on():
    start = np.array([0.05, 0.05])
    free, held = (
        abs(train(Optimizer(stepsize=1.0, **guard), MODEL, 1, start) - start).max()
        for guard in ({"max_step": np.inf}, {})
    )
    assert held < 1 < 3 < free


@pytest.mark.parametrize("method", ["qbang", "auto"])
@pytest.mark.parametrize("cost", [MODEL, loss])
def test_pickled_and_copied_between_steps(method, cost):
    optimizer = Optimizer(method)
    weights = train(optimizer, lambda w: cost(w), 2)
    twins = pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer), copy.copy(optimizer)
    expected = train(optimizer, cost, 2, weights)
    for twin in twins:
        np.testing.assert_allclose(train(twin, cost, 2, weights), expected, atol=1e-7)


@pytest.mark.parametrize("approx", ["diag", "block-diag", None])
def test_the_keywords_of_qng(approx):
    model, settings = model_on(qml.device("default.qubit", wires=2)), {"approx": approx, "lam": 0.1}
    ours, theirs = Optimizer("qng", stepsize=0.2, **settings), qml.QNGOptimizer(0.2, **settings)
    found, expected = (train(each, model, 3, recompute_tensor=True) for each in (ours, theirs))
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("settings", [{"maxiter": 30}, {"A": 4, "a": 0.4, "c": 0.1, "alpha": 0.5}])
def test_the_keywords_of_spsa(settings):
    """Along one parameter the random sign drops out."""
    ours, theirs = Optimizer("spsa", **settings), qml.SPSAOptimizer(**settings)
    found, expected = (train(o, lambda w: MODEL([w[0], 0.3]), 4, [1.0]) for o in (ours, theirs))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_other_keywords():
    assert Optimizer(0.3)._loop.method == Optimizer(stepsize=0.3)._loop.method
    method = Optimizer(momentum=0.5, decay=0.8, eps=1e-6, lam=0)._loop.method
    assert (method.beta1, method.beta2, method.kappa) == (0.5, 0.8, 1e-6)
    method = Optimizer("qnspsa", regularization=0.2, finite_diff_step=0.3)._loop.method
    assert method == qbang.QNSPSA(perturbation=0.3, shift=0.2)
    hinted = train(Optimizer("rotosolve"), MODEL, 2, nums_frequency={"weights": {(0,): 1}})
    assert MODEL(hinted) == pytest.approx(-1)
    kept = Optimizer("gd").step_and_cost(lambda w, shifts: MODEL(w) + shifts, [0.0, 0], shifts=2)
    assert kept[1] == pytest.approx(3)


def test_a_schedule_for_auto_warns_and_goes_on():
    with pytest.warns(RuntimeWarning, match="Auto has nothing like stepsize") as caught:
        optimizer = Optimizer("auto", stepsize=0.4)
        optimizer.stepsize *= 0.5
    assert optimizer.stepsize == 0.2
    assert {each.filename for each in caught} == {__file__}
    assert MODEL(train(optimizer, MODEL, 1)) == pytest.approx(-1)


def test_without_torch_its_optimizer_names_the_fix(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "qbang_pennylane._torch", raising=False)
    with pytest.raises(ImportError, match="pip install torch"):
        from qbang_pennylane import TorchOptimizer  # noqa: F401
