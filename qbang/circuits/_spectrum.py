"""The eigenvalues of a generator, which decide its shift rule."""

from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.circuits._pauli_sum import PauliSum
from qbang.circuits._words import PauliWord

_MAX_INDEPENDENT_TERMS = 16


class Harmonics(NamedTuple):
    """The energy depends on a gate's angle through the frequencies `base`, ..., `order`·`base`."""

    base: float
    order: int


def eigenvalues(generator: PauliSum) -> Floats | None:
    """The distinct eigenvalues of a sum of commuting terms; None if too many to list."""
    # Elimination writes each term as ± a product of independent ones, whose signs are free.
    basis: list[tuple[int, PauliWord]] = []
    products: list[tuple[int, float]] = []
    shift = generator.num_qubits
    for word, value in generator.terms.items():
        used, sign = 0, 1 + 0j
        for k, (pivot, other) in enumerate(basis):
            if (word.x << shift | word.z) & pivot:
                phase, word = word.times(other)
                used, sign = used | 1 << k, sign * phase
        if rest := word.x << shift | word.z:
            if len(basis) == _MAX_INDEPENDENT_TERMS:
                return None
            used |= 1 << len(basis)
            basis.append((rest & -rest, word))
        products.append((used, value * sign.real))
    signs = np.arange(2 ** len(basis))
    values = np.zeros(len(signs))
    for used, value in products:
        values += value * (1.0 - 2.0 * (np.bitwise_count(signs & used) & 1))
    values.sort()
    distinct: Floats = values[np.diff(values, prepend=-np.inf) > 1e-13 * np.abs(values).max()]
    return distinct


def harmonics(generator: PauliSum) -> Harmonics | None:
    """The harmonics of a generator with two, or three evenly spaced, eigenvalues; else None."""
    if len(generator) == 1:
        return Harmonics(abs(next(iter(generator.terms.values()))), 1)
    values = eigenvalues(generator)
    if values is None or len(values) > 3:
        return None
    gaps = np.diff(values)
    if abs(gaps[0] - gaps[-1]) > 1e-13 * gaps[0]:
        return None
    return Harmonics(float(gaps.mean()) / 2, len(gaps))
