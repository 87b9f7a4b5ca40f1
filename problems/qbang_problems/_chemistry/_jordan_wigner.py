"""Fermionic operators as Pauli sums. Qubit 2p is orbital p with spin up, 2p + 1 with spin down."""

from collections.abc import Sequence

import numpy as np

from qbang import PauliSum
from qbang._types import Floats, Integers
from qbang.circuits import PauliWord
from qbang_problems._chemistry._active_space import Integrals

# Smaller coefficients, in hartree, are what rounding leaves of terms that symmetry forbids.
_NEGLIGIBLE = 1e-10
# A word is packed as x << _SHIFT | z, which holds the qubits of the largest active space.
_SHIFT = 32
# X^x Z^z is (−i)^n times a word with n letters Y. These are that factor's real parts by n mod 4.
_REAL_PART = np.array([1.0, 0.0, -1.0, 0.0])

CREATE, DESTROY = 1, -1
_Products = tuple[Integers, Sequence[int], Floats]


def hamiltonian(integrals: Integrals) -> PauliSum:
    """The electronic Hamiltonian, with its constant."""
    modes = 2 * integrals.space.orbitals
    p, q = np.indices((modes, modes)).reshape(2, -1)
    same_spin = integrals.one_body[p // 2, q // 2] * (p % 2 == q % 2)
    hops = np.stack([p, q], axis=1), (CREATE, DESTROY), same_spin

    # Each pair of pairs stands once, with twice the weight for its Hermitian conjugate.
    pairs = np.transpose(np.triu_indices(modes, 1))
    left, right = np.triu_indices(len(pairs))
    (p, q), (r, s) = pairs[left].T, pairs[right].T
    direct = (
        integrals.two_body[p // 2, r // 2, q // 2, s // 2] * (p % 2 == r % 2) * (q % 2 == s % 2)
    )
    swapped = (
        integrals.two_body[p // 2, s // 2, q // 2, r // 2] * (p % 2 == s % 2) * (q % 2 == r % 2)
    )
    collisions = (
        np.stack([p, q, s, r], axis=1),
        (CREATE, CREATE, DESTROY, DESTROY),
        (direct - swapped) * np.where(left == right, 1, 2),
    )
    return _hermitian_part([hops, collisions], integrals.constant)


def symmetries(orbitals: int) -> dict[str, PauliSum]:
    """The number of electrons, the spin projection and the total spin squared."""
    qubits = range(2 * orbitals)
    number = PauliSum({f"Z{q}": -0.5 for q in qubits}) + orbitals
    projection = PauliSum({f"Z{q}": 0.25 if q % 2 else -0.25 for q in qubits})
    p, q = 2 * np.indices((orbitals, orbitals)).reshape(2, -1)
    lower_raise = np.stack([p + 1, p, q, q + 1], axis=1), (CREATE, DESTROY) * 2, np.ones(len(p))
    total = _hermitian_part([lower_raise], 0.0) + projection @ projection + projection
    return {"N": number, "Sz": projection, "S2": total}


def excitation_generators(moves: Sequence[tuple[int, ...]], rank: int) -> list[PauliSum]:
    """i(T − T†) for each T that fills a move's first `rank` modes and empties the others."""
    modes = np.array(moves, dtype=int).reshape(-1, 2 * rank)
    keys, weights, letters_y = _expand(modes, (CREATE,) * rank + (DESTROY,) * rank)
    # It is twice the Hermitian part of iT, and i·(−i)^n = (−i)^(n + 3).
    values = 2 * weights * _REAL_PART[(letters_y + 3) % 4]
    return [
        PauliSum((_word(key), value) for key, value in zip(*row, strict=True) if value)
        for row in zip(keys.tolist(), values.tolist(), strict=True)
    ]


def _expand(modes: Integers, kinds: Sequence[int]) -> tuple[Integers, Floats, Integers]:
    """Each row's product of ladder operators as a sum of weight·X^x Z^z.

    A ladder operator on mode p is X_p Z_0 … Z_(p−1) (1 ± Z_p)/2, with + to create.
    """
    x = np.zeros((len(modes), 1), dtype=np.uint64)
    z, weights = x.copy(), np.ones(x.shape)
    for column, kind in zip(modes.T, kinds, strict=True):
        bit = np.uint64(1) << column.astype(np.uint64)[:, None]
        weights = np.where(z & bit, -weights, weights) / 2
        x, z = x ^ bit, z ^ (bit - np.uint64(1))
        z, weights = np.hstack([z, z ^ bit]), np.hstack([weights, kind * weights])
    return x << np.uint64(_SHIFT) | z, weights, np.bitwise_count(x & z)


def _hermitian_part(products: Sequence[_Products], constant: float) -> PauliSum:
    all_keys, all_values = [np.zeros(1, dtype=np.uint64)], [np.array([constant])]
    for modes, kinds, coefficients in products:
        present = coefficients != 0
        keys, weights, letters_y = _expand(modes[present], kinds)
        values = coefficients[present, None] * weights * _REAL_PART[letters_y % 4]
        all_keys.append(keys[values != 0].astype(np.uint64))
        all_values.append(values[values != 0])
    distinct, where = np.unique(np.concatenate(all_keys), return_inverse=True)
    sums = np.bincount(where, np.concatenate(all_values))
    kept = np.abs(sums) > _NEGLIGIBLE
    return PauliSum(zip(map(_word, distinct[kept].tolist()), sums[kept].tolist(), strict=True))


def _word(key: int) -> PauliWord:
    return PauliWord(*divmod(key, 1 << _SHIFT))
