"""Overlaps of two states, by preparing one and undoing the other, and the QFIM from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qbang._types import Floats
from qbang.circuits._program import Program
from qbang.measurement._block_plan import BlockPlan
from qbang.measurement._dispatch import Readout
from qbang.measurement._experiment import AllZero, Experiment
from qbang.measurement._segments import Segments, SlotCircuit
from qbang.measurement._shift_rules import shift_rule


class Overlaps:
    """Circuits for |⟨ψ(θ)|ψ(θ′)⟩|². They end with a block, since later gates cancel."""

    def __init__(self, program: Program) -> None:
        self._num_qubits = program.num_qubits
        self._segments = Segments(program), Segments(program, offset=len(program.gates))
        self._setting = AllZero(program.num_qubits)
        self._circuits: dict[int, SlotCircuit] = {}

    def experiment(
        self, angles: Floats, others: Floats, shots: int | None, last_block: int = -1
    ) -> Experiment:
        """The overlap of `angles` with each row of `others`, which agree after `last_block`."""
        if last_block not in self._circuits:
            forward, backward = (segments.through(last_block) for segments in self._segments)
            undone = [operation.inverse() for operation in reversed(backward)]
            self._circuits[last_block] = SlotCircuit(self._num_qubits, forward + undone)
        values = np.hstack([others, np.broadcast_to(angles, others.shape)])
        return self._circuits[last_block].experiment(values, [self._setting], shots)

    def fidelities(self, readout: Readout) -> Floats:
        """The overlaps from an experiment's results."""
        return readout.means[:, 0] + 2.0**-self._num_qubits


class OverlapPlan:
    """The full QFIM without a spare qubit.

    Between blocks, F_ij = −2 ∂_i ∂_j |⟨ψ(θ)|ψ(θ′)⟩|² at θ′ = θ, by the shift rule in both angles.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._blocks = BlockPlan(program, diagonal=False)

    @cached_property
    def num_circuits(self) -> int:
        """The size of the batch."""
        sizes = [len(shifts) for shifts in self._shifts]
        return self._blocks.num_circuits + (sum(sizes) ** 2 - sum(n * n for n in sizes)) // 2

    def batch(self, angles: Floats, shots: int | None) -> list[Experiment]:
        """The blocks' experiments, then one for each block after the first."""
        batch = self._blocks.batch(angles, shots)
        for block in range(1, len(self._shifts)):
            gates, shifts, _ = self._pairs(block)
            others = np.tile(angles, (len(gates), 1))
            others[np.arange(len(gates))[:, None], gates.astype(int)] += shifts
            batch.append(self._overlaps.experiment(angles, others, shots, block))
        return batch

    def assemble(self, readouts: Sequence[Readout]) -> Floats:
        """The gates' QFIM."""
        count = len(self._shifts)
        qfim = self._blocks.assemble(readouts[:count])
        for block, readout in enumerate(readouts[count:], start=1):
            gates, _, weights = self._pairs(block)
            i, j = gates.astype(int).T
            terms = -2 * weights.prod(axis=1) * self._overlaps.fidelities(readout)
            np.add.at(qfim, (i, j), terms)
            np.add.at(qfim, (j, i), terms)
        return qfim

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self._program)

    @cached_property
    def _shifts(self) -> list[list[tuple[int, float, float]]]:
        return [
            [(gate, *pair) for gate in block for pair in shift_rule(self._program.harmonics[gate])]
            for block in self._program.blocks
        ]

    def _pairs(self, block: int) -> Floats:
        """Gates, shifts and weights, each (rows, 2), for `block` against all earlier blocks."""
        earlier = [shift for shifts in self._shifts[:block] for shift in shifts]
        return np.array([(a, b) for a in earlier for b in self._shifts[block]]).transpose(2, 0, 1)
