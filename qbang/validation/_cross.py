"""`qbang.cross_validate`: one optimization on several backends, compared step by step."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang._types import Floats
from qbang.adapters._factory import estimator
from qbang.adapters._lookup import adapter_named, adapter_names
from qbang.driver._history import Step
from qbang.driver._minimize import minimize
from qbang.driver._result import Result
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimator
from qbang.optimizers._registry import Method
from qbang.validation._report import Comparison, Parting, ValidationReport

_QUANTITIES = {
    "energy": "energy",
    "estimate_energies": "energy",
    "gradient": "gradient",
    "qfim": "qfim",
    "fidelities": "fidelity",
}


def cross_validate(
    circuit: Any,
    observable: Any,
    x0: ArrayLike,
    method: Method = "qbang",
    *,
    backends: Sequence[Any] | Mapping[str, Any] | None = None,
    max_steps: int = 30,
    atol: float = 1e-8,
    seed: int = 0,
    **options: Any,
) -> ValidationReport:
    """Run one exact optimization on each backend, and compare each with the first.

    The first backend's calls are also replayed on the others. That tells a faulty backend, whose
    values differ at equal points, from a chaotic run, which only blows up rounding.

    Args:
        circuit: As for `qbang.estimator`.
        observable: As for `qbang.estimator`; None for a QNode.
        x0: The start.
        method: A name or an optimizer.
        backends: Two or more names, devices, runners or whole estimators; a dict names them. By
            default every exact backend that is installed.
        max_steps: The steps to compare.
        atol: The largest difference allowed in a parameter, an energy, a gradient or a QFIM.
        seed: For the method's random numbers.
        options: Passed to `qbang.estimator`: `args`, `parameters`, `route` or `ancilla`.
    """
    atol = _checks.real("atol", atol, minimum=0)
    for name in options:
        _checks.choice("option", name, ("args", "parameters", "route", "ancilla", "shots"))
    recorders = {
        name: _Recorder(_exact_estimator(name, backend, circuit, observable, options))
        for name, backend in _named(backends).items()
    }
    results = {
        name: recorder.run(x0, method, max_steps, seed) for name, recorder in recorders.items()
    }
    reference = next(iter(recorders))
    comparisons = []
    for name, recorder in recorders.items():
        replayed = [] if name == reference else recorder.replay(recorders[reference].calls)
        comparisons.append(_compare(name, results[name], results[reference], replayed, atol))
    return ValidationReport(tuple(comparisons), atol)


class _Call(NamedTuple):
    step: int
    member: str
    arguments: tuple[Any, ...]
    answer: Floats


class _Recorder:
    """An estimator that keeps each call with its answer, and with the step that it started from."""

    def __init__(self, estimator: Estimator) -> None:
        self.meter = Meter(estimator)
        self.calls: list[_Call] = []
        self._step = 0

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.meter.estimator, name)
        if name not in _QUANTITIES:
            return member

        def recorded(*arguments: Any, **keywords: Any) -> Any:
            answer = member(*arguments, **keywords)
            self.calls.append(_Call(self._step, name, arguments, np.array(answer)))
            return answer

        return recorded

    def run(self, x0: ArrayLike, method: Method, max_steps: int, seed: int) -> Result:
        def note(row: Step) -> None:
            self._step = row.step

        result = minimize(self, x0, method, max_steps=max_steps, seed=seed, callback=note)
        if result.reason == "interrupted":
            raise KeyboardInterrupt
        return result

    def replay(self, calls: Sequence[_Call]) -> list[Parting]:
        """How far this estimator's answer to each call is from the recorded one."""
        gaps = []
        for step, member, arguments, answer in calls:
            gap = np.abs(np.array(getattr(self.meter, member)(*arguments)) - answer).max()
            gaps.append(Parting(step, _QUANTITIES[member], float(gap)))
        return gaps


def _named(backends: Sequence[Any] | Mapping[str, Any] | None) -> dict[str, Any]:
    if isinstance(backends, str):
        raise InputTypeError(f"backends must be a list, such as ['numpy', {backends!r}].")
    if isinstance(backends, Mapping):
        named = dict(backends)
    else:
        named = {}
        for backend in _installed() if backends is None else backends:
            name = backend if isinstance(backend, str) else getattr(backend, "name", None)
            name = name if isinstance(name, str) else type(backend).__name__
            named[f"{name} ({len(named) + 1})" if name in named else name] = backend
    if len(named) < 2:
        raise InputError(
            f"Cross-validation needs two or more backends, got {list(named)}. Name more, or "
            "install an extra such as qbang[qiskit]."
        )
    return named


def _installed() -> list[str]:
    names = []
    for name in adapter_names():
        try:
            runner = adapter_named(name).runner()
        except ImportError:
            continue
        names += [] if runner.truncation else [name]
    return names


def _exact_estimator(
    name: str, backend: Any, circuit: Any, observable: Any, options: dict[str, Any]
) -> Estimator:
    if not isinstance(backend, Estimator):
        backend = estimator(circuit, observable, backend=backend, **options)
    if Meter(backend).noisy:
        raise InputError(f"{name} takes shots, so no two runs agree. Compare exact backends.")
    found: Estimator = backend
    return found


def _compare(
    name: str, result: Result, reference: Result, replayed: list[Parting], atol: float
) -> Comparison:
    own, other = result.history, reference.history
    shared = min(len(own), len(other))
    apart = np.abs(own.x[:shared] - other.x[:shared]).max(axis=1)
    spent = np.abs(own.evaluations[:shared] - other.evaluations[:shared])
    partings = [gap for gap in replayed if gap.difference > atol][:1]
    partings += [Parting(int(k), "x", float(apart[k])) for k in np.flatnonzero(apart > atol)[:1]]
    partings += [Parting(int(k), "evaluations", float(spent[k])) for k in np.flatnonzero(spent)[:1]]
    if len(own) != len(other):
        partings.append(Parting(shared, "number of steps", abs(len(own) - len(other))))
    return Comparison(
        backend=name,
        result=result,
        deviation=float(apart.max()),
        replay_deviation=max((gap.difference for gap in replayed), default=0.0),
        parting=min(partings, key=lambda parting: parting.step, default=None),
    )
