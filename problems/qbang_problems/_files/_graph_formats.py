"""Graph files of every format: edge lists, Gset, DIMACS, GraphML and GML."""

import re
import warnings
from typing import Any

from qbang._errors import InputError, LimitError
from qbang_problems._files._cells import Row
from qbang_problems._files._edge_list import graph_of, numbering, read_edge_list
from qbang_problems._files._numbers import to_float, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._graph import Graph
from qbang_problems._limits import MAX_EDGE_LINES, MAX_MARKUP_BYTES, require_short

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
            header = line, (count, edges)
        elif kind in ("e", "E", "a", "A") and header:
            rows.append((line, cells))
        elif text[0] not in "cC#%" and kind not in ("n", "N"):  # comments and weights of nodes
            raise file.error(
                line,
                f"cannot read {quoted(text)}. A DIMACS file has one line 'p edge NODES EDGES', "
                "and then lines such as 'e 1 2'.",
            )
        if len(rows) > MAX_EDGE_LINES:
            raise LimitError(f"{file.name} has more than {MAX_EDGE_LINES:,} edges. Use a subgraph.")
    if header is None:
        raise InputError(f"{file.name} has no valid line 'p edge NODES EDGES'. Correct it.")
    return graph_of(file, rows, numbering(file, *header, rows))


def _through_networkx(file: TextFile, form: str) -> Graph:
    require_short(file.name, len(file.text), MAX_MARKUP_BYTES, form, "Save it as an edge list.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and types, which do not change a cut
            source = _graphml(file.text) if form == "GraphML" else _gml(file.text)
    except Exception as error:  # networkx passes on whatever its parsers raise
        raise InputError(
            f"{file.name} is not valid {form}: {error}. Save it again, or as an edge list."
        ) from error
    names = list(source.nodes)
    numbers = [to_int(str(name)) for name in names]
    is_numbered = None not in numbers and len(set(numbers)) == len(names)
    nodes = dict(zip(names, numbers if is_numbered else names, strict=True))
    graph, default = Graph(nodes.values()), source.graph.get("edge_default")
    for u, v, attributes in source.edges(data=True):
        merged = (default if isinstance(default, dict) else {}) | attributes
        graph.add_edge(nodes[u], nodes[v], _weight(file, u, v, merged))
    return graph


def _graphml(text: str) -> Any:
    import networkx

    # The text is decoded, so the encoding that the declaration names no longer holds.
    body = re.sub(r"^<\?xml[^>]*+>", "", text.lstrip())
    if len(re.findall(r"<graph[\s>]", body)) > 1:
        raise ValueError("it holds several graphs, or nested ones")
    return networkx.parse_graphml(body)


def _gml(text: str) -> Any:
    import networkx

    # As a multigraph it may repeat an edge, which then falls under the rule for all files.
    text = _GML.sub("graph [ multigraph 1 ", re.sub(r"\bmultigraph\s++[01]\b", "", text), count=1)
    graph = networkx.parse_gml(text, label=None)  # type: ignore[arg-type]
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
