"""Training on a simulator, and refining on a device."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qbang
from qbang import Circuit, Parameter
from qbang_studies._benchmarks._bills._device import FakeDevice
from tests.qbang_studies.command import qbang_command

A, B = Parameter.vector("w", 2)
CIRCUIT, OBSERVABLE = Circuit(2).ry(A, 0).ry(B, 1), {"Z0": 1.0, "X1": 1.0}
run = partial(qbang.train_and_refine, x0=[0.3, 0.4], tariff="ibm", max_bill=60)


def device(circuit=CIRCUIT, observable=OBSERVABLE, skew=0.3, **options):
    return qbang.estimator(circuit, observable, backend=FakeDevice(skew), **options)


def test_the_device_pays_only_for_its_own_error():
    estimator = device(shots=100, seed=0)
    trained, refined = run(estimator)
    assert (trained.fun, trained.unit) == (pytest.approx(-2), "energies")
    assert (trained.cost.shots, refined.cost) == (0, estimator.counter)
    assert 50 < refined.bill <= 60
    # Each rotation turns 0.3 too far.
    turned = np.angle(np.exp(1j * (refined.x - trained.x)))
    np.testing.assert_allclose(turned, -0.3, atol=0.08)


def test_of_equal_minima_the_device_picks_its_own_lowest():
    # |01⟩ and |10⟩ are equally low, and the two qubits are misread at different rates.
    made = partial(device, Circuit(4).ry(A, 2).ry(B, 3), {"Z2 Z3": 1.0}, 0.0)
    low, high = sorted(made().estimate_energies([[0, np.pi], [np.pi, 0]]).value)
    for seed in range(5):
        refined = run(made(shots=100, seed=seed), x0=[1.5, 1.6], seed=seed, max_bill=200).refined
        assert made().energy(refined.x) < (low + high) / 2


def test_a_simulator_of_ones_own_is_counted_and_kept_within_its_bill():
    simulator = qbang.estimator(CIRCUIT, OBSERVABLE)
    options = {"simulator": simulator, "trainings": 3, "training_bill": 90, "bounds": [(0, 2)]}
    trained, refined = run(device(shots=100, seed=0), **options)
    assert (trained.cost, 60 < trained.bill <= 90) == (simulator.counter, True)
    assert "training_bill" in trained.message
    np.testing.assert_allclose([trained.x[0], refined.x[0]], 2, atol=0.05)


def test_the_simulator_has_the_devices_cvar():
    circuit = Circuit(1).ry(A, 0)
    estimator = qbang.estimator(circuit, "Z0", cvar=0.25, shots=100, seed=0)
    trained, _ = run(estimator, x0=[1.2], method="spsa")
    assert trained.history.energy[0] == pytest.approx(-1)


def test_ctrl_c_in_training_sends_nothing():
    def energy(x):
        if simulator.counter.evaluations > 30:
            raise KeyboardInterrupt
        return float(np.cos(x).sum())

    simulator, estimator = qbang.from_functions(energy, num_parameters=2), device(shots=100)
    trained, refined = run(estimator, simulator=simulator)
    assert (trained.reason, refined, estimator.counter.jobs) == ("interrupted", None, 0)


def test_a_resumed_run_trains_no_more_and_ends_as_an_unbroken_one(tmp_path):
    def stop(step):
        if step.step == 2:
            raise KeyboardInterrupt

    unbroken, path = run(device(shots=100, seed=0)), tmp_path / "run"
    run(device(shots=100, seed=0), checkpoint=path, callback=stop)
    simulator = qbang.estimator(CIRCUIT, OBSERVABLE)
    trained, refined = run(device(shots=100, seed=0), checkpoint=path, simulator=simulator)
    assert (trained.cost, simulator.counter.jobs) == (unbroken.trained.cost, 0)
    assert (refined.x.tolist(), refined.cost) == (
        unbroken.refined.x.tolist(),
        unbroken.refined.cost,
    )


def test_a_longer_training_leaves_the_devices_run_to_resume(tmp_path):
    options = {"checkpoint": tmp_path / "run", "trainings": 1}
    circuit = Circuit(2).ry(A + B, 0).cx(0, 1).ry(A * B, 1)
    first = run(device(circuit, shots=100, seed=0), training_bill=20, **options)
    second = run(device(circuit, shots=100, seed=0), training_bill=200, max_bill=90, **options)
    assert second.trained.fun < first.trained.fun
    assert (second.refined.history.x[0] == first.refined.history.x[0]).all()
    assert 60 < second.refined.bill <= 90


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_bil": 1}, "Did you mean 'max_bill'"),
        ({"tariff": None}, "tariff"),
        ({"max_steps": -1}, "max_steps"),
        ({"training_bill": 3}, "training_bill"),
        ({"method": "atuo"}, "auto"),
        ({"trainings": 0}, "trainings"),
        ({"simulator": qbang.estimator(Circuit(1).ry(A, 0), "Z0")}, "same circuit"),
    ],
)
def test_mistakes_show_before_any_training(options, message):
    simulator = qbang.estimator(CIRCUIT, OBSERVABLE)
    with pytest.raises(qbang.QBangError, match=message):
        run(device(shots=10), **{"simulator": simulator} | options)
    assert not simulator.counter.jobs


def test_a_plain_function_needs_a_simulator():
    with pytest.raises(qbang.QBangError, match="simulator="):
        run(qbang.from_functions(np.sum, num_parameters=2, shots=10))


def test_the_command_reports_each_stage_as_version_3_did():
    words = "run maxcut --layers 1 --start ramp --train-on numpy --tariff ibm --max-bill 30".split()
    stored = json.loads((Path(__file__).parents[2] / "qbang_studies/data/run-v3.json").read_text())
    found = json.loads(qbang_command(*words, "--json").out)
    assert stored.keys() <= found.keys()
    assert stored["training"].keys() <= found["training"].keys()
    assert found["training"]["energy"] == pytest.approx(stored["training"]["energy"])
    assert (found["method"], found["bill"] <= 30, found["training"]["unit"]) == (
        "auto",
        True,
        "energies",
    )
    assert found["classical_start"] == stored["classical_start"]
    text = qbang_command(*words, "--method", "qbang").out
    assert "\ntraining " in text
    assert "qbang on numpy" in text
