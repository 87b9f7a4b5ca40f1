"""Blocks that hold gates between their qubits, such as XX, YY and ZZ rotations on two bonds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qbang_numpy._blocks import BLOCK_BITS, Blocks, Chain
from qbang_numpy._space import Array, span
from qbang_numpy._steps import Step, Turn

# All blocks are padded to the longest, so a long one is cut instead.
MAX_LINKS = 12

# Its bits, ascending, and its steps.
Fusion = tuple[Sequence[int], Sequence[Step]]
_SIZE = 1 << BLOCK_BITS


class FusedBlocks(Blocks):
    """The blocks of chains, and behind them the `fusions`: the k-th has the index −1 − k."""

    def __init__(
        self, blocks: Sequence[Sequence[Chain]], fusions: Sequence[Fusion], dtype: Any
    ) -> None:
        super().__init__(blocks, BLOCK_BITS, dtype)
        self._count, self.shape = len(blocks), (len(blocks) + len(fusions), _SIZE, _SIZE)
        depth = max(1, *(sum(isinstance(s, Turn) for s in steps) for _, steps in fusions))
        self._turn_slots = np.zeros((depth, len(fusions)), dtype=np.intp)
        self._turn_rates = np.zeros((depth, len(fusions)))
        # Link k is (1 + K² − cos·K² + sin·K)·C: a turn, with the fixed gates around it folded in.
        units = np.zeros((depth, len(fusions), _SIZE, _SIZE), dtype)
        fixed = units + np.eye(_SIZE)
        for column, (bits, steps) in enumerate(reversed(fusions)):
            labels, link = span(1 << bit for bit in bits), -1
            for step in steps:
                matrix = np.zeros((_SIZE, _SIZE), dtype)
                matrix[: len(labels), : len(labels)] = _matrix(step, labels)
                if isinstance(step, Turn):
                    link += 1
                    units[link, column] = matrix
                    self._turn_slots[link, column] = step.slot
                    self._turn_rates[link, column] = step.rate
                else:
                    at = max(link, 0), column
                    fixed[at], units[at] = matrix @ fixed[at], matrix @ units[at] @ matrix.conj().T
        self._sines = units @ fixed
        self._cosines = -units @ self._sines
        self._kept = fixed - self._cosines
        self._units = units * self._turn_rates[..., None, None]

    def matrices(self, angles: Array) -> Array:
        product, *others = np.moveaxis(self._turn_links(angles), -4, 0)
        for link in others:
            product = link @ product
        return np.concatenate([super().matrices(angles), product], axis=-3)

    def slopes(self, angles: Array, overlaps: Array) -> Array:
        behind = [overlaps[self._count :]]
        for link in self._turn_links(angles)[:0:-1]:
            behind.append(link.mT @ behind[-1] @ link.conj())
        slopes = (self._units * np.array(behind[::-1])).real.sum(axis=(2, 3))
        own = np.bincount(self._turn_slots.ravel(), slopes.ravel(), len(angles))
        return np.asarray(own + super().slopes(angles, overlaps[: self._count]))

    def _turn_links(self, angles: Array) -> Array:
        half = (angles.take(self._turn_slots, -1) * self._turn_rates / 2)[..., None, None]
        links: Array = np.cos(half) * self._cosines
        links += np.sin(half) * self._sines
        links += self._kept
        return links


def _matrix(step: Step, labels: Array) -> Array:
    """On these basis states: a fixed gate's matrix, or a turn's K divided by its rate."""
    changed = labels[:, None] ^ labels
    if isinstance(step, Turn):
        weights = step.flip.diagonal(labels) * (1j if step.imaginary else 1) / step.rate
        return np.asarray(weights[:, None] * (changed == step.flip.bits))
    rows = sum((labels >> bit & 1) << k for k, bit in enumerate(reversed(step.bits)))
    others = ~sum(1 << bit for bit in step.bits)
    return np.asarray(step.matrix[rows][:, rows] * (changed & others == 0))
