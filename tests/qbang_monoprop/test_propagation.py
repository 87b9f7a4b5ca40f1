"""Pauli propagation against the gate-by-gate simulator and against exact light cones."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings

import qbang
import qbang_problems
from qbang import Circuit, Parameter, PauliSum, _limits
from qbang._errors import CheckpointError, LimitError
from qbang_monoprop import Propagation
from qbang_studies import Study
from qbang_studies._benchmarks._speed._cases import heavy_hex
from tests.qbang_numpy import circuits
from tests.qbang_studies.command import qbang_command

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-10)


def whole():
    return Propagation(min_coefficient=0)


@settings(max_examples=40)
@given(circuits.problems(qubits=(1, 5)))
def test_without_truncation_every_kind_of_gate_is_exact(problem):
    circuit, observable, x = problem
    _, energy, gradient, _ = circuits.exact(*problem)
    estimator = qbang.estimator(circuit, observable, backend=whole())
    close(estimator.energy(x), energy)
    close(estimator.gradient(x), gradient)
    assert estimator.truncation is None


@pytest.mark.parametrize("method", ["qbang", "varqite", "qnspsa", "auto"])
def test_cross_validation_passes_without_truncation(method):
    circuit, observable, x = circuits.random_problem(3, ["turns", "cxs", "cry", "u2", "rys"], 0)
    backends = ["numpy", whole()]
    report = qbang.cross_validate(circuit, observable, x, method, backends=backends, max_steps=4)
    assert report.ok, report


@pytest.mark.parametrize(
    "cuts",
    [
        [{"min_coefficient": least} for least in (1e-1, 1e-2, 1e-3, 1e-4)],
        [{"min_coefficient": 0, "max_weight": weight} for weight in (1, 2, 4, 8)],
    ],
)
def test_the_error_falls_with_the_truncation(cuts):
    circuit, observable, x = heavy_hex(2)
    # With equal angles the coefficients have few values, and two thresholds may keep the same.
    x += np.random.default_rng(0).normal(0, 0.1, len(x))
    energy, gradient = qbang.estimator(circuit, observable).energy_and_gradient(x)
    made = (qbang.estimator(circuit, observable, backend=Propagation(**cut)) for cut in cuts)
    energies, gradients = zip(*(each.energy_and_gradient(x) for each in made), strict=True)
    for errors in (np.abs(energies - np.array(energy)), np.abs(gradients - gradient).max(axis=1)):
        assert (np.diff(errors) < 0).all()
        assert errors[-1] < errors[0] / 100


def test_it_trains_a_circuit_whose_cones_do_not_fit():
    circuit, observable, x = heavy_hex(5)
    with pytest.raises(LimitError, match="'monoprop'"):
        qbang.estimator(circuit, observable)
    coarse = qbang.estimator(circuit, observable, backend=Propagation(min_coefficient=0.01))
    result = qbang.minimize(coarse, x, "lbfgs", max_steps=8)
    judge = qbang.estimator(circuit, observable, backend="monoprop")
    assert judge.energy(result.x) < judge.energy(x) - 3


def test_a_slope_at_zero_angles_is_not_dropped():
    circuit = Circuit(2).ry(Parameter("a"), 0).rotation("X0 Y1", Parameter("b"))
    estimator = qbang.estimator(circuit, {"X0": 1e-9, "X0 X1": 2e-9}, backend="monoprop")
    close(1e9 * estimator.gradient([0, 0]), [1, 2])


def test_a_slope_where_two_gates_cancel_is_not_dropped():
    circuit = Circuit(1).ry(0.7, 0).ry(Parameter("a"), 0).ry(Parameter("b"), 0)
    estimator = qbang.estimator(circuit, "Z0", backend="monoprop")
    close(estimator.gradient([0.4, -0.4]), [-np.sin(0.7)] * 2)


def test_auto_infers_no_energy_from_sinusoids_that_the_truncation_breaks():
    problem = qbang_problems.barren_plateau(5, 4)
    made = partial(qbang.estimator, problem.circuit, problem.observable)
    estimator = made(backend=Propagation(min_coefficient=0.1))
    result = qbang.minimize(estimator, problem.initial_point(0), "auto", max_evaluations=100)
    close(result.fun, estimator.energy(result.x))
    assert abs(result.fun - made().energy(result.x)) > 1e-4


def test_it_never_passes_for_exact(tmp_path):
    problem = qbang_problems.load("maxcut", layers=1)
    made, x = partial(qbang.estimator, problem.circuit, problem.observable), [0.3, 0.2]
    estimator = pickle.loads(pickle.dumps(made(backend=Propagation(max_weight=3))))
    assert "approximate" in repr(estimator)
    assert np.isnan(estimator.estimate_energies([x]).error).all()
    assert np.isnan(estimator.estimate_gradient(x).error).all()
    result = qbang.minimize(estimator, x, "auto", max_steps=3, checkpoint=tmp_path / "run")
    assert np.isnan(result.error)
    assert "approximate: monoprop drops Pauli terms below 0.001 of the largest or" in str(result)
    for other in ("numpy", "monoprop"):
        with pytest.raises(CheckpointError, match="monoprop drops"):
            qbang.minimize(made(backend=other), x, "auto", checkpoint=tmp_path / "run")
    words = "run maxcut --layers 1 --backend monoprop --max-steps 2".split()
    assert "(approximate)" in qbang_command(*words).out
    assert "0.001" in json.loads(qbang_command(*words, "--json").out)["truncation"]


def test_what_it_cannot_do_is_refused(monkeypatch):
    circuit, observable, x = heavy_hex(3)
    made = partial(qbang.estimator, circuit, observable, backend="monoprop")
    with pytest.raises(qbang.QBangError, match="no samples"):
        made(shots=10)
    with pytest.raises(LimitError, match="'lbfgs'"):
        made().qfim(x, "block-diag")
    with pytest.raises(qbang.QBangError, match="Use another"):
        made().sample(x, 10)
    with pytest.raises(LimitError, match=r"overlaps.*'lbfgs'"):
        made().fidelities(x, [x])
    with pytest.raises(qbang.QBangError, match="Leave cvar out"):
        qbang.estimator(circuit, "Z0", backend="monoprop", cvar=0.2)
    star = qbang_problems.maxcut([(0, k) for k in range(1, 40)], layers=1)
    [failure] = Study(star, "lbfgs", 1, max_steps=1, backend="monoprop").run(workers=1).failures
    assert "judged by exact energies" in failure.message
    for bad in ({"min_coefficient": -1}, {"min_coefficient": "a"}, {"max_weight": 0}):
        with pytest.raises(qbang.QBangError, match=next(iter(bad))):
            Propagation(**bad)
    everywhere = PauliSum({f"Z{q}": 1 for q in range(1025)})
    with pytest.raises(LimitError, match="1,024"):
        qbang.estimator(Circuit(1025).ry(Parameter("t"), 0), everywhere, backend="monoprop")
    monkeypatch.setattr(_limits, "available_memory", lambda: 0)
    for backend in (whole(), Propagation(min_coefficient=1e-9)):
        with pytest.raises(LimitError, match="Raise min_coefficient"):
            made(backend=backend).energy(x)
