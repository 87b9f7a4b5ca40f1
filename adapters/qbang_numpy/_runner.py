"""Runs a device's batches on state vectors."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qbang._limits import require_memory
from qbang._types import Complexes, Floats, Integers
from qbang.circuits import Circuit, Gate, PauliSum, PauliWord
from qbang.circuits._program import Program
from qbang.circuits._words import index_mask
from qbang.measurement import Experiment, Runner
from qbang.measurement._runner import Simulation
from qbang.measurement._states import StateSimulation


class NumpyRunner(Runner):
    """The reference simulator."""

    name = "numpy"

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        require_memory(
            96 << num_qubits,
            f"Simulating {num_qubits} qubits",
            "Use fewer qubits (for a molecule, an active space), or another backend.",
        )

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        results = []
        for experiment in batch:
            psi = _states(experiment.circuit, experiment.values)
            results.append(
                [
                    np.stack([_mean(psi, o) for o in setting.observables], axis=1)
                    for setting in experiment.settings
                ]
            )
        return results

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        generator = np.random.default_rng(seed)
        results: list[list[Integers]] = []
        for experiment in batch:
            psi, count = (
                _states(experiment.circuit, experiment.values),
                experiment.circuit.num_qubits,
            )
            results.append([])
            for setting, shots in zip(experiment.settings, experiment.shots, strict=True):
                turned = psi
                for gate in setting.basis_change:
                    turned = _gate(turned, gate)
                others = tuple(q + 1 for q in range(count) if q not in setting.qubits)
                p = (abs(turned) ** 2).reshape(-1, *(2,) * count).sum(axis=others)
                p = p.reshape(len(psi), -1)
                results[-1].append(generator.multinomial(shots, p / p.sum(axis=1, keepdims=True)))
        return results

    def _shortcut(self, program: Program, observable: PauliSum) -> Simulation:
        return StateSimulation(program, observable, partial(_states, program.template))


def _states(circuit: Circuit, values: Floats) -> Complexes:
    psi: Any = np.zeros((len(values), 2**circuit.num_qubits), dtype=complex)
    psi[:, 0] = 1
    columns = dict(zip(circuit.parameters, values.T, strict=True))
    for operation in circuit.operations:
        if isinstance(operation, Gate):
            psi = _gate(psi, operation)
            continue
        angle = operation.fixed_angle
        half = (
            np.reshape(columns[min(operation.angle.names)] if angle is None else angle, (-1, 1)) / 2
        )
        for word, value in operation.generator.terms.items():
            psi = np.cos(value * half) * psi - 1j * np.sin(value * half) * _word(psi, word)
    return np.asarray(psi)


def _gate(psi: Complexes, gate: Gate) -> Complexes:
    count, back = psi.shape[1].bit_length() - 1, range(-len(gate.qubits), 0)
    axes = [qubit + 1 for qubit in gate.qubits]
    moved = np.moveaxis(psi.reshape(-1, *(2,) * count), axes, back)
    moved = (moved.reshape(-1, len(gate.matrix)) @ gate.matrix.T).reshape(moved.shape)
    return np.moveaxis(moved, back, axes).reshape(psi.shape)


def _word(psi: Complexes, word: PauliWord) -> Any:
    count = psi.shape[1].bit_length() - 1
    source = np.arange(2**count) ^ index_mask(word.x, count)
    signs = 1.0 - 2.0 * (np.bitwise_count(source & index_mask(word.z, count)) & 1)
    return psi[:, source] * (signs * 1j ** (word.x & word.z).bit_count())


def _mean(psi: Complexes, observable: PauliSum) -> Any:
    return sum(c * np.vecdot(psi, _word(psi, w)).real for w, c in observable.terms.items())
