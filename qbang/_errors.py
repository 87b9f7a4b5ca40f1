"""The errors that qbang raises. Each also derives from the fitting built-in."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class QBangError(Exception):
    """Base of all of qbang's errors.

    Attributes:
        result: The `Result` so far if the error ended a run of `minimize`, else None.
    """

    result: Any = None


class InputError(QBangError, ValueError):
    """An argument, a setting or a file's content is wrong."""

    @staticmethod
    def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
        """The error for a `name` that is not among the `known` ones, offering the nearest."""
        choices = list(known)
        nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


class InputTypeError(InputError, TypeError):
    """An argument is of the wrong kind."""


class UnsupportedError(InputError):
    """The input is valid, but qbang or this backend cannot treat it correctly."""


class LimitError(InputError):
    """The input is beyond a size limit or would not fit in memory."""


class FileError(QBangError, OSError):
    """A file cannot be read or written."""


class CheckpointError(InputError):
    """A checkpoint is damaged, newer than this release, in use, or of another run."""


class EstimatorError(QBangError, RuntimeError, ValueError):
    """An estimator or its backend failed, or returned something unusable."""


class NotFiniteError(EstimatorError):
    """An estimator's answer holds NaN or infinity."""


class JobError(EstimatorError):
    """A job has ended without a result, or the service has refused it.

    Args:
        message: The cause, and the way out.
        final: Whether sending it again cannot or must not help: it was cancelled, passed its
            time limit, or is invalid.
        billed: Whether the service counts it.
    """

    def __init__(self, message: str, *, final: bool = False, billed: bool = True) -> None:
        super().__init__(message)
        self.final, self.billed = final, billed


class MissingExtraError(QBangError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{error.name or module} is not installed; it comes with the extra qbang[{extra}]: "
            f'run pip install ".[{extra}]" in a clone of qbang.'
        ) from error
