"""The diagonal and block-diagonal QFIM: F_ij = ⟨G_i G_j⟩ − ⟨G_i⟩⟨G_j⟩ in front of each block."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from qbang._types import Floats
from qbang.circuits import PauliSum, PauliWord
from qbang.circuits._program import Program
from qbang.measurement._dispatch import Readout
from qbang.measurement._experiment import Experiment, Setting
from qbang.measurement._grouping import qubitwise_groups
from qbang.measurement._segments import Segments, SlotCircuit


class JointMeasurement:
    """Measures several operators in as few settings as their terms allow."""

    def __init__(self, operators: Iterable[PauliSum]) -> None:
        self._terms = [operator.terms for operator in operators]
        words = {word for terms in self._terms for word in terms} - {PauliWord()}
        groups = qubitwise_groups(words)
        self.settings = [
            Setting(basis, tuple(PauliSum({word: 1.0}) for word in group))
            for basis, group in groups.items()
        ]
        self._words = [word for group in groups.values() for word in group]

    def values(self, readout: Readout) -> Floats:
        """Each operator's expectation value, from one run in all `settings`."""
        means = dict(zip(self._words, readout.means[0].tolist(), strict=True)) | {PauliWord(): 1.0}
        return np.array([sum(c * means[word] for word, c in t.items()) for t in self._terms])


def generator_settings(program: Program, block: Sequence[int]) -> int:
    """How many settings the generators of a block need."""
    return len(qubitwise_groups(word for k in block for word in program.gates[k].generator.terms))


class BlockPlan:
    """One circuit for each block whose generators share a basis, and a few for any other."""

    def __init__(self, program: Program, *, diagonal: bool) -> None:
        self._program, self._diagonal = program, diagonal

    @cached_property
    def num_circuits(self) -> int:
        """The size of the batch."""
        return sum(
            1
            if generator_settings(self._program, block) == 1
            else len(self._measurement(block).settings)
            for block in self._program.blocks
        )

    def batch(self, angles: Floats, shots: int | None) -> list[Experiment]:
        """One experiment for each block."""
        return [c.experiment(angles[None], m.settings, shots) for c, m in self._circuits]

    def assemble(self, readouts: Sequence[Readout]) -> Floats:
        """The gates' QFIM, which is zero outside the blocks."""
        return self.assemble_with_means(readouts)[0]

    def assemble_with_means(self, readouts: Sequence[Readout]) -> tuple[Floats, Floats]:
        """The gates' QFIM, and each generator's mean."""
        count = len(self._program.gates)
        qfim, means = np.zeros((count, count)), np.zeros(count)
        for block, (_, measurement), readout in zip(
            self._program.blocks, self._circuits, readouts, strict=True
        ):
            values = measurement.values(readout)
            means[list(block)] = values[: len(block)]
            i, j = np.array(self._pairs(block)).T
            qfim[i, j] = qfim[j, i] = values[len(block) :] - means[i] * means[j]
        return qfim, means

    @cached_property
    def _circuits(self) -> list[tuple[SlotCircuit, JointMeasurement]]:
        segments = Segments(self._program)
        return [
            (SlotCircuit(self._program.num_qubits, segments.before(k)), self._measurement(block))
            for k, block in enumerate(self._program.blocks)
        ]

    def _pairs(self, block: Sequence[int]) -> list[tuple[int, int]]:
        if self._diagonal:
            return [(gate, gate) for gate in block]
        return list(combinations_with_replacement(block, 2))

    def _measurement(self, block: Sequence[int]) -> JointMeasurement:
        generator = {gate: self._program.gates[gate].generator for gate in block}
        products = (generator[i] @ generator[j] for i, j in self._pairs(block))
        return JointMeasurement([*generator.values(), *products])
