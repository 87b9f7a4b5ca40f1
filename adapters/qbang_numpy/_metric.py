"""The QFIM of a program's gates, from one forward pass that carries the derivative states."""

from typing import NamedTuple

import numpy as np

from qbang.circuits import Program
from qbang_numpy._compile import WHOLE, compile_segments, slotted
from qbang_numpy._flips import Flip, Flips
from qbang_numpy._plan import run
from qbang_numpy._space import CHUNK, Array, parts
from qbang_numpy._steps import Slotted, Turn

# More derivative states than fit in this take several passes.
MAX_CARRIED_BYTES = 2**28


class _Block(NamedTuple):
    """The turns with the numbers `first` to `stop` − 1, and their K."""

    first: int
    stop: int
    generators: Flips


class Metric:
    """F_ij = Re⟨K_i ψ|K_j ψ⟩ − m_i m_j with m = Im⟨ψ|Kψ⟩, for the turns exp(θK/2).

    The turns of a block commute, so all their derivative states Kψ are taken behind the block.
    There they meet those of earlier blocks, which the full QFIM has carried along.
    """

    def __init__(self, program: Program) -> None:
        self._count = len(program.gates)
        self._plan, _, steps = compile_segments(_segments(program), need=WHOLE)
        # Behind the last block or in front of it, the products are the same. So a full state
        # skips it; a sector holds Kψ only behind it.
        *self._stages, fixed, last = self._plan.segments
        self._stages.append(fixed if self._plan.space.is_full else [*fixed, *last])
        self._blocks: list[_Block] = []
        shared: dict[tuple[Flip, ...], Flips] = {}
        slots: list[int] = []
        for segment in (*steps[:-2], steps[-1]):
            turns = [step for step in segment if isinstance(step, Turn) and step.slot < self._count]
            flips = tuple(map(_generator, turns))
            if flips not in shared:
                shared[flips] = Flips(flips, self._plan.space)
            self._blocks.append(_Block(len(slots), len(slots) + len(turns), shared[flips]))
            slots += [turn.slot for turn in turns]
        self._slots = np.array(slots)

    def __call__(self, angles: Array, approx: str) -> Array:
        """The gates' QFIM, cut to its blocks or its diagonal as asked."""
        plan, size = self._plan, len(self._slots)
        matrices = plan.blocks.matrices(angles)
        products, means = np.zeros((size, size)), np.zeros(size)
        carried = self._blocks[-1].first if approx == "full" else 0
        room = max(MAX_CARRIED_BYTES // (plan.space.size * plan.dtype.itemsize), 1)
        for first in range(0, max(carried, 1), room):
            self._pass(angles, matrices, range(first, min(first + room, carried)), products, means)
        if approx == "full":
            products -= np.outer(means, means)
        else:
            for first, stop, _ in self._blocks:
                products[first:stop, first:stop] -= means[first:stop, None] * means[first:stop]
        # A gate may consist of several turns.
        entries = (self._slots[:, None] * self._count + self._slots).ravel()
        qfim = np.bincount(entries, products.ravel(), self._count**2).reshape(self._count, -1)
        return np.diag(qfim.diagonal()) if approx == "diag" else qfim

    def _pass(
        self, angles: Array, matrices: Array, carried: range, products: Array, means: Array
    ) -> None:
        """Fill in the `carried` turns' products with later blocks, and once the blocks too."""
        plan, offset = self._plan, carried.start
        state = plan.start()
        rows = np.empty((len(carried), plan.space.size), plan.dtype)
        for stages, (first, stop, generators) in zip(self._stages, self._blocks, strict=True):
            state = run(stages, state, angles, matrices)
            if stop <= offset:
                continue
            earlier = rows[: max(first - offset, 0)]
            for some in parts(len(earlier), max(CHUNK // plan.space.size, 1)):
                earlier[some] = run(stages, earlier[some], angles, matrices)
            joining = rows[len(earlier) : stop - offset]
            own, before = slice(first, stop), slice(offset, offset + len(earlier))
            for part in generators.parts:
                images = generators.images(state, part)
                flat = images.view(float)
                if not offset:
                    products[own, own] += flat.dot(flat.T)
                    if images.dtype.kind == "c":
                        means[own] += images.dot(state[part].conj()).imag
                if len(earlier):
                    products[before, own] += earlier[:, part].view(float) @ flat.T
                if len(joining):
                    joining[:, part] = images[max(offset - first, 0) :][: len(joining)]
            if len(earlier):
                products[own, before] = products[before, own].T


def _generator(turn: Turn) -> Flip:
    if not turn.imaginary:
        return turn.flip
    return turn.flip._replace(values=tuple(1j * value for value in turn.flip.values))


def _segments(program: Program) -> list[list[Slotted]]:
    """For each block, the fixed operations since the last block, and then the block.

    The last block has a segment to itself.
    """
    operations, count = slotted(program), len(program.gates)
    order = sorted(
        range(len(operations)), key=lambda k: (program.levels[k], operations[k][1] < count)
    )
    lasts = {program.positions[block[-1]] for block in program.blocks}
    segments: list[list[Slotted]] = [[]]
    for position in order:
        segments[-1].append(operations[position])
        if position in lasts:
            segments.append([])
    last, size = segments[-2], len(program.blocks[-1])
    return [*segments[:-2], last[:-size], last[-size:]]
