"""Stages for runs of diagonal gates, such as a chain of CZs or QAOA's cost layer.

On many qubits a run is cut into factors that each leave out a third of the qubits. Their tables
are far smaller than the state, so memory does not grow with depth and few exponentials are taken.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from operator import or_
from typing import Any, TypeVar

import numpy as np

from qbang.circuits._words import set_bits
from qbang_numpy._space import CHUNK, Array, Parities, Space, parts
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed, Step, Turn

# Up to these sizes, one table for all qubits is quicker than several factors.
_MAX_WHOLE_FIXED = 14
_MAX_WHOLE_TURNS = 10

_Step = TypeVar("_Step", bound=Step)
_Shapes = tuple[tuple[int, ...], tuple[int, ...]]


class _Factor(Stage):
    """Multiplies by a table over some of the bits; `shapes` broadcast the state against it."""

    def __init__(self, shapes: _Shapes | None) -> None:
        self._shapes = shapes

    def apply(self, state: Array, operand: Array) -> Array:
        if self._shapes is None:
            state *= operand
        else:
            view = state.reshape(-1, *self._shapes[0])
            view *= operand.reshape(-1, *self._shapes[1])
        return state

    transposed = apply


class FixedFactor(_Factor):
    """The product of fixed diagonal gates within the bits of `support`."""

    def __init__(self, gates: Sequence[Fixed], support: int, num_bits: int, dtype: Any) -> None:
        super().__init__(_shapes(support, num_bits))
        place = {bit: k for k, bit in enumerate(set_bits(support))}
        labels = np.arange(1 << len(place))
        self._table = np.ones(len(labels), dtype)
        for gate in gates:
            entry = reduce(lambda e, bit: 2 * e + (labels >> place[bit] & 1), gate.bits, labels & 0)
            self._table *= gate.matrix.diagonal().take(entry)

    def operand(self, angles: Array, matrices: Array) -> Array:
        return self._table


class Phases(_Factor):
    """Turns about Z words. It takes the slopes of the `measured` turns, which commute with it."""

    def __init__(
        self,
        turns: Sequence[Turn],
        parities: Parities,
        shapes: _Shapes | None,
        measured: tuple[Sequence[Turn], Parities] | None,
    ) -> None:
        super().__init__(shapes)
        self.slots, self.measures = [turn.slot for turn in turns], measured is not None
        self._slots, self._values = _columns(turns)
        self._parities = parities
        if measured is not None:
            self._measured = (*_columns(measured[0]), measured[1])

    def operand(self, angles: Array, matrices: Array) -> Array:
        phases = self._parities.combine(angles.take(self._slots, -1) * self._values) * 0.5j
        return np.exp(phases, out=phases)

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        slots, values, parities = self._measured
        weights = np.empty(len(state))
        for part in parts(len(state), CHUNK):
            weights[part] = (costate[part] * state[part]).imag
        np.subtract.at(slopes, slots, values * parities.sums(weights))


class Diagonals:
    """Builds the stages of runs of diagonal gates. Runs that repeat share their tables."""

    def __init__(self, num_bits: int, dtype: Any) -> None:
        self._num_bits, self._dtype = num_bits, dtype
        self._fixed: dict[Any, FixedFactor] = {}
        self._parities: dict[Any, Parities] = {}

    def stages(self, steps: Sequence[Step]) -> list[Stage]:
        """The stages for one run."""
        gates = [step for step in steps if isinstance(step, Fixed)]
        turns = [step for step in steps if isinstance(step, Turn)]
        stages: list[Stage] = []
        for support, members in self._cut(gates, _MAX_WHOLE_FIXED).items():
            key = tuple((gate.bits, gate.matrix.diagonal().tobytes()) for gate in members)
            if key not in self._fixed:
                self._fixed[key] = FixedFactor(members, support, self._num_bits, self._dtype)
            stages.append(self._fixed[key])
        everything = (1 << self._num_bits) - 1
        measured = (turns, self._signs(turns, everything)) if turns else None
        for support, some in self._cut(turns, _MAX_WHOLE_TURNS).items():
            shapes = _shapes(support, self._num_bits)
            stages.append(Phases(some, self._signs(some, support), shapes, measured))
            measured = None
        return stages

    def _cut(self, steps: Sequence[_Step], max_whole: int) -> dict[int, list[_Step]]:
        """The steps by the support of their factor: two of the three thirds, where that fits."""
        count = self._num_bits
        everything = (1 << count) - 1
        if count <= max_whole:
            return {everything: list(steps)} if steps else {}
        low, lower_two = (1 << -(-count // 3)) - 1, (1 << count - count // 3) - 1
        supports = (lower_two, everything ^ low, everything ^ lower_two ^ low)
        factors: dict[int, list[_Step]] = {}
        for step in steps:
            own = reduce(or_, (1 << bit for bit in step.bits))
            support = next((s for s in supports if not own & ~s), own | low)
            factors.setdefault(support, []).append(step)
        return factors

    def _signs(self, turns: Sequence[Turn], support: int) -> Parities:
        key = (support, *(turn.flip.masks[0] for turn in turns))
        if key not in self._parities:
            place = {bit: 1 << k for k, bit in enumerate(set_bits(support))}
            masks = [sum(place[bit] for bit in turn.bits) for turn in turns]
            self._parities[key] = Parities(masks, Space(len(place)))
        return self._parities[key]


def _columns(turns: Sequence[Turn]) -> tuple[Array, Array]:
    return np.array([t.slot for t in turns]), np.array([t.flip.values[0] for t in turns])


def _shapes(support: int, num_bits: int) -> _Shapes | None:
    """Shapes for the state and a table, with an axis for each run of bits inside or outside it."""
    if support.bit_count() == num_bits:
        return None
    runs = [(digit, 1 << len(list(run))) for digit, run in groupby(f"{support:0{num_bits}b}")]
    return tuple(n for _, n in runs), tuple(n if digit == "1" else 1 for digit, n in runs)
