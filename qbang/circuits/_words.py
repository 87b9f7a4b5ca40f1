"""Pauli words such as X0 Z3, as a pair of bit masks."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qbang._errors import InputError, LimitError
from qbang._limits import MAX_QUBITS
from qbang._types import Integers

_FACTOR = re.compile(r"([IXYZ])([0-9]{1,9})")
_WORD = re.compile(r"(?:[IXYZ][0-9]{1,9}\s*)*")
_PHASES = (1, 1j, -1, -1j)
_FIRST_COLLISION = 2**61
_PRIME = 2**30 - 35
# Taking a bit out of a mask copies the mask.
_FEW_BITS = 40


class PauliWord(NamedTuple):
    """A product of Pauli matrices. Bit q of `x` and `z` is qubit q; a Y sets both."""

    x: int = 0
    z: int = 0

    @classmethod
    def of(cls, factors: Iterable[tuple[int, str]]) -> PauliWord:
        """The word with the given (qubit, letter) pairs."""
        x = z = seen = 0
        for qubit, letter in factors:
            if not 0 <= qubit < MAX_QUBITS:
                raise LimitError(f"Qubit {qubit} is outside the range 0 to {MAX_QUBITS - 1}.")
            bit = 1 << int(qubit)
            if seen & bit:
                raise InputError(f"A Pauli term names qubit {qubit} twice. Name each qubit once.")
            seen |= bit
            x |= bit if letter in "XY" else 0
            z |= bit if letter in "YZ" else 0
        return cls(x, z)

    @classmethod
    def parse(cls, text: str) -> PauliWord:
        """Read "X0 Z3". The identity is "I" or the empty string."""
        body = text.strip().upper()
        if body == "I":
            return cls()
        if not _WORD.fullmatch(body):
            raise InputError(
                f"Cannot read the Pauli term {text!r}. Give each letter its qubit, as in 'X0 Z3'."
            )
        return cls.of((int(qubit), letter) for letter, qubit in _FACTOR.findall(body))

    @property
    def support(self) -> int:
        """The mask of the qubits on which the word acts."""
        return self.x | self.z

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits on which the word acts, ascending."""
        return set_bits(self.x | self.z)

    @property
    def factors(self) -> tuple[tuple[int, str], ...]:
        """The (qubit, letter) pairs, by ascending qubit."""
        return tuple((q, "IXZY"[(self.x >> q & 1) + 2 * (self.z >> q & 1)]) for q in self.qubits)

    def commutes(self, other: PauliWord) -> bool:
        """Whether the two words commute as operators."""
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() & 1

    def times(self, other: PauliWord) -> tuple[complex, PauliWord]:
        """The product self·other as a phase and a word."""
        x, z = self.x ^ other.x, self.z ^ other.z
        # A word is i^|x&z| X^x Z^z, and each Z that passes an X gives a sign.
        power = (
            (self.x & self.z).bit_count()
            + (other.x & other.z).bit_count()
            - (x & z).bit_count()
            + 2 * (self.z & other.x).bit_count()
        )
        return _PHASES[power % 4], PauliWord(x, z)

    def __hash__(self) -> int:
        # An int's hash is its remainder by 2⁶¹ − 1, so qubits 61 apart would be as one.
        x, z = self
        if x | z < _FIRST_COLLISION:
            return hash((x, z))
        return hash((x, z, x % _PRIME, z % _PRIME))

    def __str__(self) -> str:
        return " ".join(f"{letter}{qubit}" for qubit, letter in self.factors) or "I"


def set_bits(mask: int) -> tuple[int, ...]:
    """The positions of the ones in `mask`, ascending."""
    if mask.bit_count() > _FEW_BITS:
        return tuple(np.flatnonzero(bit_matrix([mask], mask.bit_length())).tolist())
    positions = []
    while mask:
        lowest = mask & -mask
        positions.append(lowest.bit_length() - 1)
        mask ^= lowest
    return tuple(positions)


def index_mask(mask: int, num_qubits: int) -> int:
    """A mask of qubits as a mask of basis-state indices, where qubit 0 is most significant."""
    return sum(1 << (num_qubits - 1 - qubit) for qubit in set_bits(mask))


def bit_matrix(masks: Sequence[int], width: int) -> Integers:
    """A row for each mask, with bit k in column k."""
    size = width // 8 + 1
    raw = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(raw.reshape(len(masks), size), axis=1, count=width, bitorder="little")


def transposed(masks: Sequence[int], width: int | None = None) -> list[int]:
    """For each bit, the mask of the masks that have it."""
    width = max(masks, default=0).bit_length() if width is None else width
    columns = np.packbits(bit_matrix(masks, width).T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in columns]
