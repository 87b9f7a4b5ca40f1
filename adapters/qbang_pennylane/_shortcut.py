"""Exact values from the states and adjoint gradients of default.qubit and lightning.qubit."""

from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml

from qbang._types import Complexes, Floats
from qbang.circuits import Circuit, PauliSum
from qbang.circuits._program import Program
from qbang.measurement._states import StateSimulation
from qbang_pennylane._observables import write_observable
from qbang_pennylane._template import Template
from qbang_pennylane._wires import Layout

_BROADCAST_AMPLITUDES = 2**16


def shortcut(
    device: Any, layout: Layout, program: Program, observable: PauliSum
) -> StateSimulation | None:
    """The shortcut on `device`. A subclass or a wrapped device may add noise, so it gets none."""
    kind = type(device)
    lightning = kind.__name__ == "LightningQubit" and kind.__module__.startswith("pennylane_light")
    if not lightning and kind is not qml.devices.DefaultQubit:
        return None
    used = sorted(set(observable.qubits).union(*(op.qubits for op in program.operations)))
    wires = layout(used)
    if len(used) < program.num_qubits:
        numbers = np.searchsorted(used, range(program.num_qubits)).tolist()
        operations = (operation.relabeled(numbers) for operation in program.operations)
        program = Program(Circuit(len(used), program.parameters).append(*operations))
        observable = observable.relabeled(numbers)
    if lightning:
        return _Lightning(device, program, observable, wires if device.wires else None)
    return _DefaultQubit(device, program, observable, None)


class _Adjoint(StateSimulation):
    """What both devices share. All gates are native to them, so tapes need no preprocessing."""

    def __init__(
        self, device: Any, program: Program, observable: PauliSum, wires: list[Any] | None
    ) -> None:
        super().__init__(program, observable, self._phased_states)
        self._device = device
        self._wires = wires or list(range(program.num_qubits))
        with qml.QueuingManager.stop_recording():
            self._template = Template(program.template, lambda qs: [self._wires[q] for q in qs])
            touched = set().union(*(operation.qubits for operation in program.operations))
            self._idle = [qml.I(wire) for q, wire in enumerate(self._wires) if q not in touched]
        slots = self._template.slots
        counts = np.cumsum([1 if op is None else op.num_params for op in self._template.fixed])
        self._trainable = [int(counts[slot.position]) - 1 for slot in slots]
        self._columns = np.array([slot.column for slot in slots])
        self._scales = np.array([slot.scale for slot in slots])

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The energy and its gradient by x."""
        angles = self._program.angles(x)
        with qml.QueuingManager.stop_recording():
            energy, slopes = self._differentiate(next(self._template.each_row(angles[None])))
        gradient = np.bincount(self._columns, self._scales * np.ravel(slopes), len(angles))
        return energy, self._program.angles.pull_gradient(x, gradient.astype(float, copy=False))

    def _differentiate(self, gates: list[Any]) -> tuple[float, Any]:
        """The energy, and its derivative by the angle of each slot."""
        raise NotImplementedError

    def _device_states(self, angles: Floats) -> Complexes:
        raise NotImplementedError

    def _phased_states(self, angles: Floats) -> Complexes:
        with qml.QueuingManager.stop_recording():
            states = self._device_states(angles)
        return states * np.exp(-1j * (angles @ self._template.phases))[:, None]

    def _tape(self, gates: list[Any], measurement: Any) -> Any:
        return qml.tape.QuantumScript(
            self._idle + gates, [measurement], trainable_params=self._trainable
        )


class _DefaultQubit(_Adjoint):
    def _device_states(self, angles: Floats) -> Complexes:
        size = max(_BROADCAST_AMPLITUDES >> len(self._wires), 1)
        chunks = (angles[start : start + size] for start in range(0, len(angles), size))
        tapes = [self._tape(self._template.broadcast(c), self._state) for c in chunks]
        states = self._device.execute(tapes, self._config)
        return np.concatenate([np.reshape(each, (-1, 2 ** len(self._wires))) for each in states])

    def _differentiate(self, gates: list[Any]) -> tuple[float, Any]:
        # The device's route for expectation values builds the observable's dense matrix.
        # Its route for states takes any cotangent, so H|ψ⟩ can come from a sparse one.
        tape = self._tape(gates, self._state)
        state = self._device.execute(tape, self._config)
        image = self._apply_observable(state)
        slopes = self._device.compute_vjp(tape, 2 * image.conj(), self._config)
        return float(np.vdot(state, image).real), np.real(slopes)

    @cached_property
    def _state(self) -> Any:
        return qml.measurements.StateMP(wires=qml.wires.Wires(self._wires))

    @cached_property
    def _config(self) -> Any:
        options = {"max_workers": None}
        return qml.devices.ExecutionConfig(use_device_jacobian_product=True, device_options=options)


class _Lightning(_Adjoint):
    def _device_states(self, angles: Floats) -> Complexes:
        held = list(self._device.wires or self._wires)
        # The device holds all of its wires, in its own order. Those that are not ours stay 0.
        axes = [held.index(wire) for wire in self._wires]
        axes += [axis for axis in range(len(held)) if axis not in axes]
        states = np.empty((len(angles), 2 ** len(self._wires)), dtype=complex)
        for row, gates in zip(states, self._template.each_row(angles), strict=True):
            state = self._device.execute(self._tape(gates, qml.state()))
            row[:] = state.reshape((2,) * len(held)).transpose(axes).reshape(len(row), -1)[:, 0]
        return states

    def _differentiate(self, gates: list[Any]) -> tuple[float, Any]:
        energy, slopes = self._device.execute_and_compute_derivatives(self._tape(gates, self._mean))
        return float(energy), slopes

    @cached_property
    def _mean(self) -> Any:
        return qml.expval(
            write_observable(self._observable).map_wires(dict(enumerate(self._wires)))
        )
