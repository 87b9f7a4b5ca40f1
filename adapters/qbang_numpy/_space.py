"""The basis states that a simulation keeps, and the signs that Z words have on them.

A basis state's label is an integer with one bit for each qubit. A mask is a set of such bits.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbang.circuits import PauliWord

Array = NDArray[Any]

# Work on a large state goes in pieces of this many amplitudes, which stay in the L2 cache.
CHUNK = 2**14
# Up to this many amplitudes, tables as long as the state are cheap, and calls are what costs.
SMALL = 2**12
_MAX_SIGN_TABLE = 2**16


class Space:
    """All basis states of `num_bits` qubits in their natural order, or a sector of them.

    Attributes:
        size: The length of a state vector.
        is_full: Whether all basis states are kept.
    """

    def __init__(self, num_bits: int, sector: Array | None = None) -> None:
        self.num_bits = num_bits
        self.is_full = sector is None
        self.size = 1 << num_bits if sector is None else len(sector)
        self._sector = sector
        if sector is not None:
            self._order = np.argsort(sector)
            self._sorted = sector[self._order]

    def labels(self, part: slice = slice(None)) -> Array:
        """The labels of a part of the state vector."""
        return np.arange(*part.indices(self.size)) if self._sector is None else self._sector[part]

    def locate(self, labels: Array) -> tuple[Array, Array | None]:
        """Where the labels stand, and in a sector, which of them it holds at all."""
        if self._sector is None:
            return labels, None
        found = np.minimum(self._sorted.searchsorted(labels), self.size - 1)
        return self._order[found], self._sorted[found] == labels

    def embed(self, states: Array) -> Array:
        """The states with an amplitude for every basis state."""
        if self._sector is None:
            return states
        full = np.zeros((*states.shape[:-1], 1 << self.num_bits), states.dtype)
        full[..., self._sector] = states
        return full

    def restrict(self, states: Array) -> Array:
        """The reverse of `embed`."""
        return states if self._sector is None else states.take(self._sector, -1)


def parts(size: int, length: int = CHUNK) -> list[slice]:
    """Consecutive slices of at most `length` entries that cover `size`."""
    return [slice(start, start + length) for start in range(0, size, length)]


def piece_length(size: int) -> int:
    """Each piece takes a call, at which threads wait for each other. So long ones pay."""
    return 4 * CHUNK if size >= 4 * CHUNK else CHUNK


def span(masks: Iterable[int]) -> Array:
    """All XORs of the masks: entry j combines those that the bits of j select."""
    result = np.zeros(1, dtype=np.intp)
    for mask in masks:
        result = np.concatenate([result, result ^ mask])
    return result


def signs(masks: Sequence[int] | Array, labels: Array) -> Array:
    """A row for each mask: −1 where a label shares an odd number of bits with it, else +1."""
    odd = np.bitwise_count(np.asarray(masks, dtype=np.intp)[:, None] & labels) & 1
    result: Array = (1 - 2 * odd.view(np.int8)).astype(float)
    return result


class Parities:
    """Products with the matrix `signs(masks, labels)`, formed only if small and not `frugal`.

    Otherwise a sign is the product of a sign from the label's high half and one from its low half.
    """

    def __init__(self, masks: Sequence[int], space: Space, *, frugal: bool = False) -> None:
        self._table: Array | None = None
        if not space.is_full or (len(masks) * space.size <= _MAX_SIGN_TABLE and not frugal):
            self._table = signs(masks, space.labels())
            return
        width = 1 << space.num_bits // 2
        high, self._rows = np.unique(np.array(masks) // width, return_inverse=True)
        low, self._columns = np.unique(np.array(masks) % width, return_inverse=True)
        # Bytes, since a deep circuit has such a pair for each layer.
        self._high = signs(high, np.arange(space.size // width)).astype(np.int8)
        self._low = signs(low, np.arange(width)).astype(np.int8)

    def sums(self, weights: Array) -> Array:
        """For each mask, the signed sum of `weights`, whose last axis runs over basis states."""
        if self._table is not None:
            return np.asarray(weights.dot(self._table.T))
        grid = weights.reshape(*weights.shape[:-1], -1, self._low.shape[1])
        return np.asarray(self._high @ (grid @ self._low.T))[..., self._rows, self._columns]

    def combine(self, values: Array) -> Array:
        """For each basis state, the signed sum of `values`, whose last axis runs over masks."""
        if self._table is not None:
            return np.asarray(values.dot(self._table))
        rows = values.shape[:-1]
        grid = np.zeros((*rows, len(self._high), len(self._low)))
        np.add.at(grid, (..., self._rows, self._columns), values)
        return np.asarray(self._high.T @ grid @ self._low).reshape(*rows, -1)


def set_bits(mask: int) -> tuple[int, ...]:
    """The positions of the ones in `mask`, ascending."""
    return PauliWord(mask).qubits
