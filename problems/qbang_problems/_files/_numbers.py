"""Numbers as people and programs write them: decimal commas, Fortran exponents, typeset minus."""

import contextlib
import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from qbang._types import Floats
from qbang_problems._files._text import TextFile, quoted

UNSIGNED = r"(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:(?:[EeDdQq]|\*\^)[-+−]?[0-9]++)?"
# Fortran drops the letter from an exponent of three digits.
_NUMBER = re.compile(rf"[-+−–]?(?:{UNSIGNED}|[0-9]*+\.[0-9]++(?P<bare>[-+][0-9]{{3}}))")
_TO_PYTHON = str.maketrans(",−–DdQq*", ".--eeeee", "^")
_MAYBE_THOUSANDS = re.compile(r"[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MARK = re.compile(r"[.,](?=[0-9])")
# Beyond this a number counts as infinite, so that sums and products of any two stay finite.
_LARGEST = 1e150
_DECIMAL_COMMA = re.compile(r'[;\t "][-+−]?[0-9]++,[0-9]')
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


def to_float(text: str) -> float | None:
    """The finite number that `text` spells, if it does. A comma is a decimal mark."""
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    if match["bare"]:
        text = f"{text[:-4]}e{text[-4:]}"
    value = float(text.translate(_TO_PYTHON))
    return value if abs(value) < _LARGEST else None


def is_number(text: str) -> bool:
    """Whether `text` spells a finite number."""
    return to_float(text) is not None


def to_int(text: str) -> int | None:
    """The integer that `text` spells in plain digits, if it does."""
    return int(text) if _WHOLE.fullmatch(text) else None


def to_whole(text: str) -> int | None:
    """The same for a whole number in any form: NumPy and spreadsheets write 1 as 1.0."""
    if (number := to_int(text)) is not None:
        return number
    value = to_float(text) if re.search("[.,+]", text) else None
    return int(value) if value is not None and value.is_integer() and abs(value) < 1e15 else None


class Column:
    """The numbers of one file, among which 1,234 might be a thousand or little more than one."""

    def __init__(self, file: TextFile, what: str) -> None:
        self._file, self._what = file, what
        self._decimal_marks: set[str] = set()
        self._doubtful: dict[str, tuple[int, str]] = {}

    def read(self, line: int, text: str) -> float:
        """The number, reading either mark as a decimal mark until `confirm` says otherwise."""
        value = to_float(text)
        if value is None:
            raise self._file.error(
                line,
                f"the {self._what} {quoted(text)} is not a finite number. Write it as in -1234.5.",
            )
        mark = _MARK.search(text)
        if mark and _MAYBE_THOUSANDS.fullmatch(text):
            self._doubtful.setdefault(mark[0], (line, text))
        elif mark:
            self._decimal_marks.add(mark[0])
        return value

    def read_all(self, lines: Iterable[int], texts: list[str]) -> Floats:
        """The same for many numbers, each on its line, and far faster for plain ones."""
        joined = "".join(texts)
        if len(joined) == len(texts) and joined.isascii() and joined.isdigit() and all(texts):
            return np.frombuffer(joined.encode(), np.uint8).astype(np.float64) - ord("0")
        if joined.isascii() and "_" not in joined and ("." not in joined or not self._has_commas):
            with contextlib.suppress(ValueError):
                values = np.fromiter(map(float, texts), float, len(texts))
                if (np.abs(values) < _LARGEST).all():
                    return values
        return np.array(list(map(self.read, lines, texts, strict=False)))

    @cached_property
    def _has_commas(self) -> bool:
        """Whether the file may have decimal commas, beside which a point is in doubt."""
        return bool(_DECIMAL_COMMA.search(self._file.start))

    def confirm(self) -> None:
        """Refuse the file if a mark may separate thousands, and no other number settles it."""
        for mark, (line, text) in self._doubtful.items():
            if mark not in self._decimal_marks and (mark == "," or self._decimal_marks):
                raise self._file.error(
                    line,
                    f"the {self._what} {text} is ambiguous: its mark may separate decimals or "
                    f"thousands. Write {text.replace(',', '.')}0 or {text.replace(mark, '')}.",
                )
