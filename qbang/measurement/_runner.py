"""The part that a backend implements."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from qbang._errors import UnsupportedError
from qbang._types import Floats, Integers
from qbang.circuits import Circuit, PauliSum
from qbang.circuits._program import Program
from qbang.estimators._protocols import Counter
from qbang.estimators._tariff import Tariff
from qbang.measurement._experiment import Experiment
from qbang.measurement._job import BlockingJob, Job
from qbang.measurement._written import Written


class Simulation(Protocol):
    """A simulator's exact shortcut for one program and observable. Points are checked already."""

    def energies(self, points: Floats) -> Floats:
        """The energy at each row of `points`, the observable's constant included."""

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The energy and its gradient by x."""

    def qfim(self, x: Floats, approx: str) -> Floats:
        """JᵀFJ, where the gates' QFIM F is cut to `program.blocks` or its diagonal as asked."""

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        """|⟨ψ(x)|ψ(y)⟩|² for each row y of `points`."""


class Runner:
    """Runs batches of circuits on one device. Override `expectations`, `samples` or both.

    Each call of either is one job. A service whose jobs have a life of their own overrides
    `submit` instead. Shift rules, grouping, splitting and counting happen above it.

    Attributes:
        name: What reports and errors call the backend.
        device: What tells this device, with its noise, from any other. A checkpoint compares it.
            None for a simulator without noise.
        truncation: What an approximate simulator leaves out. Estimators and results repeat it, and
            give their errors as unknown.
        noisy: Whether noise may act between gates. qbang then relies on no light cone, and on the
            frequencies of elementary gates alone.
        remote: Whether a service may bill its jobs. Each is then noted in the checkpoint before it
            is sent, and counts even if it fails.
        tariff: What its service charges, if that is known: a `Tariff` or its name.
        max_circuits: The most circuits that one job may hold, if there is a limit.
        max_job_shots: The most shots that the circuits of one job may take together.
        mixed_circuits: Whether one job may hold different circuits or settings. If not, it holds
            one circuit in one setting, with any rows of values.
        gives_bits: False if the device turns shots into values itself, and so returns `Measured`.
        independent_shots: False if shots share random gates, as under twirling. Only the runner can
            then tell an error, so it returns `Measured` for a setting that is `values_only`.
        takes_cliffords: Whether it applies `Setting.clifford`. If not, they come in the circuit.
        mixed_shots: Whether the circuits of one job may take different numbers of shots.
        max_qubits: The device's size, if it has one. Without a spare qubit, the full QFIM takes
            the ancilla-free route.
        default_shots: The shots to take when the user gives none: set it on a device that was
            made with shots or cannot give exact values.
        default_seed: The seed to use when the user gives none: set it on a seeded simulator.
        labels: Set before `prepare`: the name that the circuit's framework gave each qubit.
    """

    name: str = "custom"
    device: str | None = None
    truncation: str | None = None
    noisy: bool = False
    remote: bool = False
    tariff: Tariff | str | None = None
    max_circuits: int | None = None
    max_job_shots: int | None = None
    mixed_circuits: bool = True
    gives_bits: bool = True
    independent_shots: bool = True
    takes_cliffords: bool = False
    mixed_shots: bool = True
    max_qubits: int | None = None
    default_shots: int | None = None
    default_seed: int | None = None
    labels: tuple[Any, ...] | None = None

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        """Exact values: for each experiment and setting, an array (rows, observables)."""
        raise UnsupportedError(f"The backend {self.name} gives no exact values. Pass shots=.")

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        """Fresh samples: for each experiment and setting, bits shaped (rows, shots, qubits).

        Bits are read after `setting.basis_change`, in the order of `setting.qubits`. A simulator
        may return counts shaped (rows, 2**qubits) instead, with the first qubit as the most
        significant bit. `seed` is new for each job; no two circuits may share samples.
        """
        raise UnsupportedError(f"The backend {self.name} takes no samples. Leave out shots=.")

    def submit(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence | None, tag: str
    ) -> Job:
        """Send one job, and return without waiting. `seed` is None for exact values.

        If the service can label jobs, give it `tag`, so that `find` can tell whether a job arrived
        whose id never came back. If it is sure that none did, raise `JobError(..., billed=False)`.
        After another failure a remote job counts, unless `find` says that it never arrived.
        """
        if seed is None:
            return BlockingJob(lambda: self.expectations(batch))
        return BlockingJob(lambda: self.samples(batch, seed))

    def find(self, batch: Sequence[Experiment], job_id: str | None, tag: str) -> Job | None:
        """The job that was submitted for `batch`, maybe by another process; None if unknown.

        Raise `JobError(..., billed=False)` if the service is sure that no such job arrived. The
        batch is empty for a job that is only to be cancelled.
        """
        return None

    def job_cost(self, sent: Counter) -> Counter:
        """What the service counts for one job of these circuits and shots, with all it adds."""
        return sent

    def adopt(self, source: Any, *, sampled: bool) -> Written | None:
        """Take over a `Reading.source` of this framework, so as to send it as it was written.

        It is called after `prepare`. None leaves qbang to send equivalent gates of its own.
        """
        return None

    def write(self, circuit: Circuit, observable: PauliSum, *, sampled: bool) -> Written | None:
        """The same for a circuit that was not adopted, on a device that rewrites what it is sent.

        Folding, for one, repeats an angle, and so changes its shift rule.
        """
        return None

    def rounded_shots(self, shots: int) -> int:
        """The shots that the device takes when asked for `shots`."""
        return shots

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        """Called once for each estimator, to refuse early what this device cannot run."""

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation | None:
        """A faster exact route on this same simulator, if it has one.

        qbang then counts the circuits that a device would have run.
        """
        return None

    def job_size(self, shots: int) -> int | None:
        """The most circuits in a job, by its shots if they are not mixed, and else asked with 0."""
        return self.max_circuits
