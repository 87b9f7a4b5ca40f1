"""Pauli propagation as a backend."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import numpy as np

import qbang
from qbang.adapters import Floats, InputError, LimitError, UnsupportedError, checked_integer
from qbang.circuits import Circuit, PauliSum, Program
from qbang.measurement import Experiment, Runner, Simulation
from qbang_monoprop._mean import Cut, Mean
from qbang_monoprop._rotations import Rotations

# Each takes a propagation of its own.
_MAX_OBSERVABLES = 1000
# An overlap is the mean of all words of Z.
_MAX_OVERLAP_QUBITS = 14


class Propagation(Runner):
    """Carries the observable back through the circuit, and drops small and long terms on the way.

    `backend="monoprop"` is `Propagation()`. No bound holds for the error, and the energy may lie
    below the ground state's. To judge the error, ask for the same energy with a finer truncation.

    Args:
        min_coefficient: Make no term smaller than this share of the observable's largest. Terms are
            then chosen anew at each point, so the energy has small jumps.
        max_weight: Make no term on more qubits than this, unless it has a mean in the first
            state. With neither limit, values are exact.
    """

    name = "monoprop"

    def __init__(self, *, min_coefficient: float = 1e-3, max_weight: int | None = None) -> None:
        if not (isinstance(min_coefficient, Real) and 0 <= float(min_coefficient) < 1):
            raise InputError(
                f"min_coefficient must be a share from 0 to below 1, got {min_coefficient!r}."
            )
        if max_weight is not None:
            max_weight = checked_integer("max_weight", max_weight, minimum=1)
        self._cut: Cut = Cut(float(min_coefficient), max_weight)
        limits = [f"below {min_coefficient:g} of the largest"] * bool(min_coefficient)
        limits += [f"on more than {max_weight} qubits"] * bool(max_weight)
        if limits:
            self.truncation = f"monoprop drops Pauli terms {' or '.join(limits)}"

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        if sampled:
            raise UnsupportedError("The backend monoprop takes no samples. Leave out shots=.")

    def samples(self, batch: Sequence[Experiment], seed: Any) -> NoReturn:
        raise UnsupportedError("The backend monoprop takes no samples. Use another for those.")

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        most = max(len(setting.observables) for each in batch for setting in each.settings)
        if most > _MAX_OBSERVABLES:
            raise LimitError(
                f"This metric needs {most:,} observables behind one circuit, but monoprop is "
                f"limited to {_MAX_OBSERVABLES:,}. Use a method without one, such as 'lbfgs'."
            )
        return [
            [self._table(experiment, setting.observables) for setting in experiment.settings]
            for experiment in batch
        ]

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation:
        return _Adjoint(self, program, observable, self._cut)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_circuits"}

    @cached_property
    def _circuits(self) -> WeakKeyDictionary[Circuit, tuple[Program, Rotations]]:
        return WeakKeyDictionary()

    def _table(self, experiment: Experiment, observables: Sequence[PauliSum]) -> Floats:
        if experiment.circuit not in self._circuits:
            program = Program(experiment.circuit)
            self._circuits[experiment.circuit] = program, Rotations.of(program)
        program, rotations = self._circuits[experiment.circuit]
        means = (Mean(rotations, observable, self._cut) for observable in observables)
        return np.array(
            [[mean(program.angles(x))[0] for x in experiment.values] for mean in means]
        ).T


class _Adjoint:
    """Energies with their gradients in one pass. Metrics and overlaps take a device's circuits."""

    def __init__(self, runner: Runner, program: Program, observable: PauliSum, cut: Cut) -> None:
        self._arguments = runner, program, observable, cut
        self._runner, self._program, self._angles = runner, program, program.angles
        self._mean = Mean(Rotations.of(program), observable, cut)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self._arguments

    def energies(self, points: Floats) -> Floats:
        return np.array([self._mean(self._angles(point))[0] for point in points])

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        energy, slopes = self._mean(self._angles(x))
        return energy, self._angles.pull_gradient(x, slopes)

    def qfim(self, x: Floats, approx: str) -> Floats:
        return self._angles.pull_metric(x, self._device.qfim(self._angles(x), approx))

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        if (count := self._program.num_qubits) > _MAX_OVERLAP_QUBITS:
            raise LimitError(
                f"monoprop gives overlaps on at most {_MAX_OVERLAP_QUBITS} qubits, got {count}. "
                "Use a method without them, such as 'lbfgs'."
            )
        return np.asarray(self._device.fidelities(self._angles(x), self._angles(points)))

    @cached_property
    def _device(self) -> Any:
        template = self._program.template
        return qbang.estimator(template, PauliSum(), backend=self._runner, route="device")
