"""The plain scheme: each term in one qubit-wise group, with shots that no sample changes."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from qbang.circuits import PauliSum, PauliWord
from qbang.measurement._columns import Columns
from qbang.measurement._dispatch import Dispatcher, readout
from qbang.measurement._energy_plan import Energies, EnergyPlan, Runs
from qbang.measurement._experiment import Setting
from qbang.measurement._grouping import qubitwise_groups, spread_shots
from qbang.measurement._sweep import Sweep
from qbang.measurement._terms import TermTable


class PlainPlan(EnergyPlan):
    """Each group gets `shots`, or if `weighted`, a share by the size of its coefficients."""

    def __init__(
        self, sweep: Sweep, observable: PauliSum, dispatcher: Dispatcher, *, weighted: bool
    ) -> None:
        self._dispatcher, self._weighted = dispatcher, weighted
        self._terms = observable.without_constant().terms
        self._groups = qubitwise_groups(self._terms)
        if self._groups and sweep.written and sweep.written.whole:
            support = sum(1 << qubit for qubit in observable.qubits)
            self._groups = {PauliWord(0, support): [*self._terms]}
        words = [word for group in self._groups.values() for word in group]
        ends = accumulate(map(len, self._groups.values()), initial=0)
        super().__init__(sweep, words, [range(*pair) for pair in pairwise(ends)])

    def parts(self) -> list[PauliSum]:
        return [setting.observables[0] for setting in self._settings]

    def _circuits(self, shots: int | None) -> tuple[Sequence[int], Sequence[int]]:
        if shots and self._weighted:
            return [1] * self.num_groups, spread_shots(shots, self._weights)
        return [1] * self.num_groups, [int(shots or 0)] * self.num_groups

    def _run(
        self, runs: Sequence[Runs], shots: int | None, terms: TermTable | None = None
    ) -> list[Energies]:
        counts = self._circuits(shots)[1]
        batch = [
            self._sweep.experiment(
                values, [self._settings[g] for g in groups], [counts[g] for g in groups if shots]
            )
            for values, groups in runs
        ]
        arrays = self._dispatcher.raw(batch)
        if terms:
            for group, samples in enumerate(arrays[0]):
                members = self._members[group]
                weights = np.array([self._terms[self._words[k]] for k in members])
                terms.add(members, weights, self._columns[group].means([samples]), counts[group])
        return [
            Energies(means.sum(axis=1), variances.sum(axis=1), np.empty((len(means), 0)))
            for means, variances in map(readout, batch, arrays, strict=True)
        ]

    @cached_property
    def _columns(self) -> list[Columns]:
        return [Columns(words, [], np.empty(0), commuting=False) for words in self._groups.values()]

    @cached_property
    def _weights(self) -> list[float]:
        return [math.hypot(*map(self._terms.__getitem__, g)) for g in self._groups.values()]

    @cached_property
    def _settings(self) -> list[Setting]:
        return [
            Setting(basis, (PauliSum((w, self._terms[w]) for w in group),), values_only=True)
            for basis, group in self._groups.items()
        ]
