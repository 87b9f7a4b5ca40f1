"""Which of a function's arguments are trained, and their place in the vector x."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from qbang.adapters import Floats, InputError, checked_array
from qbang_pennylane._arrays import interface_of, like, plain
from qbang_pennylane._trees import is_array, leaves, rebuilt


class Call:
    """A function with example arguments, of which those at the positions `trained` make up x.

    Attributes:
        leaves: The arrays in those arguments.
        interface: Their framework.
        entries: For each trained argument's name, those of its entries, such as "weights[0,2]".
        names: The name of each entry of x.
        x: The trained arguments, flattened.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        args: Sequence[Any],
        kwargs: Mapping[str, Any],
        trained: Sequence[int],
    ) -> None:
        self.function, self.trained = function, tuple(trained)
        self._args = [_copied(arg) for arg in args]
        self._kwargs = {name: _copied(value) for name, value in kwargs.items()}
        titles = _argument_names(function, args, kwargs)
        found = [(titles[k], path, leaf) for k in trained for path, leaf in leaves(args[k])]
        self.leaves = [leaf for *_, leaf in found]
        values = [checked_array(title + path, plain(leaf)) for title, path, leaf in found]
        if not sum(value.size for value in values):
            raise InputError(
                "The QNode has nothing to train. Pass its parameters by position, as real numbers "
                "or arrays that are not marked requires_grad=False."
            )
        self.interface = max(map(interface_of, self.leaves), key="autograd".__ne__)
        self.shapes = [value.shape for value in values]
        self.x: Floats = np.concatenate([value.ravel() for value in values])
        self.entries: dict[str, list[str]] = {}
        for (title, path, _), shape in zip(found, self.shapes, strict=True):
            self.entries.setdefault(title, []).extend(
                f"{title}{path}[{','.join(map(str, index))}]" if index else title + path
                for index in np.ndindex(shape)
            )
        self.names = tuple(itertools.chain(*self.entries.values()))

    def split(self, x: Any) -> list[Any]:
        """The leaves that `x`, plain or traced, stands for."""
        sizes = [math.prod(shape) for shape in self.shapes]
        ends = itertools.accumulate(sizes)
        return [
            x[end - size : end].reshape(shape) if shape else x[end - 1]
            for shape, size, end in zip(self.shapes, sizes, ends, strict=True)
        ]

    def tensors(self, x: Floats, interface: str | None = None) -> list[Any]:
        """The same as new arrays that PennyLane trains, by default of the caller's own kind."""
        pairs = zip(self.leaves, self.split(x), strict=True)
        return [like(leaf, value, interface or self.interface) for leaf, value in pairs]

    def has_code_of(self, other: Call) -> bool:
        """Whether both run the same code, as two lambdas from one line of a loop do."""
        return _code(self.function) is _code(other.function)

    def arguments(self, trained: Sequence[Any]) -> tuple[list[Any], dict[str, Any]]:
        """All arguments, with these values for the leaves."""
        args, values = self._args.copy(), iter(trained)
        for position in self.trained:
            args[position] = rebuilt(args[position], values)
        return args, self._kwargs.copy()


def candidates(
    function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> list[Call]:
    """The ways to read the arguments, to be tried in order.

    Positional arguments marked `requires_grad=True` are trained. If there are none, a first
    argument that is a tree of JAX's arrays is. Otherwise every positional argument of real numbers
    is, unless it is marked `requires_grad=False`. Integers may be a starting point, but also a
    count, a wire or bits, so later candidates take them for data. The last resort is any tree.
    """
    marks = [_mark(arg) for arg in args]
    if any(marks):
        return [Call(function, args, kwargs, [k for k, mark in enumerate(marks) if mark])]
    real = {
        k: np.asarray(plain(arg))
        for k, arg in enumerate(args)
        if marks[k] is None and is_array(arg)
    }
    trees = [k for k, arg in enumerate(args) if not is_array(arg) and leaves(arg)]
    if trees and (not real or (trees[0] == 0 and _holds("jax", args[0]))):
        return [Call(function, args, kwargs, trees[:1])]
    no_counts = tuple(k for k, array in real.items() if array.dtype.kind == "f" or array.ndim)
    no_integers = tuple(k for k, array in real.items() if array.dtype.kind == "f")
    choices = dict.fromkeys([tuple(real), *filter(None, [no_counts, no_integers])])
    return [Call(function, args, kwargs, trained) for trained in choices]


def _code(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__code__", function)


def _copied(value: Any) -> Any:
    # The function may be called again later, and must then see the data that it was read with.
    if isinstance(value, np.ndarray):
        return value.copy()
    if interface_of(value) == "torch" and not value.requires_grad:
        return value.clone()
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    return value


def _mark(value: Any) -> bool | None:
    if not is_array(value):
        return True if _holds("torch", value) else getattr(value, "requires_grad", None)
    if isinstance(value, list | tuple):
        marks = {_mark(item) for item in value}
        return marks.pop() if len(marks) == 1 else None
    mark = getattr(value, "requires_grad", None)
    return None if mark is None else bool(mark)


def _holds(interface: str, tree: Any) -> bool:
    return any(interface_of(leaf) == interface for _, leaf in leaves(tree))


def _argument_names(
    function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> list[str]:
    try:
        signature = inspect.signature(function)
    except TypeError, ValueError:
        return [f"args[{k}]" for k in range(len(args))]
    try:
        bound = signature.bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(
            f"The arguments do not fit the function's {signature}: {error}. "
            "Give one value for each, as in args=(weights,)."
        ) from None
    names = []
    for name, value in bound.arguments.items():
        many = signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL
        names += [f"{name}[{k}]" for k in range(len(value))] if many else [name]
    return names
