"""The circuits for energies and gradients, whatever the groups of terms are."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbang._types import Floats, Integers
from qbang.circuits import PauliSum, PauliWord
from qbang.circuits._words import bit_matrix
from qbang.estimators._protocols import Estimate, Terms
from qbang.measurement._dispatch import Readout
from qbang.measurement._packing import Load
from qbang.measurement._sweep import Sweep
from qbang.measurement._terms import TermTable

# Rows of slots' values, and the groups to measure at each.
Runs = tuple[Floats, Sequence[int]]


class Energies(NamedTuple):
    """Some groups' part of the energy, for each run.

    Attributes:
        variances: Of the errors that are independent from run to run.
        common: A column for each error that the runs of one call have in common.
    """

    means: Floats
    variances: Floats
    common: Floats


class EnergyPlan:
    """Measures groups of terms at rows of angles. A slot is shifted only for groups it reaches.

    Args:
        sweep: The circuit.
        words: The observable's terms, less its constant.
        members: For each group, the numbers of its words.
    """

    def __init__(
        self, sweep: Sweep, words: Sequence[PauliWord], members: Sequence[Sequence[int]]
    ) -> None:
        self._sweep, self._words, self._members = sweep, words, members
        self._copies = sweep.written.circuits if sweep.written else 1
        self.num_groups = len(members)

    @property
    def added_gates(self) -> tuple[int, ...]:
        """For each group, the gates between qubits that its change of basis takes."""
        return (0,) * self.num_groups

    def parts(self) -> list[PauliSum]:
        """What each group measures in the next call. They add up to the observable's terms."""
        raise NotImplementedError

    def loads(self, shots: int | None, *, gradient: bool) -> list[Load]:
        """What the next energy or gradient will send."""
        runs = self._gradient_runs if gradient else [1] * self.num_groups
        circuits, counts = self._circuits(shots)
        return [
            Load(rows * repeats, count, group, self._copies)
            for group, (rows, repeats, count) in enumerate(zip(runs, circuits, counts, strict=True))
            if rows * repeats
        ]

    def measure(
        self, points: Floats, centre: Floats | None, shots: int | None
    ) -> tuple[Readout, Readout]:
        """In one batch: the energies at `points`, less the constant; the gradient at `centre`."""
        angles = self._sweep.angles
        runs: list[Runs] = (
            [(angles(points), range(self.num_groups))] if len(points) and self._members else []
        )
        first, shifts = len(runs), {} if centre is None else self._shifts
        unshifted = np.empty(0) if centre is None else angles(centre)
        for groups, (slots, offsets, _) in shifts.items():
            values = np.tile(unshifted, (len(slots), 1))
            values[np.arange(len(slots)), slots] += offsets
            runs.append((values, groups))
        parts = self._run(runs, shots) if runs else []
        energies = gradient = Readout(*np.zeros((2, len(points))))
        if first:
            means, variances, common = parts[0]
            energies = Readout(means, variances + (common**2).sum(axis=1))
        if centre is not None:
            gradient = self._gradient(centre, parts[first:])
        return energies, gradient

    def measure_terms(
        self, points: Floats, shots: int | None, terms: Mapping[PauliWord, float]
    ) -> Terms:
        """The energies at `points`, less the constant, and the part of each of their `terms`."""
        table = TermTable(len(points), len(terms))
        [(means, variances, common)] = self._run(
            [(self._sweep.angles(points), range(self.num_groups))], shots, table
        )
        order = [self._numbers[word] for word in terms]
        return Terms(
            Estimate(means, np.sqrt(variances + (common**2).sum(axis=1))),
            table.values[:, order],
            table.weights[order] / [*terms.values()],
            table.variances[order] / table.variances.sum(),
        )

    def _gradient(self, centre: Floats, parts: Sequence[Energies]) -> Readout:
        angles, count = self._sweep.angles, len(self._sweep.expressions)
        slopes, variances = np.zeros((2, count))
        common = np.zeros((count, parts[0].common.shape[1] if parts else 0))
        for (slots, _, weights), part in zip(self._shifts.values(), parts, strict=True):
            np.add.at(slopes, slots, weights * part.means)
            np.add.at(variances, slots, weights**2 * part.variances)
            np.add.at(common, slots, weights[:, None] * part.common)
        variances = angles.pull_variance(centre, variances)
        for column in common.T:
            variances += angles.pull_gradient(centre, column) ** 2
        return Readout(angles.pull_gradient(centre, slopes), variances)

    def _circuits(self, shots: int | None) -> tuple[Sequence[int], Sequence[int]]:
        """For each group, the circuits of one run and the shots of each, which are 0 if exact."""
        raise NotImplementedError

    def _run(
        self, runs: Sequence[Runs], shots: int | None, terms: TermTable | None = None
    ) -> list[Energies]:
        """Measure them all in one batch. `terms`, if given, takes in those of the only runs."""
        raise NotImplementedError

    @cached_property
    def _numbers(self) -> dict[PauliWord, int]:
        return {word: k for k, word in enumerate(self._words)}

    @cached_property
    def _gradient_runs(self) -> list[int]:
        runs = np.zeros(self.num_groups, dtype=int)
        for groups, (slots, _, _) in self._shifts.items():
            runs[[*groups]] += len(slots)
        return [*map(int, runs)]

    @cached_property
    def _shifts(self) -> dict[tuple[int, ...], tuple[Integers, Floats, Floats]]:
        """By the groups that they are measured for: the slots, shifts and weights of the runs."""
        members = np.array([word for group in self._members for word in group], dtype=np.intp)
        starts = np.cumsum([0, *map(len, self._members)])[:-1]
        cones, reached = self._sweep.cones(self._words), {}
        for cone in set(cones) - {0}:
            inside = bit_matrix([cone], len(self._words))[0, members]
            reached[cone] = tuple(np.flatnonzero(np.maximum.reduceat(inside, starts)).tolist())
        shifts: dict[tuple[int, ...], list[tuple[int, float, float]]] = {}
        for slot, cone in enumerate(cones):
            if cone:
                rule = self._sweep.rules[slot]
                shifts.setdefault(reached[cone], []).extend((slot, *pair) for pair in rule)
        tables = {groups: np.array(rows).T for groups, rows in shifts.items()}
        return {groups: (a.astype(np.intp), b, c) for groups, (a, b, c) in tables.items()}
