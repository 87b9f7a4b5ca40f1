"""Quarter turns of single qubits, which only rename Pauli letters and so need split no term."""

from collections.abc import Iterable

import numpy as np

from qbang.circuits import PauliWord

_LETTERS = "XYZ"
_UNTURNED = ((1, "X"), (1, "Y"), (1, "Z"))


class Frame:
    """The product C of such turns, moved to the circuit's end. A word P behind it is C†PC."""

    def __init__(self) -> None:
        self._images: dict[int, tuple[tuple[int, str], ...]] = {}

    def absorbs(self, word: PauliWord, angle: float) -> bool:
        """Take in exp(−i·angle·word/2), if it is such a turn."""
        quarters = round(angle / (np.pi / 2))
        if len(word.qubits) > 1 or abs(angle - quarters * np.pi / 2) > 1e-14:
            return False
        [(qubit, letter)] = word.factors
        images, axis = [*self._images.get(qubit, _UNTURNED)], _LETTERS.index(letter)
        first, second = (axis + 1) % 3, (axis + 2) % 3
        for _ in range(quarters % 4):
            sign, image = images[second]
            images[first], images[second] = (-sign, image), images[first]
        self._images[qubit] = (*images,)
        return True

    def renamed(self, terms: Iterable[tuple[PauliWord, float]]) -> dict[PauliWord, float]:
        """C†PC for each term."""
        found = {}
        for word, value in terms:
            factors = []
            for qubit, letter in word.factors:
                sign, image = self._images.get(qubit, _UNTURNED)[_LETTERS.index(letter)]
                value *= sign
                factors.append((qubit, image))
            found[PauliWord.of(factors)] = value
        return found
