"""Sends batches to a runner as jobs, and turns what comes back into means."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qbang._errors import EstimatorError
from qbang._types import Floats
from qbang.estimators._protocols import Counter
from qbang.measurement._experiment import Experiment
from qbang.measurement._job import Measured, Results
from qbang.measurement._open_jobs import OpenJobs, Order
from qbang.measurement._packing import Load, Share, job_cost, pack
from qbang.measurement._runner import Runner
from qbang.measurement._statistics import moments


class Readout(NamedTuple):
    """An experiment's results: a row for each run, a column for each observable of each setting."""

    means: Floats
    variances: Floats


class Dispatcher:
    """The one way to a runner.

    Attributes:
        entropy, draws: The random state. Sampled batch number `draws` gets its own seeds, so no two
            calls share samples, and a batch that failed gets the same seeds when it is repeated.
    """

    def __init__(self, runner: Runner, counter: Counter, seed: int | None) -> None:
        self.runner = runner
        self.entropy: Any = np.random.SeedSequence(
            runner.default_seed if seed is None else seed
        ).entropy
        self.draws = 0
        self.jobs = OpenJobs(runner, counter, self._taken)

    def run(self, batch: Sequence[Experiment]) -> list[Readout]:
        """Run the batch as one job, or as few as the backend allows."""
        return [readout(*pair) for pair in zip(batch, self.raw(batch), strict=True)]

    def raw(self, batch: Sequence[Experiment]) -> Results:
        """The runner's own arrays for each experiment and setting."""
        if not batch:
            return []
        places = [(k, s) for k, each in enumerate(batch) for s in range(len(each.settings))]
        loads = [_load(batch[k], s) for k, s in places]
        jobs = pack(self.runner, loads)
        whole = len(jobs) == 1
        orders = [
            Order(
                batch if whole else [_part(batch, *places[k], slice(a, b)) for k, a, b in job],
                self._seed(number) if batch[0].shots else None,
                job_cost(self.runner, loads, job),
            )
            for number, job in enumerate(jobs)
        ]
        results = self.jobs.run(self._signature(batch, jobs), orders)
        self.draws += bool(batch[0].shots)
        if whole:
            return results[0]
        parts: list[list[list[Any]]] = [[[] for _ in each.settings] for each in batch]
        for job, arrays in zip(jobs, results, strict=True):
            for share, (array,) in zip(job, arrays, strict=True):
                k, s = places[share.load]
                parts[k][s].append(array)
        return [[_joined(pieces) for pieces in part] for part in parts]

    def generator(self) -> np.random.Generator:
        """For choices before the next batch. Its seed is no job's, nor spawned from one."""
        return np.random.default_rng(self._seed(2**32 - 1))

    def _seed(self, job: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.entropy, spawn_key=(self.draws, job))

    def _signature(self, batch: Sequence[Experiment], jobs: list[list[Share]]) -> str:
        """Equal for a call and its repeat, in another process too."""
        # A runner that has learnt how its device rounds shots may split the repeat elsewhere.
        crc = zlib.crc32(repr([tuple(job[-1]) for job in jobs]).encode())
        for each in batch:
            outline = len(each.circuit.operations), [s._outline for s in each.settings], each.shots
            crc = zlib.crc32(each.values.tobytes(), zlib.crc32(repr(outline).encode(), crc))
        return f"{zlib.crc32(repr(self.entropy).encode())} {self.draws} {len(jobs)} {crc}"

    def _taken(self, batch: Sequence[Experiment], results: Results) -> Counter:
        """The cost that a job's results show. Some devices take more shots than were asked for."""
        if [len(arrays) for arrays in results] != [len(e.settings) for e in batch]:
            raise self._malformed("one array for each experiment and setting")
        sent = Counter(circuits=sum(experiment.num_circuits for experiment in batch), jobs=1)
        for experiment, arrays in zip(batch, results, strict=True):
            rows, copies = len(experiment.values), experiment._copies
            for k, (setting, array) in enumerate(zip(experiment.settings, arrays, strict=True)):
                if experiment.shots and not isinstance(array, tuple):
                    sent.shots += copies * self._shots_in(array, rows, len(setting.qubits))
                    continue
                shape = (2,) * bool(experiment.shots) + (rows, len(setting.observables))
                if np.shape(array) != shape:
                    raise self._malformed(f"values shaped {shape[-2:]}")
                if experiment.shots:
                    sent.shots += copies * rows * self.runner.rounded_shots(experiment.shots[k])
        return self.runner.job_cost(sent)

    def _shots_in(self, samples: Any, rows: int, qubits: int) -> int:
        shape = np.shape(samples)
        if shape == (rows, 2**qubits):
            return int(samples.sum())
        if len(shape) == 3 and shape[::2] == (rows, qubits) and shape[1]:
            return rows * int(shape[1])
        raise self._malformed(f"bits shaped ({rows}, shots, {qubits}), not {shape}")

    def _malformed(self, expected: str) -> EstimatorError:
        return EstimatorError(
            f"The runner {self.runner.name} must return {expected}. Try qbang.check_runner."
        )


def _load(experiment: Experiment, setting: int) -> Load:
    shots = experiment.shots[setting] if experiment.shots else 0
    kind = experiment.circuit, experiment.settings[setting]
    return Load(len(experiment.values), shots, kind, experiment._copies)


def _part(batch: Sequence[Experiment], k: int, setting: int, rows: slice) -> Experiment:
    whole, one = batch[k], slice(setting, setting + 1)
    return replace(
        whole, values=whole.values[rows], settings=whole.settings[one], shots=whole.shots[one]
    )


def _joined(pieces: list[Any]) -> Any:
    if isinstance(pieces[0], tuple):
        return Measured(*np.concatenate(pieces, axis=1))
    return np.concatenate(pieces)


def readout(experiment: Experiment, arrays: list[Any]) -> Readout:
    """From the runner's own arrays."""
    if not experiment.shots:
        means = np.concatenate(arrays, axis=1).astype(float, copy=False)
        return Readout(means, np.zeros_like(means))
    if isinstance(arrays[0], tuple):
        means, errors = np.concatenate(arrays, axis=2)
        return Readout(means, errors**2)
    decoders = [setting._decoder for setting in experiment.settings]
    sums = [decoder.sums(array) for decoder, array in zip(decoders, arrays, strict=True)]
    return Readout(*moments(decoders, sums))
