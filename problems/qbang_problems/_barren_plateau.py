"""The barren-plateau circuit of McClean et al., arXiv:1803.11173."""

from functools import partial

import numpy as np

from qbang import Circuit, Parameter, PauliSum, _checks
from qbang_problems._extremes import pauli_extreme
from qbang_problems._limits import require_circuit_size
from qbang_problems._problem import Problem, Start


def barren_plateau(num_qubits: int = 9, layers: int = 4, seed: int = 0) -> Problem:
    """A random circuit with a flat landscape, and the observable Z0 Z1.

    After RY(π/4) on each qubit, every layer turns each qubit about X, Y or Z and then applies CZ
    to each pair of neighbours. Starting angles are uniform in (−π, π).

    >>> barren_plateau(num_qubits=5, layers=3)
    <Problem 'barren-plateau': 5 qubits, 15 parameters, 1 terms>

    Args:
        num_qubits: At least 2.
        layers: Each has one parameter for each qubit.
        seed: Draws the axes. The angles come from the seed of `initial_point`.
    """
    num_qubits = _checks.integer("num_qubits", num_qubits, minimum=2)
    layers = _checks.integer("layers", layers, minimum=1)
    require_circuit_size(num_qubits, layers * num_qubits)
    # A child stream keeps the axes independent of angles that are drawn with the same seed.
    generator = np.random.default_rng(_checks.integer("seed", seed)).spawn(1)[0]
    angles = Parameter.vector("theta", layers * num_qubits)
    circuit = Circuit(num_qubits, angles)
    for qubit in range(num_qubits):
        circuit.ry(np.pi / 4, qubit)
    turns = (circuit.rx, circuit.ry, circuit.rz)
    for layer, axes in enumerate(generator.integers(3, size=(layers, num_qubits))):
        for qubit, axis in enumerate(axes):
            turns[axis](angles[layer * num_qubits + qubit], qubit)
        for qubit in range(num_qubits - 1):
            circuit.cz(qubit, qubit + 1)
    observable = PauliSum("Z0 Z1")
    return Problem(
        "barren-plateau",
        circuit,
        observable,
        start=Start.between(-np.pi, np.pi, len(angles)),
        exact=partial(pauli_extreme, observable),
    )
