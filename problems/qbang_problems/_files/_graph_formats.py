"""Graph files of every format: edge lists, Gset, DIMACS, GraphML and GML."""

import re
import warnings
from typing import Any

from qbang._errors import InputError
from qbang_problems._files._cells import Row
from qbang_problems._files._edge_list import graph_of, numbering, read_edge_list
from qbang_problems._files._numbers import to_float, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._graph import Graph, from_networkx, require_few_nodes
from qbang_problems._limits import MAX_GRAPH_LINES, MAX_MARKUP_BYTES, require_short

_GRAPHML = re.compile(r"\s*+<(?:\?xml|!--|!DOCTYPE|graphml)")
_GML = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE)
_DIMACS = re.compile(
    r"^[ \t]*+p[ \t]++[a-z]++[ \t]++(\d++)[ \t]++(\d++)[ \t]*+$", re.MULTILINE | re.IGNORECASE
)


def read_graph(file: TextFile) -> Graph:
    """The graph of a file, whose content tells its format."""
    suffix = file.name.lower().rpartition(".")[2]
    if suffix == "graphml" or _GRAPHML.match(file.text):
        return _through_networkx(file, "GraphML")
    if suffix == "gml" or _GML.search(file.text):
        return _through_networkx(file, "GML")
    file.require_few_lines(MAX_GRAPH_LINES, "Use a subgraph.")
    if _DIMACS.search(file.text):
        return _dimacs(file)
    return read_edge_list(file)


def _dimacs(file: TextFile) -> Graph:
    header: tuple[int, tuple[int, int]] | None = None
    rows: list[Row] = []
    for line, text in file.lines():
        kind, *cells = text.split(maxsplit=5)
        count, edges = map(to_int, ["", "", *cells][-2:])
        if kind in "pP" and header is None and count is not None and edges is not None:
            require_few_nodes(count)
            header = line, (count, edges)
        elif kind in ("e", "E", "a", "A") and header:
            rows.append((line, cells))
        elif text[0] not in "cC#%" and kind not in ("n", "N"):  # comments and weights of nodes
            raise file.error(
                line,
                f"cannot read {quoted(text)}. A DIMACS file has one line 'p edge NODES EDGES', "
                "and then lines such as 'e 1 2'.",
            )
    if header is None:
        raise InputError(f"{file.name} has no valid line 'p edge NODES EDGES'. Correct it.")
    return graph_of(file, rows, numbering(file, *header, rows))


def _through_networkx(file: TextFile, form: str) -> Graph:
    import networkx

    require_short(file.name, len(file.text), MAX_MARKUP_BYTES, form, "Save it as an edge list.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and types, which do not change a cut
            source = (_graphml if form == "GraphML" else _gml)(networkx, file.text)
    except Exception as error:  # networkx passes on whatever its parsers raise
        raise InputError(
            f"{file.name} is not valid {form}: {error}. Save it again, or as an edge list."
        ) from error
    default = source.graph.get("edge_default")
    for u, v, attributes in source.edges(data=True):
        merged = (default if isinstance(default, dict) else {}) | attributes
        attributes["weight"] = _weight(file, u, v, merged)
    numbers = {name: to_int(str(name)) for name in source}
    if None not in numbers.values() and len(set(numbers.values())) == len(numbers):
        source = networkx.relabel_nodes(source, numbers)
    return from_networkx(source)


def _graphml(networkx: Any, text: str) -> Any:
    # The text is decoded, so the encoding that the declaration names no longer holds.
    body = re.sub(r"^<\?xml[^>]*+>", "", text.lstrip())
    if len(re.findall(r"<graph[\s>]", body)) > 1:
        raise ValueError("it holds several graphs, or nested ones")
    return networkx.parse_graphml(body)


def _gml(networkx: Any, text: str) -> Any:
    # Without a point, networkx reads 1e-05 as the number 1 and a further key e.
    text = re.sub(r"(?<=\s)([-+]?[0-9]++)([Ee][-+]?[0-9]++)(?=[\s\]])", r"\1.0\2", text)
    graph = networkx.parse_gml(text, label=None)
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    is_labelled = len(set(labels.values())) == len(graph)
    return networkx.relabel_nodes(graph, labels) if is_labelled else graph


def _weight(file: TextFile, u: Any, v: Any, attributes: dict[str, Any]) -> float:
    lowered = {str(key).lower(): value for key, value in attributes.items()}
    given = str(lowered.get("weight", lowered.get("value", 1.0))).strip()
    weight = to_float(given) if "," not in given else None
    if weight is None:
        raise InputError(
            f"{file.name}: the weight {quoted(given)} of the edge between {u!r} and {v!r} is not "
            "a finite number. Write it as in -1234.5."
        )
    return weight
