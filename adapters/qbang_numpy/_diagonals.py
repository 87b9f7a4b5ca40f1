"""Stages for runs of diagonal gates, such as a chain of CZs or QAOA's cost layer.

On many qubits a run is cut into factors that each leave out a third of the qubits. Their tables
are far smaller than the state, so memory does not grow with depth and few exponentials are taken.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from qbang_numpy._flips import Flip
from qbang_numpy._space import CHUNK, Array, Parities, Space, parts, piece_length, set_bits
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed, Step, Turn
from qbang_numpy._threads import each

# Up to these sizes, one table for all qubits is quicker than several factors.
_MAX_WHOLE_FIXED = 13
_MAX_WHOLE_TURNS = 10

_ONE = np.ones(1)
_Shapes = tuple[tuple[int, ...], tuple[int, ...]]


class Factor(Stage):
    """Multiplies by a fixed table over some of the bits; `shapes` broadcast it over the others."""

    def __init__(self, table: Array, shapes: _Shapes | None) -> None:
        self._table, self._shapes = table, shapes

    def operand(self, angles: Array, matrices: Array) -> Array:
        return self._table

    def apply(self, state: Array, operand: Array) -> Array:
        if self._shapes is None:
            state *= operand
        else:
            view, table = state.reshape(-1, *self._shapes[0]), operand.reshape(-1, *self._shapes[1])
            step = max(view.shape[1] * 4 * CHUNK // state.size, 1)

            def scale(cut: slice) -> None:
                view[:, cut] *= table[:, cut] if table.shape[1] > 1 else table

            each(scale, parts(view.shape[1], step))
        return state

    transposed = apply


class ZWords(NamedTuple):
    """Turns about Z words: each one's slot and value, and their signs on some space."""

    slots: Array
    values: Array
    parities: Parities

    @classmethod
    def of(cls, turns: Sequence[Turn], parities: Parities) -> ZWords:
        """The words of these turns."""
        slots, values = [t.slot for t in turns], [t.flip.values[0] for t in turns]
        return cls(np.array(slots), np.array(values), parities)


class Phases(Factor):
    """A factor with turns in it. It takes the slopes of all `measured` turns of its run."""

    def __init__(
        self,
        words: ZWords,
        measured: ZWords | None,
        table: Array = _ONE,
        shapes: _Shapes | None = None,
    ) -> None:
        super().__init__(table, shapes)
        self.slots, self.measures = words.slots.tolist(), measured is not None
        self._words, self._measured = words, measured

    def operand(self, angles: Array, matrices: Array) -> Array:
        slots, values, parities = self._words
        phases: Array = np.exp(parities.combine(angles.take(slots, -1) * values) * 0.5j)
        return phases if self._table is _ONE else phases * self._table

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        assert self._measured is not None
        slots, values, parities = self._measured
        weights = np.empty(len(state))

        def weigh(part: slice) -> None:
            weights[part] = (costate[part] * state[part]).imag

        each(weigh, parts(len(state), piece_length(len(state))))
        np.subtract.at(slopes, slots, values * parities.sums(weights))


class Diagonals:
    """Builds the stages of runs of diagonal gates. Runs that repeat share their tables."""

    def __init__(self, num_bits: int, dtype: Any) -> None:
        self._num_bits, self._dtype = num_bits, dtype
        self._everything = (1 << num_bits) - 1
        self._tables: dict[Any, Array] = {(): _ONE}
        self._parities: dict[Any, Parities] = {}

    def stages(self, steps: Sequence[Step]) -> list[Stage]:
        """The stages for one run."""
        turns = [step for step in steps if isinstance(step, Turn)]
        measured = self._words(turns, self._everything) if turns else None
        whole = self._num_bits <= (_MAX_WHOLE_TURNS if turns else _MAX_WHOLE_FIXED)
        stages: list[Stage] = []
        for support, some in ({self._everything: steps} if whole else self._cut(steps)).items():
            if not whole and any(isinstance(step, Turn) for step in some):
                some = [_as_turn(step) for step in some]
            table = self._table([step for step in some if isinstance(step, Fixed)], support)
            shapes = _shapes(support, self._num_bits)
            if own := [step for step in some if isinstance(step, Turn)]:
                stages.append(Phases(self._words(own, support), measured, table, shapes))
                measured = None
            else:
                stages.append(Factor(table, shapes))
        return stages

    def _cut(self, steps: Sequence[Step]) -> dict[int, list[Step]]:
        """The steps by the support of their factor: two of the three thirds, where that fits."""
        count, everything = self._num_bits, self._everything
        low, lower_two = (1 << -(-count // 3)) - 1, (1 << count - count // 3) - 1
        supports = (lower_two, everything ^ low, everything ^ lower_two ^ low)
        factors: dict[int, list[Step]] = {}
        for step in steps:
            own = sum(1 << bit for bit in step.bits)
            support = next((s for s in supports if not own & ~s), own | low)
            factors.setdefault(support, []).append(step)
        return factors

    def _table(self, gates: Sequence[Fixed], support: int) -> Array:
        key = tuple((support, gate.bits, gate.matrix.diagonal().tobytes()) for gate in gates)
        if key not in self._tables:
            axis = {bit: k for k, bit in enumerate(reversed(set_bits(support)))}
            table = np.ones((2,) * len(axis), self._dtype)
            for gate in gates:
                for pattern, entry in enumerate(gate.matrix.diagonal().tolist()):
                    if entry != 1:
                        where: list[int | slice] = [slice(None)] * len(axis)
                        for k, bit in enumerate(reversed(gate.bits)):
                            where[axis[bit]] = pattern >> k & 1
                        table[tuple(where)] *= entry
            self._tables[key] = table.ravel()
        return self._tables[key]

    def _words(self, turns: Sequence[Turn], support: int) -> ZWords:
        key = (support, *(turn.flip.masks[0] for turn in turns))
        if key not in self._parities:
            place = {bit: 1 << k for k, bit in enumerate(set_bits(support))}
            masks = [sum(place[bit] for bit in turn.bits) for turn in turns]
            self._parities[key] = Parities(
                masks, Space(len(place)), frugal=self._everything >= CHUNK - 1
            )
        return ZWords.of(turns, self._parities[key])


def _as_turn(step: Step) -> Step:
    """A fixed phase on one qubit as a turn by the last slot, which holds 1.

    Such phases differ from layer to layer, and without them the layers can share a table.
    """
    if isinstance(step, Turn) or len(step.bits) > 1:
        return step
    angle = float(np.angle(step.matrix[0, 0] / step.matrix[1, 1]))
    return Turn(-1, step.bits, Flip(0, (1 << step.bits[0],), (angle,)), True, abs(angle))


def _shapes(support: int, num_bits: int) -> _Shapes | None:
    """Shapes for the state and a table, with an axis for each run of bits inside or outside it."""
    if support.bit_count() == num_bits:
        return None
    runs = [(digit, 1 << len(list(run))) for digit, run in groupby(f"{support:0{num_bits}b}")]
    return tuple(n for _, n in runs), tuple(n if digit == "1" else 1 for digit, n in runs)
