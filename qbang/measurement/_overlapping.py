"""Groups of terms that can be measured together, where a term may be in several.

Sorted insertion is from Crawford et al., Quantum 5, 385 (2021), and letting its groups overlap from
Yen, Ganeshram and Izmaylov, arXiv:2201.01471. Sets of terms are the bits of one integer, with the
largest term highest, so that one operation tests a rule on all terms.
"""

from collections.abc import Iterator, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.circuits import PauliWord
from qbang.circuits._words import set_bits, transposed

# The covariances of all groups together have a few times this many entries. A group shares at most
# that many of its own terms, and has as many guests. Its other terms need only one row together.
_ENTRIES, _WIDEST = 2**22, 511


class Group(NamedTuple):
    """Terms by their numbers.

    Attributes:
        own: Those that it measures from the start. A term has one or two such groups.
        guests: Those that only other groups own.
    """

    own: list[int]
    guests: list[int]


def overlapping_groups(
    words: Sequence[PauliWord], coefficients: Floats, *, commuting: bool
) -> list[Group]:
    """Groups that agree qubit by qubit, or that commute. The words come by falling size."""
    table = _Table(words)
    cover = [*_cover(table, _Commuting if commuting else _Qubitwise)]
    if commuting:
        # On a lattice, qubit-wise groups are about as few, and only samples tell which are better.
        most = 2 * len(cover) + 1
        simple = [*islice(_cover(table, _Qubitwise), most + 1)]
        if len(simple) <= most:
            sizes = [len(group.own) for group, _ in cover + simple]
            both = max(sizes) <= _WIDEST and sum(size**2 for size in sizes) <= _ENTRIES
            owned = [group.own for group, _ in simple]
            cover = simple + [pair for pair in cover if both and pair[0].own not in owned]
    groups = [group for group, _ in cover]
    weights = np.array([np.linalg.norm(coefficients[group.own]) for group in groups])
    rooms = np.clip(np.sqrt(_ENTRIES * weights / weights.sum()), 4, _WIDEST).astype(int).tolist()
    shared = table.mask([k for g, room in zip(groups, rooms, strict=True) for k in g.own[:room]])
    for (group, fit), room in zip(cover, rooms, strict=True):
        group.guests.extend(islice(filterfalse({*group.own}.__contains__, fit.take(shared)), room))
    return groups


def _cover(table: _Table, kind: type[_Fit]) -> Iterator[tuple[Group, _Fit]]:
    """Each term in the first group that it fits."""
    left = table.everything
    while left:
        fit = kind(table)
        own = [*fit.take(left)]
        left ^= table.mask(own)
        yield Group(own, []), fit


class _Table:
    """For each qubit, the set of the terms that have an X or Y there, and a Z or Y."""

    def __init__(self, words: Sequence[PauliWord]) -> None:
        self.words, self.everything = words, (1 << len(words)) - 1
        self.x, self.z = (transposed([word[k] for word in reversed(words)]) for k in (0, 1))
        self.size = max(len(self.x), len(self.z))
        for columns in (self.x, self.z):
            columns += [0] * (self.size - len(columns))
        # For each qubit, the sets of the terms that agree with an X, a Z and a Y there.
        self.agreeing = [
            [self.everything ^ clashing for clashing in (z, x, x ^ z)]
            for x, z in zip(self.x, self.z, strict=True)
        ]

    def mask(self, terms: Sequence[int]) -> int:
        """The set of these terms."""
        last = len(self.words) - 1
        if len(terms) < 16:
            return sum(1 << last - k for k in terms)
        flags = np.zeros(last + 1, dtype=bool)
        flags[last - np.array(terms)] = True
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")

    def commuting(self, word: PauliWord) -> int:
        """The set of the terms that commute with a word."""
        found = self.everything
        for qubit in set_bits(word.x):
            found ^= self.z[qubit]
        for qubit in set_bits(word.z):
            found ^= self.x[qubit]
        return found


class _Fit:
    """A growing group. It keeps no set of terms, as all groups together would hold too many."""

    def __init__(self, table: _Table) -> None:
        self._table = table

    def take(self, offered: int) -> Iterator[int]:
        """Add each offered term that fits, the largest first."""
        words = self._table.words
        offered = self._fitting(offered)
        while offered:
            top = offered.bit_length()
            offered = self._joined(words[len(words) - top], offered ^ 1 << top - 1)
            yield len(words) - top

    def _fitting(self, offered: int) -> int:
        """Those of the offered terms that fit."""
        raise NotImplementedError

    def _joined(self, word: PauliWord, fitting: int) -> int:
        """Add a word, and return those of the `fitting` terms that still fit."""
        raise NotImplementedError


class _Qubitwise(_Fit):
    _basis = PauliWord()

    def _fitting(self, offered: int) -> int:
        return self._agreeing(self._basis.support, offered)

    def _joined(self, word: PauliWord, fitting: int) -> int:
        new = word.support & ~self._basis.support
        self._basis = PauliWord(self._basis.x | word.x, self._basis.z | word.z)
        return self._agreeing(new, fitting)

    def _agreeing(self, qubits: int, terms: int) -> int:
        x, z = self._basis
        for qubit in set_bits(qubits):
            terms &= self._table.agreeing[qubit][(x >> qubit & 1) + 2 * (z >> qubit & 1) - 1]
        return terms


class _Commuting(_Fit):
    def __init__(self, table: _Table) -> None:
        super().__init__(table)
        self._generators: list[PauliWord] = []
        self._echelon: dict[int, int] = {}

    def _fitting(self, offered: int) -> int:
        for word in self._generators:
            offered &= self._table.commuting(word)
        return offered

    def _joined(self, word: PauliWord, fitting: int) -> int:
        rest = word.x << self._table.size | word.z
        while rest.bit_length() in self._echelon:
            rest ^= self._echelon[rest.bit_length()]
        if not rest:
            # What commutes with the generators commutes with their products.
            return fitting
        self._echelon[rest.bit_length()] = rest
        self._generators.append(word)
        return fitting & self._table.commuting(word)
