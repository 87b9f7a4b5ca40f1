"""Measures states in one setting: exact means, or samples."""

from collections.abc import Iterator
from functools import cache, cached_property, reduce

import numpy as np

from qbang.circuits import Gate
from qbang.measurement import Setting
from qbang_numpy._blocks import block_bounds
from qbang_numpy._layers import multiply
from qbang_numpy._rewrites import TO_Z
from qbang_numpy._space import CHUNK, SMALL, Array, Parities, Space, parts, span
from qbang_numpy._steps import Layout
from qbang_numpy._tally import Tally, draw_counts


class Readout:
    """One setting, for states of this layout and space. Each method takes a state in each row."""

    def __init__(self, setting: Setting, layout: Layout, space: Space) -> None:
        self._setting, self._layout, self._space = setting, layout, space

    def means(self, states: Array) -> Array:
        """The mean of each observable."""
        parities, coefficients, starts = self._terms
        means = np.concatenate([parities.sums(some) for some in self._probabilities(states)])
        sums: Array = np.add.reduceat(means * coefficients, starts, axis=1)
        return sums

    def samples(self, states: Array, shots: int, generator: np.random.Generator) -> Array:
        """Fresh samples, in one of the two forms that a runner may return."""
        counts = _gives_counts(len(self._setting.qubits), shots)
        if counts and 1 << self._layout.num_bits <= SMALL and not self._setting.clifford:
            return self._with_idle(self._tally.counts(states, shots, generator))
        draw = draw_counts if counts else _draw_bits
        marginals = map(self._marginal, self._probabilities(states))
        return self._with_idle(np.concatenate([draw(some, shots, generator) for some in marginals]))

    def _with_idle(self, samples: Array) -> Array:
        """The samples with a 0 for each measured qubit that is not simulated."""
        width, present = len(self._setting.qubits), self._present
        if len(present) == width:
            return samples
        if samples.ndim == 2:
            present = span(1 << width - 1 - k for k in reversed(present)).tolist()
        size = 1 << width if samples.ndim == 2 else width
        widened = np.zeros((*samples.shape[:-1], size), samples.dtype)
        widened[..., present] = samples
        return widened

    @cached_property
    def _present(self) -> list[int]:
        return [k for k, qubit in enumerate(self._setting.qubits) if self._layout.mask(1 << qubit)]

    def _probabilities(self, states: Array) -> Iterator[Array]:
        """Of all basis states behind the change of basis, for a few rows at a time."""
        dtype = np.result_type(states, *(matrix for matrix, _ in self._changes))
        if any(gate.name == "s" for gate in self._setting.clifford):
            dtype = np.dtype(complex)
        for rows in parts(len(states), max(2 * CHUNK >> self._layout.num_bits, 1)):
            turned = self._space.embed(states[rows].astype(dtype))
            for gate in self._setting.clifford:
                _apply(turned, gate, [self._layout.mask(1 << qubit) for qubit in gate.qubits])
            for matrix, low in self._changes:
                turned = multiply(turned, matrix, low)
            squares = np.square(turned.view(float), out=turned.view(float))
            yield squares[:, ::2] + squares[:, 1::2] if dtype.kind == "c" else squares

    def _marginal(self, probabilities: Array) -> Array:
        measured = self._layout.mask(self._setting.basis.support)
        for bit in reversed(range(self._layout.num_bits)):
            if not measured >> bit & 1:
                halves = probabilities.reshape(len(probabilities), -1, 2, 1 << bit)
                probabilities = (halves[:, :, 0] + halves[:, :, 1]).reshape(len(halves), -1)
        return probabilities

    @cached_property
    def _changes(self) -> list[tuple[Array, int]]:
        """The change of basis: a matrix and its lowest bit for each block that needs one."""
        basis = self._setting.basis
        x, y = self._layout.mask(basis.x), self._layout.mask(basis.x & basis.z)
        return [
            (_basis_change(x >> low & (1 << bits) - 1, y >> low & (1 << bits) - 1, bits), low)
            for low, bits in block_bounds(self._layout.num_bits)
            if x >> low & (1 << bits) - 1
        ]

    @cached_property
    def _terms(self) -> tuple[Parities, Array, Array]:
        observables = self._setting.observables
        terms = [term for observable in observables for term in observable.terms.items()]
        masks = [self._layout.mask(word.support) for word, _ in terms]
        parities = Parities(masks, Space(self._layout.num_bits))
        starts = np.cumsum([0, *map(len, observables)])[:-1]
        return parities, np.array([value for _, value in terms]), starts

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self._setting, self._layout, self._space)


def _apply(states: Array, gate: Gate, masks: list[int]) -> None:
    """H, S, CNOT or CZ on the bits `masks` of each row, in place."""
    if len(masks) == 2:
        high, low = max(masks), min(masks)
        grid = states.reshape(-1, 2, high // low // 2, 2, low)
        zero, one = (grid[:, 1, :, k] if masks[0] == high else grid[:, k, :, 1] for k in (0, 1))
    else:
        zero, one = states.reshape(-1, 2, masks[0]).swapaxes(0, 1)
    if gate.name == "h":
        zero[...], one[...] = (zero + one) * 0.5**0.5, (zero - one) * 0.5**0.5
    elif gate.name == "cx":
        zero[...], one[...] = one.copy(), zero.copy()
    else:
        one *= 1j if gate.name == "s" else -1


def sample_bytes(setting: Setting, shots: int) -> int:
    """The memory that the samples of one circuit take."""
    width = len(setting.qubits)
    return 8 << width if _gives_counts(width, shots) else shots * width


def _gives_counts(num_qubits: int, shots: int) -> bool:
    """Whether samples come as counts, or as the bits of each shot because those are fewer."""
    return 1 << num_qubits <= max(shots, SMALL)


def _draw_bits(probabilities: Array, shots: int, generator: np.random.Generator) -> Array:
    width = probabilities.shape[1].bit_length() - 1
    places = np.arange(width - 1, -1, -1)
    bits = np.empty((len(probabilities), shots, width), dtype=np.uint8)
    for row, bounds in zip(bits, probabilities.cumsum(axis=1), strict=True):
        for part in parts(shots):
            draws = generator.random(len(row[part])) * bounds[-1]
            row[part] = bounds.searchsorted(draws, side="right")[:, None] >> places & 1
    return bits


@cache
def _basis_change(x: int, y: int, bits: int) -> Array:
    """The matrix that turns X on the bits of `x`, and Y on those of `y` among them, into Z."""
    letters = ("ZXY"[(x >> bit & 1) + (y >> bit & 1)] for bit in reversed(range(bits)))
    return reduce(np.kron, map(TO_Z.__getitem__, letters))
