"""The full QFIM with one spare qubit."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbang._types import Floats
from qbang.circuits import Circuit, PauliSum
from qbang.circuits._program import Program
from qbang.measurement._block_plan import BlockPlan, JointMeasurement, generator_settings
from qbang.measurement._dispatch import Readout
from qbang.measurement._experiment import Experiment
from qbang.measurement._segments import Segments, SlotCircuit


class _Test(NamedTuple):
    gate: int
    coefficient: float
    later_gates: list[int]
    circuit: SlotCircuit
    measurement: JointMeasurement


class HadamardPlan:
    """The blocks, and one Hadamard test for each generator term P and each later block.

    The ancilla controls P. Then ⟨X_ancilla ⊗ G_j⟩ = Re⟨P G_j⟩, and since the G_j of a block
    commute, one test serves them all.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._blocks = BlockPlan(program, diagonal=False)

    @cached_property
    def num_circuits(self) -> int:
        """The size of the batch."""
        total, earlier_terms = self._blocks.num_circuits, 0
        for block in self._program.blocks:
            total += earlier_terms * generator_settings(self._program, block)
            earlier_terms += sum(len(self._program.gates[gate].generator) for gate in block)
        return total

    def batch(self, angles: Floats, shots: int | None) -> list[Experiment]:
        """The blocks' experiments, then the tests."""
        return self._blocks.batch(angles, shots) + [
            test.circuit.experiment(angles[None], test.measurement.settings, shots)
            for test in self._tests
        ]

    def assemble(self, readouts: Sequence[Readout]) -> Floats:
        """The gates' QFIM."""
        count = len(self._program.blocks)
        qfim, means = self._blocks.assemble_with_means(readouts[:count])
        upper = np.zeros_like(qfim)
        for test, readout in zip(self._tests, readouts[count:], strict=True):
            upper[test.gate, test.later_gates] += test.coefficient * test.measurement.values(
                readout
            )
        level = np.array([self._program.levels[position] for position in self._program.positions])
        between = np.not_equal.outer(level, level)
        return np.where(between, upper + upper.T - np.outer(means, means), qfim)

    @cached_property
    def _tests(self) -> list[_Test]:
        program, ancilla = self._program, self._program.num_qubits
        segments, probe = Segments(program), PauliSum(f"X{ancilla}")
        tests = []
        for last, later in enumerate(program.blocks):
            measurement = JointMeasurement(program.gates[j].generator @ probe for j in later)
            for first, earlier in enumerate(program.blocks[:last]):
                for gate in earlier:
                    for word, coefficient in program.gates[gate].generator.terms.items():
                        control = Circuit(ancilla + 1).h(ancilla)
                        for qubit, letter in word.factors:
                            control.gate(f"c{letter.lower()}", ancilla, qubit)
                        parts = segments.before(first), control.operations
                        circuit = SlotCircuit(
                            ancilla + 1, [*parts[0], *parts[1], *segments.between(first, last)]
                        )
                        tests.append(_Test(gate, coefficient, list(later), circuit, measurement))
        return tests
