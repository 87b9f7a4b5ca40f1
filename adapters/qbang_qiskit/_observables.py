"""Between Qiskit's operators and `PauliSum`."""

from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp

from qbang.adapters import InputTypeError, UnsupportedError
from qbang.circuits import PauliSum, PauliWord

OBSERVABLE_TYPES = (SparsePauliOp, Pauli, SparseObservable, Operator)


def read_observable(observable: Any) -> PauliSum:
    """Qiskit's qubit i, which is letter i from the right of a label, becomes qubit i."""
    if observable is None:
        raise InputTypeError("The observable is missing. Pass one, such as SparsePauliOp('ZZ').")
    if not isinstance(observable, OBSERVABLE_TYPES):
        raise InputTypeError(
            "The observable must be one SparsePauliOp, SparseObservable, Pauli, Operator or "
            f"qbang.PauliSum, got an object of type {type(observable).__name__}."
        )
    if isinstance(observable, Operator):
        count = len(observable.data).bit_length() - 1
        return PauliSum.from_matrix(observable.data, range(count - 1, -1, -1))
    if isinstance(observable, SparseObservable):
        observable = SparsePauliOp.from_sparse_observable(observable)
    operator = SparsePauliOp(observable)
    try:
        values = [complex(value) for value in operator.coeffs]
    except (TypeError, RuntimeError) as error:
        raise UnsupportedError(
            "An operator's coefficients depend on parameters. Give them values with "
            "its assign_parameters()."
        ) from error
    words = map(PauliWord, _masks(operator.paulis.x), _masks(operator.paulis.z), strict=True)
    return PauliSum(zip(words, values, strict=True))


def write_observable(observable: PauliSum, num_qubits: int) -> Any:
    """A `SparsePauliOp` on `num_qubits`."""
    terms = [(letters(word), word.qubits, value) for word, value in observable.terms.items()]
    return SparsePauliOp.from_sparse_list(terms, num_qubits)


def letters(word: PauliWord) -> str:
    """The letters on `word.qubits`, in that order."""
    return "".join(letter for _, letter in word.factors)


def _masks(bits: Any) -> list[int]:
    rows = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]
