"""Arguments that hold several arrays: dicts, lists and tuples, and whatever JAX can flatten."""

import copy
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qbang_pennylane._arrays import interface_of, plain


def is_array(value: Any) -> bool:
    """Whether it is real numbers of one shape. Lists of JAX's or Torch's arrays stay lists."""
    if isinstance(value, list | tuple):
        are_plain = all(is_array(item) and interface_of(item) == "autograd" for item in value)
        return are_plain and len({np.shape(item) for item in value}) == 1
    numeric = isinstance(value, int | float) or hasattr(value, "dtype")
    if interface_of(value) == "jax":  # NumPy cannot read a random key
        return value.dtype.name.startswith(("int", "uint", "float"))  # type: ignore[no-any-return]
    return numeric and np.asarray(plain(value)).dtype.kind in "iuf"


def leaves(value: Any) -> list[tuple[str, Any]]:
    """The arrays to be trained in an argument, each with its path, such as "['bias']"."""
    found: list[tuple[str, Any]] = []

    def note(path: str, leaf: Any) -> Any:
        found.append((path, leaf))
        return leaf

    _mapped(value, "", note)
    return found


def rebuilt(value: Any, new: Iterator[Any]) -> Any:
    """The argument with the next of `new` in the place of each of its `leaves`."""
    return _mapped(value, "", lambda *_: next(new))


def _mapped(value: Any, path: str, function: Callable[[str, Any], Any]) -> Any:
    if is_array(value):
        # Within a tree, integers are sizes and labels.
        is_data = not getattr(value, "requires_grad", True) or not _is_real(value)
        return value if path and is_data else function(path, value)
    if isinstance(value, dict):
        twin = copy.copy(value)
        # JAX sorts the keys, so that its results have another order than its arguments.
        for key in sorted(value, key=str):
            twin[key] = _mapped(value[key], f"{path}[{key!r}]", function)
        return twin
    if isinstance(value, list | tuple):
        items = [_mapped(item, f"{path}[{k}]", function) for k, item in enumerate(value)]
        return getattr(value, "_make", type(value))(items)
    # PennyLane makes its operators trees of JAX's too, but an observable is data.
    jax, is_own = sys.modules.get("jax"), type(value).__module__.startswith("pennylane.")
    if jax and not is_own and not jax.tree_util.all_leaves([value]):
        return jax.tree_util.tree_map_with_path(
            lambda keys, leaf: _mapped(leaf, path + jax.tree_util.keystr(keys), function), value
        )
    return value


def _is_real(array: Any) -> bool:
    return bool(np.asarray(plain(array)).dtype.kind == "f")
