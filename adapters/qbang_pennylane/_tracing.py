"""Follows the trained arguments through Python code, on autograd's tracer.

Each traced value remembers the operation that made it. Replaying these operations on arrays of
`Expression`s gives an angle's formula, so an angle is affine only if its code is.
"""

import contextlib
import functools
import inspect
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import autograd.numpy
import numpy as np
from autograd import core, tracer
from autograd.numpy.numpy_boxes import ArrayBox
from numpy.typing import NDArray
from pennylane.numpy.tensor import asarray, tensor

from qbang.adapters import Floats, UnsupportedError
from qbang.circuits import Expression, Parameter

# These only move entries around, and work on arrays of objects as they are.
_MOVES = frozenset(
    "__getitem__ reshape ravel transpose swapaxes moveaxis squeeze expand_dims atleast_1d "
    "atleast_2d concatenate_args repeat tile roll flipud fliplr take broadcast_to".split()
)
_ENTRYWISE = frozenset(
    [
        *"add subtract multiply divide true_divide negative power square absolute".split(),
        *Expression.FUNCTIONS,
    ]
)
_SUMS = frozenset("sum cumsum dot matmul tensordot inner outer".split())
# These look at shapes and types, but not at values.
_BLIND = frozenset("ndim shape size isscalar iscomplexobj result_type zeros_like ones_like".split())
# Beyond these sizes a formula is slower than the code that it came from.
_MAX_FORMULA_NODES = 64
_MAX_SUMMED_ENTRIES = 4096

_current: ContextVar[Trace] = ContextVar("trace")


class _Formulas(NamedTuple):
    """`factor` times an array of real expressions. The factor carries the i of exp(i·x·H)."""

    entries: NDArray[Any]
    factor: complex = 1


class _Node(tracer.Node):  # type: ignore[misc]
    """One operation on traced values, with the formulas of its result if it has any."""

    def __init__(
        self,
        value: Any,
        fun: Any,
        args: Sequence[Any],
        kwargs: dict[str, Any],
        parent_argnums: Sequence[int],
        parents: Sequence[_Node],
    ) -> None:
        self.parents = parents
        self._call = fun, parent_argnums, value, args, kwargs
        known = {k: parent.formulas for k, parent in zip(parent_argnums, parents, strict=True)}
        self.formulas: _Formulas | None = None
        if _is_numpy(fun) and all(formulas is not None for formulas in known.values()):
            # An operation that NumPy cannot replay on objects has no formula, which is no error.
            with contextlib.suppress(TypeError, ValueError, ArithmeticError):
                self.formulas = _replay(fun, args, kwargs, known, value)

    def initialize_root(self, formulas: _Formulas | None) -> None:
        self.parents, self.formulas = (), formulas

    @functools.cached_property
    def vjp(self) -> Callable[[Any], Any]:
        """What autograd's backward pass calls. Only angles without a formula need it."""
        if not self.parents:
            return lambda _: ()
        fun, *call = self._call
        if fun not in core.primitive_vjps:
            raise UnsupportedError(
                f"An angle is computed with {fun.__name__}, which autograd cannot differentiate. "
                "Write it with other functions of pennylane.numpy."
            )
        pull: Callable[[Any], Any] = core.primitive_vjps[fun](*call)
        return pull


class _Untraced(set[Any]):
    """Autograd asks this set about each operation. Comparisons and rounding give plain values."""

    def __contains__(self, fun: Any) -> bool:
        found = fun in tracer.notrace_primitives[core.VJPNode]
        # Code may keep a traced value, and compare it long after its trace has ended.
        if found and fun.__name__ not in _BLIND and (trace := _current.get(None)):
            trace.inspections += not _within_identity_check()
        return found


def _within_identity_check() -> bool:
    """Whether PennyLane is hashing or comparing operators, as noise models do with every gate.

    Two operators that are not equal everywhere are equal only at isolated points.
    """
    return any(
        frame.f_code.co_name in ("__hash__", "hash", "equal")
        and frame.f_globals.get("__name__", "").startswith("pennylane.")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )


tracer.notrace_primitives[_Node] = _Untraced()


class Trace:
    """One run of Python code on traced values.

    Attributes:
        inspections: How often the code compared or rounded a traced value. If it did, it may take
            another path at another point, and no formula can be trusted.
    """

    def __init__(self, level: int) -> None:
        self._level = level
        self.inspections = 0

    def variable(self, values: Floats, names: Sequence[str] | None) -> Any:
        """A traced vector. With `names` for its entries, what follows from it gets formulas."""
        formulas = None if names is None else _Formulas(_objects([*map(Parameter, names)]))
        # On a plain number, data marked requires_grad=False would pass that mark to the result.
        return tracer.new_box(tensor(values), self._level, _Node.new_root(formulas))


@contextlib.contextmanager
def tracing() -> Iterator[Trace]:
    """The scope in which a trace's values may be used."""
    trace = Trace(tracer.trace_stack.top + 1)
    token = _current.set(trace)
    # Autograd's own context manager does not leave its level when an exception passes.
    tracer.trace_stack.top += 1
    try:
        with np.errstate(all="ignore"):
            yield trace
    finally:
        tracer.trace_stack.top -= 1
        _current.reset(token)


def formula(value: Any) -> Expression | None:
    """The expression for one traced number, or None if it has none."""
    formulas = value._node.formulas
    if formulas is None or formulas.factor != 1:
        return None
    return Expression.linear(formulas.entries.item())


def derivative(value: Any) -> Floats:
    """The gradient of one traced number by the variable that it came from."""
    with np.errstate(all="ignore"):
        slopes = core.backward_pass(core.vspace(value._value).ones(), value._node)
    return np.asarray(slopes, dtype=float)


def _is_numpy(fun: Any) -> bool:
    """A user's own primitive may bear any name, so the name alone says nothing."""
    own = (ArrayBox.__getitem__, asarray, vars(autograd.numpy.numpy_wrapper).get(fun.__name__))
    return fun in own or fun.fun is vars(np).get(fun.__name__)


def _objects(value: Any) -> NDArray[Any]:
    return np.asarray(value, dtype=object)


def _replay(
    fun: Any, args: Sequence[Any], kwargs: dict[str, Any], known: dict[int, Any], value: Any
) -> _Formulas | None:
    name = fun.__name__
    if name in ("asarray", "_astype", "_array_from_scalar_or_array"):
        (same,) = known.values()
        exact = np.asarray(value).dtype == complex or (
            np.asarray(value).dtype == float and same.factor == 1
        )
        return _Formulas(same.entries.reshape(np.shape(value)), same.factor) if exact else None
    operands = [known[k].entries if k in known else _constant(arg) for k, arg in enumerate(args)]
    if name in ("real", "imag") or np.iscomplexobj(value) or any(map(_is_complex, known.values())):
        return _replay_complex(name, operands, known)
    if name in _MOVES:
        return _Formulas(_objects(fun.fun(*operands, **kwargs)))
    if name == "array_from_args" and np.asarray(value).dtype == float:
        return _Formulas(np.stack([_objects(each) for each in operands[2:]]).reshape(value.shape))
    if name == "mean":
        entries = np.sum(*operands, **kwargs) * (np.size(value) / np.size(args[0]))
    elif name in _ENTRYWISE or (name in _SUMS and max(map(np.size, args)) <= _MAX_SUMMED_ENTRIES):
        entries = fun.fun(*operands, **kwargs)
    else:
        return None
    entries = _objects(entries)
    return _Formulas(entries) if all(map(_is_short, entries.flat)) else None


def _constant(value: Any) -> Any:
    # PennyLane's tensors would wrap each result, and NumPy's scalars would not defer to objects.
    if isinstance(value, np.ndarray | np.generic):
        return np.asarray(value) if value.ndim else value.item()
    return value


def _is_complex(formulas: _Formulas) -> bool:
    return formulas.factor != 1


def _replay_complex(
    name: str, operands: list[Any], known: dict[int, _Formulas]
) -> _Formulas | None:
    """Only what exponentials need: a complex multiple, its entries, and its two parts."""
    if len(known) != 1:
        return None
    ((position, (entries, factor)),) = known.items()
    if name in ("real", "imag"):
        return _Formulas(_objects(entries * getattr(complex(factor), name)))
    if name == "negative":
        return _Formulas(entries, -factor)
    if name == "__getitem__":
        return _Formulas(_objects(entries[operands[1]]), factor)
    if name == "multiply" and np.ndim(operands[1 - position]) == 0:
        return _Formulas(entries, factor * operands[1 - position])
    if name in ("divide", "true_divide") and position == 0 and np.ndim(operands[1]) == 0:
        return _Formulas(entries, factor / operands[1])
    return None


def _is_short(expression: Any) -> bool:
    waiting = [expression]
    for _ in range(_MAX_FORMULA_NODES):
        if not waiting:
            return True
        if isinstance(node := waiting.pop(), Expression):
            waiting += node.operands
    return False
