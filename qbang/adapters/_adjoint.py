"""Exact derivatives from a framework that applies them one at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from qbang._limits import require_memory
from qbang._types import Complexes, Floats
from qbang.adapters._states import StateSimulation
from qbang.circuits import Gate, PauliSum, Rotation, Turn, elementary_gates
from qbang.circuits._program import Program

# The state and H|ψ⟩, and the copies of both that a framework makes for one gate.
_WORKING_COPIES = 10


class Engine(Protocol):
    """A framework's gates, and its routine that applies them to state vectors."""

    def gate(self, gate: Gate) -> Any:
        """The framework's form of a fixed gate."""

    def turn(self, letters: str, qubits: tuple[int, ...], angle: float) -> Any:
        """The framework's form of a `Turn` by `angle`."""

    def evolve(self, states: Complexes, gates: Iterable[Any]) -> Complexes:
        """A new array: each row after the gates, with qubit 0 as the most significant bit."""


class _Step(NamedTuple):
    """A turn of trainable gate number `gate`, after fixed gates in the framework's form."""

    before: list[Any]
    undo: list[Any]
    gate: int
    turn: Turn
    half_turn: Any


class AdjointSimulation(StateSimulation):
    """A gradient in one pass there and one back, and a QFIM in one pass.

    `make_engine` gets the number of qubits that are in use; idle ones are left out.
    """

    def __init__(
        self, program: Program, observable: PauliSum, make_engine: Callable[[int], Engine]
    ) -> None:
        program, observable, used = program.without_idle_qubits(observable)
        require_memory(
            _WORKING_COPIES * 16 << len(used),
            f"Simulating {len(used)} qubits",
            "Use fewer qubits (for a molecule, an active space), or for a shallow circuit "
            "backend='numpy', which simulates only light cones.",
        )
        super().__init__(program, observable, self._final_states)
        self._engine = make_engine(len(used))
        self._latest: tuple[Floats, Complexes] | None = None
        self._steps, self._tail = self._compile(range(len(program.operations)))

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The energy and its gradient by x."""
        engine, angles = self._engine, self._program.angles(x)
        state = self._final_state(angles)
        image = self._apply_observable(state)
        pair, slopes = np.array([state, image]), np.zeros(len(angles))
        undo = self._tail[1]
        for step in reversed(self._steps):
            pair = engine.evolve(pair, undo)
            # A half turn is −iP, which is twice what the derivative of the turn brings down.
            moved = engine.evolve(pair[:1], [step.half_turn])
            letters, qubits, scale = step.turn
            slopes[step.gate] += scale * np.vdot(pair[1], moved).real
            undo = [engine.turn(letters, qubits, -scale * angles[step.gate]), *step.undo]
        return float(np.vdot(state, image).real), self._program.angles.pull_gradient(x, slopes)

    def _tangent_groups(
        self, x: Floats, groups: Sequence[Sequence[int]]
    ) -> Iterator[tuple[Sequence[int], Complexes, Complexes]]:
        angles, states, blocks = self._program.angles(x), self._zeros(), self._program.blocks
        together = len(groups) == 1
        group_of = {group[0]: group for group in groups}
        for block, (steps, tail) in zip(blocks, self._layers, strict=True):
            # A block's gates commute, so each one's tangent is −iG/2 on the state behind it.
            states = self._engine.evolve(states, self._gates(steps, angles) + tail)
            if together:
                states = np.vstack([states, *(self._tangent(gate, states[:1]) for gate in block)])
                continue
            for group in (group_of[gate] for gate in block if gate in group_of):
                yield group, states[0], np.vstack([self._tangent(gate, states) for gate in group])
        if together:
            yield [gate for block in blocks for gate in block], states[0], states[1:]

    def _tangent(self, gate: int, state: Complexes) -> Complexes:
        tangent = np.zeros_like(state)
        for word, value in self._program.gates[gate].generator.terms.items():
            paulis = (
                self._engine.gate(Gate.named(letter.lower(), q)) for q, letter in word.factors
            )
            tangent += -0.5j * value * self._engine.evolve(state, paulis)
        return tangent

    def _zeros(self) -> Complexes:
        return np.eye(1, 2**self._program.num_qubits, dtype=complex)

    def _final_states(self, angles: Floats) -> Complexes:
        return np.vstack([self._final_state(row) for row in angles])

    def _final_state(self, angles: Floats) -> Complexes:
        # A gradient is mostly asked for where the last energy was measured.
        if self._latest is None or not np.array_equal(self._latest[0], angles):
            gates = self._gates(self._steps, angles) + self._tail[0]
            self._latest = angles, self._engine.evolve(self._zeros(), gates)[0]
        return self._latest[1]

    def _gates(self, steps: Iterable[_Step], angles: Floats) -> list[Any]:
        gates, values = [], angles.tolist()
        for before, _, gate, (letters, qubits, scale), _ in steps:
            gates += before
            gates.append(self._engine.turn(letters, qubits, scale * values[gate]))
        return gates

    @cached_property
    def _layers(self) -> list[tuple[list[_Step], list[Any]]]:
        """For each block, the steps and closing gates from the end of the block before."""
        program, order = self._program, self._program.by_level
        place = {position: k for k, position in enumerate(order)}
        ends = [place[program.positions[block[-1]]] + 1 for block in program.blocks]
        parts = (self._compile(order[a:b]) for a, b in zip([0, *ends], ends, strict=False))
        return [(steps, tail[0]) for steps, tail in parts]

    def _compile(self, positions: Iterable[int]) -> tuple[list[_Step], tuple[list[Any], list[Any]]]:
        """The steps of these operations, and the gates after the last with their inverses."""
        engine, program = self._engine, self._program
        numbers = {position: gate for gate, position in enumerate(program.positions)}
        steps: list[_Step] = []
        fixed: list[Any] = []
        undo: list[Any] = []
        for position in positions:
            operation = program.operations[position]
            angle = operation.fixed_angle if isinstance(operation, Rotation) else None
            parts = (
                [operation]
                if isinstance(operation, Gate)
                else elementary_gates(operation.generator)
            )
            for part in parts:
                if isinstance(part, Gate):
                    fixed.append(engine.gate(part))
                    undo.append(engine.gate(part.inverse()))
                elif angle is not None:
                    fixed.append(engine.turn(part.letters, part.qubits, part.scale * angle))
                    undo.append(engine.turn(part.letters, part.qubits, -part.scale * angle))
                else:
                    half_turn = engine.turn(part.letters, part.qubits, np.pi)
                    steps.append(_Step(fixed, undo[::-1], numbers[position], part, half_turn))
                    fixed, undo = [], []
        return steps, (fixed, undo[::-1])
