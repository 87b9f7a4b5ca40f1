"""The rows above the edges of an edge list: titles, and a header that names the columns."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qbang._errors import InputError
from qbang_problems._files._cells import Row
from qbang_problems._files._numbers import is_number
from qbang_problems._files._text import TextFile, quoted

MOST_TITLES = 6

_NODE = r"(?:node|vertex|id|name)"
_SOURCE = re.compile(rf"{_NODE}?(?:source|src|from|start|origin|u|i){_NODE}*|{_NODE}+[1a]|[vn]1")
_TARGET = re.compile(
    rf"{_NODE}?(?:target|tgt|dst|dest|destination|to|end|v|j){_NODE}*|{_NODE}+[2b]|[vn]2"
)
_WEIGHT = re.compile(r"(?:edge)?weights?|w")
_NOT_A_WEIGHT = re.compile(r"|id|key|index|type|label|name|colou?r|year|date|time(?:stamp)?")


def doubt(file: TextFile, row: Row, reason: str) -> InputError:
    """The error for a row that may or may not be an edge."""
    return file.error(
        row[0],
        f"{quoted(' '.join(row[1]))} {reason}. Start the line with # if it is no edge; if it is, "
        "add a first line 'source target'.",
    )


@dataclass(frozen=True)
class Header:
    """A row that names the columns, and where it puts the source, the target and any weight."""

    row: Row
    columns: tuple[int, ...]

    @classmethod
    def find(cls, file: TextFile, rows: list[Row]) -> "Header | None":
        """The header among the first of `rows`, if there is one."""
        for k, row in enumerate(rows[:MOST_TITLES]):
            if columns := _named_columns(file, row, [cells for _, cells in rows[k + 1 :]]):
                return cls(row, columns)
            if _is_numeric_edge(row[1]):
                break
        return None

    def edges(self, file: TextFile, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows below the header, cut down to two nodes and any weight."""
        start, names = self.row
        width = max(len(names), max(self.columns) + 1)
        needs_weights = len(self.columns) > 2 and self.columns[2] < len(names)
        for line, cells in rows:
            if line <= start or cells == names:  # joined files repeat their header
                continue
            if len(cells) > width:
                raise file.error(
                    line,
                    f"the row has {len(cells)} cells, but the header has {len(names)}. Put "
                    "quotes around a cell that holds the separator.",
                )
            picked = [cells[k] if k < len(cells) else "" for k in self.columns]
            if needs_weights and picked[0] and picked[1] and not picked[2]:
                raise file.error(line, "the weight is missing. Give each edge a weight.")
            yield line, picked if picked[-1] else picked[:2]


def without_titles(file: TextFile, rows: list[Row]) -> list[Row]:
    """Drop the leading rows that have nothing in common with the edges below them."""
    count = 0
    while count < min(MOST_TITLES, len(rows)) and _is_title(file, rows[count], rows[count + 1 :]):
        count += 1
    return rows[count:]


def _is_title(file: TextFile, row: Row, rest: list[Row]) -> bool:
    cells, below = row[1], [cells for _, cells in rest if len(cells) > 1]
    if not below or _is_numeric_edge(cells):
        return False
    if len(cells) == 1:
        return True
    if 2 * sum(map(_is_numeric_edge, below)) >= len(below) and not any(map(is_number, cells[:2])):
        # Words above numbers, unless they come back as nodes.
        return not any(name in other[:2] for name in cells[:2] for other in below[1:]) or (
            not _has_edge_shape(cells)
        )
    families = set(map(_family, {name for other in below for name in other[:2]}))
    shared = [name for name in cells[:2] if _family(name) in families]
    if not _has_edge_shape(cells):
        # With nodes in it, it is an edge with a bad weight, which gets its own message.
        return len(shared) < 2 and (len(cells) > 3 or all(map(is_number, shared)))
    if shared:
        return False
    if any(len(other) == len(cells) and _has_edge_shape(other) for other in below):
        raise doubt(file, row, "could be a title or an edge")
    return True


def _named_columns(file: TextFile, row: Row, below: list[list[str]]) -> tuple[int, ...]:
    line, cells = row
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    sources = [k for k, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [k for k, name in enumerate(names) if _TARGET.fullmatch(name)]
    if not (sources and targets) or any(map(is_number, cells)):
        return ()
    ends = (sources[0], targets[0])
    if len(cells) == 2:
        nodes = {name for other in below for name in other[:2]}
        numbered = {_family(name) for name in nodes if name[-1:].isdigit()}
        is_edge = any(cell in nodes or _family(cell) in numbered for cell in cells)  # u v, v1 v2
        return () if is_edge and names != ["source", "target"] else (*ends, 2)
    if weights := [k for k, name in enumerate(names) if _WEIGHT.fullmatch(name)]:
        return (*ends, weights[0])
    others = [k for k, name in enumerate(names) if not (k in ends or _NOT_A_WEIGHT.fullmatch(name))]
    numeric = [
        k for k in others if any(re.match(r"\W{0,2}\d", c) for r in below for c in r[k:][:1])
    ]
    if len(numeric) > 1:
        raise file.error(line, "several columns could be the weight. Name one of them 'weight'.")
    return (*ends, *numeric)


def _is_numeric_edge(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_number, cells))


def _has_edge_shape(cells: list[str]) -> bool:
    return len(cells) == 2 or (len(cells) == 3 and is_number(cells[2]))


def _family(name: str) -> str:
    """What the names of one graph tend to share: all numbers, all single letters, or a prefix."""
    if is_number(name):
        return "0"
    return "a" if len(name) == 1 else re.sub(r"\d+", "0", name)
