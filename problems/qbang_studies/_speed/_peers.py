"""The compiled peers, each on its fastest route to a gradient.

Only the peer's own call is timed: not binding the angles, nor the chain rule afterwards. Their
circuits are written here with native gates, so that qbang's adapters play no part.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qbang import PauliSum
from qbang._errors import require
from qbang._types import Floats
from qbang.circuits import Gate, PauliWord, Rotation
from qbang.circuits._program import Program
from qbang.circuits._words import index_mask, set_bits
from qbang_studies._speed._timing import Contender, Stopwatch

_QULACS_GATES = {"x": "X", "h": "H", "cx": "CNOT", "cz": "CZ"}
_PENNYLANE_GATES = {"x": "PauliX", "h": "Hadamard", "cx": "CNOT", "cz": "CZ"}
_PENNYLANE_ROTATIONS = {a: f"R{a}" for a in "XYZ"} | {2 * a: f"Ising{2 * a}" for a in "XYZ"}
# Beyond this, the sparse matrix of a molecule takes gigabytes.
_MAX_SPARSE_ENTRIES = 2**25


def qulacs_backprop(program: Program, observable: PauliSum) -> Contender:
    """Qulacs' `backprop`. Its rotations are exp(+iθP/2)."""
    qulacs = require("qulacs", extra="peers")
    circuit = qulacs.ParametricQuantumCircuit(program.num_qubits)
    owners, scales, gate = [], [], 0
    for operation in program.operations:
        if isinstance(operation, Gate):
            getattr(circuit, f"add_{_QULACS_GATES[operation.name]}_gate")(*operation.qubits)
            continue
        for word, value in operation.generator.terms.items():
            letters = [letter for _, letter in word.factors]
            if operation.fixed_angle is not None:
                add = getattr(circuit, f"add_R{''.join(letters)}_gate")
                add(*word.qubits, -value * operation.fixed_angle)
                continue
            if len(letters) == 1:
                getattr(circuit, f"add_parametric_R{letters[0]}_gate")(*word.qubits, 0.0)
            else:
                codes = ["IXYZ".index(letter) for letter in letters]
                circuit.add_parametric_multi_Pauli_rotation_gate(list(word.qubits), codes, 0.0)
            owners.append(gate)
            scales.append(-value)
        gate += operation.fixed_angle is None
    hamiltonian = qulacs.Observable(program.num_qubits)
    for word, value in observable.without_constant().terms.items():
        hamiltonian.add_operator(value, " ".join(f"{letter} {q}" for q, letter in word.factors))

    def gradient(x: Floats, watch: Stopwatch) -> Floats:
        for k, angle in enumerate(program.angles(x)[owners] * scales):
            circuit.set_parameter(k, angle)
        with watch:
            slopes = circuit.backprop(hamiltonian)
        by_gate = np.bincount(owners, np.multiply(slopes, scales)).astype(float)
        return program.angles.pull_gradient(x, by_gate)

    return gradient


def lightning_adjoints(program: Program, observable: PauliSum) -> dict[str, Contender]:
    """lightning.qubit's `compute_derivatives`, for the observable as terms and as a matrix."""
    qml = require("pennylane", extra="peers")
    wires, terms = range(program.num_qubits), observable.without_constant().terms
    words = [qml.pauli.PauliWord(dict(word.factors)).operation() for word in terms]
    forms = {"terms": qml.Hamiltonian(list(terms.values()), words)}
    if len({word.x for word in terms}) << program.num_qubits <= _MAX_SPARSE_ENTRIES:
        forms["sparse"] = qml.SparseHamiltonian(_sparse_matrix(terms, len(wires)), wires)
    device = qml.device("lightning.qubit", wires=len(wires))
    config = qml.devices.ExecutionConfig(gradient_method="adjoint")
    writer = PennyLaneWriter(program)

    def contender(hamiltonian: Any) -> Contender:
        def gradient(x: Floats, watch: Stopwatch) -> Floats:
            tape = qml.tape.QuantumScript(
                writer.operations(program.angles(x)),
                [qml.expval(hamiltonian)],
                trainable_params=writer.trainable,
            )
            with watch:
                (slopes,) = device.compute_derivatives([tape], config)
            return program.angles.pull_gradient(x, np.ravel(slopes) * writer.scales)

        return gradient

    return {form: contender(hamiltonian) for form, hamiltonian in forms.items()}


class PennyLaneWriter:
    """Writes a program with one native PennyLane gate for each rotation.

    Attributes:
        scales: Gate k turns by `scales[k]` times the program's angle.
        trainable: Which of a tape's parameters those are.
    """

    def __init__(self, program: Program) -> None:
        self._qml = require("pennylane", extra="peers")
        self.scales: list[float] = []
        self.trainable: list[int] = []
        # The gate's name, its wires, and its fixed angles or None.
        self._gates: list[tuple[str, tuple[int, ...], list[float] | None]] = []
        parameters = 0
        for operation in program.operations:
            if isinstance(operation, Gate):
                self._gates.append((_PENNYLANE_GATES[operation.name], operation.qubits, []))
                continue
            name, wires, scale, string = _native_rotation(operation)
            fixed = operation.fixed_angle
            signs: list[Any] = [("CZ", (qubit, wires[0]), []) for qubit in string]
            self._gates += [
                *signs,
                (name, wires, None if fixed is None else [scale * fixed]),
                *signs,
            ]
            if fixed is None:
                self.scales.append(scale)
                self.trainable.append(parameters)
            parameters += 1

    def operations(self, angles: Any) -> list[Any]:
        """The gates at these angles, which a QNode may be tracing."""
        scaled: Iterator[Any] = (
            angles[k] if scale == 1 else scale * angles[k] for k, scale in enumerate(self.scales)
        )
        return [
            getattr(self._qml, name)(*([next(scaled)] if fixed is None else fixed), wires=wires)
            for name, wires, fixed in self._gates
        ]


def _native_rotation(rotation: Rotation) -> tuple[str, tuple[int, ...], float, tuple[int, ...]]:
    """A gate's name, wires and scale, and the qubits whose Z reverses its sense."""
    terms = rotation.generator.terms
    word, value = next(iter(terms.items()))
    if len(terms) == 1:
        letters = "".join(letter for _, letter in word.factors)
        return _PENNYLANE_ROTATIONS[letters], word.qubits, value, ()
    # An excitation: PennyLane's takes |0…01…1⟩ to |1…10…0⟩. CZs add the Jordan-Wigner sign.
    moved = set_bits(word.x)
    local = PauliSum((PauliWord(w.x, w.z & w.x), c) for w, c in terms.items())
    matrix = (-1j * local.relabeled({q: k for k, q in enumerate(moved)}).to_matrix()).real
    target, source = divmod(int(matrix.argmax()), len(matrix))
    filled = {qubit: source >> len(moved) - 1 - k & 1 for k, qubit in enumerate(moved)}
    name = "SingleExcitation" if len(moved) == 2 else "DoubleExcitation"
    wires = tuple(sorted(moved, key=filled.__getitem__))
    return name, wires, float(matrix[target, source]), set_bits(word.z & ~word.x)


def _sparse_matrix(terms: Any, num_qubits: int) -> Any:
    labels = np.arange(2**num_qubits)
    by_flip: dict[int, list[tuple[PauliWord, float]]] = {}
    for word, value in terms.items():
        by_flip.setdefault(index_mask(word.x, num_qubits), []).append((word, value))
    entries = []
    for flip, group in by_flip.items():
        values = np.zeros(len(labels), dtype=complex)
        for word, value in group:
            odd = np.bitwise_count(labels & index_mask(word.z, num_qubits)) & 1
            values += np.where(odd, -value, value) * 1j ** (word.x & word.z).bit_count()
        columns = np.flatnonzero(np.abs(values) > 1e-14)
        entries.append((values[columns], columns ^ flip, columns))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_matrix((values, (rows, columns)), shape=(len(labels), len(labels)))
