"""Parts of the observable, against whole state vectors."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import qbang
from qbang.estimators._box import Box
from qbang.estimators._effort import NO_TERMS, UNCLEAR, WHOLE, Parts
from qbang.estimators._meter import Meter
from qbang.optimizers._subspace import Subspace
from tests.support import oracle, strategies

A, B = qbang.Parameter("a"), qbang.Parameter("b")


def parts(numbers, shots):
    return Parts(np.array(numbers), np.full(len(numbers), shots))


def energy(circuit, observable, x):
    state = oracle.state(circuit, x)
    return np.vdot(state, oracle.dense(observable, range(circuit.num_qubits)) @ state).real


@st.composite
def clifford_problems(draw):
    """Clifford gates in each form, between rotations that have a parameter each."""
    circuit = qbang.Circuit(3).ry(A, 1)
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    kinds = "h s sdg sx y cx cy cz swap matrix quarters word word offset".split()
    for k, kind in enumerate(rng.choice(kinds, draw(st.integers(2, 14)))):
        a, b, _ = rng.permutation(3).tolist()
        word, angle = draw(strategies.words(3)), qbang.Parameter(f"t{k}")
        quarters = np.pi / 2 * rng.integers(-4, 5)
        if kind in ("word", "offset", "quarters"):
            angles = {"word": angle, "offset": angle + quarters, "quarters": quarters}
            circuit.rotation(word, angles[kind])
        elif kind == "matrix":
            circuit.unitary(np.diag([1, 1j, 1j, 1])[[0, 2, 1, 3]], a, b)
        else:
            circuit.gate(kind, *((a, b) if kind in ("cx", "cy", "cz", "swap") else (a,)))
    words = [f"{p}0 {q}1 {r}2" for p in "IXYZ" for q in "IXYZ" for r in "IXYZ"]
    observable = qbang.PauliSum(zip(words, rng.normal(size=64).tolist(), strict=True))
    return circuit, observable, np.pi * rng.integers(-2, 3, circuit.num_parameters)


@given(clifford_problems())
def test_one_shot_of_part_zero_is_the_energy_at_a_corner(problem):
    circuit, observable, corner = problem
    estimator, asked = qbang.estimator(circuit, observable, shots=10, seed=0), parts([0], 1)
    assert estimator._links is not None
    price = estimator._batch_price(1, asked)
    [value], _ = estimator.estimate_energies([corner], shots=asked)
    assert value == pytest.approx(energy(circuit, observable, corner), abs=1e-9)
    assert estimator.counter == price and price.circuits <= 7


@given(clifford_problems())
def test_one_shot_of_a_linked_part_half_way_to_the_next_corner_is_the_slope(problem):
    circuit, observable, corner = problem
    estimator = qbang.estimator(circuit, observable, shots=10, seed=0)
    linked = np.flatnonzero(estimator._links > 0)
    assume(len(linked))
    points = corner + np.pi / 2 * np.eye(len(corner))[linked]
    values, _ = estimator.estimate_energies(points, shots=parts(estimator._links[linked], 1))
    slopes = oracle.circuit_truth(circuit, observable, corner)[1]
    assert values == pytest.approx(slopes[linked], abs=1e-8)
    assert np.delete(slopes, linked) == pytest.approx(0, abs=1e-8)


def test_the_whole_is_the_energy_anywhere():
    circuit = qbang.Circuit(2).ry(A, 0).cx(0, 1).rx(B, 1)
    observable = {"I": 3, "Z0": 1, "X0 X1": 0.5, "Y1": 1}
    estimator, x = qbang.estimator(circuit, observable, shots=10, seed=0), [0.7, -0.4]
    assert estimator._links is not None
    values, errors = estimator.estimate_energies([x, [0, 0]], shots=parts([WHOLE, 0], 10**6))
    truth = [3 + np.cos(0.7) + 0.5 * np.sin(0.7) + np.cos(0.7) * np.sin(0.4), 4]
    assert np.all(abs(values - truth) < 5 * errors) and errors.max() < 0.002


def test_links_tell_a_parameter_without_terms_from_one_of_several_masks():
    circuit = qbang.Circuit(3).ry(A, 0).ry(A, 1).ry(B, 2)
    links = qbang.estimator(circuit, {"Z0 Z2": 1, "X0": 1}, shots=10)._links
    assert links.tolist() == [UNCLEAR, NO_TERMS]


@pytest.mark.parametrize(
    "circuit",
    [
        qbang.Circuit(2).ry(0.3, 0).ry(A, 1),
        qbang.Circuit(2).ry(A + 0.3, 0).h(1),
        qbang.Circuit(2).ry(A * B, 0).h(1),
        qbang.Circuit(2).ry(A, 0).h(1).gate("t", 1),
        qbang.Circuit(3).ry(A, 0).h(1).gate("ccx", 0, 1, 2),
        qbang.Circuit(2).h(0).ry(A, 1),
    ],
    ids=["fixed angle", "offset", "product", "T", "Toffoli", "no term with a mean"],
)
def test_other_circuits_have_no_links(circuit):
    assert qbang.estimator(circuit, {"Z0": 1, "Y1": 1}, shots=10)._links is None


def test_nor_have_exact_values_a_tail_folded_bounds_or_some_of_the_parameters():
    circuit = qbang.Circuit(2).ry(A, 0).ry(B, 1)
    meter = Meter(qbang.estimator(circuit, "Z0 Z1", shots=10))
    assert meter.links is not None and Subspace(meter, np.ones(2), [0]).links is None
    assert Meter(qbang.estimator(circuit, "Z0 Z1")).links is None
    assert Meter(qbang.estimator(circuit, "Z0 Z1", shots=10, cvar=0.5)).links is None
    meter.prepare(np.zeros(2), Box(np.full(2, -1.0), np.ones(2)))
    assert meter.links is None
