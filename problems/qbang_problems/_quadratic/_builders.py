"""`qubo` and `ising`, and their formats for `load`."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang_problems._files._kinds import Format
from qbang_problems._files._text import FilePath, TextFile, read_bytes, starts_with
from qbang_problems._quadratic._dimod_files import SIGNATURE, is_serialized, read_binary
from qbang_problems._quadratic._entries import is_qbsolv
from qbang_problems._quadratic._files import LAYOUTS, could_be, has_vartype, read_model
from qbang_problems._quadratic._objects import model_of, spin_model
from qbang_problems._quadratic._problem import QuadraticProblem


def qubo(
    source: Any,
    layers: int = 4,
    *,
    start: str = "random",
    maximize: bool | None = None,
    format: str | None = None,
) -> QuadraticProblem:
    """QAOA for the lowest value of Σᵢⱼ Qᵢⱼ xᵢ xⱼ, where each x is 0 or 1 and has a qubit.

    Every entry counts, so Qᵢⱼ and Qⱼᵢ add up, and the diagonal is linear. The circuit is that of
    `maxcut`, with H divided by twice its largest coefficient of a Z term. A model or a file that
    says that its variables are spins is taken at its word.

    >>> qubo([[-1, 3], [0, -2]], layers=1).optimum
    Assignment(objective=-2.0, values={0: 0, 1: 1})

    Args:
        source: A square matrix, dense, sparse or from pandas; a dict from pairs of variables to
            coefficients, where a lone variable is linear and () is the constant; either one with
            a constant, as (Q, offset); a quadratic model of dimod's; or the path of a file.
        layers: The number of cost and mixer layers.
        start: "random" or "ramp", as in `maxcut`.
        maximize: Seek the highest value; the energy is then minus the value. By default only
            a file in MQLib's format is maximized.
        format: "matrix", "coo", "dict", "qbsolv", "mqlib" or "bqm", where a file's content
            leaves it open.
    """
    return _problem(source, None, False, layers, start, maximize, format)


def ising(
    source: Any,
    couplings: Any = None,
    *,
    layers: int = 4,
    start: str = "random",
    maximize: bool | None = None,
    format: str | None = None,
) -> QuadraticProblem:
    """QAOA for the lowest value of Σᵢ hᵢ sᵢ + Σᵢⱼ Jᵢⱼ sᵢ sⱼ, where each s is +1 or −1.

    A positive J favours opposite spins. Every entry counts, so Jᵢⱼ and Jⱼᵢ add up.

    >>> ising({"a": 0.5}, {("a", "b"): 1.0}).optimum
    Assignment(objective=-1.5, values={'a': -1, 'b': 1})

    Args:
        source: With `couplings`, the fields h as a dict or a list. Without, the whole model in
            any form that `qubo` takes, with the fields on the diagonal; or (h, J, offset).
        couplings: J, as a dict from pairs of spins to numbers or as a matrix.
        layers: The number of cost and mixer layers.
        start: "random" or "ramp", as in `maxcut`.
        maximize: As in `qubo`.
        format: As in `qubo`.
    """
    return _problem(source, couplings, True, layers, start, maximize, format)


def _problem(
    source: Any,
    couplings: Any,
    is_spin: bool,
    layers: int,
    start: str,
    maximize: Any,
    format: str | None,
) -> QuadraticProblem:
    kind = "ising" if is_spin else "qubo"
    if isinstance(source, str | os.PathLike):
        if couplings is not None:
            raise InputTypeError("A file holds the couplings too. Name the layers, as layers=2.")
        # The names that `load` has for this kind work here too.
        layout = None if format is None else str(format).lower().removeprefix(kind).lstrip("-")
        layout = _checks.choice("format", layout, LAYOUTS) if layout else None
        if is_dimod_file(source):
            return from_dimod_file(source, layers=layers, start=start, maximize=maximize)
        return _from_file(
            layout, is_spin, TextFile.read(source), layers=layers, start=start, maximize=maximize
        )
    if format is not None:
        raise InputError("The option format is for files. Leave it out.")
    model = model_of(source, is_spin) if couplings is None else spin_model(source, couplings)
    return QuadraticProblem(kind, model.directed(_goal(maximize)), layers, start)


def is_dimod_file(path: FilePath) -> bool:
    """Whether `path` has the bytes of a BinaryQuadraticModel, which are no text."""
    return starts_with(path, SIGNATURE)


def from_dimod_file(
    path: FilePath, *, layers: int = 4, start: str = "random", maximize: bool | None = None
) -> QuadraticProblem:
    """The problem in such a file."""
    name = Path(path).name
    model = read_binary(name, read_bytes(os.fspath(path))).directed(_goal(maximize))
    return _described(QuadraticProblem(name, model, layers, start), model.is_spin, "bqm")


def _from_file(
    layout: str | None,
    is_spin: bool | None,
    file: TextFile,
    *,
    layers: int = 4,
    start: str = "random",
    maximize: bool | None = None,
) -> QuadraticProblem:
    layers = _checks.integer("layers", layers, minimum=1)
    model, layout = read_model(file, layout, is_spin, _goal(maximize), layers)
    return _described(QuadraticProblem(file.name, model, layers, start), model.is_spin, layout)


def _described(problem: QuadraticProblem, is_spin: bool, layout: str) -> QuadraticProblem:
    goal = "maximized" if problem.maximize else "minimized"
    problem.read_as = f"{'an Ising model' if is_spin else 'a QUBO'} {LAYOUTS[layout]}, {goal}"
    return problem


def _goal(maximize: Any) -> bool | None:
    if not isinstance(maximize, bool | np.bool_ | None):
        raise InputTypeError(f"maximize must be True or False, got {maximize!r}.")
    return None if maximize is None else bool(maximize)


def _never(file: TextFile) -> bool:
    return False


def _format(
    name: str, title: str, layout: str | None, is_spin: bool | None, test: Any = _never
) -> Format[QuadraticProblem]:
    read = partial(_from_file, layout, is_spin)
    return Format(name, title, name, test, read, is_marked=is_spin is None and test is not _never)


QUADRATIC_FORMATS = (
    _format("qubo", "a QUBO", None, False, partial(could_be, "qubo")),
    _format("ising", "an Ising model", None, True, partial(could_be, "ising")),
    _format("qubo-matrix", "a QUBO as a matrix", "matrix", False),
    _format("ising-matrix", "an Ising model as a matrix", "matrix", True),
    _format("qbsolv", "a QUBO in qbsolv's format", "qbsolv", None, is_qbsolv),
    _format("mqlib", "a QUBO in MQLib's format", "mqlib", None),
    _format("coo", "a model in dimod's COO", None, None, has_vartype),
    _format("bqm", "a model as dimod stores it", "bqm", None, is_serialized),
)
"""Each name is also a suffix."""
