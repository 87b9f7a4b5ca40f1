"""Ready-made problems for qbang: the barren-plateau circuit, max-cut, molecules and files."""

from qbang_problems._barren_plateau import barren_plateau
from qbang_problems._chemistry._molecule import molecule
from qbang_problems._load import NAMES, load
from qbang_problems._maxcut import Cut, MaxCutProblem, maxcut
from qbang_problems._problem import Problem

__all__ = [
    "NAMES",
    "Cut",
    "MaxCutProblem",
    "Problem",
    "barren_plateau",
    "load",
    "maxcut",
    "molecule",
]
