"""`Study`: problems × methods × seeds."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from threadpoolctl import threadpool_limits

from qbang import Tariff, _checks
from qbang._errors import CheckpointError, InputError, InputTypeError, LimitError
from qbang._files import PathLike
from qbang.adapters._lookup import adapter_named
from qbang.driver._checkpoint._identity import difference
from qbang.measurement._schemes import SCHEMES
from qbang_problems import Problem
from qbang_studies import _executors
from qbang_studies._cluster import ClusterLostError
from qbang_studies._folder import Folder, Setup, Stored
from qbang_studies._methods import method_from, method_label
from qbang_studies._progress import progress_bar
from qbang_studies._record import Failure, Key, Record, key_of
from qbang_studies._results import Results
from qbang_studies._setup import facts, problem_facts
from qbang_studies._sources import builder, problem_label
from qbang_studies._tariffs import shots_under, tariff_from, tariff_label
from qbang_studies._task import Task
from qbang_studies._toml import read_study

MAX_RUNS = 1_000_000


class Study:
    """Every method on every problem, from the same start for each seed.

    >>> study = Study([{"source": "maxcut", "layers": 1}], ["qbang", "adam"], 2, max_steps=5)
    >>> len(study.run(workers=1).records)
    4

    Args:
        problems: A list, or a dict by label. Each is a built-in name, a file, a dict of `source`
            and the options of `qbang_problems.load`, a `Problem`, or a function from the seed to
            a `Problem`. "barren-plateau" draws its axes anew for each seed.
        methods: A list, or a dict by label. Each is a name, a dict of `name` and settings, an
            optimizer, or a function `(estimator, x0, *, seed, **budgets) -> qbang.Result`. It
            gets those of `max_steps`, `max_evaluations`, `max_shots`, `max_bill`, `tariff` and
            `target` that are set.
        seeds: A count, or the seeds themselves.
        max_steps: As in `qbang.minimize`, for each run; likewise `max_evaluations`, `max_shots`
            and `max_bill`.
        tariff: A name, a `qbang.Tariff`, or a dict of its prices. Each run then has a bill.
        target: Stop a run at this energy.
        target_ratio: Or at this approximation ratio.
        target_gap: Or this far above the ground energy.
        shots: Shots for each circuit. By default values are exact; but under a tariff with a price
            for shots, a backend given by name takes 1,000, or 100 where they are dear.
        measurement: As in `qbang.estimator`. A folder of plain runs goes on with plain ones.
        backend: A backend's name, or a function without arguments that makes a device.
        history_rows: About how many rows of a longer history to keep.
    """

    def __init__(
        self,
        problems: Any,
        methods: Any,
        seeds: int | Iterable[int] = 10,
        *,
        max_steps: int | None = None,
        max_evaluations: int | None = None,
        max_shots: int | None = None,
        max_bill: float | None = None,
        tariff: Tariff | str | Mapping[str, Any] | None = None,
        target: float | None = None,
        target_ratio: float | None = None,
        target_gap: float | None = None,
        shots: int | None = None,
        measurement: str | None = None,
        backend: str | Callable[[], Any] = "numpy",
        history_rows: int = 400,
    ) -> None:
        self._problems = _labelled("problem", problems, problem_label, builder)
        self._methods = _labelled("method", methods, method_label, method_from)
        self._seeds = _seeds(seeds, MAX_RUNS // (len(self._problems) * len(self._methods)))
        self._budgets = {
            "max_steps": _count("max_steps", max_steps, 0),
            "max_evaluations": _count("max_evaluations", max_evaluations, 1),
            "max_shots": _count("max_shots", max_shots, 1),
            "max_bill": None if max_bill is None else _checks.real("max_bill", max_bill, above=0),
        }
        self._tariff = tariff_from(tariff)
        self._measurement = measurement and _checks.choice("measurement", measurement, SCHEMES)
        self._targets = check_targets(target, target_ratio, target_gap)
        self._shots = _count("shots", shots, 1)
        self._history_rows = _checks.integer("history_rows", history_rows, minimum=2)
        if isinstance(backend, str):
            adapter_named(backend)
            self._shots = shots_under(self._tariff, self._shots)
            if self._shots is None and (max_shots or measurement not in (None, "plain")):
                what = "max_shots limits" if max_shots else "measurement spreads"
                raise InputError(f"{what} shots, but the study takes none. Give shots.")
            if max_bill is not None and tariff is None:
                raise InputError("max_bill needs prices. Give a tariff, such as 'ibm'.")
        elif not callable(backend):
            raise InputTypeError(
                "A study's backend is a name, or a function that makes a device for each run; "
                f"got an object of type {type(backend).__name__}."
            )
        self._backend = backend

    @classmethod
    def from_toml(cls, path: PathLike) -> Study:
        """Read a study whose keys are the arguments above. Paths start at the file's folder."""
        return read_study(path, cls)

    @property
    def shots(self) -> int | None:
        """The shots for each circuit, or None if values are exact."""
        return self._shots

    @property
    def tariff(self) -> Tariff | None:
        """The prices by which each run is billed, if any."""
        return self._tariff

    def __len__(self) -> int:
        return len(self._problems) * len(self._methods) * len(self._seeds)

    def __repr__(self) -> str:
        sizes = len(self._problems), len(self._methods), len(self._seeds)
        return "<Study: {} problems × {} methods × {} seeds>".format(*sizes)

    def run(
        self,
        folder: PathLike | None = None,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        scheduler: str | None = None,
        worker_timeout: float | None = None,
        progress: bool = False,
    ) -> Results:
        """Carry out the runs that `folder` does not hold yet. The results are the same anywhere.

        A run that fails is listed in the results' `failures`. Ctrl-C raises KeyboardInterrupt,
        whose `results` are those so far. So are those of the error for a Dask cluster that is lost.

        Args:
            folder: Where each run is saved as it ends. Problems, methods and seeds may be added
                later; other changes are refused. By default nothing is saved.
            workers: The number of local processes, by default one for each core. With 1, all
                runs in this process.
            executor: Or any `concurrent.futures.Executor`.
            scheduler: Or the address of a Dask scheduler.
            worker_timeout: The seconds to wait while a Dask cluster has no worker; `math.inf`
                waits for ever. By default that holds for the first worker, and 60 s after it.
            progress: Show a bar on standard error.
        """
        start = _starter(workers, executor, scheduler, worker_timeout)
        store = None if folder is None else Folder(folder)
        with threadpool_limits(1), store.held() if store else contextlib.nullcontext():
            stored = store.read() if store else {}
            measurement = self._measurement or _plain_if_all_are(stored)
            setups = self._setups(stored, measurement)
            if store:
                _refuse_changes(store, stored, setups)
            keys = list(itertools.product(self._problems, self._methods, self._seeds))
            done: dict[Key, Record | Failure] = {k: stored[k].record for k in keys if k in stored}
            # Seed by seed, so that a study that is cut off has the same seeds for each method.
            missing = sorted((key for key in keys if key not in done), key=lambda key: key[2])
            tasks = [self._task(key, measurement) for key in missing]
            if store:
                store.announce(self._problems, self._methods)
            try:
                if tasks:
                    bar = progress_bar(len(keys), len(done), shown=progress)
                    with bar as advance, contextlib.closing(start(tasks)) as outcomes:
                        for outcome in outcomes:
                            if outcome is None:
                                raise KeyboardInterrupt
                            if store and isinstance(outcome, Record):
                                store.save(outcome, setups[key_of(outcome)])
                            done[key_of(outcome)] = outcome
                            advance()
            except KeyboardInterrupt as interrupt:
                interrupt.results = _results(keys, done)  # type: ignore[attr-defined]
                raise
            except ClusterLostError as error:
                kept = "Without a folder, a study cannot resume."
                if store:
                    saved = sum(isinstance(run, Record) for run in done.values())
                    kept = f"{saved} of {len(keys)} runs are in {store.path}: repeat to go on."
                error.args = (f"{error} {kept}",)
                error.results = _results(keys, done)  # type: ignore[attr-defined]
                raise
        return _results(keys, done)

    def _task(self, key: Key, measurement: str | None) -> Task:
        problem = self._problems[key[0]](key[2])
        budgets: dict[str, Any] = self._budgets | {"tariff": self._tariff}
        budgets["target"] = target_energy(problem, **self._targets)
        # Asked for here, the exact energies travel with the problem and are computed once.
        problem.approximation_ratio(0.0)
        return Task(
            key=key,
            problem=problem,
            method=self._methods[key[1]],
            budgets={name: value for name, value in budgets.items() if value is not None},
            shots=self._shots,
            measurement=measurement,
            backend=self._backend,
            history_rows=self._history_rows,
        )

    def _setups(self, stored: Iterable[Key], measurement: str | None) -> dict[Key, Setup]:
        """The setup of this study's runs, and of stored ones as far as it has their labels."""
        keys = [*itertools.product(self._problems, self._methods, self._seeds), *stored]
        study = self._budgets | self._targets | {"shots": self._shots}
        study |= {"tariff": tariff_label(self._tariff), "measurement": measurement}
        study |= facts("backend", self._backend)
        methods = {label: facts("method", method) for label, method in self._methods.items()}
        problems = {
            (label, seed): problem_facts(self._problems[label](seed), seed)
            for label, seed in dict.fromkeys((key[0], key[2]) for key in keys)
            if label in self._problems
        }
        return {
            key: Setup(study, problems.get((key[0], key[2]), {}), methods.get(key[1], {}))
            for key in keys
        }


def check_targets(target: Any, ratio: Any, gap: Any) -> dict[str, Any]:
    """The arguments of `target_energy`, checked."""
    given = {"target": target, "target_ratio": ratio, "target_gap": gap}
    names = [name for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise InputError(f"Give one target, not both {names[0]} and {names[1]}.")
    bounds: dict[str, Any] = {"target_ratio": {"above": 0, "below": 1}, "target_gap": {"above": 0}}
    return given | {name: _checks.real(name, given[name], **bounds.get(name, {})) for name in names}


def target_energy(
    problem: Problem, target: float | None, target_ratio: float | None, target_gap: float | None
) -> float | None:
    """The energy at which a run on `problem` stops."""
    if target_ratio is None and target_gap is None:
        return target
    low = problem.ground_energy
    if low is not None and target_gap is not None:
        return low + target_gap
    if low is not None and target_ratio is not None and problem.max_energy is not None:
        return problem.max_energy + target_ratio * (low - problem.max_energy)
    raise InputError(
        f"{problem.name} is too big to compute its exact energies. Give the target as an energy."
    )


def _plain_if_all_are(stored: dict[Key, Stored]) -> str | None:
    """Left out, the scheme is adaptive for "auto", which would not match such runs."""
    schemes = {run.setup.study["measurement"] == "plain" for run in stored.values()}
    return "plain" if schemes == {True} else None


def _refuse_changes(folder: Folder, stored: dict[Key, Stored], setups: dict[Key, Setup]) -> None:
    for key, run in stored.items():
        subjects = ("this study", f"the problem {key[0]!r}", f"the method {key[1]!r}")
        for subject, old, new in zip(subjects, run.setup, setups[key], strict=True):
            if change := difference(old, new):
                relabel = "" if subject == subjects[0] else ", or give it another label"
                raise CheckpointError(
                    f"{folder.path} holds runs of {subject} with other settings: {change}. "
                    f"Choose another folder{relabel}."
                )


def _results(keys: list[Key], done: dict[Key, Record | Failure]) -> Results:
    runs = [done[key] for key in keys if key in done]
    return Results(
        tuple(run for run in runs if isinstance(run, Record)),
        tuple(run for run in runs if isinstance(run, Failure)),
    )


def _starter(
    workers: int | None, executor: Executor | None, scheduler: str | None, timeout: float | None
) -> Callable[[list[Task]], _executors.Outcomes]:
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    if timeout is not None:
        if scheduler is None and not _executors.dask_client(executor):
            raise InputError("worker_timeout is for a Dask cluster. Give its scheduler too.")
        if timeout != math.inf:
            timeout = _checks.real("worker_timeout", timeout, above=0)
    if executor is not None:
        if not isinstance(executor, Executor):
            raise InputTypeError(
                f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}. "
                "A Dask client has one: client.get_executor()."
            )
        return lambda tasks: _executors.on_executor(tasks, executor, timeout)
    if scheduler is not None:
        return lambda tasks: _executors.on_dask(tasks, scheduler, timeout)
    count = _count("workers", workers, 1) or _executors.available_cores()
    return lambda tasks: _executors.on_processes(tasks, count)


def _labelled(
    kind: str, given: Any, label_of: Callable[[Any], str], convert: Callable[[Any], Any]
) -> dict[str, Any]:
    # A dict with the key `source` or `name` is one problem or method, and not several by label.
    if isinstance(given, Mapping) and {"problem": "source", "method": "name"}[kind] not in given:
        pairs = list(given.items())
    else:
        single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
        pairs = [(label_of(item), item) for item in ([given] if single else given)]
    if not pairs:
        raise InputError(f"A study needs at least one {kind}.")
    found = {}
    for label, item in pairs:
        if not isinstance(label, str):
            raise InputTypeError(f"The label of a {kind} must be text, got {label!r}.")
        if label in found:
            raise InputError(
                f"Two {kind}s have the label {label!r}. Drop one, or give each its own label."
            )
        found[label] = convert(item)
    return found


def _seeds(given: Any, limit: int) -> list[int]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = range(_checks.integer("seeds", given, minimum=1))
    seeds = [_checks.integer("A seed", seed) for seed in itertools.islice(given, limit + 1)]
    if len(seeds) > limit:
        raise LimitError(f"A study may have {MAX_RUNS:,} runs. Use fewer seeds, or split it.")
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError(f"seeds must list at least one seed, and none twice; got {seeds}.")
    return seeds


def _count(name: str, value: Any, minimum: int) -> int | None:
    return None if value is None else _checks.integer(name, value, minimum=minimum)
