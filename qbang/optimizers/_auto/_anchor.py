"""Under shots: stay with the start until the descent has proved to be lower."""

import math
from dataclasses import dataclass, replace

from qbang._types import Floats
from qbang.optimizers._auto._walker import Walker
from qbang.optimizers._base import Record

_PROOF = 2.5


@dataclass(frozen=True, eq=False)
class Anchor(Record):
    """The last point that was safe, as a noisy descent wanders before it gains.

    Attributes:
        lead: The sum of the walker's leads over it, each divided by its variance.
        weight: The sum of one over those variances.
    """

    x: Floats
    lead: float = 0.0
    weight: float = 0.0

    @property
    def is_beaten(self) -> bool:
        """Whether luck cannot explain the walker's lead."""
        return self.lead > _PROOF * math.sqrt(self.weight)

    def compared(self, walker: Walker, energy: float, error: float) -> "Anchor":
        """After one more measurement of its `energy`, with an `error` that may be NaN."""
        variance = walker.error**2 + (walker.error if math.isnan(error) else error) ** 2
        # A variance of zero only says that a few shots happened to agree.
        variance = variance or walker.amplitude**2 / 100 or 1.0
        lead = (energy - walker.energy) / variance
        return replace(self, lead=self.lead + lead, weight=self.weight + 1 / variance)
