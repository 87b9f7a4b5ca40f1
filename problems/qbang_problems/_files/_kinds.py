"""Which format a file has. It is read only as one that it positively is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qbang._errors import InputError
from qbang_problems._files._text import TextFile, quoted


@dataclass(frozen=True)
class Format[T]:
    """A format of files, and how to know it.

    Attributes:
        name: What `format=` calls it.
        title: What such a file is, as in "a graph in GML".
        suffixes: The ends of file names that stand for it, separated by spaces.
        test: Whether a file positively looks like it. It looks at little more than the start.
        read: The reader. Its first argument is the file, and any others are options.
        is_marked: Whether `test` finds a mark that no other format has, such as a header. A mark
            outranks the suffix, and the suffix outranks mere looks.
        is_spelled: Whether `test` finds words of its own, such as Paulis or elements. They outrank
            a name without a suffix, since ising.txt may only say what the file is about.
        fault: For a file that fits no format: what keeps it from this one, if it comes close.
    """

    name: str
    title: str
    suffixes: str
    test: Callable[[TextFile], bool]
    read: Callable[..., T]
    is_marked: bool = False
    is_spelled: bool = False
    fault: Callable[[TextFile], str | None] | None = None


def format_of[T](file: TextFile, formats: Sequence[Format[T]], name: object = None) -> Format[T]:
    """The format called `name`, or else the only one of `formats` that fits the file."""
    if name is not None:
        by_name = {one.name: one for one in formats}
        if (wanted := str(name).lower().lstrip(".")) not in by_name:
            raise InputError.unknown("format", name, by_name)
        return by_name[wanted]
    named = [one for one in formats if file.suffix in one.suffixes.split()]
    fitting = [one for one in formats if one.is_marked and one.test(file)]
    if not fitting and len(named) != 1:
        fitting = [one for one in named or formats if not one.is_marked and one.test(file)]
    elif not fitting and file.is_bare:
        fitting = _spelled(file, formats)
    fitting = [one for one in fitting if one in named] or fitting or named
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        choices = ", or ".join(f"{one.title} (format {one.name!r})" for one in fitting)
        raise InputError(f"{file.name} could be {choices}. Say which with format= or --format.")
    faults = (one.fault(file) for one in formats if one.fault)
    reason = next(filter(None, faults), f"It starts with {quoted(file.start.strip())}.")
    raise InputError(
        f"Cannot tell what {file.name} holds. {reason} Name its format with format= or --format, "
        f"and the reader will say what is amiss: {', '.join(one.name for one in formats)}."
    )


def _spelled[T](file: TextFile, formats: Sequence[Format[T]]) -> list[Format[T]]:
    """The formats whose own words the file has, unless it also looks like another."""
    spelled = [one for one in formats if one.is_spelled and one.test(file)]
    others = (one for one in formats if not (one.is_marked or one.is_spelled))
    return [] if spelled and any(one.test(file) for one in others) else spelled
