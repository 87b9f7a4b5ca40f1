"""Estimators from plain functions, the SciPy drop-in, and the rank report."""

import numpy as np
import pytest
import scipy.optimize

import qbang
from tests.support.estimators import X0, small


def test_functions_give_the_circuits_run():
    inner = small()
    estimator = qbang.from_functions(
        inner.energy, gradient=inner.gradient, qfim=inner.qfim, num_parameters=6
    )
    qbang.check_estimator(estimator)
    result, native = (qbang.minimize(e, X0, max_steps=5) for e in (estimator, small()))
    np.testing.assert_array_equal(result.history.x, native.history.x)


def test_frequencies_give_the_gradient_at_its_true_cost():
    inner = small()
    spectra = [info.frequencies for info in inner.structure]
    estimator = qbang.from_functions(inner.energy, frequencies=spectra, num_parameters=6)
    np.testing.assert_allclose(estimator.gradient(X0), small().gradient(X0), atol=1e-12)
    assert estimator.counter.evaluations == inner.counter.evaluations
    assert estimator.price("gradient").evaluations == inner.counter.evaluations


@pytest.mark.parametrize(("method", "words"), [("adam", "`gradient`"), ("qbang", "`gradient`")])
def test_a_missing_function_is_named(method, words):
    with pytest.raises(qbang.QBangError, match=words):
        qbang.minimize(qbang.from_functions(np.sum, num_parameters=6), X0, method)


def test_wrong_frequencies_are_found_out():
    inner = small()
    estimator = qbang.from_functions(
        inner.energy, gradient=inner.gradient, frequencies=[1], num_parameters=6
    )
    with pytest.raises(qbang.QBangError, match="parameter 0's frequencies"):
        qbang.check_estimator(estimator)


def test_a_missing_qfim_is_named():
    estimator = qbang.from_functions(np.sum, gradient=np.ones_like, num_parameters=6)
    with pytest.raises(qbang.QBangError, match="metric='identity'"):
        qbang.minimize(estimator, X0)


def test_scipy_runs_the_same_steps():
    inner, seen = small(), []
    result = scipy.optimize.minimize(
        lambda x, scale: (scale * inner.energy(x), scale * inner.gradient(x)),
        X0,
        args=(1.0,),
        jac=True,
        method=qbang.scipy_method(qfim=inner.qfim),
        callback=seen.append,
        options={"maxiter": 6},
    )
    np.testing.assert_array_equal(seen, qbang.minimize(small(), X0, max_steps=6).history.x[1:])
    assert result["fun"] == result.fun == inner.energy(result.x)


def test_scipy_tol_and_result_callback():
    def halt(intermediate_result):
        if intermediate_result.fun < -0.5:
            raise StopIteration

    inner, method = small(), qbang.scipy_method("lbfgs")
    arguments = {"fun": inner.energy, "x0": X0, "jac": inner.gradient, "method": method}
    assert scipy.optimize.minimize(**arguments, callback=halt).reason == "callback"
    assert (
        scipy.optimize.minimize(**arguments, tol=0.1).nit < scipy.optimize.minimize(**arguments).nit
    )
    assert scipy.optimize.minimize(**arguments, bounds=[(None, None)] * 6).success
    with pytest.raises(qbang.QBangError, match="bounds"):
        scipy.optimize.minimize(**arguments, bounds=[(0, None)] * 6)
    with pytest.raises(qbang.QBangError, match="Did you mean 'maxiter'"):
        scipy.optimize.minimize(**arguments, options={"maxiters": 3})


def test_the_rank_report_names_redundant_parameters():
    phase, a, b, c, d = (qbang.Parameter(name) for name in ("phase", "a", "b", "c", "d"))
    circuit = qbang.Circuit(2, [phase, a, b, c, d]).rz(phase, 0).ry(a, 0).rz(b, 0).rx(c, 0).ry(d, 1)
    report = qbang.qfim_rank(qbang.estimator(circuit, "Z0"))
    assert (report.rank, report.names) == (3, ("phase", "c"))  # one qubit has two dimensions
    with pytest.raises(qbang.QBangError, match="noise"):
        qbang.qfim_rank(small(shots=10))
