"""Optimizers for variational quantum algorithms, on any framework."""

from qbang._errors import QBangError
from qbang.adapters._factory import estimator
from qbang.adapters._stages import train_and_refine
from qbang.circuits import Circuit, Parameter, PauliSum
from qbang.driver._history import History, Step
from qbang.driver._minimize import minimize
from qbang.driver._result import Result
from qbang.driver._scipy_method import scipy_method
from qbang.estimators._functions import from_functions
from qbang.estimators._protocols import Counter, Estimator
from qbang.estimators._tariff import Tariff
from qbang.optimizers._adam import Adam
from qbang.optimizers._auto._method import Auto
from qbang.optimizers._base import Optimizer, State
from qbang.optimizers._chain import Chain
from qbang.optimizers._gradient_descent import GradientDescent
from qbang.optimizers._layerwise import Layerwise
from qbang.optimizers._lbfgs import LBFGS
from qbang.optimizers._qbang import QBang
from qbang.optimizers._qbroyden import QBroyden
from qbang.optimizers._qng import QNG, MomentumQNG
from qbang.optimizers._qnspsa import QNSPSA
from qbang.optimizers._regularization import SpectralFloor, Tikhonov
from qbang.optimizers._rotosolve import Rotosolve
from qbang.optimizers._spsa import SPSA
from qbang.optimizers._varqite import VarQITE
from qbang.validation._conformance import check_estimator, check_runner
from qbang.validation._cross import cross_validate
from qbang.validation._rank import qfim_rank

__all__ = [
    "LBFGS",
    "QNG",
    "QNSPSA",
    "SPSA",
    "Adam",
    "Auto",
    "Chain",
    "Circuit",
    "Counter",
    "Estimator",
    "GradientDescent",
    "History",
    "Layerwise",
    "MomentumQNG",
    "Optimizer",
    "Parameter",
    "PauliSum",
    "QBang",
    "QBangError",
    "QBroyden",
    "Result",
    "Rotosolve",
    "SpectralFloor",
    "State",
    "Step",
    "Tariff",
    "Tikhonov",
    "VarQITE",
    "check_estimator",
    "check_runner",
    "cross_validate",
    "estimator",
    "from_functions",
    "minimize",
    "qfim_rank",
    "scipy_method",
    "train_and_refine",
]
