"""What a stored run must share with a study to count as one of its runs.

All of it is flat JSON, in the form that a checkpoint's `difference` compares.
"""

import ast
import functools
import hashlib
import inspect
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

import qbang
from qbang.circuits._program import Program
from qbang.driver._checkpoint import _identity
from qbang.measurement._fingerprint import circuit_fingerprint, observable_fingerprint
from qbang_problems import Problem

Facts = dict[str, Any]

_DEPTH = 12


def problem_facts(problem: Problem, seed: int) -> Facts:
    """The problem by its content, so that an edited file or function counts as another."""
    x0 = problem.initial_point(seed)
    return {
        "number of parameters": len(x0),
        "observable": observable_fingerprint(problem.observable),
        "start": math.fsum(x0 * np.sqrt(np.arange(2, len(x0) + 2))),
        "circuit": circuit_fingerprint(Program(problem.circuit), x0),
    }


def facts(name: str, value: Any, depth: int = _DEPTH) -> Facts:
    """Settings, flattened to dotted names. A function counts with its source and bound values."""
    if isinstance(value, int | float | str | np.generic | np.ndarray | None):
        return _identity._settings(name, value)
    title, parts = _parts(value)
    found: Facts = {name: title}
    for key, part in parts.items() if depth else ():
        found |= facts(f"{name}.{key}", part, depth - 1)
    return found


def _parts(value: Any) -> tuple[str, Mapping[Any, Any]]:
    if isinstance(value, tuple | list):
        return f"{len(value)} items", dict(enumerate(value))
    if isinstance(value, Mapping):
        return f"keys {sorted(map(str, value))}", value
    if isinstance(value, functools.partial):
        return "partial", {"function": value.func, "args": value.args, "keywords": value.keywords}
    if inspect.ismethod(value):
        return "method", {"function": value.__func__, "of": value.__self__}
    if inspect.isfunction(value):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        plain = [cell for cell in cells if isinstance(cell, int | float | str | qbang.Optimizer)]
        bound = {"defaults": value.__defaults__, "keywords": value.__kwdefaults__, "closure": plain}
        return value.__qualname__, _source(value) | bound
    if inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value):
        return value.__name__, {}
    if not hasattr(value, "__dict__"):
        return (type(value).__name__ if " at 0x" in repr(value) else repr(value)), {}
    public = {key: part for key, part in vars(value).items() if not key.startswith("_")}
    return type(value).__name__, public | (_source(type(value).__call__) if callable(value) else {})


def _source(function: Any) -> dict[str, str]:
    """A digest of the code, blind to comments and layout. Some functions have no source."""
    try:
        code = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
    except OSError, TypeError, SyntaxError:
        return {}
    return {"source": hashlib.sha256(code.encode()).hexdigest()[:16]}
