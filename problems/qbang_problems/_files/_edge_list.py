"""Graphs as lists of edges, with or without titles and a header, and in the Gset format."""

import re
from collections.abc import Hashable
from itertools import islice

from qbang._errors import LimitError
from qbang_problems._files import _cells
from qbang_problems._files._cells import Row
from qbang_problems._files._numbers import Column, to_float, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._graph import Graph
from qbang_problems._limits import MAX_EDGE_LINES

_NODE = r"(?:node|vertex|id|name|city)"
_SOURCE = re.compile(
    rf"{_NODE}?(?:source|src|from|start|origin|tail|u|i){_NODE}*|{_NODE}+[1a]|[vn]1"
)
_TARGET = re.compile(
    rf"{_NODE}?(?:target|tgt|dst|dest|destination|to|end|head|v|j){_NODE}*|{_NODE}+[2b]|[vn]2"
)
_NOT_A_WEIGHT = re.compile(r"|id|key|index|type|kind|label|name|colou?r|notes?|comments?|date")
_MOST_TITLES = 6
_EDGE = "An edge is two nodes and at most a weight, as in '0 1 2.5'."
_MARK_IT = "Start the line with # if it is no edge; if it is, add a first line 'source target'."


def read_edge_list(file: TextFile) -> Graph:
    """The graph of an edge list or a Gset file."""
    rows = list(islice(_cells.rows(file), MAX_EDGE_LINES + 1))
    if len(rows) > MAX_EDGE_LINES:
        raise LimitError(f"{file.name} has more than {MAX_EDGE_LINES:,} edges. Use a subgraph.")
    for k in range(min(_MOST_TITLES, len(rows))):
        if columns := _named_columns(file, rows[k], rows[k + 1 :]):
            if not any(_is_plain_edge(cells) for _, cells in rows[:k]):
                return graph_of(file, _select(file, rows[k], rows[k + 1 :], columns))
    rows = _without_titles(file, rows)
    _refuse_matrix(file, rows)
    if nodes := _announced_nodes(file, rows):
        return graph_of(file, rows[1:], nodes)
    _refuse_stray_name(file, rows)
    return graph_of(file, rows)


def graph_of(file: TextFile, rows: list[Row], nodes: range = range(0)) -> Graph:
    """The graph whose `rows` are all edges: two nodes and perhaps a weight."""
    for line, cells in rows:
        if not (2 <= len(cells) <= 3 and cells[0] and cells[1]):
            raise file.error(
                line,
                f"cannot read {quoted(' | '.join(cells))} as an edge. {_EDGE} Further columns "
                "need a header that names source, target and weight.",
            )
    names = {name: _whole(name) for name in {name for _, cells in rows for name in cells[:2]}}
    is_numbered = None not in names.values()
    graph, weights = Graph(nodes), Column(file, "weight")
    odd = {name for name, number in names.items() if number is None and _is_numeric(name)}
    for line, cells in rows:
        for name in odd.intersection(cells[:2]):
            raise file.error(line, f"{quoted(name)} is no whole number and no name. {_EDGE}")
        ends: list[Hashable] = [names[name] if is_numbered else name for name in cells[:2]]
        weight = weights.read(line, cells[2]) if len(cells) > 2 else 1.0
        with file.at(line):
            graph.add_edge(ends[0], ends[1], weight)
    weights.confirm()
    return graph


def numbering(file: TextFile, header: int, size: tuple[int, int], rows: list[Row]) -> range:
    """The nodes of a file whose line `header` announces its `size` in nodes and edges."""
    count, edges = size
    # Some files list each edge in both directions and count it once.
    if edges not in (len(rows), len({frozenset(cells[:2]) for _, cells in rows})):
        raise file.error(
            header,
            f"the header announces {count} nodes and {edges} edges, but {len(rows)} edges follow. "
            "Correct the header, or add the missing edges.",
        )
    first = 0 if any(_whole(name) == 0 for _, cells in rows for name in cells[:2]) else 1
    for line, cells in rows:
        for name in cells[:2]:
            if (node := _whole(name)) is None or not first <= node < first + count:
                raise file.error(
                    line,
                    f"node {quoted(name)} is not among the nodes {first} to {first + count - 1} "
                    f"that line {header} announces. Correct one of the two lines.",
                )
    return range(first, first + count)


def _whole(name: str) -> int | None:
    """A node's number. NumPy and spreadsheets write node 1 as 1.0."""
    if (number := to_int(name)) is not None:
        return number
    value = to_float(name) if "." in name else None
    return int(value) if value is not None and value.is_integer() and abs(value) < 1e15 else None


def _is_numeric(name: str) -> bool:
    """Whether a node's name is a fraction or several numbers, which means misplaced columns."""
    parts = re.split(r"[\s;]+|,(?=.*[.,])", name)
    return not name.isdigit() and all(to_float(part) is not None for part in parts)


def _is_plain_edge(cells: list[str]) -> bool:
    return len(cells) > 1 and all(to_float(cell) is not None for cell in cells)


def _named_columns(file: TextFile, header: Row, body: list[Row]) -> list[int] | None:
    """Where the source, the target and any weight are, if the row is a header that says so."""
    line, cells = header
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    sources = [k for k, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [k for k, name in enumerate(names) if _TARGET.fullmatch(name)]
    if not (sources and targets) or any(to_float(cell) is not None for cell in cells):
        return None
    ends = [sources[0], targets[0]]
    nodes = {name for _, row in body for name in row[:2]}
    if len(cells) == 2 and names != ["source", "target"]:
        if any(_family(cell) in map(_family, nodes) for cell in cells if cell[-1].isdigit()):
            return None  # the edge v1 v2
        if nodes.intersection(cells):
            return None  # the edge u v
    weights = [k for k, name in enumerate(names) if re.fullmatch("(edge)?weights?|w", name)]
    others = [k for k, name in enumerate(names) if not (k in ends or _NOT_A_WEIGHT.fullmatch(name))]
    numeric = [k for k in others if any(_is_plain_edge(["0", *row[k : k + 1]]) for _, row in body)]
    if not weights and len(numeric) > 1:
        raise file.error(line, "several columns could be the weight. Name one of them 'weight'.")
    return ends + (weights or numeric or ([2] if len(cells) == 2 else []))[:1]


def _select(file: TextFile, header: Row, body: list[Row], columns: list[int]) -> list[Row]:
    width, selected = max(len(header[1]), max(columns) + 1), []
    has_weights = len(columns) > 2 and columns[2] < len(header[1])
    for line, cells in body:
        if cells == header[1] and len(cells) > 2:
            continue  # two files were joined
        if len(cells) > width:
            raise file.error(
                line,
                f"the row has {len(cells)} cells, but the header has {len(header[1])}. Put quotes "
                "around a cell that holds the separator.",
            )
        picked = [cells[k] if k < len(cells) else "" for k in columns]
        if has_weights and not picked[2] and picked[0] and picked[1]:
            raise file.error(line, "the weight is missing. Give each edge a weight.")
        selected.append((line, picked if picked[-1] else picked[:2]))
    return selected


def _family(name: str) -> str:
    """What the names of one graph tend to share: all numbers, all single letters, or a prefix."""
    if to_float(name) is not None:
        return "0"
    return "a" if len(name) == 1 else re.sub(r"\d+", "0", name)


def _without_titles(file: TextFile, rows: list[Row]) -> list[Row]:
    """Drop the leading rows that have nothing in common with the edges below."""
    for k, (line, cells) in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        below = [row for _, row in rows[k + 1 :] if len(row) > 1]
        names = {name for row in below for name in row[:2]}
        families = set(map(_family, names))
        known = sum(_family(name) in families for name in cells[:2])
        is_edge = len(cells) == 2 or (len(cells) == 3 and to_float(cells[2]) is not None)
        if not below or (len(cells) > 1 and known == 2) or _is_plain_edge(cells):
            return rows[k:]
        if not is_edge:
            if len(cells) == 3 and known and _family(cells[0]) in families and families != {"0"}:
                return rows[k:]  # an edge with a bad weight, which gets its own message
        elif known or len(names) == 2 * len(below) > 2 and families != {"0"}:
            return rows[k:]
        elif sum(to_float(row[0]) is None for row in below) >= _MOST_TITLES or not any(
            _is_plain_edge(row) for row in below
        ):
            if len(cells) == len(below[-1]) and (len(cells) == 3 or len(below) == 1):
                return rows[k:]
            if len(cells) == len(below[-1]):
                raise file.error(
                    line, f"{quoted(' '.join(cells))} could be a title or an edge. {_MARK_IT}"
                )
    return rows[min(_MOST_TITLES, max(len(rows) - 1, 0)) :]


def _announced_nodes(file: TextFile, rows: list[Row]) -> range | None:
    """The nodes, if the first row is Gset's count of nodes and edges."""
    if len(rows) < 2 or len(rows[0][1]) != 2:
        return None
    (line, cells), body = rows[0], rows[1:]
    count, edges = map(to_int, cells)
    nodes = {_whole(name) for _, row in body for name in row[:2]}
    numbers = [node for node in nodes if node is not None]
    if count is None or edges is None or len(numbers) < len(nodes):
        return None
    fits = min(numbers) >= 0 and max(numbers) + (0 in numbers) <= count
    if all(len(row) == 3 for _, row in body) and (fits or edges == len(body)) and count > 1:
        return numbering(file, line, (count, edges), body)
    if fits and edges == len(body):
        if count == edges or edges > count:  # as an edge: a loop, or one to an otherwise bare node
            return numbering(file, line, (count, edges), body)
        raise file.error(
            line, f"'{count} {edges}' could be an edge or count the nodes and edges. {_MARK_IT}"
        )
    return None


def _refuse_matrix(file: TextFile, rows: list[Row]) -> None:
    if len(rows) < 3 or any(len(cells) != len(rows) for _, cells in rows):
        return
    if all(to_float(cells[k]) == 0 for k, (_, cells) in enumerate(rows)):
        raise file.error(
            rows[0][0],
            "this looks like an adjacency matrix. List one edge a line, under a first line "
            "'source target weight'.",
        )


def _refuse_stray_name(file: TextFile, rows: list[Row]) -> None:
    """One name among numbered nodes is a title, a total or a typing error, more often than not."""
    named = [row for row in rows if any(to_float(name) is None for name in row[1][:2])]
    if len(named) == 1 and len(rows) > 2 and len(named[0][1]) in (2, 3):
        line, cells = named[0]
        raise file.error(
            line,
            f"{quoted(' '.join(cells))} has a name, but all other nodes are numbers. {_MARK_IT}",
        )
