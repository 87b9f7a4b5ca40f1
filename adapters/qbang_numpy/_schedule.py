"""Compiles steps for a full state vector: each run becomes a few stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qbang_numpy._blocks import BLOCK_BITS, Blocks, Chain, block_bounds
from qbang_numpy._diagonals import Diagonals
from qbang_numpy._flips import Flip, Flips
from qbang_numpy._fused import FusedBlocks, Fusion
from qbang_numpy._layers import CyclingBlock, PlacedBlock, ScatteredBlock, Unitary
from qbang_numpy._permutations import PairTurn, Permutation
from qbang_numpy._plan import Plan
from qbang_numpy._runs import cheapest_runs, fused_bits, windows
from qbang_numpy._space import CHUNK, Space
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Fixed, Step, Turn


def full_plan(segments: Sequence[Sequence[Step]], num_bits: int, dtype: Any) -> Plan:
    """A plan on all basis states. No stage reaches across two segments."""
    builder = _Builder(Space(num_bits), dtype)
    stages = [builder.stages(steps, opening=not k) for k, steps in enumerate(segments)]
    # The opening blocks grow the state from a single amplitude.
    start = np.ones(1, dtype)
    if builder.fusions:
        return Plan(
            builder.space, start, stages, FusedBlocks(builder.blocks, builder.fusions, dtype)
        )
    return Plan(builder.space, start, stages, Blocks(builder.blocks, BLOCK_BITS, dtype))


class _Builder:
    """Makes the stages of runs, and collects their blocks. Equal runs share their tables."""

    def __init__(self, space: Space, dtype: Any) -> None:
        self.space = space
        self.blocks: list[list[Chain]] = []
        self.fusions: list[Fusion] = []
        self._is_complex = np.dtype(dtype).kind == "c"
        self._bounds = block_bounds(space.num_bits)
        self._diagonals = Diagonals(space.num_bits, dtype)
        self._permutations: dict[Any, Permutation] = {}
        self._flips: dict[Flip, Flips] = {}

    def stages(self, steps: Sequence[Step], *, opening: bool) -> list[Stage]:
        stages: list[Stage] = []
        for kind, run in cheapest_runs(steps, self.space.num_bits, is_complex=self._is_complex):
            if kind == "layer":
                stages += self._layer(run, opening=opening and not stages)
            elif kind == "diagonal":
                stages += self._diagonals.stages(run)
            elif kind == "permutation":
                stages.append(self._permutation(run))
            elif kind == "fused":
                stages.append(self._fused(run))
            else:
                stages.append(self._single(run[0]))
        return stages

    def _layer(self, steps: Sequence[Step], *, opening: bool) -> list[Stage]:
        chains: list[list[Step]] = [[] for _ in range(self.space.num_bits)]
        for step in steps:
            chains[step.bits[0]].append(step)
        fills_all = all(any(chains[low : low + bits]) for low, bits in self._bounds)
        if opening or (fills_all and self.space.size < CHUNK):
            return [
                CyclingBlock(*self._block(chains[low : low + bits]), bits, opening=opening)
                for low, bits in self._bounds
            ]
        return [
            PlacedBlock(
                *self._block(chains[low : low + bits]), low, bits, real and self._is_complex
            )
            for low, bits, real in windows(steps)[1]
        ]

    def _block(self, chains: Sequence[Chain]) -> tuple[int, list[int]]:
        """Add the block of these chains, the lowest bit's first. Return its number and slots."""
        self.blocks.append(list(reversed(chains)))
        slots = [step.slot for chain in chains for step in chain if isinstance(step, Turn)]
        return len(self.blocks) - 1, slots

    def _fused(self, steps: Sequence[Step]) -> Stage:
        bits, slots = fused_bits(steps), [step.slot for step in steps if isinstance(step, Turn)]
        self.fusions.append((bits, steps))
        if not isinstance(bits, range):
            return ScatteredBlock(-len(self.fusions), slots, bits[::-1], self.space.num_bits)
        split = self._is_complex and bits[0] > 0 and not any(step.imaginary for step in steps)
        return PlacedBlock(-len(self.fusions), slots, bits[0], len(bits), split)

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
