"""All entrants' outcomes on one case, and how our methods compare with the peers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qbang_studies._peers._arena import Standings
from qbang_studies._peers._cases import Case
from qbang_studies._peers._entrants import PEERS
from qbang_studies._peers._outcome import Outcome


class Mark(NamedTuple):
    """A peer's mean gap at a budget, and the cost at which it first had that gap."""

    peer: str
    budget: int
    gap: float
    cost: float


class Chase(NamedTuple):
    """The cost at which a method reaches a mark. If it `missed`, that is all that it was given."""

    mark: Mark
    cost: float
    missed: bool

    @property
    def of_budget(self) -> float:
        """The cost as a share of the mark's budget."""
        return self.cost / self.mark.budget

    @property
    def of_peer(self) -> float:
        """The cost as a share of the peer's own."""
        return self.cost / self.mark.cost


@dataclass(frozen=True)
class Field:
    """A case with its standings. A complete outcome has `seeds` runs."""

    case: Case
    standings: Standings
    seeds: int

    def last(self, name: str) -> Outcome:
        """The entrant's outcome at the largest budget."""
        return self.standings[name][self.case.budgets[-1]]

    @property
    def peers(self) -> list[str]:
        """The peers that took part."""
        return [peer.name for peer in PEERS if peer.name in self.standings]

    def mark(self, budget: int, among: Sequence[str] = ()) -> Mark:
        """The lowest mean gap of the peers with all seeds. Of equals, the earliest counts.

        A peer whose seeds all ran only to a smaller budget counts with what it had there.
        """
        complete = {
            name: runs
            for size in self.case.budgets
            for name in among or self.peers
            if size <= budget and (runs := self._complete(name, size))
        }
        gap = min(runs.mean_gap(budget) for runs in complete.values())
        cost, name = min((runs.cost_of_gap(gap), name) for name, runs in complete.items())
        return Mark(name, budget, gap, max(cost, 1))

    def chase(self, name: str, mark: Mark) -> Chase | None:
        """How the method reaches the mark; None if it did not run that far with all seeds."""
        runs = self._complete(name, mark.budget)
        if runs is None:
            return None
        cost = max(runs.cost_of_gap(mark.gap), 1)
        return Chase(mark, min(cost, runs.budget), math.isinf(cost))

    def _complete(self, name: str, budget: int) -> Outcome | None:
        runs = self.standings[name].get(budget)
        return runs if runs and len(runs) == self.seeds else None


def geometric_mean(values: Sequence[float]) -> float:
    """Of positive values."""
    return float(np.exp(np.log(values).mean()))
