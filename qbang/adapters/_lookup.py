"""Finding adapters through the entry-point group `qbang.adapters`."""

import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from qbang._errors import InputError, InputTypeError
from qbang.adapters._adapter import Adapter

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


@cache
def _entry_points() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="qbang.adapters")}


def adapter_names() -> list[str]:
    """The names of all registered adapters, whether or not their frameworks are installed."""
    return sorted(_entry_points(), key=lambda name: (name != "numpy", name))


def adapter_named(name: str) -> Adapter:
    """Load one adapter, and with it its framework."""
    if name not in _entry_points():
        raise InputError.unknown("backend", name, adapter_names())
    adapter: Adapter = _entry_points()[name].load()
    return adapter


def adapter_for(thing: object, kind: str, claims: Callable[[Adapter], bool]) -> Adapter:
    """The adapter that `claims` a native object; `kind` says in errors what was expected."""
    for adapter in _likeliest_first():
        if claims(adapter):
            return adapter
    if isinstance(thing, type):
        raise InputTypeError(f"Expected {kind}, got a class. Make one: {thing.__name__}(...).")
    raise InputTypeError(f"Expected {kind}, got an object of type {type(thing).__name__}.")


def is_executor(backend: object) -> bool:
    """Whether it is a function of a circuit, or has the members of a `mitiq.Executor`."""
    if isinstance(backend, type):
        return False
    if isinstance(backend, partial):
        return is_executor(backend.func)
    if inspect.isroutine(backend):
        # An adapter may read functions as circuits, but none runs one as a backend.
        return True
    if callable(backend):
        # A device or a circuit could be callable too, but only if its framework is imported.
        loaded = (adapter_named(name) for name in adapter_names() if name in sys.modules)
        return not any(adapter.runs(backend) or adapter.reads(backend) for adapter in loaded)
    return all(hasattr(backend, member) for member in ("evaluate", "run", "can_batch"))


def _likeliest_first() -> Iterator[Adapter]:
    # An object's framework is imported already, and adapters are named after their frameworks.
    # So the right one is nearly always found without importing another framework.
    for name in sorted(adapter_names(), key=lambda name: name not in sys.modules):
        try:
            yield adapter_named(name)
        except ImportError:
            continue
