"""Max-cut by the quantum approximate optimization algorithm (QAOA)."""

import math
import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang import PauliSum, _checks
from qbang._errors import InputError, InputTypeError
from qbang.circuits import PauliWord
from qbang_problems._files._graph_formats import read_graph
from qbang_problems._files._graph_reading import Reading
from qbang_problems._files._text import TextFile, collector_paused
from qbang_problems._graph import Graph, from_edges, from_networkx
from qbang_problems._limits import require_circuit_size
from qbang_problems._qaoa import QaoaProblem

# The built-in graph: a ring of 8 nodes with 6 chords. The paper's has 8 nodes, but is not given.
EXAMPLE_EDGES = (
    *((node, (node + 1) % 8) for node in range(8)),
    *((0, 2), (0, 5), (1, 4), (2, 6), (3, 7), (4, 6)),
)


@dataclass(frozen=True)
class Cut:
    """A division of a graph's nodes in two.

    Attributes:
        weight: The total weight of the edges between the two sides.
        sides: The nodes of each side. The first side holds the graph's first node.
    """

    weight: float
    sides: tuple[tuple[Hashable, ...], tuple[Hashable, ...]]


class MaxCutProblem(QaoaProblem):
    """A `Problem` whose energy is minus the weight of a cut.

    Attributes:
        nodes: The node that each qubit stands for.
    """

    def __init__(self, name: str, graph: Graph, layers: int, start: str = "random") -> None:
        layers = _checks.integer("layers", layers, minimum=1)
        self.nodes, self._edges = graph.layout()
        if not self._edges:
            raise InputError(
                "The graph has no edge to cut. It needs an edge of nonzero weight between two "
                "different nodes."
            )
        require_circuit_size(len(self.nodes), layers * (len(self._edges) + len(self.nodes)))
        _checks.real("The total weight", sum(abs(weight) for _, _, weight in self._edges))
        halves = {PauliWord(0, 1 << u | 1 << v): weight / 2 for u, v, weight in self._edges}
        observable = PauliSum({PauliWord(): -math.fsum(halves.values()), **halves})
        super().__init__(name, len(self.nodes), observable, layers, start)

    def best_cut(self, bits: ArrayLike) -> Cut:
        """The heaviest cut among sampled `bits`, shaped (shots, qubits).

        >>> maxcut([("a", "b"), ("b", "c", 2.5)]).best_cut([[0, 0, 1], [1, 0, 1]])
        Cut(weight=3.5, sides=(('a', 'c'), ('b',)))
        """
        rows = self._samples(bits)
        columns = np.ascontiguousarray((rows != rows[:, :1]).T)
        weights = np.zeros(len(rows))
        for u, v, weight in self._edges:
            weights += weight * (columns[u] != columns[v])
        best = int(weights.argmax())
        placed = list(zip(self.nodes, columns[:, best], strict=True))
        near, far = (tuple(node for node, bit in placed if bit == side) for side in (0, 1))
        return Cut(float(weights[best]), (near, far))


@collector_paused()
def maxcut(
    graph_or_path: Any,
    layers: int = 4,
    *,
    start: str = "random",
    format: str | None = None,
    weight: str | None = None,
) -> MaxCutProblem:
    """QAOA for the heaviest cut of a graph, with one qubit for each node.

    The observable H is minus the cut's weight. Layer k applies exp(−iγₖH), then exp(−iβₖX) to
    each qubit. `x` is all γ, and then all β.

    Self-loops are dropped. An edge that is listed twice counts once, and is refused if its two
    weights differ. The parallel edges of a networkx multigraph add up.

    >>> maxcut([(0, 1), (1, 2), (2, 0)], layers=1).ground_energy
    -2.0

    Args:
        graph_or_path: A networkx graph, whose "weight" attributes count; edges as (u, v) or
            (u, v, weight); or the path of a graph file.
        layers: The number of cost and mixer layers.
        start: "random" draws γ in (0, 2π) and β in (0, π). "ramp" is a classical start: γ rises
            and β falls from layer to layer, as in annealing, at a pace that suits the weights.
        format: The file's format, if its content leaves a doubt: "edges", "gset", "dimacs",
            "mtx", "adjacency", "node-link", "gml" or "graphml".
        weight: The file's column or attribute that holds the weights, or "none".
    """
    if isinstance(graph_or_path, str | os.PathLike):
        file, name = TextFile.read(graph_or_path), "graph" if format is None else format
        return from_graph_file(name, file, stated=True, layers=layers, start=start, weight=weight)
    if format is not None or weight is not None:
        raise InputError("The options format and weight are for files. Leave them out.")
    if hasattr(graph_or_path, "is_multigraph"):
        return MaxCutProblem("maxcut", from_networkx(graph_or_path), layers, start)
    return MaxCutProblem("maxcut", from_edges(graph_or_path), layers, start)


def from_graph_file(
    name: str,
    file: TextFile,
    *,
    stated: bool = False,
    layers: int = 4,
    start: str = "random",
    weight: str | None = None,
) -> MaxCutProblem:
    """Max-cut for a file of the format `name`, which the user has `stated` or not."""
    layers = _checks.integer("layers", layers, minimum=1)
    if not isinstance(weight, str | None):
        raise InputTypeError(f"weight must name a column or an attribute, got {weight!r}.")
    graph, read_as = read_graph(Reading(file, layers, weight), name, stated)
    problem = MaxCutProblem(file.name, graph, layers, start)
    problem.read_as = read_as
    return problem
