"""Small circuits of each family that the speed benchmark times."""

import pytest

from qbang_problems import molecule
from qbang_studies._benchmarks._speed import _cases

HYDROGEN = [("H", (0, 0, 0)), ("H", (0, 0, 0.9)), ("H", (0, 0.8, 1.5))]


def three_hydrogens(ansatz):
    problem = molecule(HYDROGEN, ansatz=ansatz, spin=1, layers=1)
    return problem.circuit, problem.observable


each_family = pytest.mark.parametrize(
    "build",
    [
        lambda: _cases.barren_plateau(4, 3),
        lambda: _cases.qaoa(4, 2),
        lambda: _cases.heisenberg(4, 1),
        lambda: _cases.heisenberg(6, 1, ring=True),
        lambda: three_hydrogens("hea"),
        lambda: three_hydrogens("uccsd"),
    ],
    ids=["barren plateau", "QAOA", "Heisenberg", "ring", "hardware-efficient", "UCCSD"],
)
