"""The entry point through which qbang finds PennyLane."""

from typing import Any

import pennylane as qml

from qbang._adapters import Adapter
from qbang.measurement import Runner
from qbang_pennylane._runner import PennyLaneRunner


class PennyLaneAdapter(Adapter):
    """Reads QNodes and operators, and runs on any PennyLane device."""

    def runs(self, backend: object) -> bool:
        return isinstance(backend, qml.devices.Device | qml.devices.LegacyDevice)

    def runner(self, backend: Any = None) -> Runner:
        # A seed keeps the new device from drawing one from NumPy's global generator.
        return PennyLaneRunner(qml.devices.DefaultQubit(seed=0) if backend is None else backend)


adapter = PennyLaneAdapter()
