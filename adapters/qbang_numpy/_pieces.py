"""The fewest and smallest simulations that give the means of some Pauli words.

Cones that are equal, angles and all, are simulated once. Those of one shape share a plan.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from qbang.circuits import PauliWord, Rotation
from qbang_numpy._compile import compile_segments, require_room
from qbang_numpy._cones import Cones
from qbang_numpy._likeness import Catalogue, form
from qbang_numpy._plan import Plan
from qbang_numpy._rewrites import without_ladders
from qbang_numpy._space import Array
from qbang_numpy._steps import Layout, Slotted


@dataclass(frozen=True, eq=False)
class Shape:
    """A compiled cone, and the words that are read behind it."""

    plan: Plan
    layout: Layout
    words: list[PauliWord]


@dataclass(frozen=True, eq=False)
class Piece:
    """One simulation of a shape.

    Attributes:
        slots: For each of the plan's slots, that of the whole circuit.
        words: For each of the shape's words, all those that have its mean here.
    """

    shape: Shape
    slots: Array
    words: list[list[PauliWord]]


class Pieces:
    """Refuses at once if a cone is too wide. The last of `num_slots` slots holds 1."""

    def __init__(
        self, operations: Sequence[Slotted], words: Sequence[PauliWord], num_slots: int
    ) -> None:
        self._words, self._unit = words, num_slots - 1
        self._cones = Cones(without_ladders(operations), words)
        require_room(self._cones.widest if words else 0)

    def compiled(self) -> list[Piece]:
        """The pieces, in which each word occurs once."""
        cones, operations = self._cones, self._cones.operations
        if not cones.may_split:
            alone = [[word] for word in self._words]
            return [self._piece(operations, alone)] if alone else []
        equals = self._equals()
        clusters = cones.clusters([*equals])
        catalogue = Catalogue(by_angle=False)
        items = [catalogue.operation(operation) for operation, _ in operations]
        # For each form: its shape, and the rank in the form of each of the shape's slots and words.
        known: dict[Hashable, tuple[Shape, list[int], list[int]]] = {}
        pieces = []
        for cluster, places in zip(clusters, cones.places(clusters), strict=True):
            own, words = [operations[k] for k in places], [equals[k] for k in cluster]
            key, order = form([items[k] for k in places], [catalogue.word(w[0]) for w in words])
            if key not in known:
                ranks = np.argsort(order).tolist()
                turning = [ranks[k] for k, (_, slot) in enumerate(own) if slot != self._unit]
                known[key] = self._piece(own, words).shape, turning, ranks[len(own) :]
            shape, turning, reading = known[key]
            slots = np.array([*(own[order[rank]][1] for rank in turning), self._unit])
            pieces.append(Piece(shape, slots, [words[order[r] - len(own)] for r in reading]))
        return pieces

    def _piece(self, operations: Sequence[Slotted], words: list[list[PauliWord]]) -> Piece:
        slots = [*(slot for _, slot in operations if slot != self._unit), self._unit]
        local, read = {slot: k for k, slot in enumerate(slots)}, [some[0] for some in words]
        plan, layout, _ = compile_segments(
            [[(operation, local[slot]) for operation, slot in operations]],
            {qubit for word in read for qubit in word.qubits},
        )
        return Piece(Shape(plan, layout, read), np.array(slots), words)

    def _equals(self) -> dict[int, list[PauliWord]]:
        """By the number of the first: words whose cones are the same, with the same angles."""
        cones, equals = self._cones, {k: [word] for k, word in enumerate(self._words)}
        angles = [
            operation.angle
            for operation, slot in cones.operations
            if isinstance(operation, Rotation) and slot != self._unit
        ]
        if len(set(angles)) == len(angles):
            return equals
        catalogue = Catalogue(by_angle=True)
        items = [catalogue.operation(operation) for operation, _ in cones.operations]
        firsts: dict[Hashable, int] = {}
        for k, places in enumerate(cones.places([[k] for k in equals])):
            key, _ = form([items[place] for place in places], [catalogue.word(self._words[k])])
            if firsts.setdefault(key, k) != k:
                equals[firsts[key]] += equals.pop(k)
        return equals
