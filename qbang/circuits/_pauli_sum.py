"""Hermitian operators as real sums of Pauli words."""

import cmath
import numbers
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang._errors import InputError, InputTypeError, LimitError
from qbang._limits import MAX_MATRIX_QUBITS
from qbang._types import Complexes
from qbang.circuits._words import PauliWord, index_mask, set_bits

# Imaginary parts below this share of the largest coefficient are rounding.
_ROUNDING = 1e-12
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class PauliSum:
    """An immutable sum of Pauli terms with real coefficients.

    Give one term as text, a mapping from terms to coefficients, or (term, coefficient) pairs.
    Repeated terms add up and zero ones are dropped. Sums combine with `+`, `-`, `*` and `/` by
    a number, and `@` where the product is Hermitian.

    >>> 0.5 * PauliSum("Z0 Z1") - PauliSum({"X0": 2.0}) + 1
    PauliSum({'Z0 Z1': 0.5, 'X0': -2.0, 'I': 1.0})
    """

    # Makes `numpy_scalar * pauli_sum` call __rmul__.
    __array_ufunc__ = None

    def __init__(
        self, terms: str | Mapping[Any, complex] | Iterable[tuple[Any, complex]] = ()
    ) -> None:
        if isinstance(terms, str):
            terms = {terms: 1.0}
        total: dict[PauliWord, complex] = {}
        try:
            for term, value in terms.items() if isinstance(terms, Mapping) else terms:
                word = term if isinstance(term, PauliWord) else PauliWord.parse(term)
                total[word] = total.get(word, 0.0) + complex(value)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError) as error:
            raise InputTypeError(
                f"PauliSum takes terms and numbers, as in {{'X0 Z3': 0.5}}: {error}."
            ) from error
        scale = max(map(abs, total.values()), default=0.0)
        for word, value in total.items():
            if not cmath.isfinite(value):
                raise InputError(f"The coefficient of {word} must be finite, got {value.real}.")
            if abs(value.imag) > _ROUNDING * scale:
                raise InputError(
                    f"The operator is not Hermitian: {word} has the coefficient {value}. "
                    "Use real coefficients, or take the Hermitian part (H + H†)/2."
                )
        self._terms = {word: value.real for word, value in total.items() if value.real}

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, qubits: Sequence[int] | None = None) -> PauliSum:
        """Expand a Hermitian matrix on `qubits`, of which the first is the most significant."""
        array = np.asarray(matrix, dtype=complex)
        count = len(array).bit_length() - 1 if qubits is None else len(qubits)
        if array.shape != (2**count, 2**count) or not np.isfinite(array).all():
            raise InputError(
                f"An operator on {count} qubits is a finite {2**count} × {2**count} matrix, "
                f"got shape {array.shape}."
            )
        _require_small(count)
        tensor = array.reshape((2,) * (2 * count))
        for left in range(count, 0, -1):
            tensor = np.tensordot(tensor, _PAULIS / 2, axes=([0, left], [2, 1]))
        wires = range(count) if qubits is None else qubits
        kept = np.argwhere(np.abs(tensor) > 1e-15 * np.abs(tensor).max())
        return cls(
            (PauliWord.of(zip(wires, ("IXYZ"[k] for k in at), strict=True)), tensor[tuple(at)])
            for at in kept
        )

    @property
    def terms(self) -> Mapping[PauliWord, float]:
        """Each word's coefficient; `str(word)` is the text form."""
        return self._terms.copy()

    @property
    def constant(self) -> float:
        """The coefficient of the identity."""
        return self._terms.get(PauliWord(), 0.0)

    @cached_property
    def qubits(self) -> tuple[int, ...]:
        """The qubits on which some term acts, ascending."""
        support = 0
        for word in self._terms:
            support |= word.x | word.z
        return set_bits(support)

    @property
    def num_qubits(self) -> int:
        """One more than the highest qubit on which a term acts."""
        return self.qubits[-1] + 1 if self.qubits else 0

    def without_constant(self) -> PauliSum:
        """The sum less its identity term."""
        if not self.constant:
            return self
        rest = PauliSum()
        rest._terms = self._terms.copy()
        del rest._terms[PauliWord()]
        return rest

    def relabeled(self, qubits: Sequence[int] | Mapping[int, int]) -> PauliSum:
        """The same operator with qubit q moved to `qubits[q]`."""
        return PauliSum(
            (PauliWord.of((qubits[q], letter) for q, letter in word.factors), value)
            for word, value in self._terms.items()
        )

    def commutes_termwise(self, other: PauliSum) -> bool:
        """Whether each term commutes with each term of `other`."""
        return all(a.commutes(b) for a in self._terms for b in other._terms)

    def to_matrix(self, num_qubits: int | None = None) -> Complexes:
        """The dense matrix, with qubit 0 as the most significant bit."""
        count = self.num_qubits if num_qubits is None else num_qubits
        if count < self.num_qubits:
            raise InputError(f"The operator needs {self.num_qubits} qubits, got {count}.")
        _require_small(count)
        index = np.arange(2**count)
        matrix = np.zeros((2**count, 2**count), dtype=complex)
        for word, value in self._terms.items():
            signs = 1.0 - 2.0 * (np.bitwise_count(index & index_mask(word.z, count)) & 1)
            phase = 1j ** (word.x & word.z).bit_count()
            matrix[index ^ index_mask(word.x, count), index] += value * phase * signs
        return matrix

    def __add__(self, other: PauliSum | float) -> PauliSum:
        if isinstance(other, numbers.Number):
            other = PauliSum({PauliWord(): other})
        if not isinstance(other, PauliSum):
            return NotImplemented
        return PauliSum([*self._terms.items(), *other._terms.items()])

    __radd__ = __add__

    def __mul__(self, factor: float) -> PauliSum:
        if isinstance(factor, PauliSum):
            raise InputTypeError("Multiply two PauliSums with @; * is for numbers.")
        return PauliSum((word, value * factor) for word, value in self._terms.items())

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> PauliSum:
        return self * (1 / divisor)

    def __neg__(self) -> PauliSum:
        return self * -1

    def __sub__(self, other: PauliSum | float) -> PauliSum:
        return self + -other

    def __rsub__(self, other: float) -> PauliSum:
        return -self + other

    def __matmul__(self, other: PauliSum) -> PauliSum:
        return PauliSum(
            (word, phase * a * b)
            for left, a in self._terms.items()
            for right, b in other._terms.items()
            for phase, word in [left.times(right)]
        )

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PauliSum) and self._terms == other._terms

    def __hash__(self) -> int:
        return hash(frozenset(self._terms.items()))

    def __repr__(self) -> str:
        return f"PauliSum({ {str(word): value for word, value in self._terms.items()} })"


def _require_small(num_qubits: int) -> None:
    if num_qubits > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"A dense matrix on {num_qubits} qubits is beyond the limit of {MAX_MATRIX_QUBITS}. "
            "Work with the Pauli terms instead."
        )
