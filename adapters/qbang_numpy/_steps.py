"""A circuit's operations in the two forms that the compilers know: matrices and turns."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qbang.circuits import Gate, PauliWord, Rotation
from qbang_numpy._flips import Flip
from qbang_numpy._space import Array, set_bits, span

_MAX_CHECKED_BITS = 12
# K for a turn of one qubit with value 1, by its flipped bit and its mask: iX, iY and iZ.
_UNIT_TURNS = {
    (True, False): np.array([[0, 1j], [1j, 0]]),
    (True, True): np.array([[0.0, 1.0], [-1.0, 0.0]]),
    (False, True): np.array([[1j, 0], [0, -1j]]),
}

# An operation and the slot of its angle. Fixed operations have the slot behind all others.
Slotted = tuple[Gate | Rotation, int]


class Fixed(NamedTuple):
    """A fixed gate. `bits[0]` is the most significant bit of the matrix's index."""

    name: str
    bits: tuple[int, ...]
    matrix: Array
    imaginary: bool


class Turn(NamedTuple):
    """exp(θK/2), where θ is the angle in `slot`, and K is `flip`, times i if `imaginary`.

    The flip's values are real. If it flips any bit, its diagonal is 0 or ±`rate` everywhere, so
    that the turn is the same plane rotation on pairs of basis states.
    """

    slot: int
    bits: tuple[int, ...]
    flip: Flip
    imaginary: bool
    rate: float

    @classmethod
    def single(cls, slot: int, rate: float, *, imaginary: bool) -> Turn:
        """A turn of one qubit about X if `imaginary`, else about Y."""
        return cls(slot, (0,), Flip(1, (int(not imaginary),), (rate,)), imaginary, abs(rate))

    @property
    def unit(self) -> Array:
        """For a turn of one qubit: the matrix of K, divided by the flip's only value."""
        return _UNIT_TURNS[bool(self.flip.bits), bool(self.flip.masks[0])]


Step = Fixed | Turn


class Layout:
    """Gives each simulated qubit a bit of the label; the first qubit gets the highest."""

    def __init__(self, qubits: Sequence[int]) -> None:
        self.num_bits = len(qubits)
        self._bit = {qubit: len(qubits) - 1 - k for k, qubit in enumerate(qubits)}
        self._masks = {0: 0}

    def mask(self, qubits: int) -> int:
        """A mask of qubits as a mask of the label's bits. Those left out are 0, and have none."""
        if qubits not in self._masks:
            self._masks[qubits] = sum(1 << self._bit[q] for q in set_bits(qubits) if q in self._bit)
        return self._masks[qubits]

    def steps(self, operation: Gate | Rotation, slot: int) -> Iterator[Step]:
        """The operation as steps. A fixed rotation's `slot` must hold the angle 1."""
        bits = tuple(self._bit[qubit] for qubit in operation.qubits)
        if isinstance(operation, Gate):
            imaginary = bool(operation.matrix.imag.any())
            matrix = operation.matrix if imaginary else operation.matrix.real
            yield Fixed(operation.name, bits, matrix, imaginary)
            return
        for turn in self._turns(operation, slot, bits):
            if operation.fixed_angle is not None and len(turn.bits) == 1:
                half = turn.flip.values[0].real / 2
                matrix = math.cos(half) * np.eye(2) + math.sin(half) * turn.unit
                yield Fixed("unitary", turn.bits, matrix, turn.imaginary)
            else:
                yield turn

    def _turns(self, rotation: Rotation, slot: int, bits: tuple[int, ...]) -> Iterator[Turn]:
        scale = 1.0 if rotation.fixed_angle is None else rotation.fixed_angle
        groups: dict[int, list[tuple[PauliWord, float]]] = {}
        for word, value in rotation.generator.terms.items():
            if word.support and value * scale:
                groups.setdefault(word.x, []).append((word, value * scale))
        for flipped, terms in groups.items():
            # K = −iG, and a word with y letters Y is (−i)^y times a flip with value 1.
            # Commuting words that flip the same bits agree in whether y is odd.
            counts = [(word.x & word.z).bit_count() for word, _ in terms]
            values = [c if y & 2 else -c for (_, c), y in zip(terms, counts, strict=True)]
            masks = [self.mask(word.z) for word, _ in terms]
            whole = Flip(self.mask(flipped), tuple(masks), tuple(values))
            rate = _common_rate(whole) if flipped else None
            if rate is not None:
                own = bits if len(groups) == 1 else _bits_of(whole)
                yield Turn(slot, own, whole, not counts[0] & 1, rate)
                continue
            for mask, value in zip(masks, values, strict=True):
                one = Flip(whole.bits, (mask,), (value,))
                yield Turn(slot, _bits_of(one), one, not counts[0] & 1, abs(value))


def _bits_of(flip: Flip) -> tuple[int, ...]:
    support = flip.bits
    for mask in flip.masks:
        support |= mask
    return set_bits(support)


def _common_rate(flip: Flip) -> float | None:
    """The size that all nonzero entries of the flip's diagonal share, if they do."""
    if len(flip.masks) == 1:
        return abs(flip.values[0])
    return _rate_of_sum(tuple(mask ^ flip.masks[0] for mask in flip.masks), flip.values)


@lru_cache(maxsize=4096)
def _rate_of_sum(masks: tuple[int, ...], values: tuple[complex, ...]) -> float | None:
    flip = Flip(0, masks, values)
    bits = _bits_of(flip)
    if len(bits) > _MAX_CHECKED_BITS:
        return None
    sizes = np.abs(flip.diagonal(span(1 << bit for bit in bits)))
    rate = float(sizes.max())
    return rate if np.minimum(sizes, rate - sizes).max() <= flip.rounding else None
