"""Runs batches of circuits on whatever Qiskit object the user gave."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from qbang import Counter
from qbang.adapters import AdjointSimulation, LimitError, UnsupportedError, require_memory
from qbang.circuits import Circuit, PauliSum, PauliWord, Program
from qbang.measurement import Experiment, Job, JobError, Runner, Setting, Simulation, Written
from qbang_qiskit import _identity
from qbang_qiskit._aer import DENSITY_MATRIX, gates_of
from qbang_qiskit._compiler import Compiled, Compiler, Task
from qbang_qiskit._device import Device
from qbang_qiskit._ibm import MAX_EXECUTIONS
from qbang_qiskit._jobs import QiskitJob
from qbang_qiskit._reader import Source
from qbang_qiskit._routes import Route, SamplerRoute, Seed
from qbang_qiskit._shortcut import StatevectorEngine

# Aer seeds shot s of circuit k with seed + 2113·k + s, where it simulates shot by shot.
_AER_SEED_STRIDE = 2113
# An ancilla, and qubits that routing passes through.
_EXTRA_QUBITS = 3
# So many qubits that it is not worth looking for idle ones.
_ALWAYS_FITS = 10


class QiskitRunner(Runner):
    """One `run` for each job, and in it one circuit or pub for each experiment and setting."""

    takes_cliffords = True

    def __init__(self, device: Device) -> None:
        self._device = device
        self.name, self.default_shots = device.name, device.default_shots
        self.remote = not (device.local and device.stock)
        self.noisy = device.noise is not None
        self.independent_shots = isinstance(device.samples, str) or device.samples.gives_bits
        self.gives_bits = self.independent_shots or isinstance(device.samples, SamplerRoute)
        self.tariff = "ibm" if device.ibm else None
        self.max_job_shots = MAX_EXECUTIONS if device.ibm else None
        self._shot_multiple = 0
        if isinstance(device.seed, np.random.Generator):
            self.default_seed = int(copy.deepcopy(device.seed).integers(2**62))
        elif device.seed is not None:
            self.default_seed = abs(int(device.seed))
        if device.backend is not None:
            self.mixed_shots = False
            self.max_circuits = device.backend.max_circuits
            if not (device.ideal or device.unbounded):
                self.max_qubits = device.backend.num_qubits or None

    @cached_property
    def device(self) -> str | None:  # type: ignore[override]
        """Only a checkpoint asks, and the noise model of a large device takes long to read."""
        parts = [self._device.noise()] if self._device.noise else []
        if self._seen is not None:
            parts.append(f"the circuit as written ({_identity.of_circuit(self._seen)})")
        return ", ".join(parts) or None

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        device = self._device
        self._route(sampled=sampled)
        self._num_qubits, self._sampled, self._ideal = num_qubits, sampled, device.ideal
        self._compile = Compiler(device, None if device.ideal else self.labels)
        # The user's circuit, if noise can tell it from an equivalent one.
        self._seen: Any = None
        # The method of an Aer simulator that may go shot by shot.
        self._trajectories = device.aer.method if device.aer and device.noise else None
        if device.aer and device.aer.noise and not sampled:
            self._average()

    def adopt(self, source: Any, *, sampled: bool) -> Written | None:
        device = self._device
        if not isinstance(source, Source) or (source.channel and not device.channels):
            return None
        if not source.channel and device.stock and device.noise is None:
            return None
        # What a subclass does to the user's gates is unknown.
        self.noisy, self._ideal = True, False
        if source.channel and device.aer and not sampled:
            self._average()
        written = self._compile.written(source)
        compiled: Compiled = written.native
        if device.noise or source.channel:
            self._seen = self._compile.transpiler.flattened(source.circuit).circuit
        if device.aer and device.aer.method != DENSITY_MATRIX:
            names = set(compiled.circuit.count_ops())
            # Aer then turns to no density matrix, however many shots there are.
            unusual = device.noise and not names <= gates_of(DENSITY_MATRIX)
            if source.channel or unusual or names & {"reset", "initialize"}:
                self._trajectories = "statevector"
        word = PauliWord(0, 1)
        probe = Setting(word, (PauliSum({word: 1.0}),))
        values = compiled.values(np.zeros((1, len(written.slots))))
        self._route(sampled=sampled).expect(Task(compiled, probe, values, 1))
        return written

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Any]]:
        return self._submitted(batch, None, "qbang").result()

    def samples(self, batch: Sequence[Experiment], seed: Seed) -> list[list[Any]]:
        return self._submitted(batch, seed, "qbang").result()

    def submit(self, batch: Sequence[Experiment], seed: Seed, tag: str) -> Job:
        return (self._submitted if self.remote else super().submit)(batch, seed, tag)

    def find(self, batch: Sequence[Experiment], job_id: str | None, tag: str) -> Job | None:
        sampled = bool(batch[0].shots) if batch else self._sampled
        route = self._route(sampled=sampled)
        if job_id is not None:
            native = route.retrieve(job_id) if route.keeps_jobs else None
        elif (found := route.tagged(tag)) == []:
            raise JobError(f"No job with the tag {tag} has reached {self.name}.", billed=False)
        else:
            native = found[0] if found else None
        if native is None:
            return None
        job = self._job(batch, sampled=sampled)
        job.follow(native)
        return job

    def job_cost(self, sent: Counter) -> Counter:
        return self._route(sampled=True).cost(sent) if sent.shots else sent

    def rounded_shots(self, shots: int) -> int:
        # No backend declares how it rounds, so this goes by what it has been seen to do.
        multiple = self._shot_multiple or 1
        return -(-shots // multiple) * multiple

    def job_size(self, shots: int) -> int | None:
        method = self._trajectories
        # Left to itself, Aer takes a density matrix if there are more shots than amplitudes.
        if method == "automatic" and shots > 2 ** (self._num_qubits + _EXTRA_QUBITS):
            method = None
        one = self.job_cost(Counter(circuits=1, shots=shots, jobs=1))
        if method not in (None, DENSITY_MATRIX) and one.shots > _AER_SEED_STRIDE * one.circuits:
            return 1
        if not (self.max_job_shots and shots):
            return self.max_circuits
        if one.shots > self.max_job_shots:
            raise LimitError(
                f"One circuit takes {one.shots:,} shots with all that {self.name} adds, but a job "
                f"holds at most {self.max_job_shots:,}. Take fewer shots, or mitigate less."
            )
        # Each job has its own calibration, and each circuit its randomizations and noise factors.
        each = self.job_cost(Counter(circuits=2, shots=2 * shots, jobs=1)).shots - one.shots
        most = 1 + (self.max_job_shots - one.shots) // each
        return min(most, self.max_circuits or most)

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation | None:
        return AdjointSimulation(program, observable, StatevectorEngine) if self._ideal else None

    def _average(self) -> None:
        """Without a density matrix, Aer silently averages a few random trajectories."""
        self._compile.transpiler.method = DENSITY_MATRIX

    def _route(self, *, sampled: bool) -> Route:
        route = self._device.samples if sampled else self._device.values
        if isinstance(route, str):
            raise UnsupportedError(route)
        return route

    def _submitted(self, batch: Sequence[Experiment], seed: Seed, tag: str) -> Job:
        runs = (
            (len(e.values), *pair) for e in batch for pair in zip(e.settings, e.shots, strict=False)
        )
        if bits := sum(rows * shots * len(setting.qubits) for rows, setting, shots in runs):
            require_memory(4 * bits, f"A job of {bits:,} sampled bits", "Take fewer shots.")
        job = self._job(batch, sampled=seed is not None)
        job.submit(seed, tag)
        return job

    def _job(self, batch: Sequence[Experiment], *, sampled: bool) -> QiskitJob:
        route, tasks = self._route(sampled=sampled), self._tasks(batch)
        if not sampled and (method := self._compile.transpiler.method):
            route = route.with_options(method=method)
        finish = partial(self._finish, batch, tasks)
        return QiskitJob(route, tasks, finish, name=self.name, remote=self.remote)

    def _finish(
        self, batch: Sequence[Experiment], tasks: Sequence[Task], arrays: list[Any]
    ) -> list[list[Any]]:
        # IBM's rounding is known beforehand.
        if tasks[0].shots and not self._device.ibm:
            taken = [a.shape[1] if a.ndim == 3 else int(a[0].sum()) for a in arrays]
            if self._shot_multiple or any(n > t.shots for n, t in zip(taken, tasks, strict=True)):
                self._shot_multiple = math.gcd(self._shot_multiple, *taken)
        each = iter(arrays)
        return [[next(each) for _ in experiment.settings] for experiment in batch]

    def _require_state(self, experiment: Experiment) -> None:
        if self._ideal:
            count = _width(experiment.circuit, idle_too=self._device.dense)
            advice = (
                "Use fewer qubits, AerSimulator(method='matrix_product_state'), or for a shallow "
                "circuit backend='numpy', which simulates only light cones."
            )
            require_memory(32 << count, f"Simulating {count} qubits", advice)
        elif self._compile.transpiler.method and not experiment.shots:
            count = _width(experiment.circuit, idle_too=False)
            require_memory(16 << 2 * count, f"The density matrix of {count} qubits", "Pass shots=.")

    def _tasks(self, batch: Sequence[Experiment]) -> list[Task]:
        tasks = []
        for experiment in batch:
            self._require_state(experiment)
            written = experiment.written
            compiled = written.native if written else self._compile(experiment.circuit)
            values = compiled.values(experiment.values)
            for k, setting in enumerate(experiment.settings):
                shots = experiment.shots[k] if experiment.shots else 0
                tasks.append(Task(compiled, setting, values, shots))
        return tasks


def _width(circuit: Circuit, *, idle_too: bool) -> int:
    """Aer leaves idle qubits out of its state; the reference primitives do not."""
    if idle_too or circuit.num_qubits <= _ALWAYS_FITS:
        return circuit.num_qubits
    return len({qubit for operation in circuit.operations for qubit in operation.qubits})
