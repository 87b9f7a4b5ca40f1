"""Measures full state vectors in one setting: exact means, or samples."""

from collections.abc import Iterable
from functools import cache, cached_property, reduce

import numpy as np

from qbang.circuits._words import set_bits
from qbang.measurement import Setting
from qbang.measurement._statistics import outcome_bits
from qbang_numpy._blocks import block_bounds
from qbang_numpy._layers import multiply
from qbang_numpy._space import SMALL, Array, Parities, Space, parts, signs, span
from qbang_numpy._steps import Layout

_TO_Z = {
    (0, 0): np.eye(2),
    (1, 0): np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    (1, 1): np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
}


class Readout:
    """One setting, for states with this layout. Each method takes a state in each row."""

    def __init__(self, setting: Setting, layout: Layout) -> None:
        self._setting, self._layout = setting, layout
        self._measured = layout.mask(setting.basis.support)
        x, y = layout.mask(setting.basis.x), layout.mask(setting.basis.x & setting.basis.z)
        self._has_y = bool(y)
        self._changes = [
            (_basis_change(x >> low & (1 << bits) - 1, y >> low & (1 << bits) - 1, bits), low)
            for low, bits in block_bounds(layout.num_bits)
            if x >> low & (1 << bits) - 1
        ]

    def means(self, states: Array) -> Array:
        """The mean of each observable."""
        parities, coefficients, starts = self._terms
        means = parities.sums(_squares(self._turned(states))) * coefficients
        return np.add.reduceat(means, starts, axis=1)

    def samples(self, states: Array, shots: int, generator: np.random.Generator) -> Array:
        """Fresh samples, in one of the two forms that a runner may return."""
        count, width = len(states), len(self._setting.qubits)
        if states.shape[1] <= SMALL:
            order, outcomes = self._classes
            grouped = self._turned(states).take(order, 1).view(float)
            weights = np.einsum("rcj,rcj->rc", grouped, grouped)
            counts = np.zeros((count, 1 << width), dtype=np.int64)
            counts[:, outcomes] = _counts(weights, shots, generator)
            return counts
        weights = _squares(self._turned(states))
        for bit in reversed(range(self._layout.num_bits)):
            if not self._measured >> bit & 1:
                halves = weights.reshape(-1, 2, 1 << bit)
                weights = (halves[:, 0] + halves[:, 1]).reshape(count, -1)
        if _gives_counts(width, shots):
            return _counts(weights, shots, generator)
        bits = np.empty((count, shots, width), dtype=np.uint8)
        for row, bounds in zip(bits, np.cumsum(weights, axis=1, out=weights), strict=True):
            for part in parts(shots):
                draws = generator.random(len(row[part])) * bounds[-1]
                row[part] = outcome_bits(bounds.searchsorted(draws, side="right"), width)
        return bits

    def _turned(self, states: Array) -> Array:
        if self._changes:
            states = states.astype(complex if self._has_y else states.dtype)
            for matrix, low in self._changes:
                multiply(states, matrix, low)
        return states

    @cached_property
    def _terms(self) -> tuple[Parities, Array, Array]:
        observables = self._setting.observables
        terms = [term for observable in observables for term in observable.terms.items()]
        masks = [self._layout.mask(word.support) for word, _ in terms]
        starts = np.cumsum([0, *map(len, observables)])[:-1]
        return (
            Parities(masks, Space(self._layout.num_bits)),
            np.array([c for _, c in terms]),
            starts,
        )

    @cached_property
    def _classes(self) -> tuple[Array, Array]:
        """A row of labels for each class that the reader cannot tell apart, and its outcome.

        Drawing costs time for each possible outcome. Where only a few terms are read, one
        outcome stands for all that give each of them the same value.
        """
        singles = [1 << bit for bit in set_bits(self._measured)]
        masks = singles
        if self._setting.values_only:
            words = (word for total in self._setting.observables for word in total.terms)
            masks = _independent(self._layout.mask(word.support) for word in words)
        labels = np.arange(1 << self._layout.num_bits)
        classes = (1 << np.arange(len(masks))) @ (signs(masks, labels) < 0)
        order = np.argsort(classes, kind="stable").reshape(1 << len(masks), -1)
        return order, span(singles).searchsorted(order[:, 0] & self._measured)


def sample_bytes(setting: Setting, shots: int) -> int:
    """The memory that the samples of one circuit take."""
    width = len(setting.qubits)
    return 8 << width if _gives_counts(width, shots) else shots * width


def _gives_counts(num_qubits: int, shots: int) -> bool:
    """Whether samples come as counts, or as the bits of each shot because those are fewer."""
    return 1 << num_qubits <= max(shots, SMALL)


def _squares(states: Array) -> Array:
    squares: Array = np.square(states.real)
    if states.dtype.kind == "c":
        squares += np.square(states.imag)
    return squares


def _counts(weights: Array, shots: int, generator: np.random.Generator) -> Array:
    return generator.multinomial(shots, weights / weights.sum(axis=1, keepdims=True))


def _independent(masks: Iterable[int]) -> list[int]:
    """A basis of the masks under XOR."""
    basis: list[int] = []
    for mask in masks:
        if rest := reduce(lambda left, other: min(left, left ^ other), basis, mask):
            basis.append(rest)
    return basis


@cache
def _basis_change(x: int, y: int, bits: int) -> Array:
    """The matrix that turns X on the bits of `x`, and Y on those of `y` among them, into Z."""
    return reduce(np.kron, [_TO_Z[x >> bit & 1, y >> bit & 1] for bit in reversed(range(bits))])
