"""Compiles steps for only the basis states that they can reach from |0…0⟩.

Excitations keep a molecule's electron count, spin projection and spatial symmetry, so UCCSD
reaches a small sector. Nothing here knows that: the sector is found by following the gates.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qbang_numpy._blocks import Blocks, Chain
from qbang_numpy._diagonals import Phases, ZWords
from qbang_numpy._plan import Plan
from qbang_numpy._space import Array, Parities, Space, span
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed, Step, Turn

# A sector pays if it is this small, or at most a quarter of all basis states.
_ALWAYS_PAYS = 2**8
_MAX_TABLE_ENTRIES = 2**25


class Givens(Stage):
    """The same plane rotation on each pair of amplitudes in the columns of `pairs`."""

    def __init__(self, index: int, pairs: Array, slot: int) -> None:
        self.slots, self.measures = (slot,), True
        self._index, self._pairs = index, pairs

    def operand(self, angles: Array, matrices: Array) -> Array:
        return matrices[self._index] if matrices.ndim == 3 else matrices[:, self._index]

    def apply(self, state: Array, operand: Array) -> Array:
        if state.ndim == 1:
            state[self._pairs] = operand.dot(state[self._pairs])
        else:
            state[:, self._pairs] = operand @ state.take(self._pairs, 1)
        return state

    def transposed(self, state: Array, operand: Array) -> Array:
        state[self._pairs] = operand.T.dot(state[self._pairs])
        return state

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        costate[self._pairs].dot(state[self._pairs].T, overlaps[self._index])


class Move(Stage):
    """A fixed gate that takes the k-th basis state to the one at `targets[k]`, with a phase."""

    def __init__(self, targets: Array, phases: Array) -> None:
        self._targets, self._phases = targets, phases

    def operand(self, angles: Array, matrices: Array) -> Array:
        return self._phases

    def apply(self, state: Array, operand: Array) -> Array:
        result = np.zeros_like(state)
        result[..., self._targets] = state[..., : len(operand)] * operand
        return result

    def transposed(self, state: Array, operand: Array) -> Array:
        result = np.zeros_like(state)
        result[: len(operand)] = state[self._targets] * operand
        return result


def sector_plan(segments: Sequence[Sequence[Step]], num_bits: int, dtype: Any) -> Plan | None:
    """A plan on the reachable basis states, or None if a full state vector serves better."""
    steps = [step for segment in segments for step in segment]
    # Only a turn of several words can leave some basis states alone.
    if not any(isinstance(step, Turn) and len(step.flip.masks) > 1 for step in steps):
        return None
    if any(isinstance(s, Fixed) and np.count_nonzero(s.matrix) > len(s.matrix) for s in steps):
        return None
    walk = _Walk(num_bits)
    found: list[list[Stage | Turn]] = []
    for segment in segments:
        found.append([])
        for step in segment:
            found[-1] += walk.follow(step)
            if not walk.pays:
                return None
    space = Space(num_bits, walk.labels)
    words = {s.flip.masks for stages in found for s in stages if isinstance(s, Turn)}
    if len(words) * space.size > _MAX_TABLE_ENTRIES:
        return None
    signs = {masks: Parities(masks, space) for masks in words}

    def finished(stage: Stage | Turn) -> Stage:
        if isinstance(stage, Stage):
            return stage
        word = ZWords.of([stage], signs[stage.flip.masks])
        return Phases(word, measured=word)

    start = np.zeros(space.size, dtype)
    start[0] = 1
    stages = [[finished(stage) for stage in segment] for segment in found]
    return Plan(space, start, stages, Blocks(walk.blocks, 1, dtype))


class _Walk:
    """Follows steps, and lists the basis states in the order in which they are first reached.

    A stage covers only the states that were reached by its end, as all others are still empty.
    """

    def __init__(self, num_bits: int) -> None:
        self.labels = np.zeros(1, dtype=np.intp)
        self.blocks: list[list[Chain]] = []
        self._limit = max(_ALWAYS_PAYS, 1 << num_bits >> 2)
        # For each label, one more than its place; 0 if it was not reached.
        self._places = np.zeros(1 << num_bits, dtype=np.uint32)
        self._places[0] = 1
        self._entries = 0
        self._started = False
        self._pairs: dict[Any, list[tuple[Array, float]]] = {}

    @property
    def pays(self) -> bool:
        return len(self.labels) <= self._limit and self._entries <= _MAX_TABLE_ENTRIES

    def follow(self, step: Step) -> Iterator[Stage | Turn]:
        """The step's stages. A diagonal turn needs the finished sector, and is handed back."""
        if isinstance(step, Fixed):
            yield from self._move(step)
            return
        self._started = True
        if not step.flip.bits:
            yield step
        else:
            key = step.flip, len(self.labels)
            if key not in self._pairs:
                self._pairs[key] = self._pair_up(step)
            for pairs, rate in self._pairs[key]:
                yield Givens(len(self.blocks), pairs, step.slot)
                self.blocks.append([[Turn.single(step.slot, rate, imaginary=step.imaginary)]])

    def _move(self, gate: Fixed) -> Iterator[Stage]:
        patterns = span(1 << bit for bit in reversed(gate.bits))
        columns = np.zeros_like(self.labels)
        for bit in gate.bits:
            columns = 2 * columns + (self.labels >> bit & 1)
        rows = np.abs(gate.matrix).argmax(axis=0)[columns]
        targets = self.labels ^ patterns[columns ^ rows]
        if not self._started:
            # The gate only chooses another basis state to start from.
            self._places[self.labels], self.labels = 0, targets
            self._places[targets] = 1
            return
        self._entries += 2 * len(targets)
        yield Move(self._reach(targets), gate.matrix[rows, columns])

    def _pair_up(self, turn: Turn) -> list[tuple[Array, float]]:
        """The pairs of places that the turn mixes, for each value of its diagonal at the first."""
        diagonal = turn.flip.diagonal(self.labels)
        known = len(self.labels)
        own = np.flatnonzero(np.abs(diagonal) > turn.rate / 2)
        partners = self._reach(self.labels[own] ^ turn.flip.bits)
        pairs, positive = np.array([own, partners]), diagonal[own] > 0
        if turn.imaginary:
            once = own < partners
            found = [
                (pairs[:, once & positive], turn.rate),
                (pairs[:, once & ~positive], -turn.rate),
            ]
        else:
            # K is antisymmetric, so the sign only says which of the two comes first.
            only_negative = ~positive & (partners >= known)
            found = [(np.hstack([pairs[:, positive], pairs[::-1, only_negative]]), turn.rate)]
        self._entries += sum(some.size for some, _ in found)
        return [(np.ascontiguousarray(some), rate) for some, rate in found if some.size]

    def _reach(self, labels: Array) -> Array:
        """The places of distinct labels, of which the new ones are added."""
        new = labels[self._places[labels] == 0]
        self._places[new] = np.arange(len(new)) + len(self.labels) + 1
        self.labels = np.concatenate([self.labels, new])
        return self._places[labels].astype(np.intp) - 1
