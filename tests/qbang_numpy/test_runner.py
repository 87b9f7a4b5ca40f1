"""Samples and exact values of a device's batches, and the refusal of what does not fit."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy.stats import chi2

import qbang
from qbang import Circuit, Parameter, PauliSum
from qbang._errors import InputError, LimitError
from qbang.circuits import PauliWord, Program
from qbang.measurement import Experiment, Setting
from qbang_numpy._runner import NumpyRunner
from qbang_numpy._tally import _settled, draw_counts
from tests.qbang_numpy import circuits


def distribution(circuit, x, setting):
    """The true probability of each outcome of the setting."""
    turned = Circuit(circuit.num_qubits, circuit.parameters).compose(circuit)
    psi = circuits.exact(turned.append(*setting.basis_change), PauliSum(), x)[0]
    others = tuple(set(range(circuit.num_qubits)) - set(setting.qubits))
    return (np.abs(psi) ** 2).reshape((2,) * circuit.num_qubits).sum(axis=others).ravel()


def assert_drawn_from(counts, probabilities):
    """Pearson's test, with the rare outcomes pooled. It fails once in a million times."""
    expected = probabilities * counts.sum()
    assert not counts[probabilities < 1e-20].any()
    order = np.argsort(expected)
    pools = (np.cumsum(expected[order]) // 50).astype(int)
    seen, expected = (np.bincount(pools, values[order]) for values in (counts, expected))
    seen, expected = seen[expected > 5], expected[expected > 5]
    assert ((seen - expected) ** 2 / expected).sum() < chi2.isf(1e-6, len(seen))


def draw(circuit, points, setting, shots, seed=0):
    program = Program(circuit)
    experiment = Experiment(
        program.template, program.angles(np.array(points)), (setting,), (shots,)
    )
    return NumpyRunner().samples([experiment], np.random.SeedSequence(seed))[0][0]


def setting_for(text):
    return Setting(PauliWord.parse(text), (PauliSum(text),))


@pytest.mark.parametrize(
    ("num_qubits", "kinds", "basis"),
    [
        (1, ["rx", "ry"], "Y0"),
        (5, ["turns", "cxs", "turns"], "X0 Y1 Z2 Z3 Y4"),
        (8, ["rys", "cxs", "rys"], "Z1 X4 Y6"),
        (8, ["double", "single"] * 5, "X0 Y1 Z2 Y3 X5 Z7"),
        (13, ["turns", "cxs", "turns", "cxs"], "X0 Z5 Y12"),
        (13, ["turns", "cxs", "rys"], "X0 Z1 Z2 Y3 Z4 Z5 X6 Z7 Z8 Z9 Y10 Z11 X12"),
    ],
)
def test_samples_follow_the_true_distribution(num_qubits, kinds, basis):
    circuit, _, x = circuits.random_problem(num_qubits, kinds, 3)
    setting, points = setting_for(basis), [x, x + 0.4]
    for point, row in zip(points, draw(circuit, points, setting, 5000), strict=True):
        truth = distribution(circuit, point, setting)
        if row.ndim == 2:
            row = np.bincount(row @ 2 ** np.arange(row.shape[1])[::-1], minlength=len(truth))
        assert row.sum() == 5000
        assert_drawn_from(row, truth)


def test_merged_outcomes_keep_the_joint_distribution_of_the_terms():
    circuit, _, x = circuits.random_problem(6, ["turns", "cxs", "turns", "czs", "rys"], 4)
    terms = PauliSum({"X0 Y1": 1, "Y1 Z3": 2, "X0 Z3": 4, "Z3 X4 Z5": 8})
    setting = Setting(PauliWord.parse("X0 Y1 Z3 X4 Z5"), (terms,), values_only=True)
    bits = np.arange(32)[:, None] >> np.arange(4, -1, -1) & 1
    pattern = sum(
        int(value) * (bits[:, [setting.qubits.index(q) for q in word.qubits]].sum(axis=1) % 2)
        for word, value in terms.terms.items()
    )
    (counts,) = draw(circuit, [x], setting, 20000)
    assert np.count_nonzero(counts) == 8
    truth = np.bincount(pattern, distribution(circuit, x, setting))
    assert_drawn_from(np.bincount(pattern, counts), truth)


def test_a_seed_repeats_and_equal_circuits_do_not_share_samples():
    circuit, _, x = circuits.random_problem(4, ["turns", "cxs"], 0)
    setting = setting_for("X0 Z1 Z2 Y3")
    first = draw(circuit, [x, x], setting, 1000)
    assert np.array_equal(first, draw(circuit, [x, x], setting, 1000))
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(first, draw(circuit, [x, x], setting, 1000, seed=1))


@pytest.mark.parametrize("shots", [1, 40, 10**6])
@pytest.mark.parametrize(
    "chances", [[1, 1], [0, 1], [1, 0, 0, 1], [1] * 8, [0.3, 0, 0.35, 0.35], [2, 1, 1, 0]], ids=str
)
def test_a_seed_gives_the_same_counts_however_the_amplitudes_were_rounded(chances, shots):
    exact = np.tile(np.array(chances, float), (50, 1))
    rounded = (np.sqrt(exact) + np.random.default_rng(0).normal(0, 1e-15, exact.shape)) ** 2
    counts = [draw_counts(each, shots, np.random.default_rng(1)) for each in (exact, rounded)]
    np.testing.assert_array_equal(*counts)


@pytest.mark.parametrize("shots", [1, 1000, 10**9, 2**63 - 1])
def test_no_number_of_shots_can_see_the_rounding_of_the_chances(shots):
    chances = 10 ** np.random.default_rng(0).uniform(-22, 0, (20, 64))
    chances /= chances.sum(axis=1, keepdims=True)
    error = np.sqrt(chances * (1 - chances) / shots)
    assert np.all(np.abs(_settled(chances, shots) - chances) < 1e-5 * error)


@pytest.mark.parametrize("num_qubits", [2, 13])
@pytest.mark.parametrize("shots", [40, 10_000])
def test_angles_that_differ_in_the_last_digit_give_the_same_samples(num_qubits, shots):
    circuit = Circuit(num_qubits).ry(Parameter("a"), 0).ry(Parameter("b"), 1).cx(0, 1)
    for qubit in range(2, num_qubits):
        circuit.cx(qubit - 1, qubit)
    setting = setting_for(" ".join(f"Z{qubit}" for qubit in range(num_qubits)))
    points = np.tile([np.pi / 2, 0.0], (4, 1))
    first, *others = (draw(circuit, points + d, setting, shots) for d in (0, 4e-16, -4e-16))
    for other in others:
        np.testing.assert_array_equal(first, other)


@pytest.mark.parametrize("kinds", [circuits.ANY, circuits.SECTOR], ids=["any", "sector"])
def test_the_device_route_gives_the_exact_values(kinds):
    @given(circuits.problems(kinds))
    def run(problem):
        circuit, observable, x = problem
        estimator = qbang.estimator(circuit, observable, route="device")
        _, energy, gradient, _ = circuits.exact(*problem)
        assert estimator.energy(x) == pytest.approx(energy, abs=1e-11)
        np.testing.assert_allclose(estimator.gradient(x), gradient, rtol=0, atol=1e-11)

    run()


@pytest.mark.parametrize("num_qubits", [11, 15])
def test_more_rows_than_are_simulated_at_once(num_qubits):
    circuit, observable, x = circuits.random_problem(num_qubits, ["turns", "cxs", "rzzs"], 5)
    points = x + np.random.default_rng(0).normal(size=(3 << 15 - num_qubits, 4))
    shortcut = qbang.estimator(circuit, observable)
    expected = [shortcut.energy(point) for point in points]
    for estimator in (shortcut, qbang.estimator(circuit, observable, route="device")):
        np.testing.assert_allclose(estimator.estimate_energies(points).value, expected, atol=1e-11)


def test_sampled_energies_and_gradients_are_unbiased_with_the_reported_spread():
    circuit, observable, x = circuits.random_problem(5, ["turns", "cxs", "double", "crx"], 6)
    _, energy, gradient, _ = circuits.exact(circuit, observable, x)
    estimator = qbang.estimator(circuit, observable, shots=200, seed=0)
    energies = estimator.estimate_energies([x] * 400)
    gradients = [estimator.estimate_gradient(x) for _ in range(100)]
    for scores in (
        (energies.value - energy) / energies.error,
        np.ravel([(each.value - gradient) / each.error for each in gradients]),
    ):
        assert abs(scores.mean()) < 4 / np.sqrt(len(scores))
        assert scores.std() == pytest.approx(1, abs=4 / np.sqrt(2 * len(scores)))


def test_samples_that_would_not_fit_are_refused():
    circuit = Circuit(22).ry(Parameter("t"), 0)
    estimator = qbang.estimator(circuit, " ".join(f"Z{q}" for q in range(22)), shots=10**7)
    with pytest.raises(LimitError, match="fewer shots"):
        estimator.estimate_energies(np.zeros((10**5, 1)))


@pytest.mark.parametrize("shots", [None, 100])
def test_a_used_estimator_can_be_sent_to_another_process(shots):
    circuit, observable, x = circuits.random_problem(4, ["turns", "cxs", "double"], 0)
    estimator = qbang.estimator(circuit, observable, shots=shots, seed=0)
    estimator.gradient(x)
    copy = pickle.loads(pickle.dumps(estimator))
    assert np.array_equal(copy.gradient(x), estimator.gradient(x))


def test_an_expression_in_an_experiment_is_refused():
    circuit = Circuit(1).ry(2 * Parameter("t"), 0)
    with pytest.raises(InputError, match="bare parameter"):
        NumpyRunner().expectations([Experiment(circuit, np.ones((1, 1)), (setting_for("Z0"),))])
