"""The user's own circuit on one device: its slots, and how its energy is measured."""

import functools
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from autograd.tracer import isbox

from qbang.adapters import Floats, UnsupportedError
from qbang.circuits import Circuit, PauliSum, PauliWord
from qbang.measurement import Slot, Written
from qbang_pennylane._angles import Angles
from qbang_pennylane._arguments import Call
from qbang_pennylane._compiled import Blank, Compiled, Part, outline_of
from qbang_pennylane._gates import Turn, read_operator
from qbang_pennylane._observables import read_terms, write_observable
from qbang_pennylane._pipelines import Stage, steps, transformed
from qbang_pennylane._target import Target
from qbang_pennylane._tracing import formula, tracing
from qbang_pennylane._wires import Layout, Numbering
from qbang_pennylane._writer import to_pennylane

# Any number will do: transforms ask only whether there are shots.
_SHOTS = 1000


@dataclass
class Source:
    """A function as its user wrote it.

    Attributes:
        observable: What its value is the expectation value of.
        given: The observable that replaces its measurements, if any.
        labels: The function's wire for each qubit.
        left_out: What qbang's own circuit lacks of it.
        sent: Its angles on the device, once a runner has adopted it.
    """

    call: Call
    observable: PauliSum
    given: Any
    labels: Sequence[Any]
    left_out: str | None = None
    sent: Angles[Compiled] | None = None

    @classmethod
    def of(cls, circuit: Circuit, observable: PauliSum) -> Source:
        """Another framework's circuit, as `to_pennylane` writes it."""
        call = Call(to_pennylane(circuit), [np.full(circuit.num_parameters, 0.5)], {}, [0])
        call.names = circuit.parameters
        return cls(call, observable, observable, range(circuit.num_qubits))


class Sent:
    """The tapes that one run of a source sends to a device.

    Attributes:
        parts: The tapes.
        offset: What their weighted values lack of the energy less the observable's constant.
        turns: The device's own gates in front of a measurement, by wire and letter.
        written: All this for qbang.
    """

    def __init__(self, source: Source, target: Target, layout: Layout, *, sampled: bool) -> None:
        self._source, self._target, self._layout, self._sampled = source, target, layout, sampled
        self._observable, self._given = source.observable, source.given
        if not source.observable.without_constant():
            # No energy will be measured, but `sample` needs the gates.
            qubit = next(q for q, wire in enumerate(layout.wires) if wire is not None)
            self._observable = self._given = PauliSum({PauliWord(0, 1 << qubit): 1.0})
        # Where example angles coincide, as zeros do, a transform may take two gates for the same.
        x = source.call.x + np.random.default_rng(1).uniform(1e-3, 2e-3, len(source.call.x))
        compile_at = functools.partial(Compiled, lower=self._lower, measured=self._given is None)
        first = compile_at(source.call, x, formulas=True)
        source.sent = angles = Angles(
            source.call, lambda call, x, f: compile_at(call, x, formulas=f, like=first), first, x
        )
        self.parts, self.offset = first.parts, first.offset - self._observable.constant
        shots = _SHOTS if sampled else None
        self.turns: dict[tuple[Any, str], list[Any]] = {}
        with qml.QueuingManager.stop_recording():
            target.check([each for part in self.parts for each in part.observables])
            whole = target.estimates or not (self._is_one_measurement() and self._finds_turns())
            slots = [*map(Slot, angles.expressions, self._generators(), strict=True)]
            circuits = sum(target.executions(self.tape(part, [], shots)) for part in self.parts)
        self.written = Written(self, slots, whole, circuits if whole else 1, target.estimates)

    @property
    def digest(self) -> str:
        """What tells these tapes, with their noise and mitigation, from others."""
        weights: dict[Any, float] = {}
        for part in self.parts:
            gates = part.outline[0]
            weights[gates] = weights.get(gates, 0.0) + float(np.abs(part.weights).sum())
        total = sum(weights.values())
        return repr(
            sorted((zlib.crc32(repr(k).encode()), f"{w / total:.6f}") for k, w in weights.items())
        )

    def tape(self, part: Part, gates: list[Any], shots: int | None) -> Any:
        """These gates, and then the part's own measurements, or their samples."""
        if shots:
            readout = self._target.sum_readout(part.observables, part.weights)
        else:
            readout = [qml.expval(observable) for observable in part.observables]
        return qml.tape.QuantumScript(gates, readout, shots, trainable_params=[])

    def _lower(self, qnode: Any, tape: Any) -> Stage:
        labels, given = self._source.labels, self._given
        if isinstance(given, PauliSum):
            given = write_observable(given).map_wires(dict(enumerate(labels)))
        elif given is not None and not isinstance(given, qml.operation.Operator):
            given = given.operation()
        measurements = tape.measurements if given is None else [qml.expval(given)]
        shots = _SHOTS if self._sampled else None
        stage = Stage([tape.copy(measurements=measurements, shots=shots)])
        stage = transformed(stage, steps(qnode.compile_pipeline)).then(self._placed)
        stage = self._target.lowered(stage, sampled=self._sampled)
        if any(each.shots.total_shots != shots for each in stage.tapes):
            raise UnsupportedError(
                "A transform of the QNode or of its device changes the shots of its circuits. "
                "Leave that to qbang, with measurement='adaptive'."
            )
        # An error needs the samples of each group of commuting terms.
        return stage.then(qml.transforms.split_non_commuting) if self._sampled else stage

    def _placed(self, tapes: Sequence[Any]) -> tuple[Sequence[Any], Any]:
        """The tapes on the wires of the device, which need not be the QNode's own."""
        pairs = zip(self._source.labels, self._layout.wires, strict=False)
        moves = {label: wire for label, wire in pairs if label is not None and label != wire}
        if not moves:
            return tapes, tuple
        absent = [qml.I(label) for label, wire in moves.items() if wire is None]
        moves = {label: wire for label, wire in moves.items() if wire is not None}
        kept = (t.copy(operations=[op for op in t.operations if op not in absent]) for t in tapes)
        return qml.map_wires(tuple(kept), moves)  # type: ignore[no-any-return]

    def _is_one_measurement(self) -> bool:
        """Whether the energy is the observable's expectation value after one circuit."""
        qubits = {wire: qubit for qubit, wire in enumerate(self._layout.wires[:-1])}
        terms = [
            (observable, weight)
            for part in self.parts
            for observable, weight in zip(part.observables, part.weights.tolist(), strict=True)
        ]
        if len({part.outline for part in self.parts}) != 1 or any(
            wire not in qubits for observable, _ in terms for wire in observable.wires
        ):
            return False
        measured = self.offset + PauliSum(
            (word, weight * value)
            for observable, weight in terms
            for word, value in read_terms(observable, qubits).items()
        )
        wanted = self._observable.without_constant()
        gap = max(map(abs, (measured - wanted).terms.values()), default=0.0)
        return gap <= 1e-12 * max(map(abs, self._observable.terms.values()))

    def _finds_turns(self) -> bool:
        """Whether qbang can change the basis with the gates that the device itself would take."""
        for part in self.parts if self._target.noisy_basis else ():
            if not all(observable.pauli_rep for observable in part.observables):
                return False
            gates = self._target.basis_gates(self.tape(part, [], None)) or []
            words = [word for observable in part.observables for word in observable.pauli_rep]
            for wire, letter in {factor for word in words for factor in word.items()}:
                own = [gate for gate in gates if wire in gate.wires]
                known = self.turns.setdefault((wire, letter), own)
                if bool(own) == (letter == "Z") or outline_of(known) != outline_of(own):
                    return False
        return True

    def _generators(self) -> list[list[PauliSum]]:
        found: dict[int, list[PauliSum]] = {}
        known: dict[str, list[list[PauliSum]]] = {}
        for part in {part.outline: part for part in self.parts}.values():
            columns = iter(part.columns)
            for gate in filter(lambda gate: gate.holes, part.gates):
                if gate.outline not in known:
                    known[gate.outline] = _generators_of(gate, split=self._target.compiles)
                found |= {next(columns): each for each in known[gate.outline]}
        return [found[column] for column in range(len(found))]


def gates_of(part: Part, values: Floats) -> Iterator[list[Any]]:
    """A part's gates for each row. Shifted rows differ in few angles, so they share the rest."""
    made: dict[tuple[Any, ...], Any] = {}
    for row in values[:, list(part.columns)].tolist():
        angles, gates = iter(row), []
        for position, gate in enumerate(part.gates):
            key = position, *(next(angles) for _ in gate.holes)
            if key not in made:
                made[key] = gate.filled(key[1:]) if gate.holes else gate.op
            gates.append(made[key])
        yield gates


def _generators_of(gate: Blank, *, split: bool) -> list[list[PauliSum]]:
    """For each hole, the generators that its angle turns; each of their terms, if `split`."""
    names = [str(k) for k in range(len(gate.holes))]
    qubits: Mapping[Any, int] = Numbering(gate.op.wires)
    with tracing() as trace:
        op = gate.filled(list(trace.variable(np.linspace(0.3, 0.7, len(names)), names)))
        turns = [p for p in read_operator(op, qubits) if isinstance(p, Turn) and isbox(p.angle)]
    found: list[list[PauliSum]] = [[] for _ in names]
    for generator, angle in turns:
        expression = formula(angle)
        if not (linear := expression and expression.linear_form):
            raise UnsupportedError(
                f"The device takes {op.name} whole, and its angles are not linear in its data, so "
                "it has no shift rule. Decompose it in the QNode, with qml.transforms.decompose."
            )
        terms = generator.without_constant().terms.items()
        parts = [PauliSum([term]) for term in terms] if split else [generator]
        for name, slope in linear[1].items():
            found[int(name)] += [slope * part for part in parts]
    return found
