"""Sums of Pauli words that all flip the same bits. Each is a permutation times a diagonal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbang_numpy._space import CHUNK, SMALL, Array, Space, parts, signs

_MAX_CACHED = 2**17


class Flip(NamedTuple):
    """The operator (Aψ)[j] = D(j)·ψ[j ^ bits], with D(j) = Σ values[t]·(−1)^|j & masks[t]|."""

    bits: int
    masks: tuple[int, ...]
    values: tuple[complex, ...]

    def diagonal(self, labels: Array) -> Array:
        """D at each label."""
        return np.asarray(np.dot(self.values, signs(self.masks, labels)))

    @property
    def rounding(self) -> float:
        """An entry of D this small is what is left of terms that cancel."""
        return 1e-15 * sum(map(abs, self.values))


class Flips:
    """Applies several flips side by side, to one of `parts` of the state at a time."""

    def __init__(self, flips: Sequence[Flip], space: Space) -> None:
        self._flips, self._space = flips, space
        self._bits = np.array([[flip.bits] for flip in flips])
        self._cached = None
        self.parts = parts(space.size, max(CHUNK // len(flips), SMALL // 2))
        if space.size <= SMALL and len(flips) * space.size <= _MAX_CACHED:
            self.parts = [slice(None)]
            self._cached = self.tables(slice(None))

    def tables(self, part: slice) -> tuple[Array, Array]:
        """A row for each flip: where each amplitude of the image comes from, and its weight."""
        if self._cached is not None:
            return self._cached
        labels = self._space.labels(part)
        sources, present = self._space.locate(labels ^ self._bits)
        weights = np.array([flip.diagonal(labels) for flip in self._flips])
        return sources, weights if present is None else weights * present

    def images(self, state: Array, part: slice) -> Array:
        """A row for each flip: this part of its image of one state."""
        sources, weights = self.tables(part)
        images: Array = state.take(sources)
        images *= weights
        return images
