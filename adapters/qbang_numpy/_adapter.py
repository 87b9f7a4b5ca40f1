"""The entry point of the backend "numpy"."""

from typing import Any

from qbang._adapters import Adapter
from qbang.measurement import Runner
from qbang_numpy._runner import NumpyRunner


class NumpyAdapter(Adapter):
    """A backend with no circuits of its own."""

    def runner(self, backend: Any = None) -> Runner:
        return NumpyRunner()


adapter = NumpyAdapter()
