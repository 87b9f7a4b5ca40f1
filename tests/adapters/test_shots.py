"""Samples on each backend: unbiased, with honest errors, repeatable and never shared.

Each statistical bound is crossed by chance less than once in 10,000 runs with fresh seeds.
"""

import numpy as np
import pytest
from scipy import stats

import qbang
from tests.adapters.problems import CIRCUIT, ENERGY, GRADIENT, OBSERVABLE, QFIM, X

CHANCE = 1e-5


def sampled(backend, shots=300, seed=0, **options):
    return qbang.estimator(CIRCUIT, OBSERVABLE, backend=backend, shots=shots, seed=seed, **options)


def assert_honest(values, errors, truth):
    """The repeats in the rows scatter around the truth, and as widely as their errors say."""
    count, error = len(values), np.sqrt(np.mean(np.square(errors), axis=0))
    bias = (np.mean(values, axis=0) - truth) / (error / np.sqrt(count))
    assert np.abs(bias).max() < stats.norm.isf(CHANCE)
    squares = np.square((values - truth) / error)
    low, high = stats.chi2(squares.size).ppf([CHANCE, 1 - CHANCE])
    assert low < squares.sum() < high


@pytest.mark.parametrize("allocation", ["uniform", "weighted"])
def test_energies(backend, allocation):
    estimator = sampled(backend, shot_allocation=allocation)
    assert_honest(*estimator.estimate_energies([X] * 200), ENERGY)
    assert estimator.counter.shots == 200 * 3 * 300


def test_gradients(backend):
    estimator = sampled(backend)
    values, errors = zip(*(estimator.estimate_gradient(X) for _ in range(40)), strict=True)
    assert_honest(np.array(values), errors, GRADIENT)


@pytest.mark.parametrize("ancilla", [True, False])
def test_the_qfim_is_sampled_around_the_true_one(backend, ancilla):
    deviation = np.abs(sampled(backend, 10_000, ancilla=ancilla).qfim(X) - QFIM).max()
    assert 1e-5 < deviation < 0.1


def test_a_seed_repeats_a_run_and_another_does_not(backend):
    def history(seed):
        return qbang.minimize(sampled(backend, seed=seed), X, max_steps=2).history.x.tolist()

    assert history(1) == history(1) != history(2)


def test_no_two_rows_calls_or_neighbouring_seeds_share_samples(backend):
    estimator = sampled(backend)
    energies = [
        *estimator.estimate_energies([X, X]).value,
        estimator.energy(X),
        estimator.energy(X),
    ]
    assert len(set(energies)) == 4
    # Generators seeded with k + shot give shifted copies of each other's samples.
    streams = [sampled(backend, seed=seed).sample(X, 400) @ [2, 1] for seed in (5, 6)]
    streams += [estimator.sample(X, 400) @ [2, 1] for _ in range(2)]
    pieces = [bytes(s[k : k + 100].astype(np.uint8)) for s in streams for k in range(300)]
    assert len(set(pieces)) == len(pieces)


def test_numpys_global_generator_is_left_alone(backend):
    before = np.random.get_bit_generator().state["state"]
    sampled(backend).gradient(X)
    after = np.random.get_bit_generator().state["state"]
    assert (before["pos"], before["key"].tolist()) == (after["pos"], after["key"].tolist())
