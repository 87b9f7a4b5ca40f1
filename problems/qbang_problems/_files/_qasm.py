"""Circuits in OpenQASM 3, read through Qiskit's importer."""

import contextlib
import io
import re
from typing import Any

from qbang import Circuit, PauliSum
from qbang._errors import InputError, LimitError, QBangError, require
from qbang._factory import read
from qbang._limits import MAX_QUBITS
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._limits import MAX_QASM_BYTES, require_short

START = re.compile(
    r"""^[ \t]*+(?:OPENQASM\s++\d|include\s*+["']|qubit\s*+\[|input\s++(?:float|angle)\b)""",
    re.MULTILINE,
)

_COMMENT = re.compile(r"//.*+|/\*(?s:.*?)(?:\*/|\Z)")
_VERSION_2 = re.compile(r"OPENQASM\s++2")
_REGISTER = re.compile(r"\b(?:(qubit|qreg\s++\w++)|bit|creg\s++\w++)\s*+\[([^\]]{0,200}+)|\$(\d+)")
_WHOLE_DIVISION = re.compile(r"(?<![\w.*/])(?<![*/] )(\d{1,18})\s*+/\s*+(\d{1,18})(?![\w.])")
_INPUT = re.compile(r"\binput\s++\w++\s*+(?:\[[^\]]{0,200}+\])?\s*+(\w++)")


def read_qasm(file: TextFile, observable: PauliSum) -> Circuit:
    """The circuit, checked against `observable`. Its x is the inputs in the order declared."""
    require_short(file.name, len(file.text), MAX_QASM_BYTES, "OpenQASM", "Build it in Python.")
    code = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), file.text)
    _check(file, code)
    native = _import(file, code)
    place = {name: k for k, name in enumerate(_INPUT.findall(code))}
    inputs = sorted(native.parameters, key=lambda parameter: place.get(parameter.name, len(place)))
    if not inputs:
        raise InputError(
            f"{file.name} has nothing to train. Declare a parameter with 'input float theta;' and "
            "use it in a gate."
        )
    try:
        return read(native, observable, parameters=inputs, args=None).circuit
    except QBangError as error:
        raise type(error)(f"{file.name}: {error}") from error


def _check(file: TextFile, code: str) -> None:
    """Refuse what the importer would fill the memory with, or read against the writer's intent."""

    def line(match: re.Match[str]) -> int:
        return code.count("\n", 0, match.start()) + 1

    if old := _VERSION_2.search(code):
        raise file.error(
            line(old),
            "OpenQASM 2 has no parameters to train. Write the circuit as OpenQASM 3, with "
            "'input float theta;'.",
        )
    qubits = 0
    for register in _REGISTER.finditer(code):
        size = (register[3] or register[2]).strip()
        if not re.fullmatch("[0-9]+", size):
            raise file.error(line(register), f"write the size {quoted(size)} as a plain number.")
        qubits += int(size[:18]) if register[1] else 0
        if max(qubits, int(size[:18])) > MAX_QUBITS:
            raise LimitError(
                f"{file.name}, line {line(register)}: the circuit has more than {MAX_QUBITS:,} "
                "qubits or bits, which is the limit. Use a smaller circuit."
            )
    for division in _WHOLE_DIVISION.finditer(code):
        top, bottom = map(int, division.groups())
        if bottom and top % bottom:
            raise file.error(
                line(division),
                f"OpenQASM divides whole numbers without remainder, so {top}/{bottom} is "
                f"{top // bottom}. Write {top}.0/{bottom} or {top // bottom}.",
            )


def _import(file: TextFile, code: str) -> Any:
    importer = require("qiskit_qasm3_import", extra="qiskit")
    try:
        # The parser prints each error before it raises it.
        with contextlib.redirect_stderr(io.StringIO()):
            return importer.parse(code)
    except Exception as error:  # the importer passes on whatever the parser and Qiskit raise
        raise _explained(file, error) from error


def _explained(file: TextFile, error: Exception) -> InputError:
    advice = "Qiskit's importer reads a part of OpenQASM 3; see the page on files."
    # A syntax error hides its place in the exception that cancelled the parser.
    cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
    if token := getattr(cause, "offendingToken", None):
        found = "the end of the file" if token.text == "<EOF>" else quoted(token.text)
        return file.error(
            token.line, f"the OpenQASM is not valid at {found}. Is a semicolon missing before it?"
        )
    message = str(getattr(error, "message", None) or error) or type(error).__name__
    if placed := re.match(r"L?(\d{1,9})[,:]C?\d+: (.*)", message, re.DOTALL):
        return file.error(int(placed[1]), f"{placed[2][:200].rstrip('.')}. {advice}")
    return InputError(f"Cannot import {file.name}: {message[:200].rstrip('.')}. {advice}")
