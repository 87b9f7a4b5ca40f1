"""A compiled circuit: runs its stages forwards for states, and backwards for the gradient.

A plan keeps nothing from one call to the next, so results never depend on earlier calls.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from qbang_numpy._blocks import Blocks
from qbang_numpy._space import CHUNK, SMALL, Array, Space, parts
from qbang_numpy._stage import Stage

# While all states of a small circuit fit in the cache, keeping them beats undoing the gates.
_MAX_TAPE_BYTES = 2**20
_MAX_MATRIX_ENTRIES = 2**18


class Plan:
    """Stages on a `space`, grouped in `segments`.

    Its angles end with an extra slot that holds 1, for fixed rotations; see `with_unit`.
    """

    def __init__(
        self, space: Space, start: Array, segments: Sequence[Sequence[Stage]], blocks: Blocks
    ) -> None:
        self.space, self.segments, self.blocks = space, segments, blocks
        self.dtype = start.dtype
        self._start = start
        self.stages = [stage for segment in segments for stage in segment]
        measuring = [k for k, stage in enumerate(self.stages) if stage.measures]
        self._first_measuring = measuring[0] if measuring else len(self.stages)
        tape_bytes = len(self.stages) * space.size * start.itemsize
        self._keeps_tape = space.size <= SMALL and tape_bytes <= _MAX_TAPE_BYTES

    def start(self) -> Array:
        """A new state to which the first stage applies."""
        return self._start.copy()

    def state(self, angles: Array) -> Array:
        """The final state."""
        return run(self.stages, self.start(), angles, self.blocks.matrices(angles))

    def states(self, angles: Array) -> Iterator[Array]:
        """The final state for each row of `angles`, a few rows at a time.

        The stages in front of the first angle in which the rows differ run only once.
        """
        if len(angles) == 1:
            yield self.state(angles[0])[None]
            return
        slots, places = self._uses
        differing = places[(angles != angles[0]).any(axis=0)[slots]]
        split = differing[0] if len(differing) else len(self.stages)
        entries = max(int(np.prod(self.blocks.shape)), 1)
        count = max(min(2 * CHUNK // self.space.size, _MAX_MATRIX_ENTRIES // entries), 1)
        shared = None
        for part in parts(len(angles), count):
            rows = angles[part]
            matrices = self.blocks.matrices(rows)
            if shared is None:
                shared = run(self.stages[:split], self.start(), rows[0], matrices[0])
            yield run(self.stages[split:], shared[None].repeat(len(rows), 0), rows, matrices)

    def energy_and_slopes(
        self, angles: Array, observable: Callable[[Array], Array]
    ) -> tuple[float, Array]:
        """⟨ψ|H|ψ⟩ and its gradient by angles, by the adjoint method; `observable` applies H."""
        matrices, stages = self.blocks.matrices(angles), self.stages[self._first_measuring :]
        state = run(self.stages[: self._first_measuring], self.start(), angles, matrices)
        tape = []
        for stage in stages:
            operand = stage.operand(angles, matrices)
            state = stage.apply(state, operand)
            if self._keeps_tape:
                tape.append((operand, state.copy() if stage.measures else state))
        costate = observable(state)
        if costate.dtype.kind == "c":
            np.conjugate(costate, out=costate)
        energy = float(costate.dot(state).real)
        overlaps, slopes = np.zeros(self.blocks.shape, self.dtype), np.zeros(len(angles))
        for stage in reversed(stages):
            operand, state = tape.pop() if tape else (stage.operand(angles, matrices), state)
            if stage.measures:
                stage.measure(costate, state, overlaps, slopes)
            costate = stage.transposed(costate, operand)
            if not self._keeps_tape:
                state = stage.transposed(state, operand.conj())
        return energy, slopes + self.blocks.slopes(angles, overlaps)

    @cached_property
    def _uses(self) -> tuple[Array, Array]:
        """Each use of a slot, and the number of its stage, in the order of the stages."""
        uses = [(slot, k) for k, stage in enumerate(self.stages) for slot in stage.slots]
        slots, places = np.array(uses, dtype=np.intp).reshape(-1, 2).T
        return slots, places


def run(stages: Sequence[Stage], state: Array, angles: Array, matrices: Array) -> Array:
    """Apply the stages to `state`, which may be overwritten."""
    for stage in stages:
        state = stage.apply(state, stage.operand(angles, matrices))
    return state


def with_unit(angles: Array) -> Array:
    """The angles, or each row of them, with a 1 appended."""
    extended = np.empty((*angles.shape[:-1], angles.shape[-1] + 1))
    extended[..., :-1] = angles
    extended[..., -1] = 1
    return extended
