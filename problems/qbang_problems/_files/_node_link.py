"""Graphs as JSON: the node-link form of networkx and D3, or just a list of edges."""

import re
from collections.abc import Hashable
from operator import itemgetter
from typing import Any

from qbang._errors import InputError, LimitError
from qbang_problems._files._graph_reading import Reading
from qbang_problems._files._literals import LEAD, Pairs, fields, read_literal
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._graph import Graph, graph_from, require_few_nodes
from qbang_problems._limits import MAX_GRAPH_LINES, MAX_MARKUP_BYTES, require_short

Edge = tuple[Hashable, Hashable, dict[str, Any]]

_OBJECT = re.compile(rf"{LEAD}\{{")
_EDGES = re.compile(r"""["'](?:links|edges)["']\s*+:\s*+\[""")
_NODE = r"""(?:[0-9]++(?:\.0*+)?|np\.int\d++\([0-9]++\)|"[^"]*+"|'[^']*+'|[^\W\d]\w*+)"""
_LIST = re.compile(
    rf"""{LEAD}\[(?:\s|#.*+)*+(?:[(\[]\s*+{_NODE}\s*+,\s*+{_NODE}\s*+[,)\]]"""
    r"""|\{[^{}]*?["'](?:source|from)["']\s*+:)"""
)
_ENDS = (("source", "target"), ("from", "to"), ("u", "v"))
_KNOWN = re.compile(
    r"directed|multigraph|graph|nodes|vertices|links|edges|meta(?:data)?|id|seed|version"
    r"|(?:n|num)_?(?:nodes|vertices)|n"
)


def is_node_link(file: TextFile) -> bool:
    """Whether the file is an object that has a list of links or edges."""
    return bool(_OBJECT.match(file.start) and _EDGES.search(file.text))


def is_nested_edges(file: TextFile) -> bool:
    """Whether the file is a list that starts with an edge."""
    return bool(_LIST.match(file.start))


def read_node_link(reading: Reading) -> Graph:
    """The graph of either form. Parallel edges add up if it calls itself a multigraph."""
    file = reading.file
    if "{" in file.start:
        require_short(file.name, len(file.text), MAX_MARKUP_BYTES, "JSON", "Save an edge list.")
    if file.text.count("[") + file.text.count("(") > MAX_GRAPH_LINES + 1:
        raise LimitError(f"{file.name} lists more than {MAX_GRAPH_LINES:,} edges. Use a subgraph.")
    data = read_literal(file)
    top = fields(file, data) if isinstance(data, Pairs) else {"edges": data}
    for key, value in top.items():
        if not (_KNOWN.fullmatch(key) or isinstance(value, str | None)):
            raise InputError(f"{file.name} has {quoted(key)}, which a graph has not. Remove it.")
    lists = [top[key] for key in ("links", "edges") if key in top]
    listed = top.get("nodes", top.get("vertices", []))
    listed = range(0) if type(listed) is int else listed
    if len(lists) != 1 or type(lists[0]) is not list or type(listed) not in (list, range):
        raise InputError(f"{file.name} needs one list 'edges' or 'links', and may list 'nodes'.")
    require_few_nodes(len(listed))
    nodes = [_node(file, k, node) for k, node in enumerate(listed)]
    _require_few_edges(reading, lists[0])
    edges = _among(file, nodes, [_edge(file, edge) for edge in lists[0]])
    weighted = [(u, v, w) for (u, v, _), w in zip(edges, reading.weights(edges), strict=True)]
    graph = graph_from(nodes, weighted, add_parallel=top.get("multigraph") is True)
    if not isinstance(data, Pairs):
        loops = [w for (u, v, w), edge in zip(weighted, edges, strict=True) if u == v and edge[2]]
        reading.require_no_linear_terms(loops, len(graph.layout()[0]))
    return graph


def _require_few_edges(reading: Reading, edges: list[Any]) -> None:
    """A quick look at the common forms, before each edge is checked."""
    try:
        if edges and isinstance(edges[0], Pairs):
            keys: tuple[Any, Any] = ("source", "target")
            edges = list(map(dict, edges))
        else:
            keys, edges = (0, 1), [edge for edge in edges if edge[2:] != [0]]
        reading.require_few_pairs(*(list(map(itemgetter(key), edges)) for key in keys))
    except LimitError:
        raise
    except TypeError, ValueError, LookupError:
        pass


def _node(file: TextFile, place: int, node: Any) -> Hashable:
    if isinstance(node, Pairs):
        found = fields(file, node)
        node = found.get("id", found.get("key", found.get("name", place)))
    return _name(file, node)


def _name(file: TextFile, node: Any, depth: int = 3) -> Hashable:
    if type(node) is list and depth:  # networkx names the nodes of a grid by pairs
        return tuple(_name(file, part, depth - 1) for part in node)
    if type(node) in (int, str) or (type(node) is float and node.is_integer()):
        return int(node) if type(node) is float else node
    raise InputError(f"{file.name}: the node {quoted(str(node))} is no whole number or name.")


def _edge(file: TextFile, edge: Any) -> Edge:
    found: dict[str, Any] = {}
    if isinstance(edge, Pairs):
        found = fields(file, edge)
        for key in ("data", "attributes"):
            if isinstance(found.get(key), Pairs):
                found = fields(file, found.pop(key)) | found
        for source, target in _ENDS:
            if source in found and target in found:
                return _name(file, found.pop(source)), _name(file, found.pop(target)), found
    elif type(edge) is list and len(edge) in (2, 3):
        if edge[2:]:
            found = fields(file, edge[2]) if isinstance(edge[2], Pairs) else {"weight": edge[2]}
        return _name(file, edge[0]), _name(file, edge[1]), found
    raise InputError(
        f"{file.name}: cannot read {quoted(str(edge))} as an edge. Give it a 'source' and a "
        "'target', or write it as in [0, 1, 2.5]."
    )


def _refuse_stray_name(file: TextFile, ends: list[Hashable]) -> None:
    """Among numbered nodes, a lone name or a number in quotes is mostly a fault."""
    names = [end for end in ends if isinstance(end, str)]
    odd = [name for name in names if len(names) == 1 or name.isdigit()]
    if odd and len(ends) > 2 and any(type(end) is int for end in ends):
        raise InputError(
            f"{file.name} has the node {quoted(odd[0])} as text, among nodes that are numbers. "
            "Write it as a number, or list all nodes under 'nodes'."
        )


def _among(file: TextFile, nodes: list[Hashable], edges: list[Edge]) -> list[Edge]:
    """The edges between the listed nodes. D3 gives their places in the list instead of names."""
    known = set(nodes)
    if len(known) < len(nodes):
        raise InputError(f"{file.name} lists a node twice. Give each its own id.")
    strangers = [end for edge in edges for end in edge[:2] if end not in known]
    if not nodes:
        _refuse_stray_name(file, strangers)
    if not nodes or not strangers:
        return edges
    places: dict[Hashable, Hashable] = dict(enumerate(nodes))
    if (
        known.isdisjoint(places)
        and len(strangers) == 2 * len(edges)
        and places.keys() >= {*strangers}
    ):
        return [(places[u], places[v], found) for u, v, found in edges]
    raise InputError(f"{file.name} has an edge to {strangers[0]!r}, which is not among its nodes.")
