"""From the parameters x to the gates' angles θ, and the chain rule back."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qbang._errors import InputError
from qbang._types import Floats, Integers
from qbang.circuits._expressions import Affine, AngleSource, Call, Expression, External

_SLOPES: dict[str, Callable[[Any], Any]] = {
    "sin": np.cos,
    "cos": lambda u: -np.sin(u),
    "tan": lambda u: 1 / np.cos(u) ** 2,
    "arcsin": lambda u: 1 / np.sqrt(1 - u * u),
    "arccos": lambda u: -1 / np.sqrt(1 - u * u),
    "arctan": lambda u: 1 / (1 + u * u),
    "tanh": lambda u: 1 - np.tanh(u) ** 2,
    "exp": np.exp,
    "log": lambda u: 1 / u,
    "sqrt": lambda u: 0.5 / np.sqrt(u),
    "abs": np.sign,
}
# Up to here a dense Jacobian is quicker, although its products grow with the cube.
_FEW_PARAMETERS = 256


class AngleMap:
    """Evaluates many angle expressions at once. Affine ones, the usual case, are vectorised."""

    def __init__(self, expressions: Sequence[Expression], names: Sequence[str]) -> None:
        self.shape = (len(expressions), len(names))
        self._column = {name: k for k, name in enumerate(names)}
        self._others = {k: e for k, e in enumerate(expressions) if not isinstance(e, Affine)}
        self._offsets = np.array([e.offset if isinstance(e, Affine) else 0.0 for e in expressions])
        entries = [
            (row, self._column[name], slope)
            for row, expression in enumerate(expressions)
            if isinstance(expression, Affine)
            for name, slope in expression.slopes
        ]
        table = np.array(entries, dtype=float).reshape(-1, 3)
        self._rows, self._columns = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        self._slopes = table[:, 2].copy()

    @property
    def is_affine(self) -> bool:
        """Whether the Jacobian is the same at every point."""
        return not self._others

    def __call__(self, x: Floats) -> Floats:
        """The angles at a point, or a row of angles for each row of `x`."""
        if x.ndim == 2:
            return np.array([self(row) for row in x])
        linear = np.bincount(self._rows, self._slopes * x[self._columns], self.shape[0])
        angles: Floats = self._offsets + linear
        for row, (value, _) in self._evaluate_others(x, derivatives=False).items():
            angles[row] = value
        return angles

    def entries(self, x: Floats) -> tuple[Integers, Integers, Floats]:
        """The Jacobian J = ∂θ/∂x in sparse form: rows, columns and values."""
        if not self._others:
            return self._rows, self._columns, self._slopes
        rows, columns, slopes = [self._rows], [self._columns], [self._slopes]
        for row, (_, derivative) in self._evaluate_others(x, derivatives=True).items():
            used = np.flatnonzero(derivative)
            rows.append(np.full(len(used), row))
            columns.append(used)
            slopes.append(derivative[used])
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(slopes)

    def jacobian(self, x: Floats) -> Floats:
        """J as a dense matrix, one row for each angle."""
        rows, columns, slopes = self.entries(x)
        matrix = np.zeros(self.shape)
        matrix[rows, columns] = slopes
        return matrix

    def pull_gradient(self, x: Floats, gradient: Floats) -> Floats:
        """Jᵀg: a gradient by angles as a gradient by parameters."""
        rows, columns, slopes = self.entries(x)
        pulled = np.bincount(columns, slopes * gradient[rows], self.shape[1])
        return pulled.astype(float, copy=False)

    def pull_variance(self, x: Floats, variance: Floats) -> Floats:
        """The variance of Jᵀg, for independent errors in g."""
        rows, columns, slopes = self.entries(x)
        pulled = np.bincount(columns, slopes**2 * variance[rows], self.shape[1])
        return pulled.astype(float, copy=False)

    def pull_metric(self, x: Floats, metric: Floats) -> Floats:
        """JᵀFJ: a metric of angles as a metric of parameters."""
        if self.shape[1] <= _FEW_PARAMETERS:
            jacobian = self.jacobian(x)
            pulled = jacobian.T @ metric @ jacobian
        else:
            entries = self.entries(x)
            pulled = self._pull_rows(entries, self._pull_rows(entries, metric).T.copy())
        symmetric: Floats = (pulled + pulled.T) / 2
        return symmetric

    def _pull_rows(self, entries: tuple[Integers, Integers, Floats], matrix: Floats) -> Floats:
        pulled = np.zeros((self.shape[1], matrix.shape[1]))
        for row, column, slope in zip(*entries, strict=True):
            pulled[column] += slope * matrix[row]
        return pulled

    def _evaluate_others(self, x: Floats, *, derivatives: bool) -> dict[int, tuple[Any, Any]]:
        if not self._others:
            return {}
        walk = _ForwardMode(x, self._column, derivatives)
        with np.errstate(all="ignore"):
            results = {row: walk(expression) for row, expression in self._others.items()}
        for row, (value, derivative) in results.items():
            if not (np.isfinite(value) and np.isfinite(derivative).all()):
                names = sorted(self._others[row].names)[:5]
                at = ", ".join(f"{name} = {x[self._column[name]]:g}" for name in names)
                raise InputError(
                    f"A gate's angle or its derivative is not finite at {at}. "
                    "Keep the parameters inside the domain of the angle's expression."
                )
        return results


class _ForwardMode:
    """Value and derivative of expressions at one point. Each source is asked once."""

    def __init__(self, x: Floats, column: dict[str, int], derivatives: bool) -> None:
        self._x, self._column, self._derivatives = x, column, derivatives
        self._size = len(x) if derivatives else 0
        self._sources: dict[int, tuple[Floats, Floats]] = {}

    def __call__(self, expression: Expression) -> tuple[Any, Any]:
        if isinstance(expression, Affine):
            value, derivative = np.float64(expression.offset), np.zeros(self._size)
            for name, slope in expression.slopes:
                value += slope * self._x[self._column[name]]
                if self._derivatives:
                    derivative[self._column[name]] = slope
            return value, derivative
        if isinstance(expression, External):
            angles, jacobian = self._source(expression.source)
            return angles[expression.index], jacobian[expression.index]
        assert isinstance(expression, Call)
        u, du = self(expression.arguments[0])
        if expression.function in _SLOPES:
            slope = _SLOPES[expression.function](u)
            return getattr(np, expression.function)(u), _chain(slope, du)
        v, dv = self(expression.arguments[1])
        if expression.function == "add":
            return u + v, du + dv
        if expression.function == "multiply":
            return u * v, du * v + u * dv
        return u**v, _chain(v * u ** (v - 1), du) + _chain(u**v * np.log(u), dv)

    def _source(self, source: AngleSource) -> tuple[Floats, Floats]:
        if id(source) not in self._sources:
            columns = [self._column[name] for name in source.names]
            angles = source.angles(self._x[columns])
            jacobian = np.zeros((len(angles), self._size))
            if self._derivatives:
                jacobian[:, columns] = source.jacobian(self._x[columns])
            self._sources[id(source)] = angles, jacobian
        return self._sources[id(source)]


def _chain(outer: Any, inner: Floats) -> Any:
    # An undefined outer slope, such as the log in (-2)**2, does not matter for a constant inner.
    return outer * inner if inner.any() else inner
