"""What a package needs to register a backend or a framework under `qbang.adapters`."""

from qbang._adapters import Adapter, Reading

__all__ = ["Adapter", "Reading"]
