"""Weighted, undirected graphs, and the rules for self-loops and repeated edges."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError, LimitError
from qbang._limits import MAX_QUBITS
from qbang_problems._limits import MAX_ROTATIONS

_EDGE_FORMS = "An edge is (u, v), (u, v, weight) or (u, v, {'weight': weight})"


def require_few_nodes(count: int) -> None:
    """Refuse a graph that has more nodes than a circuit may have qubits."""
    if count > MAX_QUBITS:
        raise LimitError(
            f"The graph has more than {MAX_QUBITS:,} nodes, which is the limit on qubits. "
            "Use a subgraph."
        )


class Graph:
    """A graph under construction. It refuses to grow beyond what a circuit can hold."""

    def __init__(self, nodes: Iterable[Hashable] = ()) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._weights: dict[tuple[int, int], float] = {}
        self.loops = 0
        for node in nodes:
            self.add_node(node)

    def add_node(self, node: Hashable) -> int:
        """Add a node unless it is known, and return its place in the order of arrival."""
        number = self._numbers.setdefault(node, len(self._numbers))
        require_few_nodes(number + 1)
        return number

    def add_edge(self, u: Hashable, v: Hashable, weight: float) -> None:
        """Add an edge. A self-loop is never cut, and an edge listed again counts once."""
        first, second = sorted((self.add_node(u), self.add_node(v)))
        if first == second:
            self.loops += bool(weight)
            return
        known = self._weights.setdefault((first, second), weight)
        if known != weight:
            raise InputError(
                f"The edge between {u!r} and {v!r} is listed with the weights {known} and "
                f"{weight}. List it once, with the weight that you mean."
            )
        if len(self._weights) > MAX_ROTATIONS:
            raise LimitError(f"The graph has more than {MAX_ROTATIONS:,} edges. Use a subgraph.")

    def layout(self) -> tuple[tuple[Hashable, ...], list[tuple[int, int, float]]]:
        """The node on each qubit, and the sorted edges of nonzero weight between qubits."""
        nodes: list[Any] = list(self._numbers)
        # An array of weighted edges holds its nodes as floats.
        if all(isinstance(node, numbers.Real) and node % 1 == 0 for node in nodes):
            nodes = sorted(map(int, nodes))
        qubits = {self._numbers[node]: qubit for qubit, node in enumerate(nodes)}
        edges = [
            (min(qubits[u], qubits[v]), max(qubits[u], qubits[v]), weight)
            for (u, v), weight in self._weights.items()
            if weight
        ]
        return tuple(nodes), sorted(edges)


def from_networkx(source: Any) -> Graph:
    """A networkx graph of any class. The parallel edges of a multigraph add up."""
    edges = [(u, v, _weight(u, v, attributes)) for u, v, attributes in source.edges(data=True)]
    return graph_from(source.nodes, edges, add_parallel=True)


def graph_from(
    nodes: Iterable[Hashable], edges: Iterable[tuple[Any, Any, float]], *, add_parallel: bool
) -> Graph:
    """With `add_parallel`, edges from the same node to the same node add up."""
    graph = Graph(nodes)
    if add_parallel:
        totals: dict[tuple[Hashable, Hashable], float] = {}
        for u, v, weight in edges:
            totals[u, v] = totals.get((u, v), 0.0) + weight
        edges = ((u, v, weight) for (u, v), weight in totals.items())
    for u, v, weight in edges:
        graph.add_edge(u, v, weight)
    return graph


def from_edges(edges: Any) -> Graph:
    """An iterable of edges, or a mapping from pairs of nodes to weights."""
    if isinstance(edges, Mapping) and all(isinstance(pair, tuple) for pair in edges):
        edges = [(*pair, weight) for pair, weight in edges.items()]
    if not isinstance(edges, Iterable) or isinstance(edges, Mapping | bytes):
        raise InputTypeError(
            "maxcut takes a networkx graph, a list of edges or the path of a file, "
            f"got an object of type {type(edges).__name__}."
        )
    if _is_adjacency_matrix(edges):
        raise InputError(
            "A square table with a zero diagonal looks like an adjacency matrix. Pass "
            "networkx.from_numpy_array(array) if it is; if its rows are edges, leave out the one "
            "of weight zero."
        )
    graph = Graph()
    for edge in edges:
        try:
            u, v, *rest = edge.tolist() if hasattr(edge, "tolist") else edge
            hash((u, v))
        except (TypeError, ValueError) as error:
            raise InputTypeError(f"{_EDGE_FORMS}, got {edge!r}.") from error
        if len(rest) > 1 or isinstance(edge, str):
            raise InputTypeError(f"{_EDGE_FORMS}, got {edge!r}.")
        graph.add_edge(u, v, _weight(u, v, rest[0] if rest else 1.0))
    return graph


def _is_adjacency_matrix(rows: Any) -> bool:
    if not isinstance(rows, list | tuple | np.ndarray) or len(rows) < 3:
        return False
    try:
        return all(len(row) == len(rows) and row[k] == 0 for k, row in enumerate(rows))
    except TypeError, ValueError, LookupError:
        return False


def _weight(u: Hashable, v: Hashable, given: Any) -> float:
    if isinstance(given, Mapping):
        given = given.get("weight", given.get("Weight", 1.0))
    return _checks.real(f"The weight of the edge between {u!r} and {v!r}", given)
