"""The ways to give a study its problems."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import qbang_problems
from qbang._errors import InputError, InputTypeError
from qbang_problems import Problem

Source = str | os.PathLike[str] | Mapping[str, Any] | Problem | Callable[[int], Problem]


def is_seeded(source: Any) -> bool:
    """Whether `source` names the built-in problem whose circuit is drawn at random."""
    return isinstance(source, str) and source.lower().replace("_", "-") == "barren-plateau"


def problem_label(source: Source) -> str:
    """The label of a problem that was given none."""
    if isinstance(source, Problem):
        return source.name
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    if isinstance(source, Mapping):
        name, options = _split(source)
        return " ".join([Path(name).name, *(f"{key}={value}" for key, value in options.items())])
    return str(getattr(source, "__name__", type(source).__name__))


def builder(source: Source) -> Callable[[int], Problem]:
    """The problem as a function of the seed. Each is built once, when first asked for."""
    if isinstance(source, Problem):
        return lambda seed: source
    if callable(source):
        return functools.cache(lambda seed: _checked(source(seed)))
    name, options = _split(source if isinstance(source, Mapping) else {"source": source})
    load = functools.cache(lambda **more: qbang_problems.load(name, **options, **more))
    if is_seeded(name) and "seed" not in options:
        return lambda seed: load(seed=seed)
    return lambda seed: load()


def _split(source: Mapping[str, Any]) -> tuple[str | os.PathLike[str], dict[str, Any]]:
    options = {key: value for key, value in source.items() if value is not None}
    if "source" not in options:
        raise InputError(
            f"The problem {dict(source)!r} lacks `source`: a built-in name or the path of a file."
        )
    name = options.pop("source")
    if not isinstance(name, str | os.PathLike):
        raise InputTypeError(
            "A problem is a built-in name, a path, a dict of `source` and options, a Problem or a "
            f"function of the seed; got {name!r}."
        )
    return name, options


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputTypeError(
            f"A function of the seed must return a Problem, got {type(problem).__name__}."
        )
    return problem
