"""Runs a device's batches on state vectors."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qbang.adapters import Floats, InputError, Integers, require_memory
from qbang.circuits import (
    Circuit,
    Gate,
    PauliSum,
    PauliWord,
    Program,
    Rotation,
    light_cones,
)
from qbang.measurement import Experiment, Runner, Setting, Simulation
from qbang_numpy._compile import SETTING, compile_segments, require_room
from qbang_numpy._cones import Cones
from qbang_numpy._plan import Plan, with_unit
from qbang_numpy._readout import Readout, sample_bytes
from qbang_numpy._rewrites import without_ladders
from qbang_numpy._simulation import NumpySimulation
from qbang_numpy._space import SMALL, Array, set_bits
from qbang_numpy._steps import Layout

# Random choices of groups read ever new sets of letters.
_MOST_KEYS = 4096


class NumpyRunner(Runner):
    """The reference simulator."""

    name = "numpy"
    takes_cliffords = True

    def write(self, circuit: Circuit, observable: PauliSum, *, sampled: bool) -> None:
        """Rewrites nothing. It refuses shots that would not fit before any are planned."""
        if sampled and 1 << circuit.num_qubits > SMALL:
            letters = {factor for word in observable.terms for factor in word.factors}
            operations = without_ladders([(operation, 0) for operation in circuit.operations])
            kept = Cones(operations, [PauliWord.of([factor]) for factor in letters]).operations
            turned = {qubit for qubit, letter in letters if letter != "Z"}
            require_room(len(turned.union(*(operation.qubits for operation, _ in kept))), SETTING)

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        return [self._run(experiment, None) for experiment in batch]

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        size = sum(
            len(experiment.values) * sample_bytes(setting, shots)
            for experiment in batch
            for setting, shots in zip(experiment.settings, experiment.shots, strict=True)
        )
        require_memory(
            2 * size, "Sampling this batch of circuits", "Take fewer shots, or use exact values."
        )
        generator = np.random.default_rng(seed)
        return [self._run(experiment, generator) for experiment in batch]

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation:
        return NumpySimulation(program, observable)

    def __getstate__(self) -> dict[str, Any]:
        # A copy, in another process say, compiles for itself.
        return {name: value for name, value in vars(self).items() if name != "_circuits"}

    @cached_property
    def _circuits(self) -> WeakKeyDictionary[Circuit, _Prepared]:
        return WeakKeyDictionary()

    def _run(self, experiment: Experiment, generator: np.random.Generator | None) -> list[Array]:
        if experiment.circuit not in self._circuits:
            self._circuits[experiment.circuit] = _Prepared(experiment.circuit)
        plan, readouts = self._circuits[experiment.circuit].reading(experiment.settings)
        pieces = []
        for states in plan.states(with_unit(experiment.values)):
            if generator is None:
                pieces.append([readout.means(states) for readout in readouts])
            else:
                pairs = zip(readouts, experiment.shots, strict=True)
                pieces.append([each.samples(states, shots, generator) for each, shots in pairs])
        if len(pieces) == 1:
            return pieces[0]
        return [np.concatenate(arrays) for arrays in zip(*pieces, strict=True)]


class _Prepared:
    """One circuit, compiled for the light cone of each set of settings that it is read in."""

    def __init__(self, circuit: Circuit) -> None:
        slots = {name: slot for slot, name in enumerate(circuit.parameters)}
        self._operations = without_ladders([(op, _slot(op, slots)) for op in circuit.operations])
        self._width = circuit.num_qubits
        self._plans: dict[tuple[tuple[int, ...], frozenset[int]], tuple[Plan, Layout]] = {}
        self._readouts: dict[tuple[Setting, Layout], Readout] = {}
        self._keys: dict[tuple[int, int, int], tuple[tuple[int, ...], frozenset[int]]] = {}

    def reading(self, settings: tuple[Setting, ...]) -> tuple[Plan, list[Readout]]:
        x = y = z = 0
        for setting in settings:
            own_x, own_z = setting.basis
            # After gates between qubits, any letter may be read.
            mixed = own_x | own_z if setting.clifford else 0
            x, y, z = (
                x | mixed | own_x & ~own_z,
                y | mixed | own_x & own_z,
                z | mixed | own_z & ~own_x,
            )
        if (x, y, z) not in self._keys:
            if len(self._keys) > _MOST_KEYS:
                self._keys.clear()
            # What leaves each measured letter alone also leaves their joint distribution alone.
            pairs = zip((x, y, z), "XYZ", strict=True)
            words = [PauliWord.of([(q, letter)]) for mask, letter in pairs for q in set_bits(mask)]
            cones = light_cones([operation for operation, _ in self._operations], words)
            kept = tuple(k for k, cone in enumerate(cones) if cone)
            # A qubit that no gate touches reads 0. On a narrow circuit it is simulated even so.
            read = x | y | z if 1 << self._width <= SMALL else x | y
            self._keys[x, y, z] = kept, frozenset(set_bits(read))
        key = self._keys[x, y, z]
        if key not in self._plans:
            operations = [self._operations[k] for k in key[0]]
            plan, layout, _ = compile_segments([operations], key[1], SETTING)
            self._plans[key] = plan, layout
        plan, layout = self._plans[key]
        for setting in settings:
            if (setting, layout) not in self._readouts:
                self._readouts[setting, layout] = Readout(setting, layout, plan.space)
        return plan, [self._readouts[setting, layout] for setting in settings]


def _slot(operation: Gate | Rotation, slots: dict[str, int]) -> int:
    if isinstance(operation, Gate) or operation.fixed_angle is not None:
        return len(slots)
    name = min(operation.angle.names)
    if operation.angle.linear_form == (0.0, {name: 1.0}):
        return slots[name]
    raise InputError("Each angle in an experiment must be a number or a bare parameter.")
