"""The estimator for `cvar=`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError, UnsupportedError
from qbang._types import Floats
from qbang.circuits import PauliSum
from qbang.measurement._estimator import CircuitEstimator
from qbang.measurement._runner import Simulation
from qbang.measurement._tail_plan import Outcomes, TailPlan


def tail_share(cvar: Any, observable: PauliSum) -> float | None:
    """The checked `cvar`; None where the tail's mean is the expectation value."""
    if cvar is None:
        return None
    share = _checks.real("cvar", cvar, above=0)
    if share > 1:
        raise InputError(f"cvar is the share of outcomes to keep, so at most 1; got {cvar!r}.")
    for word in observable.terms:
        if word.x:
            raise InputError(
                f"cvar needs a sum of Z terms, whose value each shot shows, but the observable "
                f"has the term {word}. Leave cvar out."
            )
    return share if share < 1 and observable.qubits else None


class TailEstimator(CircuitEstimator):
    """Its energy is the mean over the lowest `share` of outcomes."""

    # That is no sum over the terms.
    _cones = _links = _estimate_terms = None  # type: ignore[assignment]

    def __init__(self, *args: Any, share: float, **options: Any) -> None:
        options["measurement"] = "plain"
        super().__init__(*args, **options)
        if self.truncation:
            raise UnsupportedError(
                f"cvar needs the chance of each outcome, but {self.truncation}. Leave cvar out, or "
                "use a backend that takes samples."
            )
        written, sampled = self._sweep.written, self._shots is not None
        if not self._schemes.gives_bits if sampled else written and written.whole:
            raise UnsupportedError(
                f"cvar needs the outcome of each shot, but with this circuit "
                f"{self._dispatcher.runner.name} gives only expectation values, or shots that "
                "depend on each other. Pass a sampler as backend=, without twirling."
            )
        simulation = self._simulation
        outcomes = simulation if isinstance(simulation, Outcomes) else None
        self._share, self._takes_shifts = share, True
        self._schemes.plain = plan = TailPlan(
            self._sweep, self._observable, self._dispatcher, share, outcomes, sampled=sampled
        )
        self._simulation = None
        if simulation and outcomes:
            self._simulation = _TailSimulation(simulation, plan, self._observable.constant)

    def fingerprint(self, x: ArrayLike) -> dict[str, Any]:
        return super().fingerprint(x) | {"cvar": self._share}

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, cvar={self._share:g}>"


class _TailSimulation:
    """A simulator's shortcut, with the plan's energies in place of its own."""

    def __init__(self, inner: Simulation, plan: TailPlan, constant: float) -> None:
        self._inner, self._plan, self._constant = inner, plan, constant

    def energies(self, points: Floats) -> Floats:
        return self._plan.measure(points, None, None)[0].means + self._constant

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        energies, slopes = self._plan.measure(np.array([x]), x, None)
        return float(energies.means[0]) + self._constant, slopes.means

    def qfim(self, x: Floats, approx: str) -> Floats:
        return self._inner.qfim(x, approx)

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        return self._inner.fidelities(x, points)
