"""Equal circuits whose steps fuse better."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from qbang_numpy._flips import Flip
from qbang_numpy._space import Array
from qbang_numpy._steps import Fixed, Step, Turn

_S = np.diag([1, 1j])
# For each letter P, a matrix V with V·P·V† = Z.
TO_Z: dict[str, Array] = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def without_ladders(steps: Sequence[Step]) -> list[Step]:
    """CNOT, a turn about Z on its target, CNOT: that is one turn, with Z on the control too.

    Frameworks decompose Pauli rotations into such ladders. They collapse from the inside out.
    """
    kept: list[Step | None] = []
    on_bit: defaultdict[int, list[int]] = defaultdict(list)
    for step in steps:
        if isinstance(step, Fixed) and step.name == "cx":
            control, target = (on_bit[bit] for bit in step.bits)
            if control and len(target) > 1 and control[-1] == target[-2]:
                first, turn = kept[target[-2]], kept[target[-1]]
                closes = isinstance(first, Fixed) and (first.name, first.bits) == ("cx", step.bits)
                if closes and isinstance(turn, Turn) and not turn.flip.bits:
                    kept[target.pop(-2)], control[-1] = None, target[-1]
                    kept[target[-1]] = _about_z(turn, (*turn.bits, step.bits[0]), 1)
                    continue
        for bit in step.bits:
            on_bit[bit].append(len(kept))
        kept.append(step)
    return [step for step in kept if step is not None]


def is_word(step: Step) -> bool:
    """Whether the step turns about one Pauli word on several qubits."""
    return isinstance(step, Turn) and len(step.bits) > 1 and len(step.flip.masks) == 1


def words_about_z(steps: Sequence[Step]) -> Iterator[Step]:
    """Turns about words such as XX become diagonal between changes of basis.

    A bit stays in its basis until a step needs another, so commuting words share the changes.
    """
    letters: defaultdict[int, str] = defaultdict(lambda: "Z")

    def change(bit: int, letter: str) -> Iterator[Step]:
        if letters[bit] != letter:
            matrix = TO_Z[letter] @ TO_Z[letters[bit]].conj().T
            letters[bit] = letter
            yield Fixed("unitary", (bit,), matrix, matrix.dtype.kind == "c")

    for step in steps:
        if isinstance(step, Turn) and is_word(step):
            x, (z,) = step.flip.bits, step.flip.masks
            for bit in step.bits:
                yield from change(bit, "ZXZY"[(x >> bit & 1) + 2 * (z >> bit & 1)])
            # A turn's value has the opposite sign for two or three letters Y, modulo four.
            yield _about_z(step, step.bits, -1 if (x & z).bit_count() & 2 else 1)
        else:
            for bit in step.bits:
                yield from change(bit, "Z")
            yield step
    for bit in list(letters):
        yield from change(bit, "Z")


def x_about_y(steps: Sequence[Step]) -> Iterator[Step]:
    """RX = S†·RY·S, which is real but for diagonal gates."""
    for step in steps:
        if isinstance(step, Turn) and len(step.bits) == 1 and step.flip.bits and step.imaginary:
            yield Fixed("s", step.bits, _S, imaginary=True)
            yield step._replace(flip=step.flip._replace(masks=(step.flip.bits,)), imaginary=False)
            yield Fixed("sdg", step.bits, _S.conj(), imaginary=True)
        else:
            yield step


def _about_z(turn: Turn, bits: tuple[int, ...], sign: int) -> Turn:
    flip = Flip(0, (sum(1 << bit for bit in bits),), (sign * turn.flip.values[0],))
    return turn._replace(bits=bits, flip=flip, imaginary=True)
