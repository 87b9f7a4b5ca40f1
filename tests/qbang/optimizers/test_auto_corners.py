"""What `auto` makes of corners and of reference states."""

import numpy as np
import pytest

import qbang
import qbang_problems
from qbang.optimizers._auto._reference import _amplitudes
from tests.support.estimators import Failing, assert_same_run

T = qbang.Parameter.vector("t", 6)
# A chain with one lowest corner, in a weak field. Behind CNOTs, most angles flip several spins.
CHAIN = qbang.PauliSum(
    {f"Z{k} Z{k + 1}": 1.0 for k in range(5)} | {"Z0": 0.5} | {f"X{k}": 0.1 for k in range(6)}
)


def ladder():
    circuit = qbang.Circuit(6)
    for k in range(6):
        circuit.ry(T[k], k)
    for k in range(6):
        circuit.cx(k, (k + 1) % 6)
    return circuit


def two_levels():
    circuit = qbang.Circuit(2).x(0).rotation(qbang.PauliSum({"X0 Y1": 0.5, "Y0 X1": -0.5}), T[0])
    return circuit, qbang.PauliSum({"Z0": 1.0, "X0 X1": 0.2, "Y0 Y1": 0.2})


def gap(problem, seed, **budget):
    sampled = qbang.estimator(problem.circuit, problem.observable, shots=100, seed=seed)
    result = qbang.minimize(sampled, problem.initial_point(seed), "auto", seed=seed, **budget)
    assert result.bill <= budget["max_bill"]
    exact = qbang.estimator(problem.circuit, problem.observable)
    return exact.energy(result.x) - problem.ground_energy


@pytest.mark.parametrize("gaps", [[1, 2, 3], [0, 0, 2], [-1, 0.5, 4], [1e-9, 1e3, 1]])
def test_the_amplitudes_are_the_lowest_eigenvector(gaps):
    slopes, matrix = np.array([0.3, -0.2, 0.5]), np.diag([0.0, *gaps])
    matrix[0, 1:] = matrix[1:, 0] = slopes
    vector = np.linalg.eigh(matrix)[1][:, 0]
    np.testing.assert_allclose(_amplitudes(slopes, np.diag(matrix)[1:]), vector[1:] / vector[0])


@pytest.mark.parametrize(
    "budget", [{}, {"max_shots": 5000}, {"tariff": "braket-rigetti", "max_bill": 20}]
)
def test_the_first_move_solves_two_levels(budget):
    sampled = qbang.estimator(*two_levels(), shots=100, seed=0)
    x = qbang.minimize(sampled, [0.0], "auto", **budget).history.x[1]
    assert qbang.estimator(*two_levels()).energy(x) == pytest.approx(-np.hypot(1, 0.4), abs=1e-3)


@pytest.mark.parametrize(
    ("tariff", "bill"), [("ibm", 20), ("braket-rigetti", 100), ("braket-ionq", 1000)]
)
def test_a_small_bill_takes_lih_to_chemical_accuracy(tariff, bill):
    pytest.importorskip("pyscf")
    problem = qbang_problems.molecule("lih")
    assert max(gap(problem, seed, tariff=tariff, max_bill=bill) for seed in range(3)) < 1.6e-3


def test_a_bill_too_small_for_the_first_move_keeps_the_reference():
    pytest.importorskip("pyscf")
    problem = qbang_problems.molecule("lih")
    first = qbang.estimator(problem.circuit, problem.observable).energy(problem.initial_point(0))
    found = gap(problem, 0, tariff="braket-rigetti", max_bill=10)
    assert found <= first - problem.ground_energy + 1e-12


@pytest.mark.parametrize(("tariff", "bill"), [("ibm", 20), ("braket-rigetti", 400)])
def test_the_scan_finds_the_lowest_corner(tariff, bill):
    ground, energies = np.linalg.eigvalsh(CHAIN.to_matrix())[0], []
    for seed in range(5):
        sampled = qbang.estimator(ladder(), CHAIN, shots=100, seed=seed)
        start = np.random.default_rng(seed).uniform(-3, 3, 6)
        x = qbang.minimize(sampled, start, "auto", tariff=tariff, max_bill=bill, seed=seed).x
        energies.append(qbang.estimator(ladder(), CHAIN).energy(x))
    # The next corner is higher by 1.
    assert np.median(energies) < ground + 0.3


@pytest.mark.parametrize(("tariff", "bill"), [("ibm", 40), ("braket-rigetti", 100)])
@pytest.mark.parametrize("start", [0.0, 1.0], ids=["reference", "scan"])
def test_a_run_cut_off_in_its_opening_resumes_bit_for_bit(start, tariff, bill, tmp_path):
    def sampled():
        return qbang.estimator(ladder(), CHAIN + qbang.PauliSum({"X0 X1": 0.3}), shots=20, seed=3)

    x0, options = np.full(6, start), {"tariff": tariff, "max_bill": bill, "max_steps": 2}
    whole = qbang.minimize(sampled(), x0, "auto", **options)
    for call in (1, 2, 3):
        options["checkpoint"] = tmp_path / f"{call}.ckpt"
        qbang.minimize(Failing(sampled(), {call}, KeyboardInterrupt()), x0, "auto", **options)
        result = qbang.minimize(sampled(), x0, "auto", **options)
        assert_same_run(result, whole)
        assert result.cost == whole.cost


def test_restarts_near_a_reference_state_find_a_deeper_minimum():
    pytest.importorskip("pyscf")
    atoms = [("H", (x, y, 0)) for x in (0, 1.15) for y in (0, 1.15)]
    problem = qbang_problems.molecule(atoms, unit="bohr")
    estimator, start = (
        qbang.estimator(problem.circuit, problem.observable),
        problem.initial_point(0),
    )
    nearest = qbang.minimize(estimator, start, "lbfgs").fun - problem.ground_energy
    runs = (
        qbang.minimize(estimator, start, "auto", max_evaluations=3000, seed=k) for k in range(3)
    )
    assert np.median([run.fun for run in runs]) - problem.ground_energy < nearest / 2
