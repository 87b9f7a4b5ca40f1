"""Compiles steps for a full state vector: sorts them into runs of one kind, and fuses each run."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from qbang_numpy._blocks import BLOCK_BITS, MAX_TURNS, Blocks, Chain, block_bounds
from qbang_numpy._diagonals import Diagonals
from qbang_numpy._flips import Flip, Flips
from qbang_numpy._layers import CyclingBlock, PlacedBlock, Unitary
from qbang_numpy._permutations import PairTurn, Permutation
from qbang_numpy._plan import Plan
from qbang_numpy._space import CHUNK, Space
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed, Step, Turn

_Kind = Literal["layer", "diagonal", "permutation", "single"]


def full_plan(segments: Sequence[Sequence[Step]], num_bits: int, dtype: Any) -> Plan:
    """A plan on all basis states. No stage reaches across two segments."""
    builder = _Builder(Space(num_bits), dtype)
    stages = [builder.stages(steps, opening=not k) for k, steps in enumerate(segments)]
    # The opening blocks grow the state from a single amplitude.
    start = np.ones(1, dtype)
    return Plan(builder.space, start, stages, Blocks(builder.blocks, BLOCK_BITS, dtype))


def runs(steps: Sequence[Step], num_bits: int) -> list[tuple[_Kind, list[Step]]]:
    """Put each step into the earliest run of its kind that it can reach. The first is a layer."""
    found: list[tuple[_Kind, list[Step]]] = [("layer", [])]
    of_kind: dict[_Kind, list[int]] = {"layer": [0], "diagonal": [], "permutation": []}
    latest = [0] * num_bits
    turns: Counter[tuple[int, int]] = Counter()
    for step in steps:
        kind, earliest = _kind(step), max(latest[bit] for bit in step.bits)
        lengthens_chain = kind == "layer" and isinstance(step, Turn)
        if lengthens_chain and turns[earliest, step.bits[0]] == MAX_TURNS:
            earliest += 1
        candidates = of_kind.get(kind, [])
        place = bisect_left(candidates, earliest)
        if place == len(candidates):
            candidates.append(len(found))
            found.append((kind, []))
        run = candidates[place]
        found[run][1].append(step)
        if lengthens_chain:
            turns[run, step.bits[0]] += 1
        for bit in step.bits:
            latest[bit] = run
    return found


def _kind(step: Step) -> _Kind:
    if len(step.bits) == 1:
        return "layer"
    if isinstance(step, Turn):
        return "single" if step.flip.bits else "diagonal"
    if step.name in ("cx", "swap"):
        return "permutation"
    if step.name == "cz" or np.count_nonzero(step.matrix) == np.count_nonzero(
        step.matrix.diagonal()
    ):
        return "diagonal"
    return "single"


class _Builder:
    """Makes the stages of runs, and collects their blocks. Equal runs share their tables."""

    def __init__(self, space: Space, dtype: Any) -> None:
        self.space = space
        self.blocks: list[list[Chain]] = []
        self._bounds = block_bounds(space.num_bits)
        self._diagonals = Diagonals(space.num_bits, dtype)
        self._permutations: dict[Any, Permutation] = {}
        self._flips: dict[Flip, Flips] = {}

    def stages(self, steps: Sequence[Step], *, opening: bool) -> list[Stage]:
        stages: list[Stage] = []
        for kind, run in runs(steps, self.space.num_bits):
            if kind == "layer":
                stages += self._layer(run, opening=opening and not stages)
            elif kind == "diagonal":
                stages += self._diagonals.stages(run)
            elif kind == "permutation":
                stages.append(self._permutation(run))
            else:
                stages.append(self._single(run[0]))
        return stages

    def _layer(self, steps: Sequence[Step], *, opening: bool) -> list[Stage]:
        chains: list[list[Step]] = [[] for _ in range(self.space.num_bits)]
        for step in steps:
            chains[step.bits[0]].append(step)
        blocks = [chains[low : low + bits][::-1] for low, bits in self._bounds]
        cycles = opening or (self.space.size < CHUNK and all(map(any, blocks)))
        stages: list[Stage] = []
        for block, (low, bits) in zip(blocks, self._bounds, strict=True):
            if cycles or any(block):
                slots = [step.slot for chain in block for step in chain if isinstance(step, Turn)]
                index = len(self.blocks)
                self.blocks.append(list(block))
                stages.append(
                    CyclingBlock(index, bits, slots, opening=opening)
                    if cycles
                    else PlacedBlock(index, low, bits, slots)
                )
        return stages

    def _permutation(self, steps: Sequence[Step]) -> Stage:
        gates = tuple((step.name, step.bits) for step in steps if isinstance(step, Fixed))
        if gates not in self._permutations:
            self._permutations[gates] = Permutation(gates, self.space.num_bits)
        return self._permutations[gates]

    def _single(self, step: Step) -> Stage:
        if isinstance(step, Fixed):
            return Unitary(step, self.space.num_bits)
        if step.flip not in self._flips:
            self._flips[step.flip] = PairTurn.unit_flips(step, self.space)
        return PairTurn(step, self._flips[step.flip])
