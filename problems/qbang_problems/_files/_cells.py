"""The lines of an edge list as cells, whichever character separates them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from qbang_problems._files._numbers import is_number
from qbang_problems._files._text import COMMENT, TextFile

Row = tuple[int, list[str]]

_SAMPLE = 200
# Quoted names are matched too, so that a # inside them is passed over.
_COMMENT = re.compile(rf'({COMMENT}|^%|^"[#%] )|"[^"]*+"')
_BRACKETED = re.compile(r"\[?\s*+[(\[]([^()\[\]]*+)[)\]]\s*+\]?")
_WEIGHT = re.compile(r"""["'][Ww]eight["']\s*+:\s*+(?:np\.\w+\()?([^,)}]*+)""")
_WORD = re.compile(r"""("[^"]*+"|'[^']*+')(?!\S)|(\S++)""")
_LINKS = ("-", "--", "->", "<->", "–")
_LONGEST_LINE = 10_000


def rows(file: TextFile) -> Iterator[Row]:
    """The number and the cells of each line, without comments and trailing empty cells."""
    separator = _separator([text for _, text, _ in islice(_contents(file), _SAMPLE)])
    for line, text, weight in _contents(file):
        cells = _split(text, separator)
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > 2 and cells[1] in _LINKS:
            del cells[1]
        if cells:
            yield line, cells + weight


def _contents(file: TextFile) -> Iterator[tuple[int, str, list[str]]]:
    for line, text in file.lines():
        found = _COMMENT.finditer(text, 0, _LONGEST_LINE)
        text = text[: next((match.start() for match in found if match[1]), None)]
        if len(text) > _LONGEST_LINE:
            raise file.error(line, "the line is far too long for an edge. Give one edge a line.")
        text, weight = text.rstrip(" \t,;"), []
        if bracketed := _BRACKETED.fullmatch(text):
            text = bracketed[1]
        if text.endswith("}") and "{" in text:  # the attributes that networkx writes
            text, attributes = text.split("{", 1)
            weight = [found.strip(" '\"") for found in _WEIGHT.findall(attributes)[:1]]
        if text := text.rstrip(" \t,;"):
            yield line, text, weight


def _separator(sample: list[str]) -> str:
    """The separator that most lines have, counting from the end, away from any title."""
    sample = sample[len(sample) // 3 :]
    spaced = [text for text in sample if _is_spaced(_split(text, " "))]
    for separator in ";\t,":
        unquoted = (re.sub(r'"[^"]*+"', "", text) for text in sample)
        if 2 * sum(separator in text for text in unquoted) > len(sample):
            # Tabs mix with spaces, and a comma among spaces is a decimal mark.
            return " " if separator != ";" and len(spaced) == len(sample) else separator
    return " "


def _is_spaced(words: list[str]) -> bool:
    is_edge = len(words) == 2 or (len(words) == 3 and is_number(words[2]))
    return is_edge and "," not in words[0] + words[1] and not words[-1].startswith(",")


def _split(text: str, separator: str) -> list[str]:
    if separator == " " or separator not in text:
        return [quoted[1:-1] if quoted else word for quoted, word in _WORD.findall(text)]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    stripped = [re.sub(r"^'(.*)'$", r"\1", cell.strip()) for cell in cells]
    # Several tabs in a row align columns; several commas enclose empty cells.
    return [cell for cell in stripped if cell] if separator == "\t" else stripped
