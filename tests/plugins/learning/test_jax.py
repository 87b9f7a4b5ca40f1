"""The drop-in with JAX's arrays, trees and jitted costs."""

import pickle
from typing import NamedTuple

import jax
import numpy as np
import optax
import pennylane as qml
import pytest
from jax import numpy as jnp

import qbang
from qbang_pennylane import Optimizer

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FEATURES, START = np.linspace(0, 3, 4), np.array([[0.4, 1.1], [-0.8, 0.3]])


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64():
        yield
    # What callbacks compiled in their own threads would meet single precision in later tests.
    jax.clear_caches()


@qml.qnode(qml.device("default.qubit"))
def model(weights, feature=0.3):
    qml.RY(feature, 0)
    qml.BasicEntanglerLayers(weights, wires=[0, 1], rotation=qml.RY)
    return qml.expval(qml.Z(0) + qml.X(1))


def loss(weights, bias=0.0):
    return qml.math.mean((model(qml.math.sin(weights), FEATURES) + bias - np.cos(FEATURES)) ** 2)


class Pair(NamedTuple):
    weights: jax.Array
    bias: jax.Array


@jax.tree_util.register_pytree_node_class
class Module:
    def __init__(self, *parts):
        self.parts = parts

    def tree_flatten(self):
        return self.parts, None

    @classmethod
    def tree_unflatten(cls, _, parts):
        return cls(*parts)


TREES = {
    "dict": lambda w, b: {"a": {"weights": w}, "bias": b},
    "list": lambda w, b: [w, b],
    "named": Pair,
    "registered": Module,
}


@pytest.mark.parametrize("kind", TREES)
def test_adam_on_a_jitted_loss_of_a_tree_is_optaxs(kind):
    cost = jax.jit(lambda tree, scale: scale * loss(*jax.tree.leaves(tree)))
    ours = theirs = TREES[kind](jnp.array(START), jnp.array(0.1))
    optimizer, peer = Optimizer("adam", stepsize=0.1), optax.adam(0.1, b2=0.99)
    memory, scale = peer.init(theirs), jnp.array(2.0)
    for _ in range(3):
        expected, slopes = jax.value_and_grad(cost)(theirs, scale)
        changes, memory = peer.update(slopes, memory)
        theirs = optax.apply_updates(theirs, changes)
        (ours, same), value = optimizer.step_and_cost(cost, ours, scale)
        assert same is scale and isinstance(value, jax.Array)
        assert value == pytest.approx(float(expected), abs=1e-6)
    assert jax.tree.structure(ours) == jax.tree.structure(theirs)
    for found, wanted in zip(*map(jax.tree.leaves, (ours, theirs)), strict=True):
        assert isinstance(found, jax.Array)
        np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize("cost", [model, jax.jit(model), loss, jax.jit(loss)])
def test_the_natural_step_is_that_of_autograd(cost):
    bare = getattr(cost, "__wrapped__", cost) if cost is not model else model
    expected = Optimizer("qng", metric="full").step(bare, qml.numpy.array(START))
    found = Optimizer("qng", metric="full").step(cost, jnp.array(START))
    assert isinstance(found, jax.Array)
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_single_precision_is_kept_and_is_no_noise():
    optimizer, weights = Optimizer("auto"), jnp.array(START, dtype=jnp.float32)
    cost = jax.jit(lambda w: ((model(w) - 0.3) ** 2).astype(jnp.float32))
    for _ in range(12):
        weights, value = optimizer.step_and_cost(cost, weights)
    assert (weights.dtype, value.dtype, optimizer.converged) == (jnp.float32, jnp.float32, True)
    assert value < 1e-11


def test_a_start_in_numpy_for_code_in_jax():
    found = Optimizer("gd", stepsize=0.1).step(jax.jit(loss), START)
    np.testing.assert_allclose(found, START - 0.1 * jax.grad(loss)(jnp.array(START)), atol=1e-12)


def test_a_given_gradient_of_a_tree():
    tree = {"weights": jnp.array(START), "bias": jnp.array(0.1)}
    slopes = jax.grad(lambda p: loss(**p))
    new = Optimizer("gd", stepsize=0.1).step(lambda p: loss(**p), tree, grad_fn=slopes)
    for name, slope in slopes(tree).items():
        np.testing.assert_allclose(new[name], tree[name] - 0.1 * slope, atol=1e-12)


def test_several_arrays_warn_until_argnums_says_which():
    args = jnp.array(START), jnp.array(0.1)
    with pytest.warns(RuntimeWarning, match="all of weights, bias are trained"):
        assert Optimizer("gd").step(loss, *args)[1] != args[1]
    assert Optimizer("gd", argnums=0).step(loss, *args)[1] is args[1]


def test_under_vmap_qbang_says_that_it_has_no_metric():
    def cost(weights):
        return jnp.mean(jax.vmap(lambda feature: model(weights, feature))(FEATURES) ** 2)

    with pytest.warns(RuntimeWarning, match="takes the identity"):
        found = Optimizer().step(cost, jnp.array(START))
    np.testing.assert_allclose(found, Optimizer(metric="identity").step(cost, jnp.array(START)))


def test_a_step_under_jit_is_refused():
    with pytest.raises(qbang.QBangError, match="Jit the cost"):
        jax.jit(lambda w: Optimizer().step(loss, w))(jnp.array(START))


def test_pickling_and_a_whole_run():
    optimizer, cost = Optimizer("auto"), jax.jit(loss)
    weights = optimizer.step(cost, jnp.array(START))
    twin = pickle.loads(pickle.dumps(optimizer))
    np.testing.assert_allclose(twin.step(cost, weights), optimizer.step(cost, weights))
    result = qbang.minimize(qbang.estimator(jax.jit(model), args=(weights,)), weights, "lbfgs")
    assert result.fun == pytest.approx(-2)
