"""The user's own circuit, with a fresh symbol for each number that depends on parameters."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import sympy

from qbang.adapters import InputError, UnsupportedError
from qbang.circuits import Expression, PauliSum, Rotation
from qbang_cirq._angles import read_angle
from qbang_cirq._gates import decomposition, name_of
from qbang_cirq._reader import Source, trainable_rotations

Generators = dict[str, list[PauliSum]]


class Slotted:
    """A circuit with the same moments, gate types and tags as its source.

    Args:
        source: What the reader kept.
        qubits: Cirq's qubit for each number.
        noisy: Whether the backend may have noise of its own.

    Attributes:
        circuit: The circuit.
        angles: The value of each of its symbols, by name.
        generators: What each symbol turns.
    """

    def __init__(self, source: Source, qubits: Sequence[Any], *, noisy: bool) -> None:
        self._numbers, self._noisy = {qubit: k for k, qubit in enumerate(qubits)}, noisy
        self.angles: dict[str, Expression] = {}
        self.generators: Generators = {}
        self.circuit = self._circuit(source.circuit)
        names = {name for angle in self.angles.values() for name in angle.names}
        if missing := sorted(names.difference(source.parameters)):
            raise InputError(f"parameters= must list every parameter, but lacks {missing}.")

    def generators_in(self, operations: Iterable[Any]) -> Generators | None:
        """What each symbol turns in these operations; None if some angle is not linear in them."""
        symbolic = filter(cirq.is_parameterized, operations)
        turns = [turn for op in symbolic for turn in trainable_rotations(op, self._numbers)]
        return _generators(turns, self.angles)

    def _circuit(self, circuit: Any) -> Any:
        return cirq.Circuit.from_moments(*(m for moment in circuit for m in self._moments(moment)))

    def _moments(self, moment: Any) -> Iterator[Any]:
        kept, parts = [], []
        for operation in moment:
            if moment.qubits and isinstance(operation.gate, cirq.GlobalPhaseGate):
                # It changes nothing here, and Cirq's density-matrix simulator fails on it.
                continue
            if (slotted := self._operation(operation)) is not None:
                kept.append(slotted)
            else:
                # Cirq cannot give this gate's symbol a value, and so can run only its parts.
                parts += decomposition(operation, keep_phase=False)
        first, *rest = self._circuit(cirq.Circuit(parts)) or [cirq.Moment()]
        yield first.with_operations(kept)
        yield from rest

    def _named(self, operation: Any) -> Any:
        """A box resolves only the symbols that its gates name, which `PhasedFSimGate` does not."""
        turns = trainable_rotations(operation, self._numbers)
        silent = sorted(_names(turns) - cirq.parameter_names(operation))
        return operation.with_tags(*map(sympy.Symbol, silent))

    def _operation(self, operation: Any) -> Any:
        bare = operation.untagged
        timed = isinstance(bare.gate, cirq.WaitGate) and cirq.is_parameterized(bare)
        if self._noisy and (timed or cirq.is_parameterized(operation.tags)):
            raise UnsupportedError(
                f"A wait or a tag depends on a symbol, in {operation}. It may change the noise, "
                "which no shift rule covers. Give it a number."
            )
        if isinstance(bare, cirq.CircuitOperation):
            inside = bare.mapped_circuit()
            slotted = self._circuit(inside)
            if slotted == inside and not cirq.is_parameterized(inside):
                return operation
            named = [cirq.Moment(map(self._named, moment)) for moment in slotted]
            return cirq.CircuitOperation(cirq.FrozenCircuit(named)).with_tags(*operation.tags)
        names = _names(trainable_rotations(bare, self._numbers)) | cirq.parameter_names(operation)
        if not names:
            # Cirq takes a constant such as sympy.pi for a parameter until it is resolved.
            return cirq.resolve_parameters(operation, _Renaming.starting(0))
        for by_symbol in ([], sorted(names)):
            renaming = _Renaming.starting(len(self.angles), by_symbol)
            slotted = cirq.resolve_parameters(operation, renaming, recursive=False)
            try:
                angles = {name: read_angle(value) for name, value in renaming.replaced.items()}
            except UnsupportedError:
                # The number is a complex factor, as in a global phase.
                continue
            turns = trainable_rotations(slotted, self._numbers)
            hidden = (_names(turns) | cirq.parameter_names(slotted)) - angles.keys()
            if not hidden and (generators := _generators(turns, angles)) is not None:
                self.angles |= angles
                self.generators |= generators
                return slotted
        if hidden:
            return None
        raise UnsupportedError(
            f"The gate {name_of(bare)} turns by a function of its own numbers that is not linear, "
            "so it has no shift rule as a whole. Decompose it in the circuit."
        )


class _Renaming(cirq.ParamResolver):  # type: ignore[misc]
    """Answers each expression with a new symbol, so that a gate rebuilds itself around those.

    With `names`, it keeps the expressions and replaces those symbols in them.
    """

    first: int
    renamed: dict[str, Any]
    replaced: dict[str, Any]

    @classmethod
    def starting(cls, first: int, names: Sequence[str] = ()) -> _Renaming:
        """One whose new symbols are numbered from `first`. Cirq may call `__init__` again."""
        renamed = {name: _symbol(first + k) for k, name in enumerate(names)}
        made = cls(renamed)
        made.first, made.renamed = first, renamed
        made.replaced = {new.name: sympy.Symbol(old) for old, new in renamed.items()}
        return made

    def __bool__(self) -> bool:
        return True

    def value_of(self, value: Any, recursive: bool = True) -> Any:
        if not (symbols := getattr(value, "free_symbols", None)):
            return super().value_of(value, recursive)
        if self.renamed:
            return value.xreplace({old: self.renamed.get(old.name, old) for old in symbols})
        fresh = _symbol(self.first + len(self.replaced))
        self.replaced[fresh.name] = value
        return fresh


def _symbol(number: int) -> Any:
    return sympy.Symbol(f"qbang_{number}")


def _names(turns: Iterable[Rotation]) -> set[str]:
    return {name for turn in turns for name in turn.angle.names}


def _generators(turns: Iterable[Rotation], symbols: Mapping[str, Any]) -> Generators | None:
    found: Generators = {name: [] for name in symbols}
    for turn in turns:
        if len(generator := turn.generator.without_constant()):
            if (linear := turn.angle.linear_form) is None:
                return None
            for name, slope in linear[1].items():
                found[name].append(slope * generator)
    return found
