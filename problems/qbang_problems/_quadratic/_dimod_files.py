"""dimod's BinaryQuadraticModel as `to_serializable` and `to_file` store it."""

import json
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qbang._errors import InputError, QBangError
from qbang_problems._files._literals import fields, read_literal
from qbang_problems._files._text import TextFile
from qbang_problems._quadratic._model import Model, require_few_variables

SIGNATURE = b"DIMODBQM"

_KEY = re.compile(r"""["'](?:bqm_schema|linear_biases|quadratic_biases)["']\s*+:""")
_IS_SPIN = {"SPIN": True, "BINARY": False}


def is_serialized(file: TextFile) -> bool:
    """Whether the file has a key of `to_serializable`."""
    return bool(_KEY.search(file.start))


def read_serialized(file: TextFile) -> Model:
    """The model in JSON, or as Python prints that dict."""
    with _explained(file.name, "json.dump(model.to_serializable(), file)"):
        found = fields(file, read_literal(file))
        labels = _labels(found["variable_labels"], found["num_variables"])
        count, linear = found["num_interactions"], _numbers(found["linear_biases"], len(labels))
        heads, tails, biases = (
            _numbers(found[f"quadratic_{part}"], count) for part in ("head", "tail", "biases")
        )
        offset = _numbers([found["offset"]], 1)[0]
        return _model(labels, found["variable_type"], offset, linear, heads, tails, biases)


def read_binary(name: str, data: bytes) -> Model:
    """The model in the bytes of `to_file`, of version 1 or 2."""
    with _explained(name, "model.to_file()"):
        start = 14 + int.from_bytes(data[10:14], "little")
        header = json.loads(data[14:start])
        count, pairs = header["shape"]
        require_few_variables(count)
        if data[8] not in (1, 2) or min(count, pairs) < 0:
            raise ValueError
        parts = []
        real = np.dtype(header["dtype"]).newbyteorder("<")
        for index, size in (("", 1), (header["ntype"], count), (header["itype"], 2 * pairs)):
            layout = [("index", np.dtype(index).newbyteorder("<"))] if index else []
            parts.append(np.frombuffer(data, [*layout, ("bias", real)], size, start))
            start += parts[-1].nbytes
        offset, linear, neighbours = parts
        labels, rest = header["variables"], data[start:]
        if labels is True and rest[:4] == b"VARS":
            labels, rest = json.loads(rest[8:]), b""
        if rest:
            raise ValueError
        # A pair is stored with both of its variables, and a variable with where its pairs start.
        starts = np.append(linear["index"].astype(np.int64), 2 * pairs)
        heads = np.repeat(range(count), np.diff(starts).clip(-1, count))
        once = heads < neighbours["index"]
        if once.sum() != pairs:
            raise ValueError
        return _model(
            _labels(list(range(count)) if labels is False else labels, count),
            header["vartype"],
            offset["bias"][0],
            linear["bias"],
            heads[once],
            neighbours["index"][once],
            neighbours["bias"][once],
        )


def hashable(label: Any) -> Hashable:
    """A label that was stored with lists in place of its tuples."""
    return tuple(map(hashable, label)) if isinstance(label, list) else label


def _labels(stored: Any, count: int) -> list[Hashable]:
    require_few_variables(len(stored))
    labels = [hashable(label) for label in stored]
    if not isinstance(stored, list) or not len(labels) == len(set(labels)) == count:
        raise ValueError
    return labels


def _numbers(stored: Any, count: int) -> Any:
    if len(stored) != count or not set(map(type, stored)) <= {int, float}:
        raise ValueError
    return np.array(stored, float)


def _model(labels: list[Hashable], vartype: str, offset: float, *arrays: Any) -> Model:
    linear, heads, tails, biases = arrays
    places = np.arange(len(labels))
    if vartype not in _IS_SPIN:
        raise InputError(f"The model's vartype is {vartype!r}, but must be SPIN or BINARY.")
    if not np.isin([heads, tails], places).all() or (heads == tails).any():
        raise ValueError
    rows, columns, values = (
        np.append(places, heads),
        np.append(places, tails),
        np.append(linear, biases),
    )
    return Model.of(labels, rows, columns, values, is_spin=_IS_SPIN[vartype], offset=float(offset))


@contextmanager
def _explained(name: str, writer: str) -> Iterator[None]:
    try:
        yield
    except QBangError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
        missing = f": it lacks {error}" if isinstance(error, KeyError) else ""
        raise InputError(
            f"{name} is no whole BinaryQuadraticModel of dimod's{missing}. Save it again with "
            f"{writer}."
        ) from error
