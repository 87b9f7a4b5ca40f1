"""Pauli sums as text: as people type them, as tables, and as frameworks print them."""

import re
from collections.abc import Iterator
from itertools import islice

from qbang import PauliSum
from qbang._errors import InputError, LimitError
from qbang.circuits import PauliWord
from qbang_problems._files._numbers import UNSIGNED, Column, to_float
from qbang_problems._files._text import COMMENT, TextFile, quoted
from qbang_problems._limits import MAX_TERMS

_QUBIT = r"(?:_?[0-9]++|\([0-9]++\)|\[[0-9]++\]|\(q\([0-9]++\)\))"
_FACTORS = rf"[IXYZ]{_QUBIT}(?:[\s*@⊗]*+[IXYZ]{_QUBIT})*+"
_BARE = rf"(?:{_FACTORS}|I\(\)|(?-i:[IXYZ]++)(?![\w(]))"
_WORD = rf"(?P<word>{_BARE}|\(\s*+{_BARE}\s*+\)|\[\s*+{_BARE}?\s*+\])"
_SIGNED = rf"[-+]?{UNSIGNED}"
_COMPLEX = rf"{_SIGNED}(?:\s*+[-+]\s*+{UNSIGNED})?j"
_VALUE = rf"(?P<value>\(\s*+(?:{_COMPLEX}|{_SIGNED})\s*+\)|{_COMPLEX}|{_SIGNED})"
_SIGNS = r"(?P<signs>[-+\s]*+)"
_GAP = r"(?P<gap>\s*+[*·×,;:]?\s*+)"
# Within a sum, a complex number needs its parentheses.
_TERM = re.compile(
    rf"{_SIGNS}(?:(?P<value>\(\s*+(?:{_COMPLEX}|{_SIGNED})\s*+\)|{UNSIGNED}j?)\s*+[*·×]?\s*+)?"
    rf"{_WORD}?(?:\s*+\*\s*+(?P<after>{_SIGNED}))?\s*+(?=[-+]|$)",
    re.IGNORECASE,
)
_VALUE_FIRST = re.compile(rf"{_VALUE}{_GAP}{_WORD}", re.IGNORECASE)
_WORD_FIRST = re.compile(rf"{_WORD}(?=[\s,;:]){_GAP}{_VALUE}", re.IGNORECASE)
_FACTOR = re.compile(r"([IXYZ])\D{0,3}?([0-9]+)")
_PARTS = re.compile(rf"({_SIGNED})(?:([-+]{UNSIGNED})j)?", re.IGNORECASE)
_ORDER = re.compile(r"qubit\s*+0\s*+[:=]?\s*+(left|right)", re.IGNORECASE)
_PROSE = re.compile(r"(?=[^\W\d]).*[^\W\dIXYZ]{3}")
_TERM_LIKE = re.compile(
    rf"(?<![A-Za-z])[IXYZ]{_QUBIT}|^[IXYZ]++[\s,;:]++\S++$|^\S+[\s,;][IXYZ]++$|[0-9]$",
    re.IGNORECASE,
)
_BARE_WORD = re.compile(_WORD, re.IGNORECASE)
# Once the quotes are gone, this comma could not be told from a decimal comma inside them.
_BESIDE_QUOTES = re.compile(r',(?=")|(?<="),')
_COMMENT = re.compile(COMMENT)
_NAME = re.compile(r"^[A-Za-z]\w*+\s*+=")
_LONE_NUMBER = re.compile(rf"^[ \t]*+({_SIGNED})[ \t]*+$", re.MULTILINE)
_FEWER_TERMS = "Drop the smallest terms."
_TIDY = str.maketrans("−–", "--", "\"'")


def read_pauli_sum(file: TextFile) -> PauliSum:
    """The sum of all terms, in time linear in their number."""
    file.require_few_lines(MAX_TERMS, _FEWER_TERMS)
    _refuse_lone_numbers(file)
    column, words = Column(file, "coefficient"), _Words(file)
    terms: list[tuple[PauliWord, complex]] = []
    sign, pending, is_one_line = 1, 0, "\n" not in file.text.strip()
    for line, text in _contents(file):
        if order := _ORDER.fullmatch(text):
            words.order = order[1].lower()
            continue
        body = text.rstrip("+- \t")
        if not terms and _PROSE.match(text) and not _TERM_LIKE.search(text):
            continue  # a title, or the header of a table
        for signs, value, word in _terms(file, line, body, is_one_line):
            factor = sign * (-1) ** signs.count("-")
            terms.append((words.read(line, word), factor * _coefficient(column, line, value)))
            sign = 1
            if len(terms) > MAX_TERMS:
                raise LimitError(f"{file.name} has more than {MAX_TERMS:,} terms. {_FEWER_TERMS}")
        # An operator at the end of a line belongs to the next term.
        sign *= (-1) ** text[len(body) :].count("-")
        pending = line if body != text else 0
    if pending:
        raise file.error(pending, "the sum ends in a sign, as if cut off. Add the last term.")
    if not terms:
        raise InputError(f"{file.name} has no Pauli terms. Write them as in '0.5 X0 Z3'.")
    column.confirm()
    try:
        return PauliSum(terms)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from error


def is_sum(text: str) -> bool:
    """Whether a line starts with a Pauli term in capitals, perhaps after a constant."""
    text = _tidied(text)
    cells = re.split("[,;\t]", text, maxsplit=2)
    if len(cells) == 3 and _WORD_FIRST.fullmatch(",".join(cells[:2])):
        text = cells[0]  # a table with further columns
    match = _VALUE_FIRST.fullmatch(text) or _WORD_FIRST.fullmatch(text) or _TERM.match(text)
    if match and not match["word"]:
        match = _TERM.match(text, match.end())
    return bool(match and match["word"] and not re.search("[ixyz]", match["word"]))


def _tidied(text: str) -> str:
    text = _COMMENT.split(text, maxsplit=1)[0]
    text = _BESIDE_QUOTES.sub(";", text).translate(_TIDY)
    return _NAME.sub("", text).strip(" \t,;\\")


def _refuse_lone_numbers(file: TextFile) -> None:
    """A number alone on its line is the constant, unless it looks like a count or a coefficient."""
    found = list(islice(_LONE_NUMBER.finditer(file.text), 2))
    if len(found) == 2 or (found and found[0][1].isdigit() and file.text[found[0].end() :].strip()):
        number = found[0][1]
        raise file.error(
            file.text.count("\n", 0, found[0].start()) + 1,
            f"{quoted(number)} stands alone, and may be a constant, a count or a coefficient. "
            "Write a constant as in '4 I', and each coefficient on the line of its term.",
        )


def _contents(file: TextFile) -> Iterator[tuple[int, str]]:
    is_first = True
    is_table = False
    for line, raw in file.lines():
        text = _tidied(raw)
        is_table = is_table or bool(_WORD_FIRST.fullmatch(text))
        if (is_table or raw[-1] in ",;") and _BARE_WORD.fullmatch(text):
            raise file.error(line, f"the coefficient of {quoted(text)} is missing. Add it.")
        if text.endswith("-") and not text[-2:-1].isspace():
            raise file.error(line, "a stray minus ends the line. Put each sign before its number.")
        # PennyLane prints a long sum between two lines that hold only a bracket, as JSON does.
        if text and text not in (")", "}") and not (is_first and text in ("(", "{")):
            is_first = False
            yield line, text


def _terms(file: TextFile, line: int, text: str, is_alone: bool) -> Iterator[tuple[str, str, str]]:
    """The signs, the coefficient and the word of each term on a line."""
    if row := _VALUE_FIRST.fullmatch(text) or _WORD_FIRST.fullmatch(text):
        _refuse_ambiguous_row(file, line, row, is_alone)
        yield "", row["value"], row["word"]
        return
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term or not (term["value"] or term["word"]) or (term["value"] and term["after"]):
            raise file.error(
                line,
                f"cannot read {quoted(text[position : position + 100])} as a Pauli term. Write a "
                "coefficient and then each letter with its qubit, as in '0.5 X0 Z3'. Leave out "
                "further columns, and start any other line with #.",
            )
        yield term["signs"], term["value"] or term["after"] or "1", term["word"] or ""
        position = term.end()


def _refuse_ambiguous_row(file: TextFile, line: int, row: re.Match[str], is_alone: bool) -> None:
    value, gap, is_last = row["value"], row["gap"], row.re is _WORD_FIRST
    if "," in gap and "," in value:
        reason = "may be one number or two. Use a decimal point, and leave out further columns"
    elif is_last and re.fullmatch(rf"\({UNSIGNED}\)", value):
        reason = "is how spreadsheets write a negative number. Leave out the parentheses"
    elif is_last and is_alone and value[0] in "+-" and not gap.strip(" "):
        reason = (
            "may be a coefficient or a constant. Put a coefficient before its term, or a space "
            "after the sign of a constant"
        )
    else:
        return
    raise file.error(line, f"{quoted(row[0])} is ambiguous: {quoted(value)} {reason}.")


def _coefficient(column: Column, line: int, text: str) -> complex:
    text = "".join(text.strip("()").split()).lower()
    if not text.endswith("j"):
        return column.read(line, text)
    if to_float(text[:-1]) is not None:
        return 1j * column.read(line, text[:-1])
    parts = _PARTS.fullmatch(text)
    real, imaginary = (parts[1], parts[2]) if parts else (text, text)
    return complex(column.read(line, real), column.read(line, imaginary))


class _Words:
    """Reads words, among them labels such as XIZ, whose qubit 0 may be at either end."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._length: int | None = None
        self.order: str | None = None

    def read(self, line: int, text: str) -> PauliWord:
        text = text.upper()
        factors = [(int(q[:12]), letter) for letter, q in _FACTOR.findall(text)]
        label = text.strip("()[] \t")
        if not factors and label.strip("I"):
            factors = list(enumerate(self._from_qubit_zero(line, label)))
        try:
            return PauliWord.of(factors)
        except InputError:
            with self._file.at(line):
                raise

    def _from_qubit_zero(self, line: int, label: str) -> str:
        self._length = self._length or len(label)
        if len(label) != self._length:
            raise self._file.error(
                line,
                f"the label {quoted(label)} has {len(label)} letters, but those before it have "
                f"{self._length}. Give each label one letter for each qubit.",
            )
        if self.order is None and label != label[::-1]:
            raise self._file.error(
                line,
                f"the label {quoted(label)} is ambiguous: qubit 0 may be at either end. Add a "
                "first line 'qubit 0: right' for Qiskit's order, or 'qubit 0: left'; or number "
                "the qubits, as in 'X0 Z3'.",
            )
        return label[::-1] if self.order == "right" else label
