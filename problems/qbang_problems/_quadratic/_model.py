"""A quadratic function of bits or spins, and its form as a sum of Z terms."""

import math
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbang import PauliSum
from qbang._errors import InputError, LimitError
from qbang._limits import MAX_QUBITS
from qbang._types import Floats, Integers
from qbang.circuits import PauliWord

# Beyond this a coefficient counts as infinite, as a number in a file does.
_LARGEST = 1e150


def require_few_variables(count: int) -> None:
    """Refuse a model that has more variables than a circuit may have qubits."""
    if count > MAX_QUBITS:
        raise LimitError(
            f"The problem has more than {MAX_QUBITS:,} variables, which is the limit on qubits. "
            "Use a smaller one."
        )


@dataclass(frozen=True)
class Model:
    """offset + Σ linear[i]·vᵢ + Σ couplings[k]·v[first[k]]·v[second[k]], with first < second.

    Qubit i holds `labels[i]`. Its bit is a binary variable's value; a spin is +1 for the bit 0.
    """

    labels: tuple[Hashable, ...]
    is_spin: bool
    offset: float
    linear: Floats
    first: Integers
    second: Integers
    couplings: Floats
    maximize: bool = False

    @classmethod
    def of(
        cls,
        labels: Sequence[Hashable],
        rows: ArrayLike,
        columns: ArrayLike,
        values: ArrayLike,
        *,
        is_spin: bool,
        offset: float = 0.0,
    ) -> Model:
        """From entries that index `labels`. They add up, and those on the diagonal are linear."""
        count = len(labels)
        require_few_variables(count)
        weights = np.asarray(values, dtype=float)
        if not (np.abs(np.append(weights, offset)) < _LARGEST).all():
            raise InputError("A coefficient is not finite. Give each a number below 1e150.")
        names: list[Any] = list(labels)
        places = np.arange(count)
        if all(isinstance(name, numbers.Integral) for name in names):
            places = np.argsort(sorted(range(count), key=names.__getitem__))
            names = sorted(map(int, names))
        ends = places[np.asarray(rows, dtype=int)], places[np.asarray(columns, dtype=int)]
        pairs, which = np.unique(np.minimum(*ends) * count + np.maximum(*ends), return_inverse=True)
        totals = np.bincount(which, weights, len(pairs))
        first, second = np.divmod(pairs, max(count, 1))
        linear = np.zeros(count)
        linear[first[first == second]] = totals[first == second]
        kept = (first != second) & (totals != 0)
        return cls(tuple(names), is_spin, offset, linear, first[kept], second[kept], totals[kept])

    def directed(self, maximize: bool | None) -> Model:
        """The same function, to be maximized or minimized if the caller says which."""
        return self if maximize is None else replace(self, maximize=maximize)

    def fields(self) -> Floats:
        """The coefficient of each single Z. A binary variable is (1 − Z)/2."""
        if self.is_spin:
            return self.linear
        parts = np.concatenate([self.linear / 2, self.couplings / 4, self.couplings / 4])
        owners = np.concatenate([np.arange(len(self.linear)), self.first, self.second])
        sums, sizes = np.bincount(owners, parts), np.bincount(owners, np.abs(parts))
        # What rounding leaves of terms that cancel would cost a gate in each layer.
        return np.where(np.abs(sums) > 4 * np.finfo(float).eps * sizes, -sums, 0.0)

    def observable(self) -> PauliSum:
        """The function as an operator, or minus it if it is to be maximized."""
        sign = -1.0 if self.maximize else 1.0
        constant, couplings = self.offset, self.couplings
        if not self.is_spin:
            couplings = couplings / 4
            constant = math.fsum([constant, *(self.linear / 2).tolist(), *couplings.tolist()])
        masks = [0, *(1 << qubit for qubit in range(len(self.labels)))]
        pairs = zip(self.first.tolist(), self.second.tolist(), strict=True)
        masks += [1 << u | 1 << v for u, v in pairs]
        values = sign * np.concatenate([[constant], self.fields(), couplings])
        return PauliSum(zip((PauliWord(0, mask) for mask in masks), values.tolist(), strict=True))

    def variables_of(self, bits: NDArray[np.bool_]) -> Integers:
        """The value of each variable for these bits."""
        return 1 - 2 * bits.astype(int) if self.is_spin else bits.astype(int)

    def evaluate(self, variables: Integers) -> Floats:
        """The function for each row of `variables`."""
        from scipy.sparse import csr_array

        shape = (len(self.labels),) * 2
        matrix = csr_array((self.couplings, (self.first, self.second)), shape=shape)
        slopes = self.linear + (matrix @ variables.T).T
        return np.asarray(self.offset + (slopes * variables).sum(axis=1))
