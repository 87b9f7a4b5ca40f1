"""Parts of the observable, at and beside corners, where most of its terms have no mean.

At a corner each angle is a whole number of half turns. If the fixed gates are Clifford gates, the
state is then a basis state in their frame, and only terms that flip no qubit there have a mean:
part 0. Half way to the next corner, those that flip the same qubits as the turned gate join them.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qbang._types import Floats, Integers
from qbang.circuits import PauliSum, PauliWord, Program
from qbang.circuits._flips import Flip, flips
from qbang.estimators._effort import NO_TERMS, UNCLEAR, WHOLE, Parts
from qbang.estimators._protocols import Estimate
from qbang.measurement._dispatch import Dispatcher
from qbang.measurement._experiment import Setting
from qbang.measurement._grouping import qubitwise_groups
from qbang.measurement._packing import Load
from qbang.measurement._sweep import Sweep


class CornerPlan:
    """Measures one part at each point, in qubit-wise groups."""

    def __init__(
        self, program: Program, sweep: Sweep, observable: PauliSum, dispatcher: Dispatcher
    ) -> None:
        self._program, self._sweep, self._dispatcher = program, sweep, dispatcher
        self._constant, self._terms = observable.constant, observable.without_constant().terms
        self._words = {WHOLE: [*self._terms]}
        self._settings: dict[int, list[Setting]] = {}

    @cached_property
    def links(self) -> Integers | None:
        """The part that each parameter brings in; None if corners have no terms of their own."""
        rounding = 1e-9 * max(map(abs, self._terms.values()), default=0.0)
        words = [word for word, value in self._terms.items() if abs(value) > rounding]
        found = flips(self._program, words)
        if found is None or Flip() not in found[0]:
            return None
        parts = defaultdict[Flip, list[PauliWord]](list, {Flip(): []})
        for word, flip in zip(words, found[0], strict=True):
            parts[flip].append(word)
        self._words.update(enumerate(parts.values()))
        # A gate of the same phase commutes with a part, and so gives it no slope.
        numbers = {Flip(mask, not phase): k for k, (mask, phase) in enumerate(parts)}
        return np.array(
            [
                UNCLEAR if len(own) > 1 else numbers.get(max(own, default=Flip()), NO_TERMS)
                for own in found[1]
            ]
        )

    def loads(self, parts: Parts) -> list[Load]:
        """What `measure` will send."""
        copies = self._sweep.written.circuits if self._sweep.written else 1
        return [
            Load(len(rows), shots, setting, copies)
            for rows, settings, shots in self._runs(parts)
            for setting in settings
        ]

    def measure(self, points: Floats, parts: Parts) -> Estimate:
        """In one batch. Part 0 and the whole have the observable's constant."""
        runs, angles = [*self._runs(parts)], self._sweep.angles(points)
        batch = [
            self._sweep.experiment(angles[rows], settings, [shots] * len(settings))
            for rows, settings, shots in runs
        ]
        values = self._constant * np.isin(parts.numbers, (0, WHOLE))
        variances = np.zeros(len(points))
        for (rows, _, _), readout in zip(runs, self._dispatcher.run(batch), strict=True):
            values[rows] += readout.means.sum(axis=1)
            variances[rows] = readout.variances.sum(axis=1)
        return Estimate(values, np.sqrt(variances))

    def _runs(self, parts: Parts) -> Iterator[tuple[list[int], list[Setting], int]]:
        """The rows that have a part and its shots in common, with its settings."""
        alike = defaultdict[tuple[int, int], list[int]](list)
        for row, pair in enumerate(zip(parts.numbers.tolist(), parts.shots.tolist(), strict=True)):
            alike[pair].append(row)
        for (number, shots), rows in alike.items():
            if number not in self._settings:
                self._settings[number] = [
                    Setting(
                        basis, (PauliSum((w, self._terms[w]) for w in group),), values_only=True
                    )
                    for basis, group in qubitwise_groups(self._words[number]).items()
                ]
            yield rows, self._settings[number], shots
