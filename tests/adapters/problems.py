"""A small problem with a shared parameter, both shift rules and three groups of terms."""

import numpy as np

import qbang
from tests.support import oracle

_A, _B, _C = qbang.Parameter.vector("w", 3)
CIRCUIT = qbang.Circuit(2).ry(_A, 0).rx(_B, 1).cx(0, 1).cry(_C, 1, 0).rx(0.5 * _A, 0)
# Irrational ratios keep two independent samplings from giving the same energy.
OBSERVABLE = (
    qbang.PauliSum({"Z0 Z1": 1.0, "Z0": 0.2**0.5, "X1": -(0.5**0.5), "Y0 Y1": np.pi / 9}) + 2
)
X = np.array([0.7, 1.1, -0.8])
ENERGY, GRADIENT, QFIM = oracle.circuit_truth(CIRCUIT, OBSERVABLE, X)
