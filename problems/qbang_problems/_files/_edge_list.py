"""Graphs as lists of edges, and in the Gset format, which first counts its nodes and edges."""

import re
from collections.abc import Hashable, Iterable
from itertools import chain, islice

from qbang._limits import MAX_QUBITS
from qbang_problems._files import _cells
from qbang_problems._files._cells import Row
from qbang_problems._files._headings import MOST_TITLES, Header, doubt, without_titles
from qbang_problems._files._numbers import Column, is_number, to_float, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._graph import Graph, require_few_nodes

_SAMPLE_ROWS = 1000
_EDGE = "An edge is two nodes and at most a weight, as in '0 1 2.5'."


def read_edge_list(file: TextFile) -> Graph:
    """The graph of an edge list or a Gset file."""
    rest = _cells.rows(file)
    start = list(islice(rest, _SAMPLE_ROWS))
    if header := Header.find(file, start):
        rows = _collect(header.edges(file, chain(start, rest)))
    else:
        rows = without_titles(file, _collect(chain(start, rest)))
        _refuse_matrix(file, rows)
        if nodes := _announced_nodes(file, rows):
            return graph_of(file, rows[1:], nodes)
    _refuse_stray_name(file, rows)
    return graph_of(file, rows)


def graph_of(file: TextFile, rows: list[Row], nodes: range = range(0)) -> Graph:
    """The graph whose `rows` are all edges: two nodes and perhaps a weight."""
    numbers = {name: _whole(name) for name in _names(rows)}
    is_numbered = None not in numbers.values()
    misplaced = {name for name, number in numbers.items() if number is None and _is_numeric(name)}
    graph, weights = Graph(nodes), Column(file, "weight")
    for line, cells in rows:
        if not (2 <= len(cells) <= 3 and cells[0] and cells[1]):
            raise file.error(
                line,
                f"cannot read {quoted(' | '.join(cells))} as an edge. {_EDGE} Further columns "
                "need a header that names source, target and weight.",
            )
        for name in misplaced.intersection(cells[:2]):
            raise file.error(line, f"the node {quoted(name)} is no whole number or name. {_EDGE}")
        ends: list[Hashable] = [numbers[name] if is_numbered else name for name in cells[:2]]
        weight = weights.read(line, cells[2]) if len(cells) > 2 else 1.0
        with file.at(line):
            graph.add_edge(ends[0], ends[1], weight)
    weights.confirm()
    return graph


def numbering(file: TextFile, header: int, size: tuple[int, int], rows: list[Row]) -> range:
    """The nodes of a file whose line `header` announces its `size` in nodes and edges."""
    count, edges = size
    # Some files list each edge in both directions and count it once.
    if edges != len(rows) and edges != len({frozenset(cells[:2]) for _, cells in rows}):
        raise file.error(
            header,
            f"the header announces {count} nodes and {edges} edges, but {len(rows)} edges follow. "
            "Correct the header, or add the missing edges.",
        )
    numbers = {name: _whole(name) for name in _names(rows)}
    first = 0 if 0 in numbers.values() else 1
    nodes = range(first, first + count)
    outside = {name for name, number in numbers.items() if number is None or number not in nodes}
    for line, cells in rows:
        for name in cells[:2]:
            if name in outside:
                raise file.error(
                    line,
                    f"node {quoted(name)} is not among the nodes {first} to {nodes.stop - 1} "
                    f"that line {header} announces. Correct one of the two lines.",
                )
    return nodes


def _collect(rows: Iterable[Row]) -> list[Row]:
    """All rows, unless it shows on the way that they have far too many nodes."""
    collected, names = [], set[str]()
    for row in rows:
        collected.append(row)
        names.update(row[1][:2])
        if len(names) > MAX_QUBITS:
            require_few_nodes(len(names) - 2 * (MOST_TITLES + 1))
    return collected


def _names(rows: list[Row]) -> set[str]:
    return {name for _, cells in rows for name in cells[:2]}


def _whole(name: str) -> int | None:
    """A node's number. NumPy and spreadsheets write node 1 as 1.0."""
    if (number := to_int(name)) is not None:
        return number
    value = to_float(name) if re.search("[.,+]", name) else None
    return int(value) if value is not None and value.is_integer() and abs(value) < 1e15 else None


def _is_numeric(name: str) -> bool:
    """Whether a node's name is a fraction or several numbers, which means misplaced columns."""
    return not name.isalnum() and all(map(is_number, re.split(r"[\s;,]+", name)))


def _announced_nodes(file: TextFile, rows: list[Row]) -> range | None:
    """The nodes, if the first row is Gset's count of nodes and edges."""
    if len(rows) < 2 or len(rows[0][1]) != 2:
        return None
    (line, cells), body = rows[0], rows[1:]
    count, edges = map(to_int, cells)
    nodes = set(map(_whole, _names(body)))
    numbers = [node for node in nodes if node is not None]
    if count is None or edges is None or count < 2 or len(numbers) < len(nodes):
        return None
    fits = min(numbers) >= 0 and max(numbers) + (0 in numbers) <= count
    if all(len(row) == 3 for _, row in body) and (fits or edges == len(body)):
        return numbering(file, line, (count, edges), body)
    if not fits or edges != len(body):
        return None
    if edges < count:
        raise doubt(file, rows[0], "could be an edge, or count the nodes and the edges")
    # As an edge it would be a loop, or lead to a node with no other edge.
    return numbering(file, line, (count, edges), body)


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
    words = {name for name in _names(rows) if not is_number(name)}
    named = [row for row in rows if words.intersection(row[1][:2])]
    if len(named) == 1 and len(rows) > 2 and len(named[0][1]) in (2, 3):
        raise file.error(
            named[0][0],
            f"{quoted(' '.join(named[0][1]))} has a name, but all other nodes are numbers. Start "
            "the line with # if it is no edge; if it is, number its nodes.",
        )
