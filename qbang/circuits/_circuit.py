"""A parametrized circuit, independent of any framework."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError, InputTypeError, LimitError, UnsupportedError
from qbang._limits import MAX_MATRIX_QUBITS, MAX_QUBITS
from qbang.circuits._expressions import Expression, Parameter, as_expression, natural_key
from qbang.circuits._operations import STANDARD_GATES, Gate, Operation, Rotation
from qbang.circuits._pauli_sum import PauliSum
from qbang.circuits._words import PauliWord

Angle = Expression | float


class Circuit:
    """Gates on qubits 0 to `num_qubits` − 1, which start in |0…0⟩.

    Gate methods take the angle first, then the qubits, and return the circuit.

    >>> a, b = Parameter("a"), Parameter("b")
    >>> Circuit(2).ry(a, 0).cx(0, 1).rotation("Z0 Z1", 2 * b).parameters
    ('a', 'b')

    Args:
        num_qubits: The number of qubits.
        parameters: Parameters or names that come first in `x`, in this order, whether or not a
            gate uses them. All others follow in natural order (w2 before w10).
    """

    MAX_QUBITS = MAX_QUBITS

    def __init__(self, num_qubits: int, parameters: Iterable[Parameter | str] = ()) -> None:
        self._num_qubits = _checks.integer("num_qubits", num_qubits, minimum=1)
        if self._num_qubits > MAX_QUBITS:
            raise LimitError(f"{num_qubits} qubits are beyond the limit of {MAX_QUBITS}.")
        self._declared = tuple(
            (p if isinstance(p, Parameter) else Parameter(p)).name for p in parameters
        )
        if len(set(self._declared)) < len(self._declared):
            twice = next(n for k, n in enumerate(self._declared) if n in self._declared[:k])
            raise InputError(f"The parameter {twice!r} is listed twice. List each one once.")
        self._used: set[str] = set()
        self._operations: list[Operation] = []

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._num_qubits

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The gates and rotations, in order."""
        return tuple(self._operations)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in the order of `x`."""
        return (*self._declared, *sorted(self._used.difference(self._declared), key=natural_key))

    @property
    def num_parameters(self) -> int:
        """The length of `x`."""
        return len(self._used.union(self._declared))

    def append(self, *operations: Operation) -> Self:
        """Add ready-made operations."""
        for operation in operations:
            self._check_qubits(operation.qubits)
        self._operations += operations
        self._used.update(*(op.angle.names for op in operations if isinstance(op, Rotation)))
        return self

    def compose(
        self,
        other: Circuit,
        qubits: Sequence[int] | None = None,
        *,
        controls: Sequence[int] = (),
    ) -> Self:
        """Add all of `other`, on `qubits`, and only where all `controls` are 1."""
        targets = range(other.num_qubits) if qubits is None else qubits
        if len(targets) != other.num_qubits:
            raise InputError(f"The added circuit needs {other.num_qubits} qubits, got {qubits}.")
        wires = self._check_qubits([*targets, *controls])
        operations = [op.relabeled(wires) for op in other.operations]
        for control in reversed(wires[len(targets) :]):
            for operation in operations:
                _require_small_gate(len(operation.qubits) + 1 if isinstance(operation, Gate) else 0)
            operations = [op.controlled(control) for op in operations]
        return self.append(*operations)

    def inverse(self) -> Circuit:
        """A new circuit that undoes this one, with the same parameters."""
        undone = (operation.inverse() for operation in reversed(self._operations))
        return Circuit(self.num_qubits, self.parameters).append(*undone)

    def with_parameter_order(self, parameters: Iterable[Parameter | str]) -> Circuit:
        """A copy whose `x` is `parameters`, which must list every parameter that a gate uses."""
        copy = Circuit(self.num_qubits, parameters)
        if missing := sorted(self._used.difference(copy.parameters), key=natural_key):
            raise InputError(f"parameters= must list every parameter, but lacks {missing}.")
        return copy.append(*self._operations)

    def gate(self, name: str, *qubits: int) -> Self:
        """A standard fixed gate by name, such as "t", "sdg" or "ccx"; `Gate` lists them."""
        matrix = STANDARD_GATES[_checks.choice("gate", name, STANDARD_GATES)]
        if len(matrix) != 2 ** len(qubits):
            count = len(matrix).bit_length() - 1
            raise InputError(f"The gate {name} takes {count} qubit(s), got {qubits}.")
        return self.append(Gate(name, self._check_qubits(qubits), matrix))

    def unitary(self, matrix: ArrayLike, *qubits: int) -> Self:
        """Any fixed gate. The first qubit is the most significant bit of the matrix's index."""
        _require_small_gate(len(qubits))
        array, size = np.array(matrix, dtype=complex), 2 ** len(qubits)
        if not qubits or array.shape != (size, size):
            raise InputError(f"A gate on qubits {qubits} cannot have the shape {array.shape}.")
        if not np.abs(array @ array.conj().T - np.eye(size)).max() < 1e-8:
            raise InputError(f"The matrix of the gate on qubits {qubits} is not unitary.")
        return self.append(Gate.of(array, self._check_qubits(qubits)))

    def rotation(self, generator: PauliSum | str, angle: Angle) -> Self:
        """exp(−i·angle·generator/2), for a Pauli term or a sum of commuting terms."""
        total = PauliSum(generator) if isinstance(generator, str) else generator
        if not isinstance(total, PauliSum):
            raise InputTypeError(f"A generator is text like 'X0 Z3' or a PauliSum, got {total!r}.")
        if any(word.x for word in total.terms) and not total.commutes_termwise(total):
            raise UnsupportedError(
                f"The terms of the generator {total!r} do not commute. "
                "Add one rotation for each term, in the order that you intend."
            )
        return self.append(Rotation(total, as_expression(angle)))

    def h(self, qubit: int) -> Self:
        """The Hadamard gate."""
        return self.gate("h", qubit)

    def x(self, qubit: int) -> Self:
        """The Pauli X gate."""
        return self.gate("x", qubit)

    def y(self, qubit: int) -> Self:
        """The Pauli Y gate."""
        return self.gate("y", qubit)

    def z(self, qubit: int) -> Self:
        """The Pauli Z gate."""
        return self.gate("z", qubit)

    def s(self, qubit: int) -> Self:
        """The phase gate diag(1, i)."""
        return self.gate("s", qubit)

    def cx(self, control: int, target: int) -> Self:
        """The controlled NOT."""
        return self.gate("cx", control, target)

    def cz(self, first: int, second: int) -> Self:
        """The controlled Z."""
        return self.gate("cz", first, second)

    def swap(self, first: int, second: int) -> Self:
        """Exchange two qubits."""
        return self.gate("swap", first, second)

    def rx(self, angle: Angle, qubit: int) -> Self:
        """exp(−i·angle·X/2)."""
        return self._rotate({"X": 1.0}, angle, qubit)

    def ry(self, angle: Angle, qubit: int) -> Self:
        """exp(−i·angle·Y/2)."""
        return self._rotate({"Y": 1.0}, angle, qubit)

    def rz(self, angle: Angle, qubit: int) -> Self:
        """exp(−i·angle·Z/2)."""
        return self._rotate({"Z": 1.0}, angle, qubit)

    def rzz(self, angle: Angle, first: int, second: int) -> Self:
        """exp(−i·angle·Z⊗Z/2)."""
        return self._rotate({"ZZ": 1.0}, angle, first, second)

    def phase(self, angle: Angle, qubit: int) -> Self:
        """diag(1, exp(i·angle))."""
        return self._rotate({"I": -1.0, "Z": 1.0}, angle, qubit)

    def crx(self, angle: Angle, control: int, target: int) -> Self:
        """The controlled `rx`."""
        return self._rotate({"IX": 0.5, "ZX": -0.5}, angle, control, target)

    def cry(self, angle: Angle, control: int, target: int) -> Self:
        """The controlled `ry`."""
        return self._rotate({"IY": 0.5, "ZY": -0.5}, angle, control, target)

    def crz(self, angle: Angle, control: int, target: int) -> Self:
        """The controlled `rz`."""
        return self._rotate({"IZ": 0.5, "ZZ": -0.5}, angle, control, target)

    def __repr__(self) -> str:
        return (
            f"<Circuit: {self.num_qubits} qubits, {len(self._operations)} operations, "
            f"{self.num_parameters} parameters>"
        )

    def _rotate(self, terms: dict[str, float], angle: Angle, *qubits: int) -> Self:
        expression, wires = as_expression(angle), self._check_qubits(qubits)
        words = {PauliWord.of(zip(wires, text, strict=True)): c for text, c in terms.items()}
        return self.append(Rotation(PauliSum(words), expression))

    def _check_qubits(self, qubits: Sequence[int]) -> tuple[int, ...]:
        wires = tuple(q if type(q) is int else _checks.integer("A qubit", q) for q in qubits)
        for qubit in wires:
            if not 0 <= qubit < self.num_qubits:
                raise InputError(
                    f"Qubit {qubit} is not in this circuit, which has qubits 0 to "
                    f"{self.num_qubits - 1}."
                )
        if len(set(wires)) < len(wires):
            raise InputError(f"A gate needs distinct qubits, got {wires}.")
        return wires


def _require_small_gate(num_qubits: int) -> None:
    if num_qubits > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"A fixed gate on {num_qubits} qubits is beyond the limit of {MAX_MATRIX_QUBITS}. "
            "Decompose it into smaller gates."
        )
