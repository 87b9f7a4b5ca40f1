"""Optimizers for variational quantum algorithms, on any framework."""

from qbang._errors import QBangError
from qbang._factory import estimator
from qbang._history import History, Step
from qbang._minimize import minimize
from qbang._protocols import Counter, Estimator
from qbang._result import Result
from qbang.circuits import Circuit, Parameter, PauliSum
from qbang.optimizers._adam import Adam
from qbang.optimizers._base import Optimizer, State
from qbang.optimizers._gradient_descent import GradientDescent
from qbang.optimizers._momentum_qng import MomentumQNG
from qbang.optimizers._qbang import QBang
from qbang.optimizers._qbroyden import QBroyden
from qbang.optimizers._qng import QNG
from qbang.optimizers._regularization import SpectralFloor, Tikhonov
from qbang.optimizers._spsa import SPSA
from qbang.optimizers._varqite import VarQITE

__all__ = [
    "QNG",
    "SPSA",
    "Adam",
    "Circuit",
    "Counter",
    "Estimator",
    "GradientDescent",
    "History",
    "MomentumQNG",
    "Optimizer",
    "Parameter",
    "PauliSum",
    "QBang",
    "QBangError",
    "QBroyden",
    "Result",
    "SpectralFloor",
    "State",
    "Step",
    "Tikhonov",
    "VarQITE",
    "estimator",
    "minimize",
]
