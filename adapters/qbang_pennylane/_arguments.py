"""Which of a function's arguments are trained, and their place in the vector x."""

import functools
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from qbang import _checks
from qbang._errors import InputError
from qbang._types import Floats


class Call:
    """A function with example arguments.

    Positional arguments marked `requires_grad=True` are trained. If there are none, every
    positional argument of real numbers is, unless it is marked `requires_grad=False`.

    Attributes:
        trained: The positions of the trained arguments.
        names: The name of each entry of x, such as "weights[0,2]".
        x: The trained arguments, flattened.
    """

    def __init__(
        self, function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> None:
        self.function = function
        self._args = [_snapshot(arg) for arg in args]
        self._kwargs = {name: _snapshot(value) for name, value in kwargs.items()}
        marks = [_mark(arg) for arg in args]
        self.trained = [k for k, mark in enumerate(marks) if mark] or [
            k for k, mark in enumerate(marks) if mark is None and _is_real(args[k])
        ]
        titles = _argument_names(function, args, kwargs)
        values = [_checks.real_array(titles[k], _plain(args[k])) for k in self.trained]
        if not sum(value.size for value in values):
            raise InputError(
                "The QNode has nothing to train: no positional argument holds real numbers that "
                "are not marked requires_grad=False. Pass its parameters as such an argument."
            )
        self._shapes = [value.shape for value in values]
        self.x: Floats = np.concatenate([value.ravel() for value in values])
        self.names = tuple(
            f"{titles[k]}[{','.join(map(str, index))}]" if index else titles[k]
            for k, shape in zip(self.trained, self._shapes, strict=True)
            for index in np.ndindex(shape)
        )

    def split(self, x: Any) -> list[Any]:
        """The trained arguments that `x`, plain or traced, stands for."""
        sizes = [int(np.prod(shape)) for shape in self._shapes]
        return [
            x[end - size : end].reshape(shape) if shape else x[end - 1]
            for shape, size, end in zip(self._shapes, sizes, itertools.accumulate(sizes), strict=True)
        ]

    def arguments(self, x: Any) -> tuple[list[Any], dict[str, Any]]:
        """All arguments, with the trained ones taken from `x`."""
        args = self._args.copy()
        for position, value in zip(self.trained, self.split(x), strict=True):
            args[position] = value
        return args, self._kwargs.copy()


def unwrap_partial(function: Any) -> Any:
    """The function inside any `functools.partial`."""
    while isinstance(function, functools.partial):
        function = function.func
    return function


def _snapshot(value: Any) -> Any:
    # The function may be called again later, and must then see the data that it was read with.
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) in (list, tuple):
        return type(value)(map(_snapshot, value))
    return value


def _mark(value: Any) -> bool | None:
    if isinstance(value, list | tuple):
        marks = {_mark(item) for item in value}
        return marks.pop() if len(marks) == 1 and _is_real(value) else None
    mark = getattr(value, "requires_grad", None)
    return None if mark is None else bool(mark)


def _plain(value: Any) -> Any:
    return qml.math.toarray(qml.math.detach(value)) if hasattr(value, "detach") else value


def _is_real(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_real, value)) and len({np.shape(item) for item in value}) == 1
    numeric = isinstance(value, int | float) or hasattr(value, "dtype")
    return numeric and np.asarray(_plain(value)).dtype.kind in "iuf"


def _argument_names(
    function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> list[str]:
    try:
        signature = inspect.signature(function.func if isinstance(function, qml.QNode) else function)
    except (TypeError, ValueError):
        return [f"args[{k}]" for k in range(len(args))]
    try:
        bound = signature.bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(
            f"The arguments do not fit the QNode's {signature}: {error}. "
            "Give one example for each, as in args=(weights,)."
        ) from None
    names = []
    for name, value in bound.arguments.items():
        many = signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL
        names += [f"{name}[{k}]" for k in range(len(value))] if many else [name]
    return names
