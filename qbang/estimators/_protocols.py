"""What optimizers may ask of an estimator: five members, and the records that they pass."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

from qbang._types import Floats

APPROXIMATIONS = ("full", "block-diag", "diag")


@dataclass
class Counter:
    """What has been spent.

    Attributes:
        evaluations: The paper's unit, equal on all backends: 1 for an energy, 2 or 4 for each gate
            of a gradient, G + L for a diagonal or block-diagonal QFIM, G² for a full one.
        circuits: The circuits sent to the backend, or that a device would have run.
        shots: The shots that the backend took.
        jobs: The batches sent.
    """

    evaluations: int = 0
    circuits: int = 0
    shots: int = 0
    jobs: int = 0

    def __add__(self, other: Counter) -> Counter:
        return Counter(
            self.evaluations + other.evaluations,
            self.circuits + other.circuits,
            self.shots + other.shots,
            self.jobs + other.jobs,
        )

    def __sub__(self, other: Counter) -> Counter:
        return self + other * -1

    def __mul__(self, times: int) -> Counter:
        return Counter(
            self.evaluations * times, self.circuits * times, self.shots * times, self.jobs * times
        )


@runtime_checkable
class Estimator(Protocol):
    """All that an optimizer needs to know of a problem."""

    @property
    def num_parameters(self) -> int:
        """The length of x."""

    @property
    def counter(self) -> Counter:
        """What this estimator has spent. Each call below adds to it."""

    def energy(self, x: Floats) -> float:
        """The expectation value at x."""

    def gradient(self, x: Floats) -> Floats:
        """Its gradient."""

    def qfim(self, x: Floats, approx: str = "full") -> Floats:
        """The quantum Fisher information matrix F; `approx` is "full", "block-diag" or "diag"."""


class Estimate(NamedTuple):
    """Measured values and their standard errors, which are zero for exact values."""

    value: Floats
    error: Floats


class Terms(NamedTuple):
    """Energies, and the part that each of the observable's terms has in them.

    Attributes:
        values: A row for each point, and a column for each term.
        weights: How often each term counts in its column: once, unless its circuits were left to
            chance, and then once in the mean.
        shares: About each term's share of an energy's variance.
    """

    energies: Estimate
    values: Floats
    weights: Floats
    shares: Floats


@dataclass(frozen=True)
class ParameterInfo:
    """What a circuit's structure says about one parameter.

    Attributes:
        frequencies: The energy is a constant plus sinusoids of this parameter with these
            frequencies, ascending. Empty if the parameter cannot change the energy (it is unused or
            outside the light cone); None if they are unknown or too many to list.
        bandwidth: The highest frequency, where known; else None.
        layer: The block of its last gate.
        gradient_cost: The evaluations that its gates add to a gradient.
        breaks_symmetry: Whether each of its gates changes a parity of qubits that every term of
            the observable keeps. While the state has that parity, its slope at zero vanishes.
        reach: The share of the observable's terms that it can influence.
        is_guess: Whether the bandwidth only gives the parameter's scale, and promises nothing.
    """

    frequencies: tuple[float, ...] | None
    bandwidth: float | None
    layer: int
    gradient_cost: int
    breaks_symmetry: bool = False
    reach: float = 1.0
    is_guess: bool = False

    @property
    def pace(self) -> float:
        """The typical frequency: a move times this is in radians."""
        return (self.bandwidth or 1.0) / math.sqrt(self._gates)

    def loosened(self, pace: float) -> ParameterInfo:
        """The same parameter, when all that is known of the energy along it is this `pace`."""
        gates = self._gates
        bandwidth = pace * math.sqrt(gates)
        return replace(
            self, frequencies=None, bandwidth=bandwidth, gradient_cost=2 * gates, is_guess=True
        )

    @property
    def _gates(self) -> int:
        """The frequencies of so many gates add like the steps of a random walk."""
        if not self.bandwidth or (self.frequencies is not None and len(self.frequencies) <= 2):
            return 1
        gates = max(self.gradient_cost // 2, 1)
        return min(gates, len(self.frequencies or ()) or gates)


UNKNOWN = ParameterInfo(frequencies=None, bandwidth=None, layer=0, gradient_cost=2)
