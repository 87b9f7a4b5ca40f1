"""Circuits and observables as data. Users need the names in `qbang`; adapters need these too."""

from qbang.circuits._circuit import Circuit
from qbang.circuits._expressions import Expression, Parameter
from qbang.circuits._operations import Gate, Rotation
from qbang.circuits._pauli_sum import PauliSum
from qbang.circuits._words import PauliWord

__all__ = ["Circuit", "Expression", "Gate", "Parameter", "PauliSum", "PauliWord", "Rotation"]
