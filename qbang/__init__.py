"""Optimizers for variational quantum algorithms, on any framework."""

from qbang._errors import QBangError
from qbang._factory import estimator
from qbang._protocols import Counter, Estimator
from qbang.circuits import Circuit, Parameter, PauliSum

__all__ = ["Circuit", "Counter", "Estimator", "Parameter", "PauliSum", "QBangError", "estimator"]
