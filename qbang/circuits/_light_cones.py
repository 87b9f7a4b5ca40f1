"""Which operations can influence which Pauli terms."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qbang.circuits._operations import Operation, Rotation
from qbang.circuits._words import PauliWord, set_bits

_STANDARD_LETTERS: dict[str, list[set[str]]] = {}


def light_cones(operations: Sequence[Operation], words: Sequence[PauliWord]) -> list[int]:
    """For each operation, the mask of the `words` (bit k for word k) whose cone holds it.

    Operations outside a word's cone can be removed without changing its expectation value.
    The walk goes backwards and tracks, for all words at once, which letters each qubit may carry.
    An operation passes if on each qubit it meets nothing, or only its own single letter. So a
    CZ passes a Z, and a chain of them widens a cone by one qubit.
    """
    carried: defaultdict[int, dict[str, int]] = defaultdict(lambda: dict.fromkeys("XYZ", 0))
    for k, word in enumerate(words):
        for qubit, letter in word.factors:
            carried[qubit][letter] |= 1 << k
    cones = []
    for operation in reversed(operations):
        letters = _letters(operation)
        hit = 0
        for qubit, own in letters:
            for letter, mask in carried[qubit].items():
                if own - {letter}:
                    hit |= mask
        if hit:
            for qubit, own in letters:
                for letter in own:
                    carried[qubit][letter] |= hit
        cones.append(hit)
    return cones[::-1]


def _letters(operation: Operation) -> list[tuple[int, set[str]]]:
    """The letters that the operation's Pauli expansion has on each of its qubits."""
    if isinstance(operation, Rotation):
        xs = ys = zs = 0
        for x, z in operation.generator.terms:
            xs, ys, zs = xs | x & ~z, ys | x & z, zs | z & ~x
        masks = {"X": xs, "Y": ys, "Z": zs}.items()
        return [(q, {p for p, mask in masks if mask >> q & 1}) for q in set_bits(xs | ys | zs)]
    letters = _STANDARD_LETTERS.get(operation.name)
    if letters is None:
        count = len(operation.qubits)
        letters = []
        for k in range(count):
            m = operation.matrix.reshape((2**k, 2, 2 ** (count - 1 - k)) * 2)
            m = m.transpose(1, 4, 0, 2, 3, 5)
            parts = {"X": m[0, 1] + m[1, 0], "Y": m[0, 1] - m[1, 0], "Z": m[0, 0] - m[1, 1]}
            letters.append({letter for letter, part in parts.items() if np.abs(part).max() > 1e-15})
        if operation.name != "unitary":
            _STANDARD_LETTERS[operation.name] = letters
    return list(zip(operation.qubits, letters, strict=True))
