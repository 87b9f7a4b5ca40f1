"""Equal circuits whose steps fuse better."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from qbang.circuits import Gate, PauliSum, PauliWord, Rotation
from qbang_numpy._flips import Flip
from qbang_numpy._space import Array
from qbang_numpy._steps import Fixed, Slotted, Step, Turn

_S = np.diag([1, 1j])
# For each letter P, a matrix V with V·P·V† = Z.
TO_Z: dict[str, Array] = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def without_ladders(operations: Sequence[Slotted]) -> list[Slotted]:
    """CNOT, a turn about Z on its target, CNOT: that is one turn, with Z on the control too.

    Frameworks decompose Pauli rotations into such ladders. They collapse from the inside out.
    """
    kept: dict[int, Slotted] = {}
    on_qubit: defaultdict[int, list[int]] = defaultdict(list)
    for place, (operation, slot) in enumerate(operations):
        if isinstance(operation, Gate) and operation.name == "cx":
            control, target = (on_qubit[qubit] for qubit in operation.qubits)
            if control and len(target) > 1 and control[-1] == target[-2]:
                (first, _), (middle, its_slot) = kept[target[-2]], kept[target[-1]]
                if turn := _between(first, middle, operation):
                    del kept[target.pop(-2)]
                    kept[target[-1]], control[-1] = (turn, its_slot), target[-1]
                    continue
        for qubit in operation.qubits:
            on_qubit[qubit].append(place)
        kept[place] = operation, slot
    return [*kept.values()]


def _between(first: Gate | Rotation, middle: Gate | Rotation, last: Gate) -> Rotation | None:
    """The three as one turn, if the first is the same CNOT as the last."""
    closes = isinstance(first, Gate) and (first.name, first.qubits) == ("cx", last.qubits)
    if not closes or isinstance(middle, Gate) or any(word.x for word in middle.generator.terms):
        return None
    control, target = last.qubits
    terms = middle.generator.terms.items()
    words = ((PauliWord(0, w.z | (w.z >> target & 1) << control), c) for w, c in terms)
    return Rotation(PauliSum(words), middle.angle)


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
