"""Stages that fetch each amplitude from elsewhere: runs of CNOTs, and turns of several qubits."""

from collections.abc import Sequence

import numpy as np

from qbang_numpy._flips import Flips
from qbang_numpy._space import CHUNK, Array, Space, span
from qbang_numpy._stage import Stage
from qbang_numpy._steps import Turn
from qbang_numpy._threads import each

_CHUNK_BITS = CHUNK.bit_length() - 1

# A gate's name, "cx" or "swap", and its two bits.
Exchange = tuple[str, tuple[int, ...]]


class Permutation(Stage):
    """A run of CNOTs and swaps. It is linear in the bits, so two short tables describe it."""

    def __init__(self, gates: Sequence[Exchange], num_bits: int) -> None:
        self._forward = _sources(gates, num_bits)
        self._backward = _sources(gates[::-1], num_bits)

    def apply(self, state: Array, operand: Array) -> Array:
        return _gather(state, *self._forward)

    def transposed(self, state: Array, operand: Array) -> Array:
        return _gather(state, *self._backward)


class PairTurn(Stage):
    """A turn of several qubits on a full state: ψ + (cos − 1)·D²ψ + sin·Kψ, with |D| at most 1."""

    def __init__(self, turn: Turn, flips: Flips) -> None:
        self.slots, self.measures = (turn.slot,), True
        self._turn, self._flips = turn, flips
        self._phase = 1j if turn.imaginary else 1.0

    @staticmethod
    def unit_flips(turn: Turn, space: Space) -> Flips:
        """The tables that the stage needs, which turns with equal flips can share."""
        values = tuple(value / turn.rate for value in turn.flip.values)
        return Flips([turn.flip._replace(values=values)], space)

    def operand(self, angles: Array, matrices: Array) -> Array:
        half = angles[..., self._turn.slot, None] * (self._turn.rate / 2)
        return np.array([np.cos(half), self._phase * np.sin(half)])

    def apply(self, state: Array, operand: Array) -> Array:
        return self._combine(state, operand[0], operand[1])

    def transposed(self, state: Array, operand: Array) -> Array:
        return self._combine(state, operand[0], operand[1] if self._turn.imaginary else -operand[1])

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        flips = self._flips
        overlap = sum(
            each(lambda part: flips.images(state, part)[0].dot(costate[part]), flips.parts)
        )
        slopes[self._turn.slot] += self._turn.rate * (self._phase * overlap).real

    def _combine(self, state: Array, cosine: Array, sine: Array) -> Array:
        result = np.empty_like(state)
        turns_all = len(self._turn.flip.masks) == 1

        def turn(part: slice) -> None:
            (sources,), (weights,) = self._flips.tables(part)
            moved = state.take(sources, -1)
            moved *= sine * weights
            kept = cosine if turns_all else 1 + (cosine - 1) * weights**2
            np.add(kept * state[..., part], moved, out=result[..., part])

        each(turn, self._flips.parts)
        return result


def _sources(gates: Sequence[Exchange], num_bits: int) -> tuple[Array, Array]:
    """Amplitude h·CHUNK + l comes from high[h] ^ low[l]."""
    columns = [1 << bit for bit in range(num_bits)]
    for name, (first, second) in gates:
        if name == "cx":
            columns[first] ^= columns[second]
        else:
            columns[first], columns[second] = columns[second], columns[first]
    return span(columns[_CHUNK_BITS:]), span(columns[:_CHUNK_BITS])


def _gather(state: Array, high: Array, low: Array) -> Array:
    if len(high) == 1:
        return state.take(low, -1)
    result = np.empty_like(state)

    def fetch(k: int) -> None:
        # The default mode would copy the result once more.
        state.take(low ^ high[k], -1, result[..., k * CHUNK : (k + 1) * CHUNK], "wrap")

    each(fetch, range(len(high)))
    return result
