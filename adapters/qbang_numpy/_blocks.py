"""The small matrices of a circuit, all computed in one go, and their share of the gradient.

A chain is what one qubit undergoes in one layer. A block is the Kronecker product of a few chains.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from qbang_numpy._space import Array
from qbang_numpy._steps import Fixed, Step

# Three qubits a block cost the least time for each qubit, with complex and with real states.
BLOCK_BITS = 3
# All chains are padded to the longest, so a long one is cut instead.
MAX_TURNS = 3

Chain = Sequence[Step]
_IDENTITY = np.eye(2)


class Blocks:
    """Turns angles into the matrices of all blocks.

    A block of fewer than `width` chains fills the upper left corner of its matrix.

    Attributes:
        shape: That of the stack of matrices.
    """

    def __init__(self, blocks: Sequence[Sequence[Chain]], width: int, dtype: Any) -> None:
        chains = [chain for block in blocks for chain in [*[()] * (width - len(block)), *block]]
        depth = max([1, *(sum(not isinstance(s, Fixed) for s in chain) for chain in chains)])
        self.shape = (len(blocks), 2**width, 2**width)
        self._width = width
        self._slots = np.zeros((depth, len(chains)), dtype=np.intp)
        self._rates = np.zeros((depth, len(chains)))
        # Link k of a chain is (cos + sin·K)·C: a turn, with the fixed gates around it folded in.
        self._constant = np.empty((depth, len(chains), 2, 2), dtype)
        self._constant[:] = _IDENTITY
        self._generators = np.zeros_like(self._constant)
        for column, chain in enumerate(chains):
            self._fold(column, chain)
        self._linear = _product(self._generators, self._constant)
        self._generators *= 2 * self._rates[..., None, None]

    def matrices(self, angles: Array) -> Array:
        """The stack of matrices, or a stack for each row of `angles`."""
        links = self._links(angles)
        cells = links[..., 0, :, :, :]
        for k in range(1, len(self._slots)):
            cells = _product(links[..., k, :, :, :], cells)
        if self._width == 1:
            return cells
        rows = angles.shape[:-1]
        entries = cells.reshape(*rows, -1, 4 * self._width)
        first, *others = _kronecker_sources(self._width)
        matrices = entries.take(first, -1)
        for sources in others:
            matrices *= entries.take(sources, -1)
        return matrices

    def slopes(self, angles: Array, overlaps: Array) -> Array:
        """The gradient by angles. `overlaps[b, i, j]` is Σ λ̄ᵢψⱼ just behind block b."""
        if self._width > 1:
            flat = overlaps.reshape(len(overlaps), -1)
            overlaps = flat.dot(_partial_traces(self._width, flat.dtype)).reshape(-1, 2, 2)
        if len(self._slots) > 1:
            behind = [overlaps]
            for link in self._links(angles)[:0:-1]:
                behind.append(_product(_product(link.mT, behind[-1]), link.conj()))
            overlaps = np.array(behind[::-1])
        slopes = (self._generators * overlaps).real.reshape(-1, 4).sum(axis=1)
        return np.bincount(self._slots.ravel(), slopes, len(angles)).astype(float, copy=False)

    def _links(self, angles: Array) -> Array:
        half = (angles.take(self._slots, -1) * self._rates)[..., None, None]
        links: Array = np.cos(half) * self._constant
        links += np.sin(half) * self._linear
        return links

    def _fold(self, column: int, chain: Chain) -> None:
        pending, link = None, -1
        for step in chain:
            if isinstance(step, Fixed):
                pending = step.matrix if pending is None else step.matrix.dot(pending)
                continue
            link += 1
            self._slots[link, column] = step.slot
            self._rates[link, column] = step.flip.values[0] / 2
            self._generators[link, column] = step.unit
            if pending is not None:
                self._constant[link, column], pending = pending, None
        if pending is not None:
            at = max(link, 0), column
            self._constant[at] = pending.dot(self._constant[at])
            self._generators[at] = pending.dot(self._generators[at]).dot(pending.conj().T)


def block_bounds(num_bits: int) -> list[tuple[int, int]]:
    """The lowest bit and the number of bits of each block, from the highest block down."""
    count = -(-num_bits // BLOCK_BITS)
    sizes = [(num_bits + k) // count for k in range(count)]
    return [(sum(sizes[k + 1 :]), size) for k, size in enumerate(sizes)]


def _product(left: Array, right: Array) -> Array:
    """Stacks of 2 × 2 matrices multiplied, without matmul's call of BLAS for each."""
    result: Array = left[..., :, :1] * right[..., :1, :] + left[..., :, 1:] * right[..., 1:, :]
    return result


@cache
def _kronecker_sources(width: int) -> list[Array]:
    """For each factor of a Kronecker product, which of its entries goes into each entry."""
    row, column = np.indices((2**width, 2**width))
    shifts = range(width - 1, -1, -1)
    return [4 * k + 2 * (row >> s & 1) + (column >> s & 1) for k, s in enumerate(shifts)]


@cache
def _partial_traces(width: int, dtype: Any) -> Array:
    """The linear map from a block's flat matrix to its partial trace for each qubit."""
    row, column = np.indices((2**width, 2**width))
    traces = np.zeros((4**width, 4 * width), dtype)
    for k, sources in enumerate(_kronecker_sources(width)):
        others_agree = (row ^ column) & ~(1 << width - 1 - k) == 0
        traces[np.arange(4**width), sources.ravel()] = others_agree.ravel()
    return traces
