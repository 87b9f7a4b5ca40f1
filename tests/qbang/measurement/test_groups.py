"""Overlapping groups and their Clifford circuits, against dense matrices."""

import itertools
import tracemalloc

import numpy as np
import pytest

import qbang
from qbang.circuits import Gate, PauliWord
from qbang.measurement._cliffords import diagonalized
from qbang.measurement._overlapping import overlapping_groups
from qbang_numpy._runner import NumpyRunner
from tests.qbang.measurement.plans import SCHEMES, Product, X, entangled, random_sum, tilted
from tests.support import oracle


def matrix(word, qubits=4):
    return oracle.dense(qbang.PauliSum({word: 1.0}), range(qubits))


def commute(a, b):
    return np.allclose(matrix(a) @ matrix(b), matrix(b) @ matrix(a))


def agree(a, b):
    return all(dict(a.factors).get(qubit, letter) == letter for qubit, letter in b.factors)


def groups_of(observable, commuting):
    words = sorted(observable.terms, key=lambda word: -abs(observable.terms[word]))
    values = np.array([observable.terms[word] for word in words])
    return words, overlapping_groups(words, values, commuting=commuting)


@pytest.mark.parametrize(("commuting", "fit"), [(False, agree), (True, commute)])
def test_groups_hold_every_term_and_all_that_fit_them(commuting, fit):
    words, groups = groups_of(random_sum(4, 60), commuting)
    fits = np.array([[fit(a, b) for a in words] for b in words])
    assert sorted(k for group in groups for k in group.own) == [*range(60)]
    assert any(group.guests for group in groups)
    for own, guests in groups:
        members = own + guests
        assert len(set(members)) == len(members)
        assert np.flatnonzero(fits[members].all(axis=0)).tolist() == sorted(members)


@pytest.mark.parametrize("seed", range(3))
def test_a_clifford_circuit_turns_each_word_into_its_signed_image(seed):
    words, groups = groups_of(random_sum(4, 80, seed), True)
    signs_seen = set()
    for group in groups:
        members = [words[k] for k in group.own + group.guests]
        gates, images, signs = diagonalized(members)
        assert all(itertools.starmap(agree, itertools.combinations(images, 2)))
        assert sum(len(gate.qubits) == 2 for gate in gates) <= 3 + 2 + 1
        columns = []
        for bits in itertools.product((0, 1), repeat=4):
            circuit = qbang.Circuit(4)
            circuit.append(*(Gate.named("x", q) for q in range(4) if bits[q]), *gates)
            columns.append(oracle.state(circuit, []))
        unitary = np.transpose(columns)
        for word, image, sign in zip(members, images, signs, strict=True):
            turned = unitary @ matrix(word) @ unitary.conj().T
            np.testing.assert_allclose(turned, sign * matrix(image), atol=1e-12)
        signs_seen.update(signs)
    assert signs_seen == {1, -1}


@pytest.mark.parametrize(
    ("terms", "cnots"), [(["X0 Z1", "Z1 Y2", "X0"], 0), (["X0 X1", "Y0 Y1", "Z0 Z1"], 1)]
)
def test_no_more_cnots_than_needed(terms, cnots):
    gates = diagonalized([*map(PauliWord.parse, terms)]).gates
    assert sum(gate.name == "cx" for gate in gates) == cnots


@pytest.mark.parametrize("scheme", SCHEMES)
def test_added_gates_are_those_that_are_sent(scheme):
    class Counting(NumpyRunner):
        def samples(self, batch, seed):
            changes = [setting.basis_change for each in batch for setting in each.settings]
            sent.extend(sum(len(gate.qubits) > 1 for gate in gates) for gates in changes)
            return super().samples(batch, seed)

    sent = []
    estimator = qbang.estimator(*entangled(), backend=Counting(), shots=9, measurement=scheme)
    estimator.energy(X)
    assert estimator.added_gates == tuple(sent)
    assert any(sent) == (scheme == "commuting")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("orders", [0, 20, 250])
def test_the_groups_always_add_up_to_the_observable(scheme, orders):
    circuit, observable = entangled()
    terms = observable.without_constant().terms
    sizes = np.logspace(0, -orders, len(terms))
    observable = qbang.PauliSum(zip(terms, (sizes * [*terms.values()]).tolist(), strict=True))
    estimator = qbang.estimator(circuit, observable, shots=50, seed=0, measurement=scheme)
    first = estimator._schemes.adaptive.parts()
    for step in range(12):
        estimator.estimate_energies([X * step], shots=3 ** (step % 8))
        parts = estimator._schemes.adaptive.parts()
        whole = sum(oracle.dense(part, range(3)) for part in parts)
        np.testing.assert_allclose(whole, oracle.dense(observable, range(3)), atol=1e-13)
    assert parts != first


@pytest.mark.parametrize("terms", [5_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_no_matrix_spans_all_terms(terms):
    """One of floats would take 100 MB and 40 GB."""
    observable = random_sum(9, terms)
    tracemalloc.start()
    try:
        estimator = qbang.estimator(tilted(9), observable, backend=Product(), shots=4, seed=0)
        (value,), (error,) = estimator.estimate_energies([[0.5]], total_shots=terms // 4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6_000 * terms
    means = {"X": np.sin(0.5), "Y": 0.0, "Z": np.cos(0.5)}
    truth = sum(
        c * np.prod([means[letter] for _, letter in word.factors])
        for word, c in observable.terms.items()
    )
    assert abs(value - truth) < 4.5 * error


@pytest.mark.parametrize("measurement", ["plain", "adaptive", "commuting"])
def test_short_terms_on_many_qubits_are_read_from_their_own_bits(measurement):
    pattern = np.random.default_rng(0).integers(0, 2, 300)

    class Fixed(qbang.measurement.Runner):
        takes_cliffords = True

        def samples(self, batch, seed):
            return [
                [
                    np.tile(pattern[[*setting.qubits]], (len(each.values), shots, 1))
                    for setting, shots in zip(each.settings, each.shots, strict=True)
                ]
                for each in batch
            ]

    pairs = [(q, q + 7) for q in range(3, 290)]
    observable = qbang.PauliSum({f"Z{u} Z{v}": u for u, v in pairs})
    circuit = qbang.Circuit(300).rz(qbang.Parameter("t"), 0)
    options = {"backend": Fixed(), "shots": 10, "measurement": measurement}
    energy = qbang.estimator(circuit, observable, **options).energy([0.0])
    assert energy == pytest.approx(sum(u * (-1) ** (pattern[u] + pattern[v]) for u, v in pairs))
