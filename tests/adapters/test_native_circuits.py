"""Each framework's circuits on each backend, against finite differences of its own state."""

import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbang
from tests.adapters import frameworks
from tests.adapters.frameworks import FRAMEWORKS, INSTALLED, assert_gives

W = [operator.itemgetter(k) for k in range(12)]
TERMS = [(0.8, {0: "Z", 1: "X"}), (-0.5, {1: "Y"}), (0.3, {0: "Y", 1: "Z"}), (0.6, {0: "X"})]


def scramble(num_qubits):
    """Fixed gates for an entangled state without symmetries."""
    turns = [("ry", [q], 0.6 + 0.5 * q) for q in range(num_qubits)]
    ring = [("cx", [q, q - 1]) for q in range(num_qubits - 1, 0, -1)]
    return turns + ring + [("rx", [q], 1.1 - 0.3 * q) for q in range(num_qubits)]


def point(size):
    return np.random.default_rng(size).uniform(0.1, 0.9, size)


def assert_on_all_backends(native, x):
    expected = native.truth(x)
    for backend in INSTALLED:
        assert_gives(native.estimator(backend), x, expected, f"on {backend}")
    return expected


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_every_standard_parametrized_gate(name):
    framework = frameworks.load(name)
    kinds = {gate: kind for gate, kind in framework.gates.items() if kind.num_angles}
    assert len(kinds) >= 20
    for gate, (width, size, _) in kinds.items():
        count, qubits = max(width, 2), [1, 0, 3, 2][:width] if width != 3 else [1, 2, 0]
        operations = [*scramble(count), (gate, qubits, *W[:size]), *scramble(count)]
        try:
            _, gradient, _ = assert_on_all_backends(
                framework.problem(count, size, operations, TERMS), point(size)
            )
            assert np.abs(gradient).max() > 1e-3
        except Exception as error:
            error.add_note(f"The gate is {name}'s {gate}.")
            raise


ANGLES = [*W[:3], lambda w: 0.5 - 1.5 * w[1], lambda w: w[0] + w[2], lambda w: w[0] * w[1], 0.7]


@pytest.mark.parametrize("name", FRAMEWORKS)
@settings(max_examples=15)
@given(data=st.data())
def test_whole_circuits(name, data):
    framework, operations = frameworks.load(name), [*scramble(4), ("ry", [0], W[0])]
    for gate in data.draw(st.lists(st.sampled_from(list(framework.gates)), min_size=3, max_size=7)):
        width, size, _ = framework.gates[gate]
        qubits = data.draw(st.permutations(range(4)))[:width]
        operations.append(
            (gate, qubits, *(data.draw(st.sampled_from(ANGLES)) for _ in range(size)))
        )
    factors = st.dictionaries(st.integers(0, 3), st.sampled_from("XYZ"))
    terms = data.draw(st.lists(st.tuples(st.sampled_from([0.4, -1.3]), factors), max_size=3))
    assert_on_all_backends(framework.problem(4, 3, operations, TERMS + terms), point(3))


ENTANGLED = [("ry", [0], W[0]), ("cx", [0, 1]), ("rx", [1], W[1]), ("crx", [1, 0], W[2])]
# The qubits, the parameters, the operations and the terms.
TRAPS = {
    "a shared parameter": (2, 3, [*ENTANGLED, ("ry", [1], W[0]), ("rz", [0], ANGLES[3])], TERMS),
    "an unused parameter": (2, 5, [*ENTANGLED, ("ry", [1], W[4])], TERMS),
    "twelve parameters": (
        2,
        12,
        [
            (("ry", "crx", "rz")[k % 3], [k % 2, 1 - k % 2][: 1 + (k % 3 == 1)], W[k])
            for k in range(12)
        ],
        TERMS,
    ),
    "idle qubits": (
        5,
        2,
        [("ry", [3], W[0]), ("crx", [3, 1], W[1])],
        [(1.0, {0: "Z", 1: "Y"}), (0.5, {3: "X", 4: "Z"}), (0.3, {4: "X"})],
    ),
    "identities and zeros": (2, 3, ENTANGLED, [(2.5, {}), (0.0, {1: "X"}), *TERMS, (-1.0, {})]),
    "a constant": (2, 3, ENTANGLED, [(2.5, {})]),
    "all zero": (2, 3, ENTANGLED, [(0.0, {0: "Z"})]),
}


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("trap", TRAPS)
def test_trap(trap, name, backend):
    native, x = frameworks.load(name).problem(*TRAPS[trap]), point(TRAPS[trap][1])
    expected = native.truth(x)
    for route in ("auto", "device"):
        assert_gives(native.estimator(backend, route=route), x, expected, route)


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("route", ["auto", "device"])
def test_tiny_coefficients_are_kept(name, backend, route):
    terms = [(1e-10 * value, factors) for value, factors in TERMS]
    native, x = frameworks.load(name).problem(2, 3, ENTANGLED, terms), point(3)
    energy, gradient, _ = native.truth(x)
    estimator = native.estimator(backend, route=route)
    assert estimator.energy(x) == pytest.approx(energy, rel=1e-8, abs=0)
    assert estimator.gradient(x) == pytest.approx(gradient, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_the_order_of_typing_changes_nothing(name, backend):
    first, second = [("ry", [0], W[0]), ("rx", [0], W[1])], [("rx", [1], W[2]), ("ry", [1], W[3])]
    tail, x = [("cx", [0, 1]), ("ry", [1], W[4]), ("ry", [0], W[5])], point(6)
    layers = np.array([0, 1, 0, 1, 2, 2])
    for operations in (
        first + second + tail,
        [second[0], *first, second[1], tail[0], *tail[:0:-1]],
    ):
        native = frameworks.load(name).problem(2, 6, [*scramble(2), *operations], TERMS)
        estimator = native.estimator(backend)
        expected = np.where(np.equal.outer(layers, layers), native.truth(x)[2], 0)
        np.testing.assert_allclose(estimator.qfim(x, "block-diag"), expected, atol=1e-8)
        assert estimator.counter.evaluations == 6 + 3


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("x0", [1, np.array([[1, 0], [2, 1]])], ids=["scalar", "matrix"])
def test_an_integer_start_of_any_shape(name, backend, x0):
    size = np.size(x0)
    operations = [*scramble(2), *[*ENTANGLED, ("ry", [0], W[3])][: size + 1]]
    native = frameworks.load(name).problem(2, size, operations, TERMS, np.shape(x0))
    method = qbang.GradientDescent(stepsize=0.1)
    result = qbang.minimize(native.estimator(backend), x0, method, max_steps=1)
    expected = x0 - 0.1 * native.truth(x0)[1].reshape(np.shape(x0))
    assert result.x.shape == np.shape(x0)
    np.testing.assert_allclose(result.x, expected, atol=1e-8)


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_qubit_i_is_the_same_qubit_everywhere(name, backend):
    native = frameworks.load(name).problem(3, 1, [("rx", [0], W[0])], TERMS)
    native = native._replace(observable=qbang.PauliSum({"Z0": 1.0, "Z1": 2.0, "Z2": 4.0}))
    assert native.estimator(backend).energy([np.pi]) == pytest.approx(5.0)
    assert native.estimator(backend, shots=2).sample([np.pi], 2).tolist() == [[1, 0, 0]] * 2
