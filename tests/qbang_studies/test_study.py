"""What a study runs, and what it keeps of each run."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import qbang
import qbang_problems
from qbang_studies import Study
from tests.qbang_studies import planted
from tests.qbang_studies.planted import TINY


def tiny(seed):
    return qbang_problems.barren_plateau(3, 2, seed)


def by_hand(seed, method, shots=None, **budgets):
    problem = tiny(seed)
    estimator = qbang.estimator(problem.circuit, problem.observable, shots=shots, seed=seed)
    return qbang.minimize(estimator, problem.initial_point(seed), method, seed=seed, **budgets)


def exact_energies(seed, points):
    estimator = qbang.estimator(tiny(seed).circuit, tiny(seed).observable)
    return np.array([estimator.energy(x) for x in points])


def test_each_record_is_the_run_that_minimize_gives():
    results = Study([TINY], ["qbang", "spsa"], [3, 1], max_steps=7).run(workers=1)
    assert [(r.method, r.seed) for r in results.records] == [
        (method, seed) for method in ("qbang", "spsa") for seed in (3, 1)
    ]
    for record in results.records:
        result = by_hand(record.seed, record.method, max_steps=7)
        assert record.x == tuple(result.x)
        assert (record.cost, record.steps, record.reason) == (result.cost, 7, "max_steps")
        assert record.energy == pytest.approx(result.fun, abs=1e-14)
        assert record.gap == pytest.approx(result.fun + 1)
        assert record.ratio == pytest.approx((1 - result.fun) / 2)
        np.testing.assert_array_equal(record.curve.energy, result.history.energy)
        np.testing.assert_array_equal(record.curve.circuits, result.history.circuits)


def test_problems_in_every_form(tmp_path):
    path = tmp_path / "triangle.edges"
    path.write_text("0 1\n1 2\n2 0\n")
    problems = {
        "named": TINY,
        "function": tiny,
        "fixed axes": TINY | {"seed": 0},
        "object": tiny(0),
        "path": path,
        "path with options": {"source": str(path), "layers": 1},
    }
    results = Study(problems, "adam", 3, max_steps=1).run(workers=1)
    points = {label: [r.x for r in results.select(label).records] for label in problems}
    assert points["named"] == points["function"] != points["object"] == points["fixed axes"]
    assert (len(points["path"][0]), len(points["path with options"][0])) == (8, 2)
    assert results.select("path").records[0].ground_energy == -2


def test_methods_in_every_form_and_their_labels():
    methods = [
        "adam",
        planted.adam,
        {"name": "adam", "stepsize": 0.1},
        qbang.QBang(metric=np.eye(6), regularization=qbang.Tikhonov(1e-3)),
        {"name": "chain", "stages": [[{"name": "adam", "stepsize": 0.1}, 2], "gd"]},
    ]
    with pytest.raises(qbang.QBangError, match="Two methods have the label 'adam'"):
        Study([TINY], methods)
    records = Study([TINY], methods[1:], 1, max_steps=2).run(workers=1).records
    assert [record.method for record in records] == [
        "adam",
        "adam stepsize=0.1",
        "qbang metric=matrix regularization=tikhonov:0.001",
        "chain stages=(((adam stepsize=0.1), 2), gd)",
    ]
    assert records[0].x == tuple(by_hand(0, "adam", max_steps=2).x)
    assert records[1].x == records[3].x == tuple(by_hand(0, qbang.Adam(0.1), max_steps=2).x)


def test_a_function_gets_the_budgets_that_are_set():
    seen = []

    def method(estimator, x0, **keywords):
        seen.append((estimator.shots, keywords))
        return qbang.minimize(estimator, x0, max_steps=0)

    Study([TINY], method, [5], max_shots=900, target_ratio=0.75, shots=10).run(workers=1)
    assert seen == [(10, {"seed": 5, "max_shots": 900, "target": -0.5})]


def test_under_shots_exact_energies_are_added_and_not_counted():
    [record] = Study([TINY], "qbang", [2], max_steps=9, shots=20).run(workers=1).records
    result = by_hand(2, "qbang", shots=20, max_steps=9)
    assert (record.cost, record.measured, record.error) == (result.cost, result.fun, result.error)
    np.testing.assert_array_equal(record.curve.measured, result.history.energy)
    np.testing.assert_allclose(record.curve.energy, exact_energies(2, result.history.x), atol=1e-13)
    assert record.energy == pytest.approx(exact_energies(2, [result.x])[0], abs=1e-13)
    assert record.energy != record.measured


def test_a_method_is_judged_by_its_point_and_not_by_its_word():
    def boastful(estimator, x0, **keywords):
        return replace(qbang.minimize(estimator, x0, max_steps=0), fun=-99.0)

    [record] = Study([TINY], boastful, 1).run(workers=1).records
    assert record.energy == pytest.approx(exact_energies(0, [tiny(0).initial_point(0)])[0])


def test_a_long_history_is_thinned_but_keeps_what_counts():
    def restless(estimator, x0, *, seed, target):
        return qbang.minimize(estimator, x0, qbang.SPSA(0.5, alpha=0), max_steps=300, seed=seed)

    history = by_hand(0, qbang.SPSA(0.5, alpha=0), max_steps=300).history
    target = np.sort(history.energy)[30]
    first = np.flatnonzero(history.energy <= target)[0]
    [record] = Study([TINY], restless, 1, target=target, history_rows=12).run(workers=1).records
    steps = record.curve.step
    assert len(steps) <= 13
    assert {0, first, 300} <= set(steps)
    assert record.reached.evaluations == history.evaluations[first]
    np.testing.assert_array_equal(record.curve.energy, history.energy[steps])
    np.testing.assert_array_equal(record.curve.best, np.minimum.accumulate(history.energy)[steps])
    assert record.curve.at(history.evaluations[first] + 1) == history.energy[first]


@pytest.mark.parametrize("target", [{"target": -0.5}, {"target_ratio": 0.75}, {"target_gap": 0.5}])
def test_targets(target):
    [record] = Study([TINY], "qbang", 1, **target).run(workers=1).records
    result = by_hand(0, "qbang", target=-0.5)
    assert (record.reason, record.target) == ("target", -0.5)
    assert record.reached == result.cost


def test_a_molecule_records_its_observables():
    pytest.importorskip("pyscf")
    [record] = Study("h2", "lbfgs", 1).run(workers=1).records
    assert record.observables == pytest.approx({"N": 2, "Sz": 0, "S2": 0}, abs=1e-9)
    assert record.gap == pytest.approx(0, abs=1e-9)


def test_a_noisy_device_from_a_function():
    cirq = pytest.importorskip("cirq")

    def device():
        return cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.05))

    [record] = Study([TINY], "spsa", 1, max_steps=0, backend=device).run(workers=1).records
    assert record.curve.energy[0] == pytest.approx(exact_energies(0, [record.x])[0])
    assert abs(record.curve.measured[0]) < 0.9 * abs(record.curve.energy[0])


def test_a_failed_run_is_reported_and_loses_no_other(tmp_path):
    (tmp_path / "raise-1").touch()
    methods = {"faulty": partial(planted.tallied, tmp_path), "wrong": lambda *a, **k: 1.0}
    results = Study([TINY], methods, 3, max_steps=2).run(workers=1)
    assert [(r.method, r.seed) for r in results.records] == [("faulty", 0), ("faulty", 2)]
    assert results.failures[0].message == "ZeroDivisionError: planted"
    assert results.failures[1].message == "A method must return a qbang.Result, got float."
    assert [(row.runs, row.failed) for row in results.summary()] == [(2, 1), (0, 3)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problems": []}, "at least one problem"),
        ({"problems": ["maxcot"]}, "Did you mean 'maxcut'"),
        ({"problems": [{"layers": 2}]}, "lacks `source`"),
        ({"problems": {"a": 3}}, "A problem is a built-in name"),
        ({"problems": {"a": lambda seed: None}}, "must return a Problem"),
        ({"problems": {4: "maxcut"}}, "must be text"),
        ({"methods": ["adma"]}, "Did you mean 'adam'"),
        ({"methods": [qbang.Adam]}, "must be a name or a qbang.Optimizer"),
        ({"methods": [{"name": "adam", "step_size": 1}]}, "Did you mean 'stepsize'"),
        ({"methods": [{"name": "qng", "regularization": "tikhonov:x"}]}, "as in tikhonov:1e-3"),
        ({"methods": ["chain"]}, "needs stages"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"seeds": 10**12}, "1,000,000 runs"),
        ({"target": -1, "target_gap": 0.1}, "Give one target"),
        ({"target_ratio": 99}, "less than 1"),
        ({"max_shots": 10}, "takes none"),
        ({"backend": "nompy"}, "Did you mean 'numpy'"),
        ({"backend": object()}, "a function that makes a device"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(change, message, tmp_path):
    with pytest.raises(qbang.QBangError, match=message):
        Study(**{"problems": [TINY], "methods": "adam", "seeds": 1} | change).run(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_forms_of_one_problem_or_method_are_not_mistaken_for_labels():
    study = Study(TINY, {"name": "adam", "stepsize": 0.1}, 1, max_steps=1)
    [record] = study.run(workers=1).records
    assert record.problem == "barren-plateau num_qubits=3 layers=2"
    assert record.method == "adam stepsize=0.1"
