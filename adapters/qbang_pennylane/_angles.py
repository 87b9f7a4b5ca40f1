"""The trained angles of a function's circuit, as expressions in its parameters."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from autograd.tracer import getval

from qbang.adapters import Floats, UnsupportedError
from qbang.circuits import Expression
from qbang_pennylane._arguments import Call
from qbang_pennylane._recording import UntraceableError
from qbang_pennylane._tracing import derivative


class Traced(Protocol):
    """What one run of a function on traced values shows."""

    @property
    def angles(self) -> list[Any]:
        """The traced angles."""

    @property
    def formulas(self) -> list[Expression | None]:
        """The expression of each; None where none holds at every point."""

    def has_structure_of(self, other: Any) -> bool:
        """Whether the two differ in nothing but these angles."""


class Angles[T: Traced]:
    """An angle has a formula where the code that made it could be replayed on expressions.

    For any other angle this object is the `AngleSource`: it runs the code again at each new point.

    Args:
        call: The function and its arguments.
        take: Traces a call at a point, with formulas or without.
        first: What it gave at the point `x`, with formulas.
        x: That point.

    Attributes:
        expressions: One for each angle.
    """

    def __init__(
        self, call: Call, take: Callable[[Call, Floats, bool], T], first: T, x: Floats
    ) -> None:
        self.names, self._call, self._take, self._first = call.names, call, take, first
        self._x, self._latest = x, first
        self._jacobian: Floats | None = None
        hold = self._formulas_hold()
        self._formulas = [found if hold else None for found in first.formulas]
        self.expressions = [
            found or Expression.external(self, k) for k, found in enumerate(self._formulas)
        ]

    def angles(self, values: Floats) -> Floats:
        """The trained angles at `values`."""
        return _values(self._traced_at(values))

    def jacobian(self, values: Floats) -> Floats:
        """Their derivatives, one row for each angle."""
        traced = self._traced_at(values)
        if self._jacobian is None:
            self._jacobian = _jacobian(traced)
        return self._jacobian

    def settle(self, x: Floats) -> None:
        """Note the angles without a formula at `x`, for `matching` to compare with."""
        if None in self._formulas:
            self._traced_at(x)

    def matching(self, call: Call) -> T | None:
        """The trace of `call` if it is the same problem, as far as its own x shows."""
        try:
            other = self._take(call, call.x, True)
        except UnsupportedError:
            return None
        same = call.names == self.names and self._is_like_first(other)
        if same and None in self._formulas:
            same = (
                np.array_equal(call.x, self._x)
                and np.array_equal(_values(other), _values(self._latest))
                and np.array_equal(_jacobian(other), self.jacobian(self._x))
            )
        return other if same else None

    def _is_like_first(self, other: T) -> bool:
        return other.has_structure_of(self._first) and other.formulas == self._first.formulas

    def _traced_at(self, x: Floats) -> T:
        if not np.array_equal(x, self._x):
            traced = self._take(self._call, x, False)
            if not traced.has_structure_of(self._first):
                raise _changing_circuit()
            self._x, self._latest, self._jacobian = x.copy(), traced, None
        return self._latest

    def _formulas_hold(self) -> bool:
        """Trace a second point, which shows random gates and values taken out of the trace."""
        x = self._x + np.random.default_rng(0).uniform(-1, 1, len(self._x))
        try:
            second = self._take(self._call, x, True)
        except UntraceableError:
            # The point is outside the code's own domain.
            return False
        if not self._is_like_first(second):
            raise _changing_circuit()
        return True


def _values(traced: Traced) -> Floats:
    return np.array([np.asarray(getval(angle)).item() for angle in traced.angles])


def _jacobian(traced: Traced) -> Floats:
    return np.array([derivative(angle) for angle in traced.angles])


def _changing_circuit() -> UnsupportedError:
    return UnsupportedError(
        "The QNode builds another circuit on another call: it, a transform or a noise model "
        "branches on a trained value, takes one out of the trace, draws random numbers, or reads "
        "data that has changed. Let only angles depend on trained values, draw random numbers "
        "outside the QNode, and give a random transform a seed."
    )
