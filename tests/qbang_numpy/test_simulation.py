"""The simulator's exact shortcut against plain simulators and finite differences."""

import threading
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from threadpoolctl import threadpool_info, threadpool_limits

import qbang
from qbang import Circuit, Parameter, PauliSum
from qbang.circuits import Program
from qbang_numpy import _metric, _observable
from tests.qbang_numpy import circuits
from tests.support import oracle, strategies

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-11)
FAMILIES = {
    "any": circuits.ANY,
    "words": circuits.WORDS,
    "real": circuits.REAL,
    "sector": circuits.SECTOR,
    "real sector": circuits.REAL_SECTOR,
}


def check(circuit, observable, x):
    """Hold every quantity against the gate-by-gate simulator, and return the estimator."""
    estimator = qbang.estimator(circuit, observable)
    psi, energy, gradient, qfim = circuits.exact(circuit, observable, x)
    close(estimator.energy(x), energy)
    both = estimator.energy_and_gradient(x)
    close(both[0], energy)
    close(both[1], gradient)
    close(estimator.qfim(x), qfim)
    y = x + 0.3 * (np.arange(len(x)) == len(x) - 1)
    other, shifted, _, _ = circuits.exact(circuit, observable, y)
    close(estimator.estimate_energies([x, y, x]).value, [energy, shifted, energy])
    close(estimator.estimate_energies([y, y]).value, [shifted, shifted])
    close(estimator.fidelities(x, [y, x]), [abs(np.vdot(psi, other)) ** 2, 1])
    return estimator


def plans(estimator):
    return [part.plan for part in estimator._simulation.parts]


@pytest.mark.parametrize("route", ["auto", "device"])
@given(strategies.problems())
def test_against_finite_differences(route, problem):
    circuit, observable, x = problem
    estimator = qbang.estimator(circuit, observable, route=route)
    energy, gradient, qfim = oracle.circuit_truth(circuit, observable, x)
    close(estimator.energy(x), energy)
    close(estimator.gradient(x), gradient, atol=1e-8)
    close(estimator.qfim(x), qfim, atol=1e-7)


@settings(max_examples=10)
@given(circuits.problems(qubits=(1, 4)))
def test_the_gate_by_gate_simulator_agrees_with_the_dense_oracle(problem):
    for found, expected in zip(
        circuits.exact(*problem)[1:], oracle.circuit_truth(*problem), strict=True
    ):
        close(found, expected, atol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_random_circuits(family):
    @settings(max_examples=60)
    @given(circuits.problems(FAMILIES[family]))
    def run(problem):
        check(*problem)

    run()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_cut_metrics_are_the_gates_qfim_with_entries_dropped(family):
    @given(circuits.problems(FAMILIES[family], qubits=(1, 5)))
    def run(problem):
        circuit, observable, x = problem
        program, estimator = Program(circuit), qbang.estimator(circuit, observable)
        gates = circuits.exact(program.template, observable, program.angles(x))[3]
        jacobian, inside = program.angles.jacobian(x), np.zeros_like(gates)
        for block in program.blocks:
            inside[np.ix_(block, block)] = 1
        for approx, kept in (("block-diag", inside), ("diag", np.eye(len(gates)))):
            close(estimator.qfim(x, approx), jacobian.T @ (gates * kept) @ jacobian)

    run()


@pytest.mark.parametrize("num_qubits", [10, 11, 13, 15])
@pytest.mark.parametrize("family", ["any", "real"])
def test_every_kind_of_gate_at_the_sizes_where_the_method_changes(family, num_qubits):
    kinds = ["rys", *np.random.default_rng(num_qubits).permutation(FAMILIES[family]), "cxs", "rys"]
    estimator = check(*circuits.random_problem(num_qubits, kinds, 0, num_parameters=2))
    (plan,) = plans(estimator)
    assert plan.space.size == 2**num_qubits
    assert plan.dtype == (float if family == "real" else complex)


@pytest.mark.parametrize("entangler", ["czs", "rzzs", "cxs", "words", "ladder"])
def test_rotations_about_x_and_z_on_a_large_state(entangler):
    kinds = ["turns", entangler] * 3 + ["h", "t", "u1", "rx", "rx", entangler, "turns"]
    check(*circuits.random_problem(14, kinds, 0, num_parameters=2, num_terms=12))


@pytest.mark.parametrize("family", ["sector", "real sector"])
@pytest.mark.parametrize("tabulated", [True, False])
def test_excitations_stay_in_a_sector(family, tabulated, monkeypatch):
    if not tabulated:
        monkeypatch.setattr(_observable, "_MAX_TABLE_ENTRIES", 0)
    kinds = [kind for kind in FAMILIES[family] if kind not in ("fixedword", "cx", "cry")] + [
        "single"
    ] * 9
    (plan,) = plans(check(*circuits.random_problem(11, kinds, 1, num_parameters=3)))
    assert 4 < plan.space.size <= 2**plan.space.num_bits / 4


def test_an_observable_whose_table_is_built_in_several_parts():
    check(*circuits.random_problem(12, ["turns", "cxs"] * 3, 0, num_parameters=2, num_terms=60))


@settings(max_examples=15)
@given(circuits.problems(qubits=(2, 7)))
def test_the_full_qfim_in_several_passes_and_the_observable_without_tables(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_metric, "MAX_CARRIED_BYTES", 3 * 16 << problem[0].num_qubits)
        patch.setattr(_observable, "_MAX_TABLE_ENTRIES", 0)
        check(*problem)


def test_local_terms_of_a_shallow_circuit_are_simulated_in_their_own_light_cones():
    n, angles = 15, Parameter.vector("w", 3)
    circuit = Circuit(n)
    for layer in range(2):
        for qubit in range(n):
            (circuit.rx, circuit.ry)[(qubit + layer) % 2](angles[qubit % 3] + qubit, qubit)
        for qubit in range(n - 1):
            circuit.cz(qubit, qubit + 1)
    observable = PauliSum({f"Z{q} X{q + 1}": 1 + q for q in range(n - 1)})
    sizes = [plan.space.size for plan in plans(check(circuit, observable, np.arange(3.0)))]
    assert len(sizes) > 1
    assert sum(sizes) < 2**n / 4


@pytest.mark.parametrize("spelled", ["ladders", "XX"])
def test_commuting_words_fuse_however_they_are_written(spelled):
    angles, circuit = Parameter.vector("w", 5), Circuit(6)
    for qubit in range(6):
        circuit.ry(0.3 + qubit, qubit)
    for qubit, angle in enumerate(angles):
        if spelled == "XX":
            circuit.rotation(f"X{qubit} X{qubit + 1}", angle)
        else:
            circuit.cx(qubit, qubit + 1).rz(angle, qubit + 1).cx(qubit, qubit + 1)
    observable = PauliSum({f"Y{qubit}": 1.0 for qubit in range(6)})
    (plan,) = plans(check(circuit, observable, np.linspace(0.2, 1.4, 5)))
    assert sum(stage.measures for stage in plan.stages) == 1


def test_a_long_chain_on_one_qubit():
    check(*circuits.random_problem(1, ["rx", "ry", "h", "rz", "u1"] * 20, 0))


@pytest.mark.parametrize(
    ("observable", "energy"), [({"I": 2.5}, 2.5), ({}, 0.0), ({"Z3": 2.0, "X4": 1.0}, 2.0)]
)
def test_an_observable_that_no_gate_reaches(observable, energy):
    estimator = qbang.estimator(Circuit(5).ry(Parameter("t"), 1), PauliSum(observable))
    assert estimator.energy([0.4]) == energy
    assert estimator.gradient([0.4]).tolist() == [0]
    assert estimator.estimate_energies([[0.1], [0.2]]).value.tolist() == [energy, energy]
    close(estimator.qfim([0.4]), [[1]])


@pytest.mark.parametrize("family", FAMILIES)
def test_results_do_not_depend_on_earlier_calls(family):
    circuit, observable, x = circuits.random_problem(8, FAMILIES[family], 2)
    calls = [
        lambda e, y: e.energy(y),
        lambda e, y: e.gradient(y),
        lambda e, y: e.qfim(y),
        lambda e, y: e.qfim(y, "block-diag"),
        lambda e, y: e.estimate_energies([y, y + np.eye(len(y))[1]]).value,
    ]
    used = qbang.estimator(circuit, observable)
    for call in calls:
        call(used, x + np.eye(len(x))[2])
    for call in calls:
        assert np.array_equal(call(used, x), call(qbang.estimator(circuit, observable), x))


@pytest.mark.parametrize("num_qubits", [7, 14])
@pytest.mark.parametrize("letters", [["XX", "YY", "ZZ"], ["XY", "YX"]])
def test_gates_on_near_and_far_pairs_fuse_into_blocks(num_qubits, letters):
    angles = Parameter.vector("w", 3)
    circuit = Circuit(num_qubits, angles)
    for qubit in range(num_qubits):
        circuit.ry(0.3 + qubit, qubit)
    for u in [*range(0, num_qubits, 2), *range(1, num_qubits, 2)] * 2:
        v = (u + 1) % num_qubits
        for (p, q), angle in zip(letters, angles, strict=False):
            circuit.rotation(f"{p}{u} {q}{v}", angle + u).h(v).cx(v, u)
    observable = PauliSum({" ".join(f"Z{q}" for q in range(num_qubits)): 1.0, "X0 X1": 0.5})
    (plan,) = plans(check(circuit, observable, np.array([0.3, 0.9, 1.4])))
    assert sum(stage.measures for stage in plan.stages) <= 2 * num_qubits
    assert plan.dtype == (complex if len(letters) == 3 else float)


def test_two_threads_give_the_same_bits_and_leave_blas_as_it_was():
    kinds = ["turns", "cxs", "rzzs", "double", "xy", "turns", "czs", "turns"]
    circuit, observable, x = circuits.random_problem(18, kinds, 0, num_terms=12)
    estimator, found, names = qbang.estimator(circuit, observable), [], set()
    for count in (1, 2):
        threading.setprofile(lambda *_: names.add(threading.get_ident()))
        with threadpool_limits(count, "blas"):
            before = threadpool_info()
            found.append(np.append(*estimator.energy_and_gradient(x)))
            assert threadpool_info() == before
        threading.setprofile(None)
        assert len(names) == count - 1
    assert np.array_equal(*found)
    step = 1e-5 * np.array([1, -2, 0.5, 1])
    above, below = estimator.estimate_energies([x + step, x - step]).value
    close(found[0][1:] @ step, (above - below) / 2)
