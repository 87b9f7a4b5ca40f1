"""Splits an observable into parts that each need only some of the circuit: their light cone."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import and_

from qbang.circuits import PauliWord, light_cones
from qbang_numpy._space import set_bits
from qbang_numpy._steps import Slotted

# On fewer qubits than this, the cost of a simulation is that of its calls and hardly falls.
_CHEAP_QUBITS = 9
# Up to this width, cones may be joined into one that is wider than any of them.
_ROOMY_QUBITS = 22


class Cones:
    """The light cone of each word. Words go by their numbers.

    Attributes:
        width: How many qubits all cones have together.
    """

    def __init__(self, operations: Sequence[Slotted], words: Sequence[PauliWord]) -> None:
        masks = light_cones([operation for operation, _ in operations], words)
        self.operations = [pair for pair, mask in zip(operations, masks, strict=True) if mask]
        self._masks, self._count = [mask for mask in masks if mask], len(words)
        self._reached: defaultdict[int, int] = defaultdict(int)
        for k, word in enumerate(words):
            for qubit in word.qubits:
                self._reached[qubit] |= 1 << k
        for (operation, _), mask in zip(self.operations, self._masks, strict=True):
            for qubit in operation.qubits:
                self._reached[qubit] |= mask
        self.width = len(self._reached)

    @cached_property
    def widest(self) -> int:
        """How many qubits the widest cone has."""
        if reduce(and_, self._reached.values(), -1):
            return self.width
        return max(map(len, self.qubits))

    @property
    def may_split(self) -> bool:
        """Whether several simulations could be cheaper than one."""
        return self.width > _CHEAP_QUBITS + 2 and self.widest < self.width

    @cached_property
    def qubits(self) -> list[set[int]]:
        """The qubits of each cone."""
        found: list[set[int]] = [set() for _ in range(self._count)]
        for qubit, mask in self._reached.items():
            for k in set_bits(mask):
                found[k].add(qubit)
        return found

    def places(self, clusters: Sequence[Sequence[int]]) -> list[list[int]]:
        """For each cluster of words, where its cones' operations stand in `operations`."""
        cluster_of = {k: j for j, cluster in enumerate(clusters) for k in cluster}
        wanted = sum(1 << k for k in cluster_of)
        found: list[list[int]] = [[] for _ in clusters]
        for place, mask in enumerate(self._masks):
            for j in {cluster_of[k] for k in set_bits(mask & wanted)}:
                found[j].append(place)
        return found

    def clusters(self, chosen: Sequence[int]) -> list[list[int]]:
        """A word joins a cluster if that costs less than a simulation of its own."""
        room = max(self.widest, _ROOMY_QUBITS)
        clusters: list[tuple[set[int], list[int]]] = []
        nearby: defaultdict[int, set[int]] = defaultdict(set)
        total = 0
        for k in chosen:
            own, options = self.qubits[k], [(_cost(len(self.qubits[k])), len(clusters))]
            for j in {len(clusters) - 1}.union(*(nearby[qubit] for qubit in own)) - {-1}:
                if (joined := len(own | clusters[j][0])) <= room:
                    options.append((_cost(joined) - _cost(len(clusters[j][0])), j))
            extra, best = min(options)
            if best == len(clusters):
                clusters.append((set(), []))
            clusters[best][0].update(own)
            clusters[best][1].append(k)
            for qubit in own:
                nearby[qubit].add(best)
            total += extra
            if self.width <= room and total >= _cost(self.width):
                return [[*chosen]]
        return [members for _, members in clusters]


def _cost(qubits: int) -> int:
    return (1 << qubits) + (2 << _CHEAP_QUBITS)
