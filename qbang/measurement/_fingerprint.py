"""Numbers that tell one problem from another.

They are weighted sums rather than hashes, so that a Hamiltonian rebuilt on another machine, with
other rounding, still counts as the same. Checkpoints store them: a change here needs a new format.
"""

import hashlib
import math

import numpy as np

from qbang._types import Floats
from qbang.circuits import Gate, PauliSum
from qbang.circuits._program import Program


def observable_fingerprint(observable: PauliSum) -> float:
    """A pseudo-random linear function of the coefficients."""
    return math.fsum(value * _weight(*word) for word, value in observable.terms.items())


def circuit_fingerprint(program: Program, x: Floats) -> float:
    """A pseudo-random function of the operations, and of the angles and their slopes at x."""
    parts = []
    for k, operation in enumerate(program.operations):
        if isinstance(operation, Gate):
            entries = operation.matrix.ravel()
            mixed = (entries * np.exp(1j * np.arange(1, len(entries) + 1) ** 1.5)).sum().real
            parts.append(_weight(k, *operation.qubits) * float(mixed))
        else:
            turn = 1.0 if operation.fixed_angle is None else operation.fixed_angle
            parts.append(_weight(k) * turn * observable_fingerprint(operation.generator))
    parts += [_weight(-1, k) * angle for k, angle in enumerate(program.angles(x).tolist())]
    entries_of_jacobian = zip(*(part.tolist() for part in program.angles.entries(x)), strict=True)
    parts += [_weight(-2, row, column) * slope for row, column, slope in entries_of_jacobian]
    return math.fsum(parts)


def _weight(*key: int) -> float:
    digest = hashlib.blake2b(",".join(map(hex, key)).encode(), digest_size=6).digest()
    return 1 + int.from_bytes(digest, "big") / 2**48
