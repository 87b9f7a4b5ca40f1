"""Qiskit's parameter expressions as qbang's."""

from typing import Any

import numpy as np
from qiskit.circuit import Parameter as Symbol
from qiskit.circuit import ParameterExpression

from qbang.adapters import Floats, UnsupportedError
from qbang.circuits import Expression, Parameter

# Imaginary parts below this are rounding.
_ROUNDING = 1e-12


def is_symbolic(value: Any) -> bool:
    """Whether a gate's parameter depends on the circuit's."""
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def read_angle(value: Any) -> Expression:
    """A gate's parameter. Affine ones become data; Qiskit itself evaluates any other."""
    if not is_symbolic(value):
        return Expression.linear(_real_constant(value, value))
    if isinstance(value, Symbol):
        return Parameter(value.name)
    source = _Source(value)
    if any(map(is_symbolic, source.slopes)):
        return Expression.external(source, 0)
    slopes = [_real_constant(slope, value) for slope in source.slopes]
    offset = _real_constant(source.angles(np.zeros(len(slopes)))[0], value)
    return Expression.linear(offset, dict(zip(source.names, slopes, strict=True)))


class _Source:
    """One expression and its derivatives. Outside its real domain they are NaN."""

    def __init__(self, expression: Any) -> None:
        self._expression = expression
        self._parameters = sorted(expression.parameters, key=lambda parameter: parameter.name)
        self.names = tuple(parameter.name for parameter in self._parameters)
        try:
            self.slopes = [expression.gradient(parameter) for parameter in self._parameters]
        except RuntimeError as error:
            raise UnsupportedError(
                f"Qiskit cannot differentiate the angle {expression}. Use a smooth expression."
            ) from error

    def angles(self, values: Floats) -> Floats:
        return np.array([self._evaluate(self._expression, values)])

    def jacobian(self, values: Floats) -> Floats:
        return np.array([[self._evaluate(slope, values) for slope in self.slopes]])

    def _evaluate(self, expression: Any, values: Floats) -> float:
        if isinstance(expression, ParameterExpression):
            try:
                # Unlike `bind`, this accepts parameters that a derivative has lost.
                expression = expression.bind_all(
                    dict(zip(self._parameters, values.tolist(), strict=True))
                )
            except ZeroDivisionError, RuntimeError:
                return np.nan
        number = complex(expression)
        return number.real if abs(number.imag) < _ROUNDING else np.nan


def _real_constant(value: Any, angle: Any) -> float:
    number = complex(value)
    if not (np.isfinite(number) and abs(number.imag) < _ROUNDING):
        raise UnsupportedError(f"The angle {angle} is not a finite real number. Correct the gate.")
    return number.real
