"""The block-diagonal QFIM of a wide circuit, from the light cones of its generators' terms.

An entry is the covariance of two generators in front of their block. It is zero unless their cones
share a qubit, and otherwise takes the cone of their product.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qbang.circuits import PauliWord, Program
from qbang_numpy._compile import require_room, slotted
from qbang_numpy._cones import Cones
from qbang_numpy._flips import Flips
from qbang_numpy._observable import flip_of
from qbang_numpy._pieces import Piece, Pieces
from qbang_numpy._rewrites import without_ladders
from qbang_numpy._space import Array
from qbang_numpy._steps import Slotted

# Up to this width, one pass over the whole state is quicker than any cones.
_NARROW = 16


class _Term(NamedTuple):
    gate: int
    word: PauliWord
    value: float


def pays(program: Program) -> bool:
    """Whether the cones are much narrower than the circuit. The last block's are the widest."""
    width = len({qubit for operation in program.operations for qubit in operation.qubits})
    if width <= _NARROW:
        return False
    [(before, terms)] = _blocks(program, only_last=True)
    return 3 * Cones(without_ladders(before), [term.word for term in terms]).widest < 2 * width


class ConeMetric:
    """Turns angles into the gates' QFIM, cut to its blocks or to its `diagonal`."""

    def __init__(self, program: Program, *, diagonal: bool) -> None:
        self._count = len(program.gates)
        blocks = [_Block(*each, self._count + 1, diagonal) for each in _blocks(program)]
        self._blocks = [(block, block.pieces.compiled()) for block in blocks]

    def __call__(self, angles: Array) -> Array:
        qfim = np.zeros((self._count, self._count))
        for block, pieces in self._blocks:
            means = {PauliWord(): 1.0}
            for piece in pieces:
                for words, mean in zip(piece.words, _means(piece, angles), strict=True):
                    means |= dict.fromkeys(words, mean)
            for a, b, sign, product in block.pairs:
                share = a.value * b.value * (sign * means[product] - means[a.word] * means[b.word])
                qfim[a.gate, b.gate] += share
                if a is not b:
                    qfim[b.gate, a.gate] += share
        return qfim


class _Block:
    """The pairs of terms that may be correlated, each with its product as a sign and a word."""

    def __init__(
        self, before: Sequence[Slotted], terms: Sequence[_Term], num_slots: int, diagonal: bool
    ) -> None:
        words = [term.word for term in terms]
        cones = Cones(without_ladders(before), words)
        require_room(cones.widest)
        meetings = [{term.gate} for term in terms] if diagonal else cones.qubits
        self.pairs: list[tuple[_Term, _Term, float, PauliWord]] = []
        met: defaultdict[int, list[int]] = defaultdict(list)
        for k, (term, places) in enumerate(zip(terms, meetings, strict=True)):
            for place in places:
                met[place].append(k)
            for j in sorted({j for place in places for j in met[place]}):
                phase, product = term.word.times(words[j])
                self.pairs.append((term, terms[j], phase.real, product))
        wanted = dict.fromkeys([*(product for *_, product in self.pairs), *words])
        self.pieces = Pieces(before, [word for word in wanted if word.support], num_slots)


def _blocks(
    program: Program, *, only_last: bool = False
) -> Iterator[tuple[list[Slotted], list[_Term]]]:
    """For each block, the operations in front of it and the terms of its generators."""
    operations = slotted(program)
    rank = {position: k for k, position in enumerate(program.by_level)}
    for block in program.blocks[-1:] if only_last else program.blocks:
        before = sorted(program.by_level[: rank[program.positions[block[0]]]])
        terms = [
            _Term(k, *term) for k in block for term in program.gates[k].generator.terms.items()
        ]
        yield [operations[k] for k in before], terms


def _means(piece: Piece, angles: Array) -> list[float]:
    shape = piece.shape
    state = shape.plan.state(angles.take(piece.slots)).astype(complex, copy=False)
    flips = Flips([flip_of({word: 1.0}, shape.layout) for word in shape.words], shape.plan.space)
    means = sum(flips.images(state, part).dot(state[part].conj()) for part in flips.parts)
    return [*map(float, np.real(means))]
