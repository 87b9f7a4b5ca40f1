"""The entry point of the backend "monoprop"."""

from qbang.adapters import Adapter
from qbang_monoprop._runner import Propagation

adapter = Adapter(Propagation)
