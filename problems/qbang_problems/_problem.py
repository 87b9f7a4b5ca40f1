"""A circuit and an observable, with a starting point and exact references."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qbang import Circuit, PauliSum, _checks
from qbang._types import Floats

End = Literal["lowest", "highest"]


@dataclass(frozen=True)
class Start:
    """Starting points, uniform between `low` and `high`. A `classical` one says what it knows."""

    low: Floats
    high: Floats
    classical: str | None = None

    @classmethod
    def between(cls, low: float, high: float, size: int) -> Start:
        """The same range for each of `size` parameters."""
        return cls(np.full(size, low), np.full(size, high))

    @classmethod
    def around(cls, centre: Floats, distance: float) -> Start:
        """At most `distance` from `centre` in each parameter."""
        return cls(centre - distance, centre + distance)


class Problem:
    """Something to minimize. Get one from `load`, or a builder such as `maxcut` or `molecule`.

    The exact energies are computed when first asked for. Problems can be pickled.

    Attributes:
        name: The built-in name, or the name of the file that it came from.
        circuit: The parametrized circuit.
        observable: The operator whose expectation value is the energy.
        observables: Further operators by name: "N", "Sz" and "S2" for a molecule.
        read_as: What `load` took its file to be, as in "a graph in GML". Otherwise None.
    """

    read_as: str | None = None

    def __init__(
        self,
        name: str,
        circuit: Circuit,
        observable: PauliSum,
        *,
        start: Start,
        exact: Callable[[End], float | None],
        observables: Mapping[str, PauliSum] | None = None,
    ) -> None:
        self.name = name
        self.circuit = circuit
        self.observable = observable
        self.observables = dict(observables or {})
        self._start = start
        self._exact = exact

    @cached_property
    def ground_energy(self) -> float | None:
        """The lowest eigenvalue, or None if the problem is too big to compute it.

        For a molecule, only states with its electron count and spin projection count.
        """
        return self._exact("lowest")

    @cached_property
    def max_energy(self) -> float | None:
        """The highest eigenvalue among the same states as `ground_energy`, or None."""
        return self._exact("highest")

    @property
    def classical_start(self) -> str | None:
        """What `initial_point` takes from a classical calculation, if anything."""
        return self._start.classical

    def initial_point(self, seed: int | None = 0) -> Floats:
        """A new starting point: the same for the same `seed`, and a fresh one for None."""
        generator = np.random.default_rng(None if seed is None else _checks.integer("seed", seed))
        return generator.uniform(self._start.low, self._start.high)

    def approximation_ratio(self, energy: float) -> float | None:
        """(energy − max_energy) / (ground_energy − max_energy): 1 in the ground state.

        None if the exact energies are unknown or equal.
        """
        value = _checks.real("energy", energy)
        if self.ground_energy is None or self.max_energy in (None, self.ground_energy):
            return None
        assert self.max_energy is not None
        return (self.max_energy - value) / (self.max_energy - self.ground_energy)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {self.circuit.num_qubits} qubits, "
            f"{self.circuit.num_parameters} parameters, {len(self.observable)} terms>"
        )
