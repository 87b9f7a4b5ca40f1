"""Wide circuits, and a closed form for one of them."""

import math

from qbang import Circuit, Parameter, PauliSum


def ising_chain(num_qubits, layers=3):
    """RY on each qubit and CZ on each bond, for an Ising chain in a transverse field."""
    circuit, angles = Circuit(num_qubits), iter(Parameter.vector("w", layers * num_qubits))
    for _ in range(layers):
        for qubit in range(num_qubits):
            circuit.ry(next(angles), qubit)
        for qubit in range(num_qubits - 1):
            circuit.cz(qubit, qubit + 1)
    bonds = {f"Z{q} Z{q + 1}": -1.0 for q in range(num_qubits - 1)}
    return circuit, PauliSum(bonds | {f"X{q}": -1.0 for q in range(num_qubits)})


def one_layer_cut(graph, gamma, beta):
    """The mean cut after one layer of `maxcut` (Ozaeta, van Dam and McMahon, arXiv:2012.03421)."""

    def angle(u, v):
        return gamma * graph[u][v].get("weight", 1) if v in graph[u] else 0

    total = 0
    for u, v, weight in graph.edges(data="weight", default=1):
        others = {*graph[u], *graph[v]} - {u, v}
        left, right, plus, minus = (
            math.prod(math.cos(a * angle(u, k) + b * angle(v, k)) for k in others)
            for a, b in ((1, 0), (0, 1), (1, 1), (1, -1))
        )
        product = math.sin(4 * beta) * math.sin(angle(u, v)) * (left + right) / 2
        product -= math.sin(2 * beta) ** 2 * (plus - minus) / 2
        total += weight * (1 - product) / 2
    return total
