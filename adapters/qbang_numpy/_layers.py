"""Stages that multiply the state by a small matrix."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from qbang_numpy._space import CHUNK, Array, parts, piece_length
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed
from qbang_numpy._threads import each

# Just above the lowest bits, BLAS gets many tiny products. Up to this size, it is quicker to let a
# block cover those bits too.
_MAX_PADDED = 32
_CACHED_BYTES = 2**21


class CyclingBlock(Stage):
    """A block on the highest bits, which then become the lowest: one plain matrix product.

    After all blocks of a layer, the bits are in their order again. An `opening` block acts on
    qubits that are still |0⟩ and not yet part of the state, so it needs only its first column.
    """

    def __init__(self, index: int, slots: Sequence[int], bits: int, *, opening: bool) -> None:
        self.slots, self.measures = slots, bool(slots)
        self._rows, self._columns = 1 << bits, 1 if opening else 1 << bits
        self._matrix = (..., index, slice(self._rows), slice(self._columns))
        self._overlap = (index, slice(self._rows), slice(self._rows))

    def operand(self, angles: Array, matrices: Array) -> Array:
        return matrices[self._matrix]

    def apply(self, state: Array, operand: Array) -> Array:
        if state.ndim == 1:
            product: Array = state.reshape(self._columns, -1).T.dot(operand.T)
            return product.ravel()
        rows: Array = state.reshape(len(state), self._columns, -1).mT @ operand.mT
        return rows.reshape(len(state), -1)

    def transposed(self, state: Array, operand: Array) -> Array:
        product: Array = operand.T.dot(state.reshape(-1, self._rows).T)
        return product.ravel()

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        rows = self._rows
        overlaps[self._overlap] = costate.reshape(-1, rows).T.dot(state.reshape(-1, rows))


class PlacedBlock(Stage):
    """A block that leaves the bits where they are.

    If `split`, the matrix is real and the state is not. Its real and imaginary parts then count
    as one more bit, the lowest, and the product takes half the arithmetic.
    """

    def __init__(self, index: int, slots: Sequence[int], low: int, bits: int, split: bool) -> None:
        self.slots, self.measures = slots, bool(slots)
        self._low, self._split = low + split, split
        self._matrix = (..., index, slice(1 << bits), slice(1 << bits))

    def operand(self, angles: Array, matrices: Array) -> Array:
        return matrices[self._matrix].real.copy() if self._split else matrices[self._matrix]

    def apply(self, state: Array, operand: Array) -> Array:
        return multiply(state.view(float) if self._split else state, operand, self._low).view(
            state.dtype
        )

    def transposed(self, state: Array, operand: Array) -> Array:
        return self.apply(state, operand.T)

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        overlap = overlaps[self._matrix]
        rows, low = len(overlap), self._low - self._split
        if not low or rows << low <= _MAX_PADDED:
            wide = rows << low
            left, right = costate.reshape(-1, wide), state.reshape(-1, wide)
            cuts = parts(len(left), piece_length(len(state)) // wide)
            total = sum(each(lambda cut: left[cut].T.dot(right[cut]), cuts))
            overlap += np.reshape(total, (rows, 1 << low) * 2).trace(0, 1, 3) if low else total
            return
        shape, pieces = _pieces(len(state), rows, low)

        def share(piece: Any) -> Any:
            left, right = costate.reshape(shape)[piece], state.reshape(shape)[piece]
            if self._split:
                # Real generators need only the real part of the overlap.
                left, right = left.conj().view(float), right.view(float)
            if len(left) == 1 and left.size > CHUNK:
                # NumPy lets other threads run only during a product with many entries.
                left, right = (one.reshape(rows, 32, -1).swapaxes(0, 1) for one in (left, right))
            return (left @ right.mT).sum(axis=0)

        overlap += sum(each(share, pieces))


class Unitary(Stage):
    """Any fixed gate on any bits."""

    def __init__(self, gate: Fixed, num_bits: int) -> None:
        self._matrix = np.ascontiguousarray(gate.matrix)
        self._gather = _Gather(gate.bits, num_bits)

    def operand(self, angles: Array, matrices: Array) -> Array:
        return self._matrix

    def apply(self, state: Array, operand: Array) -> Array:
        moved = self._gather(state)
        moved[...] = (operand @ moved.reshape(len(moved), operand.shape[-1], -1)).reshape(
            moved.shape
        )
        return state

    def transposed(self, state: Array, operand: Array) -> Array:
        return self.apply(state, operand.T)


class ScatteredBlock(Unitary):
    """A block on bits that lie apart, the most significant first."""

    def __init__(
        self, index: int, slots: Sequence[int], bits: Sequence[int], num_bits: int
    ) -> None:
        self.slots, self.measures = slots, bool(slots)
        self._place = (..., index, slice(1 << len(bits)), slice(1 << len(bits)))
        self._gather = _Gather(bits, num_bits)

    def operand(self, angles: Array, matrices: Array) -> Array:
        return matrices[self._place]

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        overlap = overlaps[self._place]
        left, right = (self._gather(one).reshape(len(overlap), -1) for one in (costate, state))
        overlap += left @ right.T


class _Gather:
    """Views states with an axis for the row, then one for each of the bits, and then the rest."""

    def __init__(self, bits: Sequence[int], num_bits: int) -> None:
        edges = [num_bits, *sorted(bits, reverse=True), -1]
        self._shape = [-1, *(n for a, b in pairwise(edges) for n in (1 << a - b - 1, 2))][:-1]
        self._axes = [0, *(2 * edges.index(bit) for bit in bits), *range(1, len(self._shape), 2)]

    def __call__(self, states: Array) -> Array:
        return states.reshape(self._shape).transpose(self._axes)


def multiply(state: Array, matrix: Array, low: int) -> Array:
    """Apply `matrix`, or one for each row of `state`, to the bits from `low` up.

    A large state is overwritten piece by piece. For a small one, a new array is quicker.
    """
    given = state
    if low and matrix.shape[-1] << low <= _MAX_PADDED // 2 and state.size >= CHUNK // 16:
        padded = matrix[..., None, :, None] * np.eye(1 << low)[:, None]
        matrix, low = padded.reshape(*matrix.shape[:-2], matrix.shape[-1] << low, -1), 0
    if not low and matrix.ndim == 2 and matrix.dtype.kind == "c" and state.size >= CHUNK:
        # The same arithmetic as a real product, for which BLAS has quicker small kernels.
        images = np.empty((len(matrix), 2, len(matrix)), complex)
        images[:, 0], images[:, 1] = matrix.T, 1j * matrix.T
        state, matrix = state.view(float), images.view(float).reshape(2 * len(matrix), -1).T
    shape, pieces = _pieces(state.shape[-1], matrix.shape[-1], low)
    view = state.reshape(*state.shape[:-1], *shape)
    if low:
        matrix = matrix[..., None, :, :]
    if state.nbytes <= _CACHED_BYTES:
        product: Array = matrix @ view if low else view @ matrix.mT
        return product.reshape(state.shape).view(given.dtype)

    def turn(piece: Any) -> None:
        view[piece] = matrix @ view[piece] if low else view[piece] @ matrix.mT

    each(turn, pieces)
    return given


@cache
def _pieces(size: int, rows: int, low: int) -> tuple[tuple[int, ...], list[Any]]:
    """A shape that gives the block an axis of its own, and indices that cut it into chunks."""
    inner, whole = 1 << low, slice(None)
    outer, length = size // (rows * inner), piece_length(size)
    cuts = parts(outer, max(length // (rows * inner), 1))
    if not low:
        return (outer, rows), [(..., cut, whole) for cut in cuts]
    columns = parts(inner, length // rows)
    return (outer, rows, inner), [(..., cut, whole, column) for cut in cuts for column in columns]
