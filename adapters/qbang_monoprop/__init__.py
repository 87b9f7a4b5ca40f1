"""The backend "monoprop": approximate values by Pauli propagation, for wide light cones."""

from qbang.adapters import require_extra

require_extra("monoprop", extra="monoprop")

from qbang_monoprop._runner import Propagation  # noqa: E402

__all__ = ["Propagation"]
