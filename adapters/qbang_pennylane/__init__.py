"""qbang's adapter for PennyLane: QNodes in, any device as a backend, and a drop-in optimizer."""

from qbang._errors import require

require("pennylane", extra="pennylane")

from qbang_pennylane._optimizer import Optimizer  # noqa: E402
from qbang_pennylane._writer import to_pennylane  # noqa: E402

__all__ = ["Optimizer", "to_pennylane"]
