"""Many runs of qbang: studies of problems × methods × seeds, and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbang_studies._record import Curve, Failure, Record
    from qbang_studies._results import Results
    from qbang_studies._study import Study
    from qbang_studies._summary import Summary

__all__ = ["Curve", "Failure", "Record", "Results", "Study", "Summary"]

# Loaded on first use, so that `qbang --help` does not wait for NumPy.
_HOMES = {
    "Curve": "_record",
    "Failure": "_record",
    "Record": "_record",
    "Results": "_results",
    "Study": "_study",
    "Summary": "_summary",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
