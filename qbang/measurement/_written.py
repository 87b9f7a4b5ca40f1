"""A circuit as its user wrote it, for a device that may tell it from an equivalent one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qbang.circuits import Expression, PauliSum


class Slot(NamedTuple):
    """One number θ in a framework's own gate.

    Attributes:
        angle: Its value, as a function of the parameters.
        generators: The device applies exp(−iθG/2) for each G, whose terms commute. Anything may
            come between them, noise too. The slot's shift rule follows from them.
    """

    angle: Expression
    generators: Sequence[PauliSum]


@dataclass(frozen=True, eq=False)
class Written:
    """The user's own operations, of which qbang changes nothing but the values in `slots`.

    Attributes:
        native: Whatever the runner needs to build them.
        slots: The numbers that depend on parameters.
        whole: Whether the runner measures the observable in the user's own way. An experiment
            then has one setting, whose basis means nothing and whose one observable is the
            user's less its constant. With shots, the runner returns `Measured`.
        circuits: How many circuits, each with the setting's shots, the device makes of one run.
        has_sampler: Whether, although it is `whole`, `sample` may send qbang's equivalent gates.
    """

    native: Any
    slots: Sequence[Slot]
    whole: bool = False
    circuits: int = 1
    has_sampler: bool = False
