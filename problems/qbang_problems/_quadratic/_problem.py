"""QAOA for a quadratic function of bits or spins, and the assignments that it finds."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError
from qbang_problems._extremes import lowest_bits
from qbang_problems._limits import require_circuit_size
from qbang_problems._qaoa import QaoaProblem
from qbang_problems._quadratic._model import Model


@dataclass(frozen=True)
class Assignment:
    """A value for each variable.

    Attributes:
        objective: The QUBO's or the Ising model's value there, with its constant.
        values: 0 or 1 for each binary variable, and +1 or −1 for each spin.
    """

    objective: float
    values: dict[Hashable, int]


class QuadraticProblem(QaoaProblem):
    """A `Problem` whose energy is a QUBO's or an Ising model's value, or minus it if maximized.

    Attributes:
        variables: The variable that each qubit stands for. A binary variable is the qubit's bit,
            and a spin is its Z: +1 for the bit 0.
        maximize: Whether the best assignment is that with the largest objective.
    """

    def __init__(self, name: str, model: Model, layers: int, start: str = "random") -> None:
        layers = _checks.integer("layers", layers, minimum=1)
        count = len(model.labels)
        if not (model.linear.any() or len(model.couplings)):
            raise InputError(
                "The objective is a constant, so there is nothing to optimize. Give a variable "
                "or a pair a coefficient other than 0."
            )
        terms = len(model.couplings) + int(np.count_nonzero(model.fields()))
        require_circuit_size(count, layers * (terms + count))
        observable = model.observable()
        # The fastest gate turns as an edge of weight 1 does in max-cut, whatever the unit. With
        # large penalties γ would otherwise need far smaller steps than β.
        scale = 2 * max(abs(value) for word, value in observable.terms.items() if word.z)
        super().__init__(name, count, observable, layers, start, scale)
        self.variables, self.maximize, self._model = model.labels, model.maximize, model

    def best_assignment(self, bits: ArrayLike) -> Assignment:
        """The best assignment among sampled `bits`, shaped (shots, qubits).

        >>> from qbang_problems import qubo
        >>> qubo({("a", "a"): -1, ("a", "b"): 3}).best_assignment([[1, 1], [1, 0]])
        Assignment(objective=-1.0, values={'a': 1, 'b': 0})
        """
        rows = self._model.variables_of(self._samples(bits))
        objectives = self._model.evaluate(rows)
        best = objectives.argmax() if self.maximize else objectives.argmin()
        values = dict(zip(self.variables, rows[best].tolist(), strict=True))
        return Assignment(float(objectives[best]), values)

    @cached_property
    def optimum(self) -> Assignment | None:
        """A best assignment of all, or None if the problem is too big to try each one."""
        bits = lowest_bits(self.observable, len(self.variables))
        return None if bits is None else self.best_assignment(bits)
