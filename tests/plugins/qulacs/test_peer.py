"""The speed benchmark gives Qulacs the same circuit and the same observable."""

import re

import numpy as np

from qbang.circuits._program import Program
from qbang_studies._benchmarks._frame._timing import Stopwatch
from qbang_studies._benchmarks._speed._gradients import qulacs_backprop
from tests.qbang_studies.command import qbang_command
from tests.support import oracle
from tests.support.speed import each_family


@each_family
def test_it_computes_the_true_gradient(build):
    circuit, observable = build()
    x, watch = np.linspace(0.3, 2, circuit.num_parameters), Stopwatch()
    gradient = qulacs_backprop(Program(circuit), observable)(x, watch)
    truth = oracle.circuit_truth(circuit, observable, x)[1]
    np.testing.assert_allclose(gradient, truth, rtol=0, atol=1e-8)
    assert len(watch.laps) == 1


def test_the_quick_report_has_every_section():
    report = qbang_command("benchmark", "speed", "--quick").out
    assert len(re.findall(r"^## ", report, re.MULTILINE)) == 10
    assert not re.search(r"\b(nan|inf)\b", report)
