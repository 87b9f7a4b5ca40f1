"""Tells that two light cones are the same, but for their qubits' names and commuting gates' order.

Equal forms prove it. Cones that are the same may get different forms, which only costs time.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qbang.circuits import Gate, PauliWord, Rotation

_LETTERS = {"X": -1, "Y": -2, "Z": -3}
_ROUNDS = 3


class Item(NamedTuple):
    """An operation or a measured word, which its `kind` and each qubit's role in it determine.

    A negative role is the only Pauli letter that the item has on that qubit.
    """

    kind: int
    roles: tuple[tuple[int, int], ...]


class Catalogue:
    """Makes items. Trainable gates are of one kind whatever their angles, unless `by_angle`."""

    def __init__(self, *, by_angle: bool) -> None:
        self._by_angle = by_angle
        self._kinds: dict[Hashable, int] = {}

    def word(self, word: PauliWord) -> Item:
        """The measurement of a word."""
        return self._item("word", [(q, _LETTERS[letter]) for q, letter in word.factors])

    def operation(self, operation: Gate | Rotation) -> Item:
        """A gate or a rotation."""
        qubits = operation.qubits
        roles = [(qubit, k) for k, qubit in enumerate(qubits)]
        if isinstance(operation, Gate):
            matrix = operation.matrix
            is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
            if operation.name == "cz" or (len(qubits) == 1 and is_diagonal):
                roles = [(qubit, _LETTERS["Z"]) for qubit in qubits]
            return self._item(matrix.tobytes(), roles)
        angle = operation.angle if self._by_angle else operation.fixed_angle
        if len(operation.generator) > 1:
            return self._item((operation.generator.relabeled(dict(roles)), angle), roles)
        [(word, value)] = operation.generator.terms.items()
        return self._item((value, angle), self.word(word).roles)

    def _item(self, kind: Hashable, roles: Sequence[tuple[int, int]]) -> Item:
        return Item(self._kinds.setdefault(kind, len(self._kinds)), tuple(roles))


def form(operations: Sequence[Item], words: Sequence[Item]) -> tuple[Hashable, list[int]]:
    """The cone's form, and the order in which that lists the operations and then the words."""
    items, depths = [*operations, *words], _depths(operations)
    depths += [len(operations) + 1] * len(words)
    number = _numbering(items, depths, len(operations))
    rows = [
        (depth, kind, *sorted([(number[qubit], role) for qubit, role in roles]))
        for depth, (kind, roles) in zip(depths, items, strict=True)
    ]
    order = sorted(range(len(rows)), key=rows.__getitem__)
    return tuple(rows[k] for k in order), order


def _depths(items: Sequence[Item]) -> list[int]:
    """Each item lies deeper than all before it with which it may not commute."""
    # For each qubit: the role of its latest items, the depth in front of those, and the deepest.
    runs: defaultdict[int, tuple[int, int, int]] = defaultdict(lambda: (0, 0, 0))
    depths = []
    for _, roles in items:
        floors = [runs[q][1 if role < 0 and role == runs[q][0] else 2] for q, role in roles]
        depths.append(1 + max(floors))
        for (qubit, role), floor in zip(roles, floors, strict=True):
            runs[qubit] = role, floor, max(runs[qubit][2], depths[-1])
    return depths


def _numbering(items: Sequence[Item], depths: Sequence[int], first_word: int) -> dict[int, int]:
    """Colour the qubits by their surroundings, and number them outwards from the words."""
    marks: defaultdict[int, int] = defaultdict(int)
    links = []
    for k, ((kind, roles), depth) in enumerate(zip(items, depths, strict=True)):
        if len(roles) > 1 or k >= first_word:
            links.append((hash((kind, depth)), roles, k >= first_word))
        for qubit, role in roles:
            # Doubled, as −1 and −2 have the same hash.
            marks[qubit] += hash((kind, depth, 2 * role))
    colours = dict(marks)
    for _ in range(_ROUNDS):
        before = colours.copy()
        for label, roles, _ in links:
            seen = sum([hash((before[qubit], 2 * role)) for qubit, role in roles])
            for qubit, role in roles:
                colours[qubit] += hash((label, seen, 2 * role))
    neighbours: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for label, roles, is_word in links:
        reached = [(label, colours[qubit], qubit) for qubit, _ in roles]
        for qubit in [-1] if is_word else [qubit for qubit, _ in roles]:
            neighbours[qubit] += reached
    queue, number = [-1], dict[int, int]()
    for current in queue:
        for _, _, qubit in sorted(neighbours[current]):
            if qubit not in number:
                number[qubit] = len(number)
                queue.append(qubit)
    return number
