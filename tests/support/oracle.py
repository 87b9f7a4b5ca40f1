"""A plain gate-by-gate simulator and finite differences: the truth that tests compare with.

State vectors have qubit 0 as their most significant bit.
"""

import numpy as np
from scipy.linalg import expm

from qbang.circuits import Gate

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def dense(operator, qubits):
    """A PauliSum as a matrix on `qubits`, by Kronecker products."""
    total = np.zeros((2 ** len(qubits),) * 2, dtype=complex)
    for word, value in operator.terms.items():
        letters, term = dict(word.factors), np.eye(1)
        for qubit in qubits:
            term = np.kron(term, PAULI[letters.get(qubit, "I")])
        total += value * term
    return total


def state(circuit, x):
    """The state vector of a qbang.Circuit, global phase included."""
    values = dict(zip(circuit.parameters, np.ravel(x), strict=True))
    psi = np.zeros((2,) * circuit.num_qubits, dtype=complex)
    psi.flat[0] = 1
    for op in circuit.operations:
        if isinstance(op, Gate):
            matrix = op.matrix
        else:
            angle = op.angle.translate(values, lambda name, u: getattr(np, name)(u))
            matrix = expm(-0.5j * angle * dense(op.generator, op.qubits))
        front = range(len(op.qubits))
        moved = np.moveaxis(psi, op.qubits, front)
        moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(psi.shape)
        psi = np.moveaxis(moved, front, op.qubits)
    return psi.ravel()


def derivatives(function, x, h=1e-3):
    """Fourth-order central differences: one row for each parameter, good to about 1e-10."""
    x = np.asarray(x, dtype=float).ravel()
    return np.array(
        [
            (8 * (function(x + d) - function(x - d)) - function(x + 2 * d) + function(x - 2 * d))
            / (12 * h)
            for d in h * np.eye(len(x))
        ]
    )


def truth(state_at, matrix, x):
    """Energy, gradient and QFIM from any function x -> state vector and a Hamiltonian matrix."""
    psi = state_at(np.asarray(x, dtype=float).ravel())
    slopes = derivatives(state_at, x)
    image, phases = matrix @ psi, slopes.conj() @ psi
    qfim = 4 * (slopes.conj() @ slopes.T - np.outer(phases, phases.conj())).real
    return np.vdot(psi, image).real, 2 * (slopes.conj() @ image).real, qfim


def circuit_truth(circuit, observable, x):
    """`truth` for a qbang.Circuit and a PauliSum."""
    matrix = dense(observable, range(circuit.num_qubits))
    return truth(lambda y: state(circuit, y), matrix, x)
