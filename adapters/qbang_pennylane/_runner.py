"""Runs batches of circuits on a PennyLane device."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml

from qbang import Counter
from qbang.adapters import Floats, Integers, UnsupportedError, require_memory
from qbang.circuits import Circuit, PauliSum, Program
from qbang.measurement import Experiment, Job, Runner, Simulation, Written
from qbang_pennylane._plugins import target_of
from qbang_pennylane._readout import SIMULATORS, Readout
from qbang_pennylane._shortcut import simulation_on
from qbang_pennylane._wires import Layout, capacity
from qbang_pennylane._written import Sent, Source

_WORKING_COPIES = 4


class PennyLaneRunner(Runner):
    """One `device.execute` for each job, and in it one execution for each row and setting.

    Args:
        device: The device; a new default.qubit if left out.
        labels: The wires of a circuit that comes without labels of its own.
        device_shots: Whether shots that the device was made with are the default.
    """

    takes_cliffords = True

    def __init__(
        self, device: Any = None, labels: Sequence[Any] | None = None, *, device_shots: bool = True
    ) -> None:
        # A seed keeps the new device from drawing one from NumPy's global generator.
        self._target = target_of(qml.devices.DefaultQubit(seed=0) if device is None else device)
        self._device, self._labels = self._target.device, labels
        self._wires = None if self._device.wires is None else list(self._device.wires)
        self.name = self._device.name
        self.max_qubits = capacity(self._wires) if self._wires else None
        own = self._device.shots.total_shots if device_shots else None
        self.default_shots = own or self._target.forced_shots
        self.default_seed, self.remote = self._target.default_seed, self._target.remote

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        target = self._target
        target.prepare(sampled=sampled)
        self.max_circuits, self.max_job_shots = target.tapes_per_job, target.max_job_shots
        self.mixed_shots = target.mixed_shots
        self._layout = Layout(self._wires, self.labels or self._labels, num_qubits)
        self._readout = Readout(target, self._layout)
        self._describe(noisy=target.hidden_noise or target.device is not target.bare, tapes="")
        self._require_memory(sum(wire is not None for wire in self._layout.wires[:num_qubits]))
        if isinstance(getattr(self._device, "readout_err", None), int | float):
            self._require_working_readout()

    def adopt(self, source: Any, *, sampled: bool) -> Written | None:
        if not isinstance(source, Source) or (self._target.stock and not source.left_out):
            return None
        sent = Sent(source, self._target, self._layout, sampled=sampled)
        self._describe(noisy=self.noisy or bool(source.left_out), tapes=sent.digest)
        return sent.written

    def write(self, circuit: Circuit, observable: PauliSum, *, sampled: bool) -> Written | None:
        if self._target.stock or not (observable.without_constant() and circuit.parameters):
            return None
        return self.adopt(Source.of(circuit, observable), sampled=sampled)

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        if self._readout.by_probabilities:
            size = sum(
                len(e.values) << len(self._readout.qubits(s)) for e in batch for s in e.settings
            )
            require_memory(32 * size, f"A job of {size:,} probabilities", "Pass shots=.")
        return self._run(batch, None)

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        bits = sum(
            len(e.values) * shots * len(setting.qubits)
            for e in batch
            for setting, shots in zip(e.settings, e.shots, strict=True)
        )
        require_memory(17 * bits, f"A job of {bits:,} sampled bits", "Take fewer shots.")
        return self._run(batch, seed)

    def submit(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence | None, tag: str
    ) -> Job:
        if self._target.keeps_jobs:
            return self._target.job(*self._readout.stage(batch))
        return super().submit(batch, seed, tag)

    def find(self, batch: Sequence[Experiment], job_id: str | None, tag: str) -> Job | None:
        if job_id and self._target.keeps_jobs:
            return self._target.job(*self._readout.stage(batch), job_id)
        return None

    def job_cost(self, sent: Counter) -> Counter:
        # The tapes of one run stay together, even where they take several calls of the device.
        return (
            replace(sent, jobs=-(-sent.circuits // self.max_circuits))
            if self.max_circuits
            else sent
        )

    def rounded_shots(self, shots: int) -> int:
        return self._target.rounded_shots(shots)

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation | None:
        return simulation_on(self._device, self._layout, program, observable)

    def _run(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence | None
    ) -> list[list[Any]]:
        tapes, finish = self._readout.stage(batch)
        with qml.QueuingManager.stop_recording():
            return finish(self._target.run(tapes, seed))  # type: ignore[no-any-return]

    def _describe(self, *, noisy: bool, tapes: str) -> None:
        digest = zlib.crc32((self._target.identity + tapes).encode())
        self.noisy, self.device = (
            noisy,
            f"{self.name} with the noise {digest:08x}" if noisy else None,
        )

    def _require_memory(self, count: int) -> None:
        if self.name == "lightning.qubit" and self._wires:
            count = len(self._wires)
        if self.name in SIMULATORS:
            require_memory(
                _WORKING_COPIES * 16 << SIMULATORS[self.name] * count,
                f"Simulating {count} qubits on {self.name}",
                "Use fewer qubits (for a molecule, an active space), or for a shallow circuit "
                "backend='numpy', which simulates only light cones.",
            )

    def _require_working_readout(self) -> None:
        """Some releases accept `readout_prob` and then fail on every circuit."""
        tape = qml.tape.QuantumScript([], [qml.probs(wires=[0])])
        try:
            qml.devices.DefaultMixed(readout_prob=self._device.readout_err, seed=0).execute(tape)
        except TypeError as error:
            raise UnsupportedError(
                f"default.mixed of PennyLane {qml.__version__} fails on any circuit when it has a "
                "readout_prob. For the same error, use "
                "qml.noise.insert(device, qml.BitFlip, p, position='end')."
            ) from error
