"""Google's processors, real or virtual: each circuit with its sweep is a job with an id."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from http import HTTPStatus
from typing import Any

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import engine_validator
from cirq_google.engine.abstract_local_job import AbstractLocalJob

from qbang.adapters import Integers, LimitError
from qbang.measurement import Experiment, Job, JobError, Runner
from qbang_cirq._runner import CirqRunner, unwrapped

_ENDED = ("SUCCESS", "FAILURE", "CANCELLED")
_REFUSALS = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
# The failures of a job that never got to the processor, and would not if it were sent again.
_INVALID = ("INVALID_", "PERMISSION_DENIED", "FAILED_PRECONDITION")

Decode = Callable[[Sequence[Any]], list[list[Integers]]]


def engine_runner(backend: Any) -> Runner:
    """A runner for a processor or its sampler."""
    if isinstance(backend, cirq_google.engine.AbstractProcessor):
        backend = backend.get_sampler()
    return EngineRunner(backend)


class EngineRunner(CirqRunner):
    """Sends jobs to the processor of a `ProcessorSampler`, in that sampler's configuration."""

    mixed_circuits = mixed_shots = False
    max_job_shots = engine_validator.MAX_TOTAL_REPETITIONS

    def __init__(self, sampler: Any) -> None:
        self._processor = sampler.processor
        self._virtual = isinstance(self._processor, cirq_google.engine.SimulatedLocalProcessor)
        # A subclass may change what it sends, so each circuit must pass through it as it is.
        self._plain = type(sampler) is cirq_google.ProcessorSampler
        super().__init__(sampler)
        # Only the plain virtual processor is known to bill nothing.
        self.remote |= type(self._processor) is not cirq_google.engine.SimulatedLocalProcessor
        self._under_way: list[EngineJob] = []

    def submit(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence | None, tag: str
    ) -> Job:
        sampler, (circuit, sweep) = self._backend, self._program(batch)
        if not self._plain:
            return super().submit(batch, seed, tag)
        self._make_room()
        try:
            handle = self._processor.run_sweep(
                circuit,
                params=sweep,
                repetitions=batch[0].shots[0],
                run_name=sampler.run_name,
                snapshot_id=sampler.snapshot_id,
                device_config_name=sampler.device_config_name,
                # With the tag for its id, a job can be found even if no answer ever comes.
                **({"program_id": tag, "job_id": tag} if self.remote else {}),
            )
        except Exception as error:
            invalid = isinstance(error, ValueError) or "INVALID_PROGRAM" in str(error)
            if invalid or _http_status(error) in _REFUSALS:
                raise _refusal(error) from error
            raise
        return self._job(handle, batch, tag, seed)

    def find(self, batch: Sequence[Experiment], job_id: str | None, tag: str) -> Job | None:
        if not (self.remote and self._plain):
            return None
        if (handle := self._look_up(tag)) is not None:
            return self._job(handle, batch, tag, None)
        if job_id is None:
            raise JobError(f"The job {tag} never got to Google's engine.", billed=False)
        return None

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        results = self._backend.run_sweep(*self._program(batch), batch[0].shots[0])
        return self._decoded(batch, results)

    def _program(self, batch: Sequence[Experiment]) -> tuple[Any, Any]:
        """The one circuit of a job's experiments, and the sweep over all their rows."""
        template = self._template(batch[0])
        circuit = template.measured(batch[0].settings[0]).circuit
        if len(circuit) > engine_validator.MAX_MOMENTS:
            raise LimitError(
                f"The circuit has {len(circuit):,} moments, but Google's engine takes at most "
                f"{engine_validator.MAX_MOMENTS:,}. Use fewer layers."
            )
        rows = template.rows(np.vstack([experiment.values for experiment in batch]))
        points = [*map(cirq.Points, template.names, rows.T.tolist(), strict=True)]
        return circuit, cirq.Zip(*points) if points else [cirq.UnitSweep] * len(rows)

    def _unwrapped(self) -> tuple[Any, Any]:
        if not self._plain:
            return self._backend, None
        inner = unwrapped(self._processor._sampler)[0] if self._virtual else self._backend
        return inner, self._processor.get_device()

    def _identify(self, noise: str | None) -> None:
        # Not the run or the snapshot: they change with each calibration.
        parts = [
            "Google's virtual" if self._virtual else "Google's",
            self._processor.processor_id,
            self._backend.device_config_name,
            noise and f"with the noise {noise}",
        ]
        self.device = " ".join(filter(None, parts))

    def _look_up(self, tag: str) -> Any:
        """The engine's job with this id, or None if it is sure to have none."""
        try:
            handle = (self._processor.engine() or self._processor).get_program(tag).get_job(tag)
            handle.execution_status()
        except Exception as error:
            if isinstance(error, KeyError) or _http_status(error) == HTTPStatus.NOT_FOUND:
                return None
            raise
        return handle

    def _job(
        self,
        handle: Any,
        batch: Sequence[Experiment],
        tag: str,
        seed: np.random.SeedSequence | None,
    ) -> EngineJob:
        job = EngineJob(handle, partial(self._decoded, batch))
        if self.remote:
            job.id, job.look_up = tag, partial(self._look_up, tag)
        # A virtual job runs when it is fetched, unless it has a thread of its own.
        if seed is not None and not hasattr(handle, "_future"):
            job.fetching = partial(self._seeded, seed)
        self._under_way.append(job)
        return job

    def _decoded(self, batch: Sequence[Experiment], results: Sequence[Any]) -> list[list[Integers]]:
        bits = self._template(batch[0]).measured(batch[0].settings[0]).bits(results)
        ends = np.cumsum([len(experiment.values) for experiment in batch])
        return [[part] for part in np.split(bits, ends[:-1])]

    def _make_room(self) -> None:
        """Keep within the sampler's `max_concurrent_jobs`, which stands for the user's quota."""
        self._under_way = [job for job in self._under_way if job.is_open]
        if len(self._under_way) >= self._backend.max_concurrent_jobs:
            # Whatever went wrong comes up again when that job is collected.
            with contextlib.suppress(Exception):
                self._under_way.pop(0).result()


class EngineJob(Job):
    """One job of the engine.

    Attributes:
        look_up: Gets the job from the engine anew, if it has an id.
        fetching: Makes the context in which results are fetched.
        is_open: Whether it may still take up room in the queue.
    """

    def __init__(self, handle: Any, decode: Decode) -> None:
        self._handle, self._decode = handle, decode
        self._results: Sequence[Any] | None = None
        self._broken = False
        self.look_up: Callable[[], Any] = lambda: handle
        self.fetching: Callable[[], contextlib.AbstractContextManager[None]] = (
            contextlib.nullcontext
        )
        self.is_open = True

    def result(self) -> list[list[Integers]]:
        if self._results is None:
            self._results, self.is_open = self._fetched(), False
        return self._decode(self._results)

    def cancel(self) -> bool:
        if (state := self._state()) in _ENDED:
            return False
        self._handle.cancel()
        self.is_open = False
        return state == "READY" and self._state() == "CANCELLED"

    def done(self) -> bool:
        return self._results is not None or self._state() in _ENDED

    def _state(self) -> str:
        return str(self._handle.execution_status().name)

    def _fetched(self) -> Sequence[Any]:
        # A handle whose stream has failed would only raise the same error again.
        if self._broken and (handle := self.look_up()) is not None:
            self._handle = handle
        if isinstance(self._handle, AbstractLocalJob):
            # The virtual engine would run a job again that was cancelled or has failed.
            self._raise_if_lost(None)
        try:
            with self.fetching():
                return list(self._handle.results())
        except Exception as error:
            self._broken = True
            if (handle := self.look_up()) is None:
                self.is_open = False
                if _http_status(error) in _REFUSALS:
                    raise _refusal(error) from error
                raise JobError(f"Google's engine has no such job: {error}", billed=False) from error
            self._handle = handle
            self._raise_if_lost(error)
            raise

    def _raise_if_lost(self, cause: Exception | None) -> None:
        """Raise if the job has ended without a result."""
        state, name = self._state(), self._handle.id()
        self.is_open = state not in _ENDED
        if state == "CANCELLED":
            raise JobError(f"The job {name} was cancelled.", final=True) from cause
        if state == "FAILURE":
            code, message = self._handle.failure() or ("", "")
            invalid = any(part in code for part in _INVALID)
            # The virtual engine has one code for everything, and passes on its simulator's error.
            lasting = code == "SCHEDULING_EXPIRED" or isinstance(cause, ValueError | TypeError)
            raise JobError(
                f"The job {name} failed on Google's engine ({code}): {message}",
                final=invalid or lasting,
                billed=not invalid,
            ) from cause


def _http_status(error: BaseException) -> Any:
    return getattr(error, "code", None) or getattr(error.__cause__, "code", None)


def _refusal(error: Exception) -> JobError:
    return JobError(f"Google's engine refused the job: {error}", final=True, billed=False)
