"""From experiments to tapes, and from the tapes' results back to what qbang asked for."""

import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qbang.adapters import Floats, Integers
from qbang.circuits import Circuit
from qbang.measurement import Experiment, Measured, Setting
from qbang_pennylane._observables import walsh
from qbang_pennylane._pipelines import Stage
from qbang_pennylane._target import Target
from qbang_pennylane._template import BROADCAST_AMPLITUDES, Template, fixed_gate
from qbang_pennylane._wires import Layout
from qbang_pennylane._written import Sent, gates_of

# The simulators that come with PennyLane, and how many indices their state has for each wire.
SIMULATORS = {"default.qubit": 1, "lightning.qubit": 1, "default.mixed": 2}


class _Piece(NamedTuple):
    """The tapes of one experiment in one setting, and what turns their results into its array."""

    tapes: list[Any]
    read: Callable[[Sequence[Any]], Any]


class Readout:
    """Builds the tapes for one circuit's experiments on one device."""

    def __init__(self, target: Target, layout: Layout) -> None:
        self._target, self._layout = target, layout
        # Other devices may hold more qubits than a table of probabilities could.
        self.by_probabilities = target.device.name in SIMULATORS
        self._templates: weakref.WeakKeyDictionary[Circuit, Template] = weakref.WeakKeyDictionary()
        self._turns: weakref.WeakKeyDictionary[Setting, list[Any]] = weakref.WeakKeyDictionary()

    def stage(self, batch: Sequence[Experiment]) -> Stage:
        """The tapes to execute, and the function from their results to the runner's."""
        with qml.QueuingManager.stop_recording():
            pieces = [self._pieces(experiment) for experiment in batch]
            stages = [
                (self._target.ready if experiment.written else self._target.unmitigated)(
                    [tape for piece in found for tape in piece.tapes]
                )
                for experiment, found in zip(batch, pieces, strict=True)
            ]

        def finish(results: Sequence[Any]) -> list[list[Any]]:
            with qml.QueuingManager.stop_recording():
                return [
                    [
                        p.read(each)
                        for p, each in zip(found, _cut(stage.finish(own), found), strict=True)
                    ]
                    for stage, own, found in zip(stages, _cut(results, stages), pieces, strict=True)
                ]

        return Stage([tape for stage in stages for tape in stage.tapes], finish)

    def qubits(self, setting: Setting) -> list[int]:
        """The qubits to measure. One that has no wire is idle, and reads 0 unmeasured."""
        wires = self._layout.wires
        present = [qubit for qubit in setting.qubits if wires[qubit] is not None]
        return present or [next(q for q, wire in enumerate(wires) if wire is not None)]

    def _pieces(self, experiment: Experiment) -> list[_Piece]:
        written, rows = experiment.written, len(experiment.values)
        shots: list[int | None] = [*map(self._target.rounded_shots, experiment.shots)]
        shots = shots or [None] * len(experiment.settings)
        if written and written.whole:
            return [self._whole(written.native, experiment.values, shots[0])]
        if written:
            runs = [*gates_of(written.native.parts[0], experiment.values)]
        else:
            runs = self._own_gates(experiment)
        pieces = []
        for setting, count in zip(experiment.settings, shots, strict=True):
            if written:
                turn = self._native_turn(written.native, setting)
            else:
                turn = [fixed_gate(gate, self._layout) for gate in setting.basis_change]
            readout = self._measurements(setting, sampled=count is not None)
            tapes = [qml.tape.QuantumScript(gates + turn, readout, count, []) for gates in runs]
            read = self._means if count is None else self._bits
            pieces.append(_Piece(tapes, functools.partial(read, setting, rows)))
        return pieces

    def _whole(self, sent: Sent, values: Floats, shots: int | None) -> _Piece:
        """The user's own measurements: each part's tape for each row."""
        parts, rows = sent.parts, len(values)
        tapes = [
            sent.tape(part, gates, shots) for part in parts for gates in gates_of(part, values)
        ]

        def read(results: Sequence[Any]) -> Any:
            means, variances = np.full((rows, 1), sent.offset), np.zeros((rows, 1))
            for k, result in enumerate(results):
                _, _, observables, weights = parts[k // rows]
                if shots is None:
                    means[k % rows] += weights @ np.ravel(np.real(result))
                    continue
                mean, variance = self._target.sum_moments(result, observables, weights)
                means[k % rows] += mean
                # Shots that all agree do not make a value exact: it is known to about one flip.
                variances[k % rows] += max(variance, (2 * np.abs(weights).max() / (shots + 2)) ** 2)
            return means if shots is None else Measured(means, np.sqrt(variances))

        return _Piece(tapes, read)

    def _own_gates(self, experiment: Experiment) -> list[list[Any]]:
        """qbang's gates for each row, or for several at once."""
        circuit, values = experiment.circuit, experiment.values
        if circuit not in self._templates:
            self._templates[circuit] = Template(circuit, self._layout)
        template = self._templates[circuit]
        # Transforms that wrap a device, noise models among them, expect one angle for each gate.
        if type(self._target.device) is not qml.devices.DefaultQubit or not template.slots:
            return [*template.each_row(values)]
        size = BROADCAST_AMPLITUDES >> circuit.num_qubits
        size = min(size, BROADCAST_AMPLITUDES * 16 // max(experiment.shots, default=1)) or 1
        return [template.broadcast(values[k : k + size]) for k in range(0, len(values), size)]

    def _native_turn(self, sent: Sent, setting: Setting) -> list[Any]:
        """The change of basis behind the user's gates, which no transform sees any more."""
        if setting not in self._turns:
            gates = self._target.native([fixed_gate(g, self._layout) for g in setting.clifford])
            for qubit, letter in setting.basis.factors:
                if letter != "Z":
                    (wire,) = self._layout([qubit])
                    usual = getattr(qml, letter)(wire).diagonalizing_gates()
                    gates += sent.turns.get((wire, letter)) or self._target.native(usual)
            self._turns[setting] = gates
        return self._turns[setting]

    def _measurements(self, setting: Setting, *, sampled: bool) -> list[Any]:
        qubits = self.qubits(setting)
        wires = self._layout(qubits)
        if sampled:
            return self._target.bit_readout(wires)
        if self.by_probabilities:
            return [qml.probs(wires=wires)]
        strings = (
            {self._layout.wires[qubit]: "Z" for qubit in word.qubits if qubit in qubits}
            for observable in setting.observables
            for word in observable.terms
        )
        return [qml.expval(qml.pauli.PauliWord(z).operation(wire_order=wires)) for z in strings]

    def _means(self, setting: Setting, count: int, results: Sequence[Any]) -> Floats:
        rows = np.concatenate([np.ravel(each) for each in results]).reshape(count, -1)
        terms = [term for observable in setting.observables for term in observable.terms.items()]
        if self.by_probabilities:
            places = {q: 1 << k for k, q in enumerate(reversed(self.qubits(setting)))}
            rows = walsh(rows)[:, [sum(places.get(q, 0) for q in w.qubits) for w, _ in terms]]
        starts = np.cumsum([0, *map(len, setting.observables)])[:-1]
        sums: Floats = np.add.reduceat(
            rows * np.array([value for _, value in terms]), starts, axis=1
        )
        return sums

    def _bits(self, setting: Setting, count: int, results: Sequence[Any]) -> Integers:
        qubits = self.qubits(setting)
        flat = np.concatenate([self._target.bits(each, len(qubits)) for each in results])
        read = flat.reshape(count, -1, len(qubits))
        bits = np.zeros((*read.shape[:2], len(setting.qubits)), dtype=np.uint8)
        for column, qubit in enumerate(setting.qubits):
            if qubit in qubits:
                bits[..., column] = read[..., qubits.index(qubit)]
        return bits


def _cut(results: Sequence[Any], owners: Sequence[Stage | _Piece]) -> list[tuple[Any, ...]]:
    """The results of each owner's tapes."""
    supply = iter(results)
    return [tuple(next(supply) for _ in owner.tapes) for owner in owners]
