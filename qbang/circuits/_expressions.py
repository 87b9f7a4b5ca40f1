"""Angles as differentiable expressions of named parameters."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from qbang import _checks
from qbang._errors import InputTypeError, UnsupportedError
from qbang._types import Floats

FUNCTIONS = ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "tanh", "exp", "log", "sqrt", "abs")


class Expression:
    """A real function of parameters.

    Build one from `Parameter`s and numbers with `+ - * / **`, `abs`, and NumPy's `sin`, `cos`,
    `tan`, `arcsin`, `arccos`, `arctan`, `tanh`, `exp`, `log` and `sqrt`.
    """

    FUNCTIONS = FUNCTIONS

    @staticmethod
    def linear(offset: Expression | float, slopes: Mapping[str, float] | None = None) -> Expression:
        """offset + Σ slope·parameter. Without slopes, it makes an expression of a number."""
        return as_expression(offset) + Affine.of(0.0, slopes) if slopes else as_expression(offset)

    @staticmethod
    def external(source: AngleSource, index: int) -> Expression:
        """Entry `index` of a source's angles, for classical code that has no symbolic form."""
        return External(source, index)

    @property
    def linear_form(self) -> tuple[float, dict[str, float]] | None:
        """The offset and each parameter's slope, or None if it is not linear."""
        return (self.offset, dict(self.slopes)) if isinstance(self, Affine) else None

    @property
    def operands(self) -> tuple[Expression, ...]:
        """The expressions that it applies a function or an operator to, if any."""
        return self.arguments if isinstance(self, Call) else ()

    @property
    def names(self) -> frozenset[str]:
        """The names of the parameters that it depends on."""
        raise NotImplementedError

    def translate(self, symbols: Mapping[str, Any], call: Callable[[str, Any], Any]) -> Any:
        """Rebuild it from a framework's `symbols`; `call(name, argument)` applies a function."""
        raise NotImplementedError

    def apply(self, function: str) -> Expression:
        """One of the functions named above, applied to this expression."""
        return Call(_checks.choice("function", function, FUNCTIONS), (self,))

    def __getattr__(self, name: str) -> Callable[[], Expression]:
        # NumPy evaluates np.sin(e) on an object as e.sin().
        if name in FUNCTIONS:
            return lambda: self.apply(name)
        raise AttributeError(name)

    def __add__(self, other: Expression | float) -> Expression:
        right = as_expression(other)
        if isinstance(self, Affine) and isinstance(right, Affine):
            slopes = dict(self.slopes)
            for name, slope in right.slopes:
                slopes[name] = slopes.get(name, 0.0) + slope
            return Affine.of(self.offset + right.offset, slopes)
        return Call("add", (self, right))

    def __mul__(self, other: Expression | float) -> Expression:
        right = as_expression(other)
        if isinstance(self, Affine) and isinstance(right, Affine):
            for scaled, factor in ((self, right), (right, self)):
                if not factor.slopes:
                    slopes = {name: slope * factor.offset for name, slope in scaled.slopes}
                    return Affine.of(scaled.offset * factor.offset, slopes)
        return Call("multiply", (self, right))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1.0

    def __abs__(self) -> Expression:
        return self.apply("abs")

    def __sub__(self, other: Expression | float) -> Expression:
        return self + -other

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __truediv__(self, other: Expression | float) -> Expression:
        return self * other**-1.0

    def __rtruediv__(self, other: float) -> Expression:
        return self**-1.0 * other

    def __pow__(self, other: Expression | float) -> Expression:
        right = as_expression(other)
        if isinstance(self, Affine) and isinstance(right, Affine) and not self.names | right.names:
            return as_expression(self.offset**right.offset)
        return Call("power", (self, right))

    def __rpow__(self, other: float) -> Expression:
        return as_expression(other) ** self


@dataclass(frozen=True)
class Affine(Expression):
    """offset + Σ slope·parameter; without slopes, a constant."""

    offset: float
    slopes: tuple[tuple[str, float], ...] = ()

    @staticmethod
    def of(offset: float, slopes: Mapping[str, float]) -> Affine:
        """The normal form: sorted by name, without zero slopes."""
        return Affine(float(offset), tuple(sorted((n, float(s)) for n, s in slopes.items() if s)))

    @property
    def names(self) -> frozenset[str]:
        return frozenset(name for name, _ in self.slopes)

    def translate(self, symbols: Mapping[str, Any], call: Callable[[str, Any], Any]) -> Any:
        # Bare symbols stay bare: frameworks bind them much faster than expressions.
        parts = [symbols[n] if slope == 1 else slope * symbols[n] for n, slope in self.slopes]
        if self.offset or not parts:
            parts.append(self.offset)
        return sum(parts[1:], parts[0])


class Parameter(Affine):
    """A trainable parameter. Two parameters with the same name are the same.

    >>> theta = Parameter("theta")
    >>> sorted((2 * theta + Parameter("phi")).names)
    ['phi', 'theta']
    """

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise InputTypeError(f"A parameter's name must be non-empty text, got {name!r}.")
        super().__init__(0.0, ((name, 1.0),))

    @classmethod
    def vector(cls, name: str, length: int) -> list[Parameter]:
        """The parameters name0, name1, and so on."""
        return [cls(f"{name}{k}") for k in range(_checks.integer("length", length))]

    @property
    def name(self) -> str:
        """The parameter's name."""
        return self.slopes[0][0]

    def __repr__(self) -> str:
        return f"Parameter({self.name!r})"


@dataclass(frozen=True)
class Call(Expression):
    """One of `FUNCTIONS`, or "add", "multiply" or "power", applied to `arguments`."""

    function: str
    arguments: tuple[Expression, ...]

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(argument.names for argument in self.arguments))

    def translate(self, symbols: Mapping[str, Any], call: Callable[[str, Any], Any]) -> Any:
        values = [argument.translate(symbols, call) for argument in self.arguments]
        match self.function:
            case "add":
                return values[0] + values[1]
            case "multiply":
                return values[0] * values[1]
            case "power":
                return values[0] ** values[1]
        return call(self.function, values[0])


class AngleSource(Protocol):
    """A framework's own differentiable map from parameters to a vector of angles."""

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order in which the methods take their values."""

    def angles(self, values: Floats) -> Floats:
        """The angles at `values`."""

    def jacobian(self, values: Floats) -> Floats:
        """Their derivatives, one row for each angle."""


@dataclass(frozen=True, eq=False)
class External(Expression):
    """What `Expression.external` makes."""

    source: AngleSource
    index: int

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.source.names)

    def translate(self, symbols: Mapping[str, Any], call: Callable[[str, Any], Any]) -> Any:
        raise UnsupportedError(
            "An angle comes from Python code and has no symbolic form to write out. "
            "Run the circuit with qbang.estimator(circuit, backend=...) instead."
        )


def as_expression(value: Expression | float) -> Expression:
    """`value` itself, or a number as a constant."""
    if isinstance(value, Expression):
        return value
    return Affine(_checks.real("An angle", value.item() if hasattr(value, "item") else value))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts w2 before w10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], name
