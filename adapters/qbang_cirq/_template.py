"""Writes each circuit once, with a bare symbol in every trainable gate."""

from collections.abc import Sequence
from math import pi
from typing import Any

import cirq
import numpy as np
import sympy

from qbang._types import Floats
from qbang.circuits import Circuit, Gate
from qbang.measurement import Setting
from qbang.measurement._adjoint import elementary_gates
from qbang_cirq._writer import fixed_gate, turn_gate

# One gate for each letter, so that every change of basis is one moment of a noise model.
_TO_Z = {"X": cirq.Y**-0.5, "Y": cirq.X**0.5}


class Template:
    """A circuit for Cirq. Its symbols hold half turns, as resolving expressions is slow."""

    def __init__(self, source: Circuit, qubits: Sequence[Any]) -> None:
        self._qubits = qubits
        column = {name: k for k, name in enumerate(source.parameters)}
        slots: dict[tuple[int, float], str] = {}
        operations = []
        for operation in source.operations:
            if isinstance(operation, Gate):
                operations.append(self._fixed(operation))
                continue
            for part in elementary_gates(operation.generator):
                if isinstance(part, Gate):
                    operations.append(self._fixed(part))
                    continue
                if operation.fixed_angle is None:
                    (name,) = operation.angle.names
                    symbol = slots.setdefault((column[name], part.scale / pi), f"t{len(slots)}")
                    gate = turn_gate(part.letters, sympy.Symbol(symbol))
                else:
                    gate = turn_gate(part.letters, part.scale * operation.fixed_angle / pi)
                operations.append(gate.on(*(qubits[qubit] for qubit in part.qubits)))
        self._body = cirq.Circuit(operations)
        self._names = list(slots.values())
        self._columns = [k for k, _ in slots]
        self._scales = np.array([scale for _, scale in slots])
        self._variants: dict[tuple[Setting, bool], Any] = {}

    def resolvers(self, values: Floats) -> list[Any]:
        """One resolver for each row of an experiment's values."""
        rows = (values[:, self._columns] * self._scales).tolist()
        return [cirq.ParamResolver(dict(zip(self._names, row, strict=True))) for row in rows]

    def circuit(self, setting: Setting, *, measured: bool) -> Any:
        """The circuit with the change of basis, and if `measured`, each qubit under its `key`."""
        if (setting, measured) not in self._variants:
            read = [self._qubits[qubit] for qubit in setting.qubits]
            moments = list(self._body) or [cirq.Moment()]
            # Without a gate, a qubit would be neither simulated nor exposed to noise.
            idle = sorted(set(read) - self._body.all_qubits())
            moments[0] = moments[0].with_operations(cirq.I.on_each(idle))
            letters = zip(read, (letter for _, letter in setting.basis.factors), strict=True)
            if change := [_TO_Z[letter].on(q) for q, letter in letters if letter in _TO_Z]:
                moments.append(cirq.Moment(change))
            if measured:
                # Cirq applies the noise that follows a joint measurement before it samples.
                keys = map(key, setting.qubits)
                pairs = zip(read, keys, strict=True)
                moments.append(cirq.Moment(cirq.measure(q, key=name) for q, name in pairs))
            self._variants[setting, measured] = cirq.Circuit(moments)
        return self._variants[setting, measured]

    def _fixed(self, gate: Gate) -> Any:
        return fixed_gate(gate).on(*(self._qubits[qubit] for qubit in gate.qubits))


def key(qubit: int) -> str:
    """The key of a qubit's measurement."""
    return f"m{qubit}"
