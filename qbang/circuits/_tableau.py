"""Pauli words as they pass through Clifford gates."""

from collections.abc import Sequence

from qbang.circuits._operations import Gate
from qbang.circuits._words import PauliWord, transposed


class Tableau:
    """Words by columns: for each qubit, the masks of the words with an X and a Z part there."""

    def __init__(self, words: Sequence[PauliWord]) -> None:
        self._count, self._flipped = len(words), 0
        width = max(word.support for word in words).bit_length()
        self._x, self._z = (transposed([word[k] for word in words], width) for k in (0, 1))

    def apply(self, gate: Gate) -> None:
        """P ↦ C·P·C† for H, S or CNOT (Aaronson and Gottesman, Phys. Rev. A 70, 052328, 2004)."""
        x, z, a, b = self._x, self._z, gate.qubits[0], gate.qubits[-1]
        if gate.name == "cx":
            self._flipped ^= x[a] & z[b] & ~(x[b] ^ z[a])
            x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
        else:
            self._flipped ^= x[a] & z[a]
            x[a], z[a] = (z[a], x[a]) if gate.name == "h" else (x[a], z[a] ^ x[a])

    def words(self) -> list[PauliWord]:
        """The words as they stand, less their signs."""
        return [
            *map(
                PauliWord,
                transposed(self._x, self._count),
                transposed(self._z, self._count),
                strict=True,
            )
        ]

    def signs(self) -> list[int]:
        """The sign that each has gained."""
        return [1 - 2 * (self._flipped >> k & 1) for k in range(self._count)]

    def unsettled(self) -> int:
        """The mask of the qubits on which two words have different letters."""
        pairs = enumerate(zip(self._x, self._z, strict=True))
        return sum(1 << qubit for qubit, (x, z) in pairs if x and z and x != z)
