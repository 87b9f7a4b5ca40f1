"""Molecular geometries in the xyz format."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from qbang_problems._chemistry._geometry import ELEMENTS, Atoms, atomic_number, require_few_atoms
from qbang_problems._files._numbers import is_number, to_float
from qbang_problems._files._text import TextFile, quoted

_COUNT = re.compile(r"([0-9]{1,18})(?:[\s,;]*+(?:atoms?\b|[#!]).*|[\s,;]*+)", re.IGNORECASE)
_LABELLED = re.compile(r"([A-Za-z]{1,2})(?:[-(:.]?[0-9]\w*\)?|_\w+)?['*]*")
_SEPARATOR = re.compile(r"[\s;]++|,[\s;]++")
_BOHR = re.compile(r"(?<![a-z])(?<!niels )(bohrs?)(?![a-z])", re.IGNORECASE)
_ANGSTROM = re.compile(r"[aå]ngstr|(?<!\w)å(?!\w)", re.IGNORECASE)
_PROPERTIES = re.compile(r'Properties="?+(?!\w+:[SI]:1:pos:R:3)\w+:[SRIL]:', re.IGNORECASE)
_ONE_FRAME = "Keep only the frame that you want."

_Lines = Iterable[tuple[int, str]]


class _Row(NamedTuple):
    line: int
    element: int
    fields: list[str]
    position: tuple[float, ...]


def read_xyz(file: TextFile, unit: str) -> Atoms:
    """The atoms of a file with one frame. `unit` is only checked against the comment."""
    lines = file.lines()
    first = next(lines, (1, ""))
    if count := _COUNT.fullmatch(first[1]):
        comment, rows = _counted(file, first[0], int(count[1]), lines)
    else:
        comment, rows = _uncounted(file, itertools.chain([first], lines))
    if not rows:
        raise file.error(first[0], "the file has no atoms. Give lines such as 'H 0.0 0.0 0.74'.")
    _check_comment(file, *comment, unit)
    _check_columns(file, rows)
    return [(row.element, row.position) for row in rows]


def is_atom(text: str) -> bool:
    """Whether a line reads as an element and three coordinates."""
    fields = _fields(text)
    return _has_position(fields) and _element(fields[0]) is not None


def _counted(
    file: TextFile, header: int, count: int, lines: _Lines
) -> tuple[tuple[int, str], list[_Row]]:
    with file.at(header):
        require_few_atoms(count)
    comment, rows = (header + 1, ""), list[_Row]()
    for line, text in lines:
        if line == header + 1:
            comment = line, text
        elif text.startswith(("#", "!")):
            continue
        elif rows and _COUNT.fullmatch(text):
            raise file.error(line, f"a second frame starts here. {_ONE_FRAME}")
        elif len(rows) < count:
            rows.append(_row(file, line, text))
        elif is_atom(text):
            raise file.error(
                line,
                f"this is atom {count + 1}, but line {header} announces {count}. Correct the "
                "count, or remove the extra atoms.",
            )
    if len(rows) == count - 1 and is_atom(comment[1]) and not comment[1][0].isdigit():
        return (header, ""), [_row(file, *comment), *rows]  # the comment line was left out
    if len(rows) < count:
        raise file.error(
            header,
            f"the file announces {count} atoms, but lists {len(rows)}. Correct the count, or add "
            "the missing atoms.",
        )
    return comment, rows


def _uncounted(file: TextFile, lines: _Lines) -> tuple[tuple[int, str], list[_Row]]:
    comment, rows = (0, ""), list[_Row]()
    for line, text in lines:
        # A title with several numbers could be a mistyped atom, or a charge and a multiplicity.
        is_title = not (rows or comment[0]) and sum(map(is_number, _fields(text))) < 2
        if is_title or text.startswith(("#", "!")):
            comment = comment if rows else (line, f"{comment[1][-1000:]} {text}")
        elif rows and _COUNT.fullmatch(text):
            raise file.error(line, f"a second frame starts here. {_ONE_FRAME}")
        elif not rows and _COUNT.fullmatch(text):
            raise file.error(line, "the atom count must come first. Remove the lines above it.")
        else:
            rows.append(_row(file, line, text))
            with file.at(line):
                require_few_atoms(len(rows))
    gaps = (k for k in range(1, len(rows)) if rows[k].line > rows[k - 1].line + 1)
    size, elements = next(gaps, 0), [row.element for row in rows]
    if size > 1 and elements[:size] == elements[size : 2 * size]:
        raise file.error(
            rows[size].line,
            f"the same atoms start again, as in a second frame. {_ONE_FRAME} If all are one "
            "molecule, remove the gap.",
        )
    return comment, rows


def _row(file: TextFile, line: int, text: str) -> _Row:
    fields = _fields(text)
    position = tuple(value for value in map(to_float, fields[1:4]) if value is not None)
    if len(position) < 3:
        raise file.error(
            line,
            f"cannot read {quoted(text)} as an atom. Give an element and three finite "
            "coordinates, as in 'H 0.0 0.0 0.74'.",
        )
    element = _element(fields[0])
    if element is None:
        raise file.error(
            line, f"unknown element {quoted(fields[0])}. Give a symbol or an atomic number."
        )
    return _Row(line, element, fields[1:], position)


def _fields(text: str) -> list[str]:
    text = re.split("[#!]", text, maxsplit=1)[0].strip().rstrip(",;")
    fields = _SEPARATOR.split(text, maxsplit=6)
    if len(fields) < 4:
        # Commas separate the fields. Without a point, a fifth could be half of a decimal.
        cells = re.findall(r'"[^"]*+"|[^\s,;"]++', text) if ",," not in text else []
        fields = cells if len(cells) == 4 or "." in text else fields
    return [field.strip('"') for field in fields]


def _has_position(fields: list[str]) -> bool:
    return len(fields) > 3 and all(map(is_number, fields[1:4]))


def _element(label: str) -> int | None:
    if match := _LABELLED.fullmatch(label):
        return atomic_number(match[1])
    number = to_float(label)
    return int(number) if number and number in range(1, len(ELEMENTS) + 1) else None


def _check_comment(file: TextFile, line: int, comment: str, unit: str) -> None:
    if _PROPERTIES.search(comment):
        raise file.error(
            line, "Properties= does not start with the element and its position. Reorder it."
        )
    bohr, angstrom = _BOHR.search(comment), _ANGSTROM.search(comment)
    if unit == "angstrom" and bohr and not angstrom:
        raise file.error(
            line,
            f"the comment says {bohr[1]!r}, but the coordinates would be read as angstrom. Set "
            "the unit to 'bohr', or take the word out of the comment.",
        )


def _check_columns(file: TextFile, rows: list[_Row]) -> None:
    """Some programs put a nuclear charge or a flag before the coordinates."""
    if not all(_has_position(row.fields) for row in rows):
        return
    is_charge = all(row.position[0] == row.element for row in rows)
    is_flag = all(
        [bool(re.search("[.,]", field)) for field in row.fields[:4]] == [False, True, True, True]
        for row in rows
    )
    if is_charge or is_flag:
        raise file.error(
            rows[0].line,
            f"the atoms have four numbers, and the first, {rows[0].fields[0]}, looks like a "
            "charge or a flag instead of x. Keep only the element, x, y and z.",
        )
