"""What kind of problem a file holds, by its name or else by its content."""

from itertools import islice
from typing import Literal

from qbang._errors import InputError
from qbang_problems._files import _fcidump, _qasm
from qbang_problems._files._pauli_text import is_sum
from qbang_problems._files._text import TextFile
from qbang_problems._files._xyz import is_atom

Kind = Literal["xyz", "graph", "FCIDUMP", "OpenQASM", "Pauli-sum"]

_SUFFIXES: dict[Kind, str] = {
    "xyz": "xyz extxyz",
    "graph": "edges edgelist el gset rudy dimacs col clq graphml gml mtx",
    "FCIDUMP": "fcidump",
    "OpenQASM": "qasm qasm3",
    "Pauli-sum": "pauli paulis",
}
_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 100_000


def kind_of(file: TextFile) -> Kind:
    """The kind of a file. One that looks like nothing else is taken for a graph."""
    # Windows adds .txt to a name without showing it.
    suffix = file.name.lower().removesuffix(".txt").rpartition(".")[2]
    for kind, suffixes in _SUFFIXES.items():
        if suffix in suffixes.split():
            return kind
    start = TextFile(file.name, file.text[:_SAMPLE_LENGTH])
    if _fcidump.START.search(start.text):
        return "FCIDUMP"
    if _qasm.START.search(start.text):
        return "OpenQASM"
    texts = (text.partition("#")[0].strip() for _, text in start.lines())
    lines = list(islice(filter(None, texts), _SAMPLE_LINES))
    atoms = [text for text in lines if is_atom(text)]
    if atoms and _is_xyz(lines, atoms):
        return "xyz"
    sums = [text for text in lines if is_sum(text)]
    if 2 * len(sums) < len(lines) - 3 or not sums:
        return "graph"
    if not all(map(_could_be_edge, sums)):
        return "Pauli-sum"
    if len(sums) < len(lines) - 1:
        return "graph"
    raise InputError(
        f"{file.name} could be a Pauli sum, or a graph with nodes such as {sums[0].split()[0]!r}. "
        "Rename it to end in .paulis or in .edges."
    )


def _is_xyz(lines: list[str], atoms: list[str]) -> bool:
    """Four numbers could be anything, and 'e 1 2 3' is a DIMACS edge."""
    if lines[0].isdigit():
        return True
    return 2 * len(atoms) >= len(lines) and any(text[0].isalpha() for text in atoms)


def _could_be_edge(text: str) -> bool:
    cells = text.replace(",", " ").replace(";", " ").replace('"', " ").split()
    is_named = [cell[0] in "IXYZ" and cell[1:].isdigit() for cell in cells]
    return is_named in ([True, True], [True, True, False])
