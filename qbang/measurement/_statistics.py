"""From a setting's samples to the means of its observables, and their variances."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qbang._types import Floats, Integers
from qbang.circuits import PauliSum, PauliWord
from qbang.circuits._words import bit_matrix

# A matrix product takes about so many entries in the time in which one bit is looked up.
_DENSE = 40


def outcome_bits(outcomes: Integers, num_qubits: int) -> Integers:
    """Basis-state indices as rows of bits, the most significant first."""
    return (outcomes[..., None] >> np.arange(num_qubits - 1, -1, -1) & 1).astype(np.uint8)


class Parities:
    """Whether each word meets an odd number of ones, in rows of bits for the `qubits`."""

    def __init__(self, qubits: Sequence[int], words: Sequence[PauliWord]) -> None:
        sizes = [word.support.bit_count() for word in words]
        self._matrix = None
        if _DENSE * sum(sizes) >= len(qubits) * len(words):
            supports = bit_matrix([word.support for word in words], max(qubits) + 1)
            self._matrix = supports[:, qubits].T.astype(np.float32)
        else:
            self._columns = np.searchsorted(qubits, [q for word in words for q in word.qubits])
            self._starts = np.cumsum([0, *sizes[:-1]])

    def __call__(self, bits: Integers) -> Integers:
        if self._matrix is not None:
            odd: Integers = (bits.astype(np.float32) @ self._matrix).astype(np.int32) & 1
            return odd
        columns = bits.T.astype(np.int8, order="C").take(self._columns, 0)
        parities: Integers = np.bitwise_xor.reduceat(columns, self._starts).T
        return parities


class Decoder:
    """Evaluates observables on the outcomes of `qubits`; with none, whether all bits are zero.

    Attributes:
        width: The number of observables.
        bounds: For each observable, a bound on the variance of one shot.
        flips: For each observable, how far one shot changes when its largest term flips.
    """

    def __init__(self, qubits: tuple[int, ...], observables: tuple[PauliSum, ...]) -> None:
        self._num_qubits, self._all_zero = len(qubits), not observables
        terms = [term for observable in observables for term in observable.terms.items()]
        self.width = len(observables) or 1
        self._parities = Parities(qubits, [word for word, _ in terms])
        self._coefficients = np.array([value for _, value in terms])
        self._starts = np.cumsum([0, *map(len, observables)])[:-1]
        self.bounds = np.array([sum(map(abs, o.terms.values())) ** 2 for o in observables] or [1.0])
        self.flips = np.array([2 * max(map(abs, o.terms.values())) for o in observables] or [1.0])

    def sums(self, samples: Integers | Floats) -> Floats:
        """For each row of bits or counts: the shots, then each observable's Σ value, Σ value²."""
        if samples.ndim == 2:
            return np.dot(samples, self._table)  # type: ignore[no-any-return]
        return np.array([self._powers(bits).sum(axis=0) for bits in samples])

    def values(self, bits: Integers) -> Floats:
        """Each observable's value, for each row of bits."""
        if self._all_zero:
            return np.where(bits.any(axis=1, keepdims=True), 0, 1) - 2.0**-self._num_qubits
        signs = 1 - 2 * self._parities(bits)
        return np.add.reduceat(signs * self._coefficients, self._starts, axis=1)

    @cached_property
    def _table(self) -> Floats:
        return self._powers(outcome_bits(np.arange(2**self._num_qubits), self._num_qubits))

    def _powers(self, bits: Integers) -> Floats:
        values = self.values(bits)
        return np.hstack([np.ones((len(bits), 1)), values, values**2])


def moments(decoders: list[Decoder], sums: list[Floats]) -> tuple[Floats, Floats]:
    """The means and their variances, with the observables of all settings side by side."""
    widths = np.array([decoder.width for decoder in decoders])
    table = np.concatenate(sums, axis=1)
    starts = np.repeat(np.cumsum(2 * widths + 1) - (2 * widths + 1), widths)
    first = starts + 1 + np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
    shots = table[:, starts]
    means = table[:, first] / shots
    spread = np.maximum(table[:, first + np.repeat(widths, widths)] / shots - means**2, 0)
    # Shots that all agree do not make a value exact: it is known to about one flipped shot.
    resolution = np.concatenate([decoder.flips for decoder in decoders]) / (shots + 2)
    variances = np.maximum(spread / np.maximum(shots - 1, 1), resolution**2)
    if (shots == 1).any():
        # One shot says nothing of its own spread.
        variances = np.where(shots == 1, np.concatenate([d.bounds for d in decoders]), variances)
    return means, variances
