"""Which qubits each gate and each word flips, seen from the start of a Clifford circuit.

Pulled back through the fixed gates, a Pauli word is another one, and acts on |0…0⟩. No sign is
followed here, so nothing is known of any word's value.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product
from operator import xor
from typing import NamedTuple

import numpy as np

from qbang.circuits._operations import STANDARD_GATES, Gate
from qbang.circuits._pauli_sum import PauliSum
from qbang.circuits._program import Program
from qbang.circuits._words import PauliWord, set_bits

_LETTERS = {"I": np.eye(2)} | {letter: STANDARD_GATES[letter.lower()] for letter in "XYZ"}
_ROUNDING = 1e-9


class Flip(NamedTuple):
    """What a word does to a basis state: the qubits that it flips, and whether it adds ±i."""

    mask: int = 0
    is_imaginary: bool = False


def flips(
    program: Program, words: Sequence[PauliWord]
) -> tuple[list[Flip], list[set[Flip]]] | None:
    """That of each word, and those of each parameter's gates.

    None unless the circuit is a Clifford circuit at x = 0, with angles that are linear in x.
    """
    frame, found = _Frame(program.num_qubits), {name: set[Flip]() for name in program.parameters}
    for operation in program.operations:
        if isinstance(operation, Gate):
            is_clifford = frame.passes(operation)
        elif linear := operation.angle.linear_form:
            for name in linear[1]:
                found[name].update(map(frame.flip, operation.generator.terms))
            is_clifford = frame.turns(operation.generator, linear[0])
        else:
            is_clifford = False
        if not is_clifford:
            return None
    return [*map(frame.flip, words)], [*found.values()]


class _Frame:
    """For each qubit, its X and its Z pulled back through the gates so far.

    Such a word is one integer, with its X part in the low bits and its Z part above.
    """

    def __init__(self, count: int) -> None:
        self._x = [1 << qubit for qubit in range(count)]
        self._z = [bit << count for bit in self._x]

    def flip(self, word: PauliWord) -> Flip:
        pulled, count = self._pulled(word), len(self._x)
        x, z = pulled & (1 << count) - 1, pulled >> count
        return Flip(x, bool((x & z).bit_count() % 2))

    def passes(self, gate: Gate) -> bool:
        """Take in a fixed gate, if it is a Clifford gate."""
        size = len(gate.qubits)
        images = _images(gate.matrix.astype(complex).tobytes(), size) if size <= 2 else None
        if images is None:
            return False
        words = (zip(gate.qubits, letters, strict=True) for letters in images)
        pulled = [self._pulled(PauliWord.of(word)) for word in words]
        for k, qubit in enumerate(gate.qubits):
            self._x[qubit], self._z[qubit] = pulled[2 * k : 2 * k + 2]
        return True

    def turns(self, generator: PauliSum, angle: float) -> bool:
        """Take in a rotation, if each of its words turns by whole quarters."""
        for word, value in generator.terms.items():
            quarters = angle * value / (np.pi / 2)
            if abs(quarters - round(quarters)) > _ROUNDING:
                return False
            if round(quarters) % 2:
                pulled = self._pulled(word)
                for images, clashing in ((self._x, word.z), (self._z, word.x)):
                    for qubit in set_bits(clashing):
                        images[qubit] ^= pulled
        return True

    def _pulled(self, word: PauliWord) -> int:
        pairs = ((self._x, word.x), (self._z, word.z))
        return reduce(xor, (images[q] for images, bits in pairs for q in set_bits(bits)), 0)


@lru_cache(maxsize=256)
def _images(entries: bytes, size: int) -> tuple[str, ...] | None:
    """The letters of U†PU for the X and the Z of each qubit; None if one is no Pauli word."""
    unitary = np.frombuffer(entries, complex).reshape(2**size, -1)
    words = {
        "".join(letters): reduce(np.kron, map(_LETTERS.__getitem__, letters))
        for letters in product(_LETTERS, repeat=size)
    }
    images = []
    for qubit, letter in product(range(size), "XZ"):
        image = unitary.conj().T @ words[("I" * qubit + letter).ljust(size, "I")] @ unitary
        overlaps = {name: abs(np.vdot(matrix, image)) / 2**size for name, matrix in words.items()}
        images.append(max(overlaps, key=overlaps.__getitem__))
        if overlaps[images[-1]] < 1 - _ROUNDING:
            return None
    return tuple(images)
