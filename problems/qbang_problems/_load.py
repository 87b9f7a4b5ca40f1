"""Any problem from its name or its file."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qbang._errors import InputError, InputTypeError
from qbang_problems._barren_plateau import barren_plateau
from qbang_problems._chemistry._geometry import BUILT_IN
from qbang_problems._chemistry._molecule import molecule
from qbang_problems._files._hamlib import is_hdf5, read_entry
from qbang_problems._files._kinds import format_of
from qbang_problems._files._text import FilePath, TextFile, collector_paused, names_a_file
from qbang_problems._formats import FORMATS
from qbang_problems._maxcut import EXAMPLE_EDGES, from_graph_file, maxcut
from qbang_problems._operator_problems import from_pauli_sum
from qbang_problems._problem import Problem
from qbang_problems._quadratic._builders import from_dimod_file, is_dimod_file

_Builder = Callable[..., Problem]

_BY_NAME: dict[str, _Builder] = {
    "barren-plateau": barren_plateau,
    "maxcut": partial(maxcut, EXAMPLE_EDGES),
    **{name: partial(molecule, name) for name in BUILT_IN},
}

NAMES = tuple(_BY_NAME)
"""The built-in problems that `load` knows."""


@collector_paused()
def load(
    name_or_path: str | os.PathLike[str], *, format: str | None = None, **options: Any
) -> Problem:
    """A built-in problem, or the problem in a file.

    >>> load("maxcut", layers=2)
    <Problem 'maxcut': 8 qubits, 4 parameters, 15 terms>

    | `name_or_path` | options |
    | --- | --- |
    | "barren-plateau" | those of `barren_plateau` |
    | "maxcut", or a graph file | `layers`, `start`; a file's `weight`, as in `maxcut` |
    | "h2", "h4", "h4-compact", "lih", "h2o", or a geometry file | those of `molecule` |
    | an FCIDUMP file | `ansatz`, `layers`, `active_space`, `start`, `perturbation` |
    | a file with a QUBO or an Ising model | `layers`, `start`, `maximize` |
    | an OpenQASM file | `observable`: a `PauliSum`, its text, or a file of it; `train_angles` |
    | a file with a Pauli sum | `layers` of the hardware-efficient circuit; `qubit_zero` |
    | HamLib's HDF5 | the `key` of an operator or a graph; `layers`; a graph's `start` |

    `format` names a file's format, where neither its name nor its content settles it.
    An option of None counts as not given. Any other that would have no effect is an error.
    """
    given = {option: value for option, value in options.items() if value is not None}
    what, build, read_as = _builder(name_or_path, format)
    known = list(inspect.signature(build).parameters)
    if "stated" in known:
        build = partial(build, stated=format is not None)
    hidden = ["stated", "format"]
    if read_as is None:
        hidden += ["unit", "weight"]  # of files
    known = [option for option in known if option not in hidden]
    for option in given:
        if option not in known:
            raise InputError(
                f"The option {option} does not apply to {what}. Leave it out; the options are: "
                f"{', '.join(known)}."
            )
    if "layers" in given and "ansatz" in known and given.get("ansatz", "uccsd") == "uccsd":
        raise InputError(
            "The option layers does not apply to the ansatz 'uccsd'. Leave it out, or choose the "
            "ansatz 'hea'."
        )
    problem = build(**given)
    problem.read_as = problem.read_as or read_as
    return problem


def _builder(source: object, format: str | None) -> tuple[str, _Builder, str | None]:
    if not isinstance(source, str | os.PathLike):
        raise InputTypeError(f"A problem is a built-in name or the path of a file, got {source!r}.")
    if isinstance(source, str):
        if (name := source.lower().replace("_", "-")) in _BY_NAME:
            if format is not None:
                raise InputError(f"The option format is for files, but {name} is built in.")
            return name, _BY_NAME[name], None
        if not names_a_file(source):
            raise InputError.unknown("problem or file", source, NAMES)
    if is_hdf5(source):
        if format is not None and str(format).lower() != "hamlib":
            raise InputError(f"{source} is HDF5, so its format is 'hamlib'. Leave format out.")
        return f"{Path(source).name}, which is HDF5", partial(_from_hamlib, source), "HDF5"
    if is_dimod_file(source) and (
        format is None or str(format).lower() in ("bqm", "qubo", "ising")
    ):
        return f"{Path(source).name}, which is dimod's", partial(from_dimod_file, source), "dimod's"
    file = TextFile.read(source)
    found = format_of(file, FORMATS, format)
    return f"{file.name}, which is {found.title}", partial(found.read, file), found.title


def _from_hamlib(
    path: FilePath, *, key: str | None = None, layers: int | None = None, start: str | None = None
) -> Problem:
    file, is_graph = read_entry(path, key)
    if start is not None and not is_graph:
        raise InputError("The option start is for a graph, but this is a Pauli sum. Leave it out.")
    given: dict[str, Any] = {"layers": layers, "start": start}
    options = {option: value for option, value in given.items() if value is not None}
    build = partial(from_graph_file, "edges", stated=True) if is_graph else from_pauli_sum
    problem = build(file, **options)
    problem.read_as = f"{'a graph' if is_graph else 'a Pauli sum'} in HamLib's HDF5"
    return problem
