"""Applies a Pauli sum to states, in the form that suits its size."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qbang.circuits import PauliWord
from qbang_numpy._flips import Flip, Flips
from qbang_numpy._space import CHUNK, SMALL, Array, Parities, Space, parts, signs
from qbang_numpy._steps import Layout
from qbang_numpy._threads import each

# Takes a state, or one in each row, and returns H times it as a new array.
Operator = Callable[[Array], Array]

_MAX_TABLE_ENTRIES = 2**23
# A dense product takes about an eighth of a sparse one's time for each entry.
_SPARSE_COST = 8


def operator(
    terms: Mapping[PauliWord, float], layout: Layout, space: Space, dtype: Any
) -> Operator:
    """The sum of `terms` on states of this space and type, less what has no mean on them."""
    groups: dict[int, dict[PauliWord, float]] = {0: {PauliWord(): 0.0}}
    for word, value in terms.items():
        # A word with an odd number of Y is antisymmetric: it has no mean on a real state.
        if (word.x & word.z).bit_count() % 2 == 0 or np.dtype(dtype).kind == "c":
            group = groups.setdefault(word.x, {})
            group[word] = group.get(word, 0.0) + value
    flips = [flip_of(group, layout) for group in groups.values()]
    if len(flips) == 1 and space.is_full:
        diagonal = _diagonal(flips[0], space)
        return lambda states: states * diagonal
    table_is_small = len(flips) * space.size <= _MAX_TABLE_ENTRIES
    if table_is_small and (space.size <= SMALL or not space.is_full):
        return _tabulated(flips, space, dtype)
    factored = _Factored(flips, Space(space.num_bits))
    return lambda states: space.restrict(factored(space.embed(states)))


def flip_of(terms: Mapping[PauliWord, float], layout: Layout) -> Flip:
    """The sum of terms that all flip the same qubits."""
    values = (c * (1, -1j, -1, 1j)[(w.x & w.z).bit_count() % 4] for w, c in terms.items())
    masks = tuple(layout.mask(word.z) for word in terms)
    return Flip(layout.mask(next(iter(terms)).x), masks, tuple(values))


def _diagonal(flip: Flip, space: Space) -> Array:
    return Parities(flip.masks, space).combine(np.array(flip.values))


def _tabulated(flips: Sequence[Flip], space: Space, dtype: Any) -> Operator:
    """The matrix itself: dense, or its nonzero entries row by row."""
    table, rounding = Flips(flips, space), np.array([[flip.rounding] for flip in flips])
    pieces = []
    for part in table.parts:
        sources, weights = table.tables(part)
        kept = np.abs(weights) > rounding
        kept[0] = True  # reduceat cannot sum an empty row
        pieces.append((kept.sum(axis=0), sources.T[kept.T], weights.T[kept.T].astype(dtype)))
    lengths, columns, entries = map(np.concatenate, zip(*pieces, strict=True))
    if space.size**2 <= _SPARSE_COST * len(entries) + SMALL:
        transpose = np.zeros((space.size, space.size), dtype)
        transpose[columns, np.arange(space.size).repeat(lengths)] = entries
        return lambda states: states.dot(transpose)
    starts = np.cumsum(lengths) - lengths

    def apply(states: Array) -> Array:
        if states.ndim == 2:
            return np.array([apply(state) for state in states])
        products = states.take(columns)
        products *= entries
        sums: Array = np.add.reduceat(products, starts)
        return sums

    return apply


class _Patch(NamedTuple):
    """A flip on the low halves `targets` where it is not zero. Its diagonal is `low @ high`."""

    targets: Array
    sources: Array
    low: Array
    high: Array


class _Factored:
    """No table as long as the state but the diagonal.

    The state is a grid, with the labels' high halves as rows. A flip's diagonal on that grid has
    low rank, and for a molecule most of its rows and columns are zero and are skipped.
    """

    def __init__(self, flips: Sequence[Flip], space: Space) -> None:
        self._diagonal = _diagonal(flips[0], space)
        self._width = 1 << min(space.num_bits // 2, 10)
        self._rows_at_once = max(min(4 * CHUNK, space.size // 4) // self._width, 1)
        by_high: dict[int, list[Flip]] = {}
        for flip in flips[1:]:
            by_high.setdefault(flip.bits // self._width, []).append(flip)
        rows = np.arange(space.size // self._width)
        self._groups = [(high, *self._patches(some, rows)) for high, some in by_high.items()]

    def __call__(self, states: Array) -> Array:
        if states.ndim == 2:
            return np.array([self(state) for state in states])
        result: Array = states * self._diagonal
        grid, image = states.reshape(-1, self._width), result.reshape(-1, self._width)

        def add(high: int, rows: Array, patches: Sequence[_Patch], part: slice) -> None:
            # Transposed, so that flips of the low half move whole rows too.
            slab = np.ascontiguousarray(grid[rows[part] ^ high].T)
            total = np.zeros_like(slab)
            for patch in patches:
                moved = slab.take(patch.sources, 0)
                moved *= patch.low.dot(patch.high[:, part])
                total[patch.targets] += moved
            image[rows[part]] += total.T

        for group in self._groups:
            each(partial(add, *group), parts(len(group[1]), self._rows_at_once))
        return result

    def _patches(self, flips: Sequence[Flip], rows: Array) -> tuple[Array, list[_Patch]]:
        """The rows on which some flip is not zero, and the flips on those rows."""
        columns, needed, factors = np.arange(self._width), np.zeros(len(rows), bool), []
        for flip in flips:
            high_masks, low_masks = np.divmod(flip.masks, self._width)
            low, high = _merged(flip, low_masks, columns, high_masks, rows)
            needed |= np.abs(high).max(axis=0) > flip.rounding
            _, by_column = _merged(flip, high_masks, rows[:0], low_masks, columns)
            targets = np.flatnonzero(np.abs(by_column).max(axis=0) > flip.rounding)
            factors.append((targets, targets ^ flip.bits % self._width, low.T[targets], high))
        return rows[needed], [_Patch(t, s, low, high[:, needed]) for t, s, low, high in factors]


def _merged(
    flip: Flip, masks: Array, labels: Array, other_masks: Array, other_labels: Array
) -> tuple[Array, Array]:
    """Factors of the diagonal: the signs of the distinct `masks`, and what multiplies each."""
    distinct, which = np.unique(masks, return_inverse=True)
    mixing = (which == np.arange(len(distinct))[:, None]) * np.array(flip.values)
    return signs(distinct, labels), mixing @ signs(other_masks, other_labels)
