"""A run that was cut off goes on as if it had not been."""

import numpy as np
import pytest

import qbang
from tests.adapters.problems import CIRCUIT, OBSERVABLE, X


def run(backend, method, steps, checkpoint=None, **options):
    estimator = qbang.estimator(CIRCUIT, OBSERVABLE, backend=backend, **options)
    return qbang.minimize(estimator, X, method, max_steps=steps, checkpoint=checkpoint)


@pytest.mark.parametrize("method", ["qbang", "qnspsa"])
@pytest.mark.parametrize("options", [{}, {"shots": 50, "seed": 3}], ids=["exact", "shots"])
def test_resuming_is_bit_for_bit(backend, method, options, tmp_path):
    unbroken = run(backend, method, 4, **options)
    run(backend, method, 2, tmp_path / "run", **options)
    resumed = run(backend, method, 4, tmp_path / "run", **options)
    assert resumed.history.x.tobytes() == unbroken.history.x.tobytes()
    assert resumed.history.energy.tobytes() == unbroken.history.energy.tobytes()
    assert resumed.history.evaluations.tolist() == unbroken.history.evaluations.tolist()
    assert (resumed.fun, resumed.x.tolist()) == (unbroken.fun, unbroken.x.tolist())


def test_an_exact_run_resumes_on_another_backend(other_backend, tmp_path):
    unbroken = run("numpy", "qbang", 9)
    for backend, steps in (("numpy", 3), (other_backend, 6), ("numpy", 9)):
        resumed = run(backend, "qbang", steps, tmp_path / "run")
    np.testing.assert_allclose(resumed.history.x, unbroken.history.x, rtol=0, atol=1e-10)
    assert resumed.cost == unbroken.cost


def test_a_sampled_run_does_not(other_backend, tmp_path):
    run("numpy", "qbang", 1, tmp_path / "run", shots=10, seed=0)
    saved = (tmp_path / "run").read_bytes()
    with pytest.raises(qbang.QBangError, match="backend"):
        run(other_backend, "qbang", 2, tmp_path / "run", shots=10, seed=0)
    assert (tmp_path / "run").read_bytes() == saved
