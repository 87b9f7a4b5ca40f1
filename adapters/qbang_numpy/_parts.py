"""The energy as a sum over light cones."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial

import numpy as np

from qbang.circuits import PauliWord
from qbang_numpy._observable import Operator, operator
from qbang_numpy._pieces import Piece
from qbang_numpy._space import CHUNK, Array
from qbang_numpy._threads import threads_for


class Part:
    """One piece's share of the energy: `scale` times the mean of `observable`.

    Its methods take the angles of the whole circuit.
    """

    def __init__(self, piece: Piece, observable: Operator, scale: float) -> None:
        self.plan, self._slots = piece.shape.plan, piece.slots
        self._observable, self._scale = observable, scale
        self._latest, size = (b"", 0.0), self.plan.space.size
        self._threads = partial(threads_for, size) if size >= CHUNK else nullcontext

    def energy(self, angles: Array) -> float:
        """Most parts of a wide circuit see no change from one point to the next, and do no work."""
        own, latest = angles.take(self._slots), self._latest
        if own.tobytes() != latest[0]:
            with self._threads():
                state = self.plan.state(own)
                mean = float(np.vdot(state, self._observable(state)).real)
            self._latest = latest = own.tobytes(), self._scale * mean
        return latest[1]

    def energies(self, angles: Array) -> Array:
        """For each row of `angles`, side by side."""
        batches = self.plan.states(angles.take(self._slots, 1))
        with self._threads():
            means = [np.vecdot(states, self._observable(states)).real for states in batches]
        return np.asarray(self._scale * np.concatenate(means))

    def add_slopes(self, angles: Array, slopes: Array) -> float:
        """Add its gradient to `slopes`, and return its energy."""
        with self._threads():
            mean, own = self.plan.energy_and_slopes(angles.take(self._slots), self._observable)
        slopes[self._slots] += self._scale * own
        return self._scale * mean


def parts_of(pieces: Sequence[Piece], terms: Mapping[PauliWord, float]) -> list[Part]:
    """Parts of one shape share their observable's tables, if those differ only by a factor."""
    operators: dict[Hashable, Operator] = {}
    parts = []
    for piece in pieces:
        shape, weights = piece.shape, [sum(map(terms.__getitem__, some)) for some in piece.words]
        scale = weights[0] if len(weights) == 1 else 1.0
        key = shape, (1.0,) if len(weights) == 1 else tuple(weights)
        if key not in operators:
            own = dict(zip(shape.words, key[1], strict=True))
            operators[key] = operator(own, shape.layout, shape.plan.space, shape.plan.dtype)
        parts.append(Part(piece, operators[key], scale))
    return parts
