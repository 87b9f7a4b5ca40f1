"""Writes and transpiles each circuit once, with its parameters left symbolic."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ControlledGate, ParameterVector

from qbang.adapters import Floats
from qbang.circuits import Circuit, PauliSum
from qbang.measurement import Setting, Written
from qbang_qiskit._device import Device
from qbang_qiskit._fractional import folded
from qbang_qiskit._instructions import is_trainable
from qbang_qiskit._observables import write_observable
from qbang_qiskit._reader import PhysicalQubit, Source
from qbang_qiskit._transpiler import Transpiler
from qbang_qiskit._writer import fixed_gate, standard_circuit
from qbang_qiskit._written import slotted

REGISTER = "bits"
_MAX_SPREAD = 1e100


class Compiled:
    """A circuit in a device's gates, and its variants for each setting.

    Attributes:
        circuit: The native circuit, without measurements.
        positions: Where each of the original qubits is at its end.
    """

    def __init__(self, circuit: Any, positions: Sequence[int], compiler: Compiler) -> None:
        self._compiler, self._folds = compiler, compiler.folds
        self.circuit, self.positions = folded(circuit) if self._folds else circuit, positions
        # The transpiler may have dropped a gate, and with it a parameter.
        self._columns = [parameter.index for parameter in circuit.parameters]
        # Aer 0.18 leaves the parameters of controlled rotations unbound, and returns wrong values.
        self._binds = any(
            is_trainable(each)
            and (isinstance(each.operation, ControlledGate) or (self._folds and each.name == "rzz"))
            for each in circuit.data
        )
        self._variants: WeakKeyDictionary[Setting, dict[str, Any]] = WeakKeyDictionary()

    def values(self, rows: Floats) -> Floats:
        """An experiment's values in the order of `circuit.parameters`."""
        return rows[:, self._columns]

    def runs(self, circuit: Any, values: Floats) -> list[tuple[Any, Floats | None]]:
        """A variant with all its rows, or where that would go wrong a bound one for each row."""
        if not values.size:
            # Some samplers run a circuit without parameters once, however many rows it has.
            return [(circuit, None)] * len(values)
        if not self._binds:
            return [(circuit, values)]
        bound = (circuit.assign_parameters(row) for row in values)
        return [(folded(each) if self._folds else each, None) for each in bound]

    def turned(self, setting: Setting) -> tuple[Any, Sequence[int]]:
        """The circuit with the setting's Clifford gates, and where its qubits are then."""
        if not setting.clifford:
            return self.circuit, self.positions
        variants = self._variants.setdefault(setting, {})
        if "turned" not in variants:
            gates = QuantumCircuit(len(self.positions))
            for gate in setting.clifford:
                gates.append(*fixed_gate(gate))
            tail, positions = self._compiler.placed(gates, self.positions)
            head = self.circuit
            if tail.num_qubits > head.num_qubits:
                head = QuantumCircuit(tail.num_qubits).compose(head, range(head.num_qubits))
            variants["turned"] = head.compose(tail, range(tail.num_qubits)), positions
        found: tuple[Any, Sequence[int]] = variants["turned"]
        return found

    def measured(self, setting: Setting) -> Any:
        """The circuit that measures `setting.qubits[k]` into bit k of its one register."""
        variants = self._variants.setdefault(setting, {})
        if "measured" not in variants:
            circuit, positions = self.turned(setting)
            circuit = variants["measured"] = circuit.copy()
            for qubit, letter in setting.basis.factors:
                if letter != "Z":
                    for gate in self._compiler.basis_change(letter, positions[qubit]):
                        circuit.append(gate, [positions[qubit]])
            register = ClassicalRegister(len(setting.qubits), REGISTER)
            circuit.add_register(register)
            circuit.measure([positions[qubit] for qubit in setting.qubits], register)
        return variants["measured"]

    def saved(self, setting: Setting) -> Any:
        """The circuit with which Aer saves `observables[k]` as "v{k}". It adds no gate."""
        from qiskit_aer.library import SaveExpectationValue

        variants = self._variants.setdefault(setting, {})
        if "saved" not in variants:
            circuit = variants["saved"] = self.circuit.copy()
            for k, operator in enumerate(self.observables(setting)[0]):
                # On only some of the qubits, Aer errs once it has dropped idle ones.
                circuit.append(SaveExpectationValue(operator, f"v{k}"), circuit.qubits)
        return variants["saved"]

    def observables(self, setting: Setting) -> tuple[list[Any], Floats]:
        """The setting's observables, laid out and rescaled, and their scales."""
        variants = self._variants.setdefault(setting, {})
        if "observables" not in variants:
            circuit, positions = self.turned(setting)
            pairs = [_rescaled(each.relabeled(positions)) for each in setting.observables]
            operators = [write_observable(each, circuit.num_qubits) for each, _ in pairs]
            variants["observables"] = operators, np.array([scale for _, scale in pairs])
        found: tuple[list[Any], Floats] = variants["observables"]
        return found


class Task(NamedTuple):
    """One circuit in one setting, for each row of `values`. Exact values take 0 shots."""

    compiled: Compiled
    setting: Setting
    values: Floats
    shots: int


def _rescaled(observable: PauliSum) -> tuple[PauliSum, float]:
    """The observable in units of its least coefficient, since Qiskit drops those near 1e-9."""
    sizes = [abs(value) for value in observable.terms.values()]
    scale = max(min(sizes), max(sizes) / _MAX_SPREAD)
    return observable / scale, scale


class Compiler:
    """Compiles for one device.

    Args:
        device: The device.
        labels: The qubits' labels. Physical qubits stay where the user's transpiler put them.

    Attributes:
        folds: Whether the angles of rzz have to be brought into IBM's range.
    """

    def __init__(self, device: Device, labels: Sequence[Any] | None) -> None:
        self._device = device
        self.transpiler = Transpiler(device)
        self._coupling = self.transpiler.coupling
        self.folds = device.ibm and self._coupling is not None
        self.basis_change = cache(self.transpiler.basis_change)
        self._physical = [q.index for q in labels or () if isinstance(q, PhysicalQubit)]
        self._cache: WeakKeyDictionary[Circuit, Compiled] = WeakKeyDictionary()

    def __call__(self, source: Circuit) -> Compiled:
        """One of qbang's own circuits."""
        if source not in self._cache:
            slots = ParameterVector("a", source.num_parameters)
            circuit = standard_circuit(source, dict(zip(source.parameters, slots, strict=True)))
            places = self._places(source.num_qubits)
            # The gates of a circuit that the user has transpiled are not merged.
            self._cache[source] = Compiled(*self.placed(circuit, places, 0 if places else 2), self)
        return self._cache[source]

    def written(self, source: Source) -> Written:
        """The user's circuit."""
        circuit, final = self.transpiler.written(source.circuit, laid_out=source.laid_out)
        positions = [final[qubit] for qubit in source.qubits]
        if self._device.dense and source.laid_out and not source.channel:
            circuit, positions = _narrowed(circuit, positions), [*range(len(positions))]
        circuit, slots = slotted(circuit)
        return Written(Compiled(circuit, positions, self), slots)

    def placed(
        self, circuit: Any, places: Sequence[int] | None, level: int = 1
    ) -> tuple[Any, Sequence[int]]:
        """Standard gates as the device's, with qubit k first on `places[k]`; and where they end."""
        count = circuit.num_qubits
        circuit = self.transpiler.own(circuit, places, level)
        if self.folds:
            circuit = folded(circuit)
        if places and self._coupling is None:
            # A noise model may name the physical qubits, without any coupling map.
            return QuantumCircuit(max(places) + 1).compose(circuit, places), places
        return circuit, circuit.layout.final_index_layout() if circuit.layout else range(count)

    def _places(self, count: int) -> list[int] | None:
        coupling, physical = self._coupling, self._physical
        if not physical or self._device.backend is None:
            return None
        if coupling is None:
            return [*physical, max(physical) + 1][:count]
        if max(physical) >= coupling.size():
            return None
        free = [qubit for qubit in coupling.physical_qubits if qubit not in physical]
        # An ancilla meets every qubit, so it takes the free place nearest to them all.
        free.sort(key=lambda qubit: coupling.distance_matrix[qubit, physical].sum())
        return [*physical, *free][:count]


def _narrowed(circuit: Any, kept: Sequence[int]) -> Any:
    """Only these qubits, in this order. No gate acts on the others."""
    narrow = QuantumCircuit(len(kept))
    numbers = {circuit.qubits[qubit]: k for k, qubit in enumerate(kept)}
    for instruction in circuit.data:
        if all(qubit in numbers for qubit in instruction.qubits):
            narrow.append(instruction.operation, [numbers[q] for q in instruction.qubits])
    return narrow
