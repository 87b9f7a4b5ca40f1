"""From the samples of one overlapping group to its columns' moments."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from operator import or_

import numpy as np

from qbang._types import Floats, Integers
from qbang.circuits import PauliSum, PauliWord
from qbang.measurement._cliffords import Diagonalized, diagonalized
from qbang.measurement._covariances import Sampled
from qbang.measurement._experiment import Setting
from qbang.measurement._statistics import Parities, outcome_bits

# So many values of terms are worked out at a time.
_CHUNK = 2**18


class Columns:
    """A column for each shared word, and a last one for the sum of the `others`, if there are any.

    Attributes:
        setting: In which they are read.
    """

    def __init__(
        self,
        shared: Sequence[PauliWord],
        others: Sequence[PauliWord],
        coefficients: Floats,
        *,
        commuting: bool,
    ) -> None:
        words = [*shared, *others]
        gates, words, signs = (
            diagonalized(words) if commuting else Diagonalized((), words, [1] * len(words))
        )
        x, z = (reduce(or_, (word[k] for word in words)) for k in (0, 1))
        z |= sum(1 << qubit for qubit in {q for gate in gates for q in gate.qubits}) & ~x
        terms = PauliSum(dict.fromkeys(words, 1.0))
        self.setting = Setting(PauliWord(x, z), (terms,), values_only=True, clifford=gates)
        self._parities = Parities(self.setting.qubits, words)
        self._signs, self._shared = np.array(signs, dtype=float), len(shared)
        self._coefficients = coefficients

    def read(
        self, arrays: Sequence[Integers], weights: Floats, expected: Floats
    ) -> tuple[Floats, Sampled]:
        """For each run, the shots and the weighted sum's mean and scatter; and what they teach.

        `arrays` has the samples of each of the group's circuits. Lone shots have no scatter of
        their own. They teach by their distance from each other, or from the `expected` means.
        """
        runs, size = len(arrays[0]), len(weights)
        # Over each run's shots: the sums of each column, of 1, and of the weighted sum squared.
        sums, products = np.zeros((runs, size + 2)), np.zeros((size, size))
        for rows, bits, counts in self._outcomes(arrays):
            values = self._values(bits)
            table = np.empty((len(values), size + 2))
            table[:, :size], table[:, size], table[:, -1] = values, 1.0, (values @ weights) ** 2
            if counts is None:
                sums[rows] += table.reshape(len(sums[rows]), -1, size + 2).sum(axis=1)
                products += values.T @ values
            else:
                sums += counts @ table
                products += values.T @ (values * counts.sum(axis=0)[:, None])
        shots, means = sums[:, size], sums[:, :size] / sums[:, size, None]
        totals, centre, count = means @ weights, means.sum(axis=0) / runs, shots.sum()
        scatter = np.maximum(sums[:, -1] - shots * totals**2, 0)
        if count > runs:
            lesson = Sampled(products - sums[:, :size].T @ means, count - runs, centre)
        elif runs == 1 and expected.any():
            lesson = Sampled(np.outer(centre - expected, centre - expected), 1.0, centre)
        else:
            lesson = Sampled(products - runs * np.outer(centre, centre), runs - 1.0, centre)
        return np.array([shots, totals, scatter]), lesson

    def means(self, arrays: Sequence[Integers]) -> Floats:
        """For each run, the mean of each word: the shared ones, and then the others."""
        sums = np.zeros((len(arrays[0]), len(self._signs) + 1))
        for rows, bits, counts in self._outcomes(arrays):
            table = np.column_stack([self._words(bits), np.ones(len(bits))])
            if counts is None:
                sums[rows] += table.reshape(len(sums[rows]), -1, sums.shape[1]).sum(axis=1)
            else:
                sums += counts @ table
        means: Floats = sums[:, :-1] / sums[:, -1:]
        return means

    def _outcomes(
        self, arrays: Sequence[Integers]
    ) -> Iterator[tuple[slice, Integers, Floats | None]]:
        """Some runs, and as rows of bits either their shots, or outcomes and their counts."""
        width = len(self.setting.qubits)
        most = max(_CHUNK // max(width, len(self._signs)), 1)
        if tables := [array for array in arrays if array.ndim == 2]:
            table = sum(tables[1:], tables[0])
            seen = table.max(axis=0).nonzero()[0]
            for start in range(0, len(seen), most):
                some = seen[start : start + most]
                yield slice(None), outcome_bits(some, width), table[:, some].astype(float)
        for bits in (array for array in arrays if array.ndim == 3):
            runs, shots, _ = bits.shape
            step = max(most // shots, 1)
            for first, start in product(range(0, runs, step), range(0, shots, most)):
                rows = slice(first, first + step)
                yield rows, bits[rows, start : start + most].reshape(-1, width), None

    def _words(self, bits: Integers) -> Floats:
        signs: Floats = self._signs - 2 * self._signs * self._parities(bits)
        return signs

    def _values(self, bits: Integers) -> Floats:
        signs, count = self._words(bits), self._shared
        if len(self._coefficients):
            signs[:, count] = signs[:, count:] @ self._coefficients
        return signs[:, : count + 1]
