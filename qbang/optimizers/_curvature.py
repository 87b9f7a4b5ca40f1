"""Limited-memory BFGS: an inverse Hessian from the last steps (Nocedal, Math. Comp. 35, 1980)."""

from dataclasses import dataclass

import numpy as np

from qbang._types import Floats
from qbang.optimizers._base import Record


@dataclass(frozen=True, eq=False)
class Curvature(Record):
    """The last steps s and the changes y of the gradient over them, one pair in each row."""

    steps: Floats
    changes: Floats

    @classmethod
    def empty(cls, size: int) -> Curvature:
        """Before any step."""
        return cls(np.zeros((0, size)), np.zeros((0, size)))

    def __len__(self) -> int:
        return len(self.steps)

    def updated(self, step: Floats, change: Floats, memory: int) -> Curvature:
        """With one more pair, unless it would spoil positive definiteness."""
        if step @ change <= 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
            return self
        steps, changes = np.vstack([self.steps, step]), np.vstack([self.changes, change])
        return Curvature(steps[-memory:], changes[-memory:])

    def solve(self, gradient: Floats, diagonal: Floats | float) -> Floats:
        """H·gradient, where H is the inverse Hessian that starts from `diagonal`."""
        result, weights = gradient.copy(), []
        for s, y in zip(self.steps[::-1], self.changes[::-1], strict=True):
            weights.append((s @ result) / (s @ y))
            result -= weights[-1] * y
        result *= diagonal
        for s, y, weight in zip(self.steps, self.changes, weights[::-1], strict=True):
            result += (weight - (y @ result) / (s @ y)) * s
        return result
