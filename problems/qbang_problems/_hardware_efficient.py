"""The hardware-efficient circuit: layers of RY rotations, each followed by a ring of CNOTs."""

from collections.abc import Sequence

import numpy as np

from qbang import Circuit, Parameter
from qbang._types import Floats
from qbang_problems._limits import require_circuit_size


def hardware_efficient(bits: Sequence[int], layers: int, *, phases: bool = False) -> Circuit:
    """The circuit that starts from `bits`. With `phases`, an RZ follows each RY."""
    count = layers * len(bits) * (2 if phases else 1)
    require_circuit_size(len(bits), count)
    parameters = Parameter.vector("theta", count)
    circuit, angles = Circuit(len(bits), parameters), iter(parameters)
    for qubit in np.flatnonzero(bits).tolist():
        circuit.x(qubit)
    for _ in range(layers):
        for turn in (circuit.ry, circuit.rz) if phases else (circuit.ry,):
            for qubit in range(len(bits)):
                turn(next(angles), qubit)
        for control, target in _ring(len(bits)):
            circuit.cx(control, target)
    return circuit


def restoring_angles(bits: Sequence[int], layers: int) -> Floats:
    """Angles at which the circuit ends in the same `bits` that it starts from.

    At zero angles each ring turns the bits into other bits. The last layer flips those that
    differ from what its ring must be given.
    """
    ring = _ring(len(bits))
    reached, needed = list(bits), list(bits)
    for control, target in ring * (layers - 1):
        reached[target] ^= reached[control]
    for control, target in reversed(ring):
        needed[target] ^= needed[control]
    angles = np.zeros((layers, len(bits)))
    angles[-1] = np.pi * np.not_equal(reached, needed)
    return angles.ravel()


def _ring(num_qubits: int) -> list[tuple[int, int]]:
    links = num_qubits if num_qubits > 2 else num_qubits - 1
    return [(qubit, (qubit + 1) % num_qubits) for qubit in range(links)]
