"""qbang's adapter for Cirq: circuits in and out, and any simulator or sampler as a backend."""

from qbang._errors import require

require("cirq", extra="cirq")

from qbang_cirq._writer import to_cirq  # noqa: E402

__all__ = ["to_cirq"]
