"""The header of a table of edges, and which columns it gives to the nodes and the weight."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations

from qbang_problems._files._cells import Row, raw_line
from qbang_problems._files._graph_reading import LIKE_A_WEIGHT, NOT_A_WEIGHT, Reading, plain
from qbang_problems._files._numbers import is_number, to_int, to_whole
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._files._titles import MOST_TITLES, family, is_numeric_edge

_NODE = r"(?:node|vertex|id|name)"
_SOURCE = re.compile(rf"{_NODE}?(?:source|src|from|start|origin|u|i){_NODE}*|{_NODE}+[1a]|[vn]1")
_TARGET = re.compile(
    rf"{_NODE}?(?:target|tgt|dst|dest|destination|to|end|v|j){_NODE}*|{_NODE}+[2b]|[vn]2"
)
_NAME_THEM = "Name the columns source, target and weight."


@dataclass(frozen=True)
class Header:
    """A row that names the columns.

    Attributes:
        names: A name for each column, which is empty for an index.
        ends: The columns of the two nodes.
        is_certain: Whether their names show them, and not just their places.
    """

    row: Row
    names: list[str]
    ends: tuple[int, int]
    is_certain: bool

    @classmethod
    def find(cls, file: TextFile, rows: list[Row]) -> Header | None:
        """The header among the first of `rows`, if there is one."""
        for k, row in enumerate(rows[:MOST_TITLES]):
            below = rows[k + 1 :]
            names = _names(file, row, below)
            if ends := _named_ends(names, below):
                return cls(row, names, ends, True)
            if _is_header(names, below):
                return cls(row, names, *_other_ends(file, row, names))
            if is_numeric_edge(row[1]):
                break
        return None

    @property
    def names_nodes(self) -> bool:
        """Whether it speaks of a graph. A matrix has an i and a j too."""
        source = plain(self.names[self.ends[0]])
        return len(source) > 1 and bool(_SOURCE.fullmatch(source))

    def edges(self, reading: Reading, sample: list[Row], rows: Iterable[Row]) -> Iterator[Row]:
        """The `rows` below the header, cut down to two nodes and any weight."""
        file, (start, written) = reading.file, self.row
        weight = self._weight(reading, [cells for line, cells in sample if line > start])
        needs_weights = weight is not None and weight < len(self.names)
        width = max(len(self.names), (weight or 0) + 1)
        source, target = self.ends
        for line, cells in rows:
            if line <= start or cells == written:  # joined files repeat their header
                continue
            if len(cells) > width:
                raise file.error(
                    line,
                    f"the row has {len(cells)} cells, but the header has {len(written)}. Put "
                    "quotes around a cell that holds the separator.",
                )
            if len(cells) < width:
                cells = cells + [""] * (width - len(cells))
            edge = [cells[source], cells[target]]
            if weight is not None and cells[weight]:
                edge.append(cells[weight])
            elif needs_weights and all(edge):
                raise file.error(line, "the weight is missing. Give each edge a weight.")
            yield line, edge

    def _weight(self, reading: Reading, below: list[list[str]]) -> int | None:
        if len(self.names) == 2 and reading.weight is None:
            # The header may leave out the weight, but then most rows have one.
            return 2 if 2 * sum(len(cells) > 2 for cells in below) > len(below) else None
        others = {name: k for k, name in enumerate(self.names) if k not in self.ends}
        if len(others) < len(self.names) - 2 - max(self.names.count("") - 1, 0):
            raise reading.file.error(self.row[0], f"two columns have one name. {_NAME_THEM}")
        numeric = [
            name
            for name, k in others.items()
            if any(re.match(r"\W{0,2}\d", cells[k]) for cells in below if k < len(cells))
        ]
        name = reading.choose(others, numeric, trust=True)
        return None if name is None else others[name]


def is_index(cells: list[str]) -> bool:
    """Whether a column counts its rows."""
    numbers = list(map(to_int, cells))
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _names(file: TextFile, row: Row, below: list[Row]) -> list[str]:
    """The row's cells, after an empty one if R or pandas has left out the name of the index."""
    line, names = row
    if len(names) < 2 or not below or len(below[0][1]) != len(names) + 1:
        return names
    top, first = raw_line(file, line), raw_line(file, below[0][0])
    if top.rstrip().endswith((",", ";")) and not any(map(is_number, names)):
        return [*names, ""] if len(names) > 2 else names
    rows = [cells for _, cells in below if len(cells) == len(names) + 1]
    firsts = [cells[0] for cells in rows]
    if None in map(to_int, firsts) or len(set(firsts)) < len(firsts) or rows[0][-1][0] == "{":
        return names
    is_indented = len(top) - len(top.lstrip()) > len(first) - len(first.lstrip()) + 1
    is_printed = top.startswith("\t") > first.startswith("\t") or is_indented
    if any(map(is_number, names)):
        return ["", *names] if is_printed and is_index(names) and is_index(firsts) else names
    is_quoted = top.startswith('"') and first.startswith('"')
    if is_printed or (is_quoted and not first.rstrip().endswith('"')):
        return ["", *names]
    if not _named_ends(names, below) and not is_quoted:
        return names  # a title
    if len(names) > 2 or not is_number(rows[0][2]):
        return ["", *names] if is_quoted or "," not in top else names
    if could_be_indexed(rows):
        raise file.error(line, f"the first column could be an index, or a node. {_NAME_THEM}")
    return names


def could_be_indexed(rows: list[list[str]]) -> bool:
    """Whether rows of three cells may be an index and two nodes. A path or a ring is not."""
    if len(rows) < 3 or any(len(cells) != 3 for cells in rows):
        return False
    firsts, seconds, thirds = map(list, zip(*rows, strict=True))
    if not is_index(firsts) or None in map(to_int, thirds) or len(set(thirds)) == 1:
        return False
    return list(map(to_whole, seconds[:-1])) != list(map(to_whole, firsts[1:])) or any(
        map(str.__eq__, firsts, seconds, strict=True)
    )


def _named_ends(cells: list[str], below: list[Row]) -> tuple[int, int] | None:
    names = list(map(plain, cells))
    sources = [k for k, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [k for k, name in enumerate(names) if _TARGET.fullmatch(name)]
    if not (sources and targets) or any(map(is_number, cells)) or cells[-1][:1] == "{":
        return None
    if len(cells) == 2 and names != ["source", "target"]:
        nodes = {name for _, other in below for name in other[:2]}
        numbered = {family(name) for name in nodes if name[-1:].isdigit()}
        if any(cell in nodes or family(cell) in numbered for cell in cells):  # u v, v1 v2
            return None
    return sources[0], targets[0]


def _is_header(names: list[str], below: list[Row]) -> bool:
    """Whether a row in other words than source and target stands above columns."""
    if len(names) < 3 or not below or len(below[0][1]) != len(names) or not all(names[1:-1]):
        return False
    if not names[0]:
        return bool(below[0][1][0]) and (is_index(names[1:]) or not any(map(is_number, names)))
    if any(map(is_number, names)) or names[-1][:1] == "{":
        return False
    seen = {cell for _, cells in below for cell in cells}
    return any(map(is_number, below[0][1])) and seen.isdisjoint(names)


def _other_ends(file: TextFile, row: Row, cells: list[str]) -> tuple[tuple[int, int], bool]:
    """The columns of the nodes, and whether that is certain."""
    names = list(map(plain, cells))
    named = [k for k, name in enumerate(names) if name and not LIKE_A_WEIGHT.fullmatch(name)]
    free = [k for k in named if not NOT_A_WEIGHT.fullmatch(names[k])]
    free = free if len(free) > 1 else named
    for a, b in chain(combinations(free[:20], 2), combinations(free[19::-1], 2)):
        if names[a][:-1] == names[b][:-1] and ord(names[b][-1]) - ord(names[a][-1]) == 1:
            return (a, b), True  # a and b, city1 and city2
    first = int(not names[0])
    if free[:2] == [first, first + 1] and len(names) - first <= 3:
        return (first, first + 1), len(free) == 2
    # Among spaces, the row may as well be a title; and an id may be an index or a node.
    is_table = bool(re.search("[,;\t]", raw_line(file, row[0])))
    if len(free) == 2 and is_table and not (names[0] == "id" and len(names) == 3):
        return (free[0], free[1]), True
    raise file.error(
        row[0],
        f"{quoted(' '.join(cells))} does not say which columns are the nodes. {_NAME_THEM} "
        "Start a title with #.",
    )
