"""The two kinds of operation in a circuit: fixed gates and rotations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qbang._limits import MAX_MATRIX_QUBITS
from qbang._types import Complexes, frozen
from qbang.circuits._expressions import Affine, Expression
from qbang.circuits._pauli_sum import PauliSum


def _with_control(matrix: Complexes) -> Complexes:
    size = len(matrix)
    result = np.eye(2 * size, dtype=complex)
    result[size:, size:] = matrix
    return result


def _standard_gates() -> dict[str, Complexes]:
    gates = {name: PauliSum(f"{name}0").to_matrix() for name in "xyz"}
    gates["h"] = (gates["x"] + gates["z"]) / np.sqrt(2)
    gates["s"] = np.diag([1, 1j])
    gates["t"] = np.diag([1, np.exp(0.25j * np.pi)])
    gates["sx"] = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
    gates |= {f"{name}dg": gates[name].conj().T for name in ("s", "t", "sx")}
    gates["swap"] = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
    for name in ("x", "y", "z", "swap", "cx"):
        gates[f"c{name}"] = _with_control(gates[name])
    return {name: frozen(matrix.copy()) for name, matrix in gates.items()}


STANDARD_GATES = _standard_gates()


@dataclass(frozen=True, eq=False)
class Gate:
    """A fixed unitary.

    Attributes:
        name: x, y, z, h, s, sdg, t, tdg, sx, sxdg, cx, cy, cz, swap, ccx, cswap, or "unitary".
        qubits: Where it acts. Controls come first.
        matrix: Its matrix, with `qubits[0]` as the most significant bit.
    """

    MAX_QUBITS: ClassVar[int] = MAX_MATRIX_QUBITS

    name: str
    qubits: tuple[int, ...]
    matrix: Complexes

    @classmethod
    def named(cls, name: str, *qubits: int) -> Gate:
        """The standard gate of this name."""
        return cls(name, qubits, STANDARD_GATES[name])

    @classmethod
    def of(cls, matrix: Complexes, qubits: Sequence[int]) -> Gate:
        """The gate with this matrix, under its standard name if it has one."""
        for name, known in STANDARD_GATES.items():
            if known.shape == matrix.shape and np.abs(known - matrix).max() < 1e-15:
                return cls(name, tuple(qubits), known)
        return cls("unitary", tuple(qubits), frozen(matrix.astype(complex)))

    def inverse(self) -> Gate:
        """The gate that undoes this one."""
        return Gate.of(self.matrix.conj().T, self.qubits)

    def relabeled(self, qubits: Sequence[int]) -> Gate:
        """The same gate with qubit q moved to `qubits[q]`."""
        return Gate(self.name, tuple(qubits[q] for q in self.qubits), self.matrix)

    def controlled(self, control: int) -> Gate:
        """The gate applied only where `control` is 1."""
        return Gate.of(_with_control(self.matrix), (control, *self.qubits))


@dataclass(frozen=True, eq=False)
class Rotation:
    """exp(−i·angle·generator/2), where the generator's terms commute.

    An identity term in the generator is a global phase, which matters once the gate is controlled.
    """

    generator: PauliSum
    angle: Expression

    @property
    def qubits(self) -> tuple[int, ...]:
        """Where it acts, ascending."""
        return self.generator.qubits

    @property
    def fixed_angle(self) -> float | None:
        """The angle if it is a plain number, and None if the rotation is trainable."""
        if isinstance(self.angle, Affine) and not self.angle.slopes:
            return self.angle.offset
        return None

    def inverse(self) -> Rotation:
        """The rotation that undoes this one."""
        return Rotation(-self.generator, self.angle)

    def relabeled(self, qubits: Sequence[int]) -> Rotation:
        """The same rotation with qubit q moved to `qubits[q]`."""
        return Rotation(self.generator.relabeled(qubits), self.angle)

    def controlled(self, control: int) -> Rotation:
        """The rotation applied only where `control` is 1."""
        return Rotation(PauliSum({"I": 0.5, f"Z{control}": -0.5}) @ self.generator, self.angle)


Operation = Gate | Rotation
