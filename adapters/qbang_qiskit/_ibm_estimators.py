"""IBM's estimators, whose values are mitigated, and the standard errors of those values.

The `stds` of the top-level class add the terms' variances as if the terms were independent, leave
out the noise of the readout calibration, and under ZNE come from the residuals of three points.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.primitives import PrimitiveJob

from qbang import Counter
from qbang.adapters import Floats, UnsupportedError
from qbang.measurement import Measured
from qbang_qiskit import _ibm
from qbang_qiskit._compiler import Compiled, Task
from qbang_qiskit._kinds import IBM, is_a
from qbang_qiskit._mitigation import FEW_RANDOMIZATIONS, Mitigation, option
from qbang_qiskit._routes import Seed, by_task, estimator_pubs, scaled

_HALVINGS = 16
# The square of a larger sum has too many terms to ask for.
_MAX_SQUARED_TERMS = 40


class _EstimatorRoute(_ibm.ServiceRoute):
    gives_bits = False

    def payload(self, tasks: Sequence[Task]) -> Any:
        pubs = [pub for task in tasks for pub in estimator_pubs(task, self._operators(task))]
        return pubs, _precision(tasks[0].shots)

    def send(self, payload: Any, seed: Seed) -> Any:
        pubs, precision = payload
        return self.primitive.run(pubs, precision=precision)

    def _operators(self, task: Task) -> list[Any]:
        return task.compiled.observables(task.setting)[0]


def _precision(shots: int) -> float:
    """IBM takes ⌈precision⁻²⌉ shots, which rounding must not push up."""
    return 1 / math.sqrt(shots - 1e-6)


def _measured(values: list[Floats], errors: list[Floats], tasks: Sequence[Task]) -> list[Any]:
    return [*map(Measured, scaled(values, tasks), scaled(errors, tasks), strict=True)]


class ClientSideRoute(_EstimatorRoute):
    """The top-level `EstimatorV2`, which gets raw bits from the service and mitigates them here."""

    def __init__(self, estimator: Any) -> None:
        self.primitive = estimator
        self.mitigation = Mitigation.of(estimator.options, estimator=True)
        self._overheads: WeakKeyDictionary[Compiled, float] = WeakKeyDictionary()
        zne = self.mitigation.factors > 1
        pea = zne and option(estimator.options, "resilience.zne.amplifier") == "pea"
        self._knows_layers = self.mitigation.pec or pea

    def expect(self, task: Task) -> None:
        if self._knows_layers:
            self.mitigation = replace(self.mitigation, overhead=self._overhead(task))

    def payload(self, tasks: Sequence[Task]) -> Any:
        for task in tasks if self._knows_layers else ():
            if self._overhead(task) > self.mitigation.overhead:
                raise UnsupportedError(
                    "With PEC, this circuit would take more shots than qbang has priced, which "
                    "are those of your own QuantumCircuit. Pass the circuit that the noise was "
                    "learnt for, and use a method without overlaps, such as 'adam'."
                )
        return super().payload(tasks)

    def _overhead(self, task: Task) -> float:
        """How many times more randomizations IBM will take for this circuit."""
        prepare = _ibm.part("executor_estimator.prepare").prepare
        if task.compiled not in self._overheads:
            estimator, one = self.primitive, task._replace(values=task.values[:1])
            pubs = estimator_pubs(one, self._operators(one))
            try:
                program, _ = prepare(pubs, estimator.options, 1.0, backend=estimator.backend())
            except ValueError as error:
                raise UnsupportedError(
                    f"IBM's estimator cannot mitigate a circuit: {error}. PEC and PEA need the "
                    "noise of every layer. So pass the transpiled circuit that it was learnt for, "
                    "and use a method without a metric, such as 'adam'."
                ) from error
            gamma = program.passthrough_data["qiskit_mitigation"][0].get("pec_gamma", 1.0)
            most = option(estimator.options, "resilience.pec.max_overhead", math.inf)
            self._overheads[task.compiled] = min(gamma**2, most) if self.mitigation.pec else 1.0
        return self._overheads[task.compiled]

    def fetch(self, job: Any) -> Any:
        if is_a(job, IBM, "RuntimeJobV2"):
            return job.result(decoder=_ibm.part("decoders.executor.decoder").ExecutorResultDecoder)
        return PrimitiveJob.result(job) if is_a(job, IBM, "LocalRuntimeJob") else job.result()

    def usage(self, result: Any) -> Counter | None:
        if not _is_raw(result):
            return None
        shapes = [item["_meas"].shape for item in result]
        circuits, shots = (sum(math.prod(shape[:end]) for shape in shapes) for end in (-2, -1))
        return Counter(circuits=circuits, shots=shots, jobs=1)

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        if not _is_raw(result):
            # A subclass has wrapped the job, and only IBM's own errors are to be had.
            values, errors = ([each.data[name] for each in result] for name in ("evs", "stds"))
            return _measured(by_task(values, tasks), by_task(errors, tasks), tasks)
        # The value from a random half of the data differs from that of all by one standard error.
        values, rng = _mitigated(result), np.random.default_rng(0)
        halves = [_mitigated(_half(result, rng, k % 2)) for k in range(_HALVINGS)]
        errors = [
            np.sqrt(np.mean((np.array(each) - value) ** 2, axis=0))
            for value, *each in zip(values, *halves, strict=True)
        ]
        return _measured(by_task(values, tasks), by_task(errors, tasks), tasks)


def _is_raw(result: Any) -> bool:
    return is_a(result, IBM, "QuantumProgramResult")


def _mitigated(raw: Any) -> list[Floats]:
    decoder = _ibm.part("decoders.executor_estimator.decoder").ClientSideEstimatorDecoder
    return [each.data.evs for each in decoder.decode(raw)]


def _half(raw: Any, rng: np.random.Generator, rounding: int) -> Any:
    """Half of each circuit's randomizations, or where they are few half of its shots."""
    items = []
    for item in raw:
        bits = item["_meas"]
        # PEA puts its noise factors before the randomizations.
        axis = int(bits.ndim == 5)
        # Most of the noise of PEC and PEA is in the gates that they draw.
        whole = bits.shape[axis] >= (2 if "pauli_signs" in item else FEW_RANDOMIZATIONS)
        count = bits.shape[axis if whole else -2]
        chosen = rng.permutation(count)[: max((count + rounding) // 2, 1)]
        if whole:
            items.append({name: array.take(chosen, axis) for name, array in item.items()})
        else:
            items.append({**item, "_meas": bits.take(chosen, -2)})
    return type(raw)(items, raw.metadata, raw.passthrough_data)


class ServerSideRoute(_EstimatorRoute):
    """The `EstimatorV2` of `server_side`, which gets only values and errors from the service."""

    def __init__(self, estimator: Any) -> None:
        self.primitive = estimator
        # In local mode it ignores its options, and says so.
        if not _ibm.is_local(estimator):
            self.mitigation = Mitigation.of(estimator.options, estimator=True, learns=True)
        factors = option(estimator.options, "resilience.zne.noise_factors", (1, 3, 5))
        self._to_zero = np.linalg.pinv(np.vander(factors, 2))[1]

    def _squares(self, task: Task) -> bool:
        """Without mitigation an observable's square gives its variance, and costs no shot."""
        plain = not self.mitigation.twirled and self.mitigation.factors == 1
        return plain and all(len(each) <= _MAX_SQUARED_TERMS for each in task.setting.observables)

    def _operators(self, task: Task) -> list[Any]:
        operators = super()._operators(task)
        return operators + [(o @ o).simplify() for o in operators if self._squares(task)]

    def read(self, result: Any, tasks: Sequence[Task], seed: Seed) -> list[Any]:
        values = by_task([each.data.evs for each in result], tasks)
        errors = by_task([self._errors(each.data) for each in result], tasks)
        for k, task in enumerate(tasks):
            if self._squares(task):
                values[k], squares = np.split(values[k], 2, axis=1)
                variances = np.maximum(squares - values[k] ** 2, 0)
                errors[k] = np.sqrt(variances / max(task.shots - 1, 1))
        return _measured(values, errors, tasks)

    def _errors(self, data: Any) -> Any:
        if "stds_noise_factors" not in data:
            return data.stds
        # A fit may happen to pass through its points, but is never surer than a straight line.
        return np.maximum(data.stds, np.sqrt(data.stds_noise_factors**2 @ self._to_zero**2))
