"""How tasks go to a backend or a V2 primitive, and how its results come back."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2, StatevectorSampler

from qbang import Counter
from qbang.adapters import Floats, Integers, UnsupportedError
from qbang.measurement import JobError
from qbang_qiskit._compiler import REGISTER, Task
from qbang_qiskit._kinds import AER, is_a

Seed = np.random.SeedSequence | None


class Route:
    """One way to run a job.

    Attributes:
        gives_bits: False if the device turns shots into values itself.
        holds: Whether the job reads what is `lent` while it runs, and not only as it is sent.
    """

    gives_bits = True
    holds = False

    def lent(self, seed: Seed, tag: str) -> contextlib.AbstractContextManager[Any]:
        """Sets the user's object up for one job."""
        return contextlib.nullcontext()

    def payload(self, tasks: Sequence[Task]) -> Any:
        """What `send` takes. Nothing has left when this fails."""
        raise NotImplementedError

    def send(self, payload: Any, seed: Seed) -> Any:
        """Start Qiskit's job."""
        raise NotImplementedError

    def fetch(self, job: Any) -> Any:
        """Wait for the job's result."""
        return job.result()

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        """For each task, what the core takes."""
        raise NotImplementedError

    def cost(self, sent: Counter) -> Counter:
        """What the device makes of a job of these circuits and shots."""
        return sent

    def usage(self, result: Any) -> Counter | None:
        """What a result shows its job to have taken, if `cost` can only bound that."""
        return None

    def expect(self, task: Task) -> None:
        """Learn what an energy costs, where that depends on the circuit."""

    def with_options(self, **options: Any) -> Route:
        """The same route, with these of Aer's options for each run."""
        raise NotImplementedError

    def retrieve(self, job_id: str) -> Any:
        """The job of this id, or None if the service has lost it. Only if `keeps_jobs`."""
        raise NotImplementedError

    def tagged(self, tag: str) -> list[Any] | None:
        """The jobs with this tag, or None if the service cannot tell."""
        return None

    @property
    def keeps_jobs(self) -> bool:
        """Whether another process can get a job by its id."""
        return False


@dataclass
class BackendRoute(Route):
    """Samples from `backend.run`, which takes one number of shots for all circuits."""

    backend: Any
    options: Mapping[str, Any]

    def payload(self, tasks: Sequence[Task]) -> Any:
        return self._runs(tasks, [t.compiled.measured(t.setting) for t in tasks], tasks[0].shots)

    def send(self, payload: Any, seed: Seed) -> Any:
        circuits, options = payload
        if seed is not None and hasattr(self.backend.options, "seed_simulator"):
            options = options | {"seed_simulator": integer_seed(seed)}
        return self.backend.run(circuits, **options)

    def fetch(self, job: Any) -> Any:
        result = job.result()
        if not result.success:
            # A simulator would fail in the same way again.
            raise JobError(
                f"The job on {self.backend.name} failed: {result.status}",
                final=is_a(job, AER),
            )
        return result

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        counts = (result.get_counts(k) for k in range(len(result.results)))
        rng = np.random.default_rng(seed or 0)
        arrays = []
        for task in tasks:
            width, rows = len(task.setting.qubits), [next(counts) for _ in task.values]
            if 2**width <= task.shots:
                arrays.append(_table(rows, width))
            else:
                arrays.append(np.array([_bits(row, width, rng) for row in rows]))
        return arrays

    def with_options(self, **options: Any) -> Route:
        return replace(self, options={**self.options, **options})

    @property
    def keeps_jobs(self) -> bool:
        return hasattr(type(self.backend), "retrieve_job")

    def retrieve(self, job_id: str) -> Any:
        return self.backend.retrieve_job(job_id)

    def _runs(self, tasks: Sequence[Task], circuits: Sequence[Any], shots: int) -> Any:
        pairs = zip(tasks, circuits, strict=True)
        runs = [run for task, circuit in pairs for run in task.compiled.runs(circuit, task.values)]
        options = {**self.options, "shots": shots}
        tables = [(circuit, values) for circuit, values in runs if values is not None]
        if is_a(self.backend, AER, "AerBackend") and len(tables) == len(runs):
            # Aer binds much faster itself.
            binds = [dict(zip(c.parameters, v.T.tolist(), strict=True)) for c, v in tables]
            return [circuit for circuit, _ in runs], options | {"parameter_binds": binds}
        bound = ([c] if v is None else map(c.assign_parameters, v) for c, v in runs)
        return [*chain.from_iterable(bound)], options


class AerValuesRoute(BackendRoute):
    """Exact values from Aer. Its own estimator would start one job for each pub."""

    def payload(self, tasks: Sequence[Task]) -> Any:
        return self._runs(tasks, [task.compiled.saved(task.setting) for task in tasks], 1)

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        rows, arrays = (each.data for each in result.results), []
        for compiled, setting, values, _ in tasks:
            scales = compiled.observables(setting)[1]
            names = [f"v{k}" for k in range(len(scales))]
            saved = [[getattr(row, name) for name in names] for row in islice(rows, len(values))]
            arrays.append(np.array(saved) * scales)
        return arrays


def _table(rows: list[dict[str, int]], width: int) -> Integers:
    table = np.zeros((len(rows), 2**width), dtype=np.int64)
    for row, counts in zip(table, rows, strict=True):
        row[[int(outcome[::-1], 2) for outcome in counts]] = list(counts.values())
    return table


def _bits(counts: dict[str, int], width: int, rng: np.random.Generator) -> Integers:
    """Counts as shots in random order. Not every device keeps each shot, and it is slow to."""
    text = "".join(sorted(counts)).encode()
    outcomes = np.frombuffer(text, np.uint8).reshape(-1, width)[:, ::-1] & 1
    shots = np.repeat(np.arange(len(counts)), [counts[outcome] for outcome in sorted(counts)])
    return outcomes.take(rng.permutation(shots), axis=0)


class SamplerRoute(Route):
    """Samples from a V2 sampler."""

    def __init__(self, sampler: Any) -> None:
        self.primitive = sampler
        self._seeds = _place_of_seed(sampler)
        self.holds = self._seeds is not None

    def lent(self, seed: Seed, tag: str) -> contextlib.AbstractContextManager[Any]:
        # With its own integer seed, a sampler would repeat the same samples in every job.
        if self._seeds is None or seed is None:
            return contextlib.nullcontext()
        if isinstance(self.primitive, StatevectorSampler):
            # It starts again from an integer for each circuit, but goes on with a generator.
            return lent(*self._seeds, np.random.default_rng(seed))
        return lent(*self._seeds, integer_seed(seed))

    def payload(self, tasks: Sequence[Task]) -> Any:
        return [
            (*run, shots)
            for compiled, setting, values, shots in tasks
            for run in compiled.runs(compiled.measured(setting), values)
        ]

    def send(self, payload: Any, seed: Seed) -> Any:
        return self.primitive.run(payload)

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        packed = by_task([each.data[REGISTER].array for each in result], tasks, dimensions=2)
        return [
            np.unpackbits(rows[..., ::-1], axis=-1, count=len(t.setting.qubits), bitorder="little")
            for t, rows in zip(tasks, packed, strict=True)
        ]


def _place_of_seed(sampler: Any) -> tuple[Any, str] | None:
    if isinstance(sampler, StatevectorSampler) or is_a(sampler, AER, "SamplerV2"):
        return sampler, "_seed"
    if isinstance(sampler, BackendSamplerV2) and hasattr(sampler.backend.options, "seed_simulator"):
        return sampler.options, "seed_simulator"
    return None


@dataclass
class EstimatorRoute(Route):
    """Exact values from a V2 estimator. `options` are for Aer's."""

    primitive: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.holds = bool(self.options)

    def lent(self, seed: Seed, tag: str) -> contextlib.AbstractContextManager[Any]:
        if not self.options:
            return contextlib.nullcontext()
        own = self.primitive.options
        return lent(own, "run_options", {**own.run_options, **self.options})

    def payload(self, tasks: Sequence[Task]) -> Any:
        return [
            pub for t in tasks for pub in estimator_pubs(t, t.compiled.observables(t.setting)[0])
        ]

    def send(self, payload: Any, seed: Seed) -> Any:
        return self.primitive.run(payload, precision=0.0)

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        if any(np.any(getattr(each.data, "stds", 0)) for each in result):
            raise UnsupportedError(no_samples(self.primitive))
        return scaled(by_task([each.data.evs for each in result], tasks), tasks)

    def with_options(self, **options: Any) -> Route:
        return replace(self, options={**self.options, **options})


def no_samples(estimator: Any) -> str:
    """Why an unknown estimator that measures cannot serve."""
    return (
        f"{type(estimator).__name__} takes no shots and gives no samples, so its cost and its "
        "statistical errors are unknown. Pass a sampler for the same device as backend=."
    )


def estimator_pubs(task: Task, observables: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Pubs whose results have a row for each run, and a column for each observable."""
    runs = task.compiled.runs(task.compiled.turned(task.setting)[0], task.values)
    return [(c, observables, np.empty((1, 0)) if v is None else v[:, None, :]) for c, v in runs]


def by_task(arrays: Sequence[Any], tasks: Sequence[Task], dimensions: int = 1) -> list[Any]:
    """The pubs' arrays as one for each task. A run fills their last `dimensions`."""
    rows = chain.from_iterable(a.reshape(-1, *a.shape[-dimensions:]) for a in arrays)
    return [np.array([*islice(rows, len(task.values))]) for task in tasks]


def scaled(arrays: Sequence[Floats], tasks: Sequence[Task]) -> list[Floats]:
    """Each task's values in the units of its observables."""
    pairs = zip(arrays, tasks, strict=True)
    return [array * task.compiled.observables(task.setting)[1] for array, task in pairs]


@contextlib.contextmanager
def lent(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute for the length of one job, and leave the user's object as it was."""
    own = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, own)


def integer_seed(seed: np.random.SeedSequence) -> int:
    """Aer counts up from its seed, so seeds must lie far apart, and leave room below 2⁶³."""
    return int(seed.generate_state(1, np.uint64)[0] >> 2)
