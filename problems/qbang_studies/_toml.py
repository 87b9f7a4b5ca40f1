"""A study from a TOML file."""

import inspect
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qbang._errors import InputError
from qbang._files import PathLike, as_path
from qbang_problems import NAMES
from qbang_problems._files._text import TextFile, names_a_file
from qbang_studies._methods import method_label
from qbang_studies._sources import problem_label

_VERSION = 2


def read_study[T](path: PathLike, study: Callable[..., T]) -> T:
    """Call `study` with the file's keys. Errors name the file."""
    file = TextFile.read(path)
    try:
        keys = tomllib.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name} is not valid TOML: {error}.") from None
    try:
        return study(**_arguments(keys, study, as_path("path", path).parent))
    except InputError as error:
        raise type(error)(f"{file.name}: {error}") from None


def _arguments(keys: dict[str, Any], study: Callable[..., Any], folder: Path) -> dict[str, Any]:
    if (version := keys.pop("version", _VERSION)) not in range(1, _VERSION + 1):
        raise InputError(f"Its version is {version!r}, but this release reads up to {_VERSION}.")
    accepted = inspect.signature(study).parameters
    for key in keys:
        if key not in accepted:
            raise InputError.unknown("key", key, accepted)
    for key, example in (("problems", "maxcut"), ("methods", "qbang")):
        if key not in keys:
            raise InputError(f'The key {key} is missing. Add one such as {key} = ["{example}"].')
    problems = _by_label(keys["problems"], problem_label, accepted)
    return keys | {
        "problems": {label: _rooted(source, folder) for label, source in problems.items()},
        "methods": _by_label(keys["methods"], method_label, accepted),
    }


def _by_label(given: Any, label_of: Callable[[Any], str], top_level: Any) -> dict[str, Any]:
    """From a table by label, or a list whose tables may have the key `label`."""
    if isinstance(given, dict) and not {"source", "name"} & given.keys():
        pairs = list(given.items())
    else:
        entries = given if isinstance(given, list) else [given]
        pairs = [(e.pop("label", None) if isinstance(e, dict) else None, e) for e in entries]
    found = {}
    for label, entry in pairs:
        # TOML puts each key below a [table] into that table.
        for key in [label, *(entry if isinstance(entry, dict) else ())]:
            if isinstance(key, str) and key in top_level:
                raise InputError(f"{key} is for the whole study. Move it above the first [table].")
        name = label_of(entry) if label is None else str(label)
        if name in found:
            raise InputError(f"The label {name!r} is there twice. Give each entry its own `label`.")
        found[name] = entry
    return found


def _rooted(source: Any, folder: Path) -> Any:
    """With paths that start at the study file's folder, wherever the command is run."""
    entry = dict(source) if isinstance(source, dict) else {"source": source}
    for key in ("source", "observable"):
        name = entry.get(key)
        if isinstance(name, str) and name.lower() not in NAMES:
            path = folder / os.path.expanduser(name)
            if os.path.exists(path) or names_a_file(name):
                entry[key] = path
    return entry
