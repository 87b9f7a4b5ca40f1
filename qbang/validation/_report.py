"""What cross-validation found."""

from dataclasses import dataclass
from typing import NamedTuple

from qbang.driver._result import Result


class Parting(NamedTuple):
    """Where a backend first differs from the reference, and by how much."""

    step: int
    quantity: str
    difference: float


@dataclass(frozen=True)
class Comparison:
    """One backend against the first.

    Attributes:
        backend: Its name.
        result: Its own run.
        deviation: The largest difference in a parameter, over all steps.
        replay_deviation: The largest difference in a value, at the reference's own points.
        parting: The first difference beyond the tolerance, if any.
    """

    backend: str
    result: Result
    deviation: float
    replay_deviation: float
    parting: Parting | None


@dataclass(frozen=True)
class ValidationReport:
    """What `cross_validate` returns. Print it for a table and a verdict.

    Attributes:
        comparisons: One for each backend, the reference first.
        atol: The tolerance.
    """

    comparisons: tuple[Comparison, ...]
    atol: float

    @property
    def ok(self) -> bool:
        """Whether all backends agree on every step, value and count."""
        return self._first is None

    @property
    def max_deviation(self) -> float:
        """The largest difference in a parameter, over all steps and backends."""
        return max(comparison.deviation for comparison in self.comparisons)

    @property
    def backend(self) -> str | None:
        """The backend that parts first."""
        return self._first[1].backend if self._first else None

    @property
    def step(self) -> int | None:
        """The step k at which it does. A value belongs to the step from θ_k that asked for it."""
        return self._first[0].step if self._first else None

    @property
    def quantity(self) -> str | None:
        """What differs there: "energy", "gradient", "qfim", "fidelity", "x" or a count."""
        return self._first[0].quantity if self._first else None

    @property
    def _first(self) -> tuple[Parting, Comparison] | None:
        parted = [(c.parting, c) for c in self.comparisons if c.parting]
        return min(parted, key=lambda pair: pair[0].step, default=None)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        rows = [("backend", "steps", "energy", "evaluations", "max |Δx|", "replayed", "parts at")]
        rows += [
            (
                c.backend,
                str(c.result.nit),
                f"{c.result.fun:.10f}",
                str(c.result.nfev),
                f"{c.deviation:.1e}",
                f"{c.replay_deviation:.1e}",
                f"step {c.parting.step}, {c.parting.quantity}" if c.parting else "-",
            )
            for c in self.comparisons
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([*table, self._verdict()])

    __repr__ = __str__

    def _verdict(self) -> str:
        if self._first is None:
            idle = "" if self.comparisons[0].result.nit else " But the run took no step."
            return f"OK: all backends agree to {self.atol:g}.{idle}"
        (step, quantity, difference), comparison = self._first
        verdict = (
            f"FAILED: {comparison.backend} parts from {self.comparisons[0].backend} at step "
            f"{step}: {quantity} differs by {difference:.1e}."
        )
        if quantity != "evaluations" and comparison.replay_deviation <= self.atol:
            verdict += (
                f" At equal points its values agree to {comparison.replay_deviation:.1e}, so the "
                "run amplifies small differences. Compare fewer or smaller steps."
            )
        return verdict
