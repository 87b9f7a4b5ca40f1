"""A circuit in the normal form that simulators and measurement plans work from."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qbang.circuits._angle_map import AngleMap
from qbang.circuits._blocks import levels
from qbang.circuits._circuit import Circuit
from qbang.circuits._expressions import Expression, Parameter
from qbang.circuits._operations import Operation, Rotation
from qbang.circuits._pauli_sum import PauliSum
from qbang.circuits._spectrum import Harmonics, harmonics


class Program:
    """A snapshot of a circuit with its trainable gates numbered.

    Global phases are gone. A trainable gate whose generator has more than three eigenvalues, or
    three uneven ones, is split into one gate for each term, so that each has a short shift rule.

    Attributes:
        num_qubits: As the circuit's.
        parameters: The names of the entries of x.
        operations: All operations, in order.
        gates: The trainable rotations among them, in order. Gate k has the angle θ_k.
        positions: Where each of `gates` stands in `operations`.
        harmonics: Each gate's frequencies in its own angle.
        angles: The map from x to θ, with the chain rule.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.num_qubits = circuit.num_qubits
        self.parameters = circuit.parameters
        pairs = [pair for operation in circuit.operations for pair in _normalize(operation)]
        self.operations = tuple(operation for operation, _ in pairs)
        self.positions = tuple(k for k, (_, found) in enumerate(pairs) if found)
        self.gates = tuple(op for op, found in pairs if found and isinstance(op, Rotation))
        self.harmonics = tuple(found for _, found in pairs if found)
        self.angles = AngleMap([gate.angle for gate in self.gates], self.parameters)

    @cached_property
    def levels(self) -> list[int]:
        """Each operation's level: its fixed gates, in order, come before that level's block."""
        return levels(self.operations, self.num_qubits)

    @cached_property
    def by_level(self) -> list[int]:
        """The operations' positions, so ordered that all in front of a block is a prefix."""
        trainable = set(self.positions)
        return sorted(range(len(self.levels)), key=lambda k: (self.levels[k], k in trainable))

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """The numbers of the gates in each block, from the first block to the last."""
        found: dict[int, list[int]] = {}
        for gate, position in enumerate(self.positions):
            found.setdefault(self.levels[position], []).append(gate)
        return tuple(tuple(found[level]) for level in sorted(found))

    def without_idle_qubits(self, observable: PauliSum) -> tuple[Program, PauliSum, list[int]]:
        """The program and the observable on only the qubits in use, and those qubits."""
        used = sorted(set(observable.qubits).union(*(op.qubits for op in self.operations)))
        if len(used) == self.num_qubits:
            return self, observable, used
        numbers = np.searchsorted(used, range(self.num_qubits)).tolist()
        operations = (operation.relabeled(numbers) for operation in self.operations)
        circuit = Circuit(len(used), self.parameters).append(*operations)
        return Program(circuit), observable.relabeled(numbers), used

    def with_angles(self, angles: list[Expression]) -> list[Operation]:
        """The operations, with gate k turning by `angles[k]`."""
        operations = list(self.operations)
        for position, gate, angle in zip(self.positions, self.gates, angles, strict=True):
            operations[position] = Rotation(gate.generator, angle)
        return operations

    @cached_property
    def template(self) -> Circuit:
        """The circuit with one bare parameter for each gate, so that its x is θ."""
        slots = Parameter.vector("a", len(self.gates))
        return Circuit(self.num_qubits, slots).append(*self.with_angles([*slots]))


def _normalize(operation: Operation) -> Iterator[tuple[Operation, Harmonics | None]]:
    if not isinstance(operation, Rotation):
        yield operation, None
        return
    generator = operation.generator.without_constant()
    if not len(generator):
        return
    if operation.fixed_angle is not None:
        yield Rotation(generator, operation.angle), None
    elif found := harmonics(generator):
        yield Rotation(generator, operation.angle), found
    else:
        for word, value in generator.terms.items():
            yield Rotation(PauliSum({word: value}), operation.angle), Harmonics(abs(value), 1)
