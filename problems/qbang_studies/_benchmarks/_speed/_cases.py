"""The circuits and observables that are timed."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import qbang_problems
from qbang import Circuit, Parameter, PauliSum
from qbang._types import Floats
from qbang_problems import Problem

Built = tuple[Circuit, PauliSum]

_NITROGEN = [("N", (0.0, 0.0, 0.0)), ("N", (0.0, 0.0, 1.098))]


class Case(NamedTuple):
    """A problem that is built only when its turn comes."""

    family: str
    name: str
    num_qubits: int
    build: Callable[[], Built | Problem]


def barren_plateau(num_qubits: int, layers: int) -> Built:
    """The barren-plateau circuit, with ZZ on every pair of neighbours."""
    pairs = PauliSum({f"Z{qubit} Z{qubit + 1}": 1.0 for qubit in range(num_qubits - 1)})
    return qbang_problems.barren_plateau(num_qubits, layers).circuit, pairs


def qaoa(num_qubits: int, layers: int) -> Built:
    """Max-cut of a random graph in which each node has three edges."""
    problem = qbang_problems.maxcut(nx.random_regular_graph(3, num_qubits, seed=0), layers)
    return problem.circuit, problem.observable


def heisenberg(num_qubits: int, layers: int, *, ring: bool = False) -> Built:
    """Singlets, then XX, YY and ZZ rotations on the odd and the even bonds of a chain in turn."""
    bonds = [*range(1, num_qubits - 1 + ring, 2), *range(0, num_qubits - 1, 2)]
    words = [f"{p}{qubit} {p}{(qubit + 1) % num_qubits}" for qubit in bonds for p in "XYZ"]
    circuit = Circuit(num_qubits)
    for qubit in range(0, num_qubits - 1, 2):
        circuit.x(qubit).x(qubit + 1).h(qubit).cx(qubit, qubit + 1)
    for word, angle in zip(words * layers, Parameter.vector("w", layers * len(words)), strict=True):
        circuit.rotation(word, angle)
    return circuit, PauliSum(dict.fromkeys(words, 1.0))


def _molecule(atoms: Any, ansatz: str, frozen_core: bool) -> Problem:
    return qbang_problems.molecule(atoms, ansatz=ansatz, layers=4, frozen_core=frozen_core)


def cases() -> list[Case]:
    """All cases, family by family."""
    # At 4 layers each term has a small light cone of its own. The deeper ones need all qubits.
    sizes = [(9, 6), (12, 4), (16, 4), (20, 4), (12, 16), (16, 16), (20, 16)]
    found = [
        Case("barren plateau", f"{layers} layers", n, partial(barren_plateau, n, layers))
        for n, layers in sizes
    ]
    found += [Case("QAOA", "4 layers", n, partial(qaoa, n, 4)) for n in (8, 12, 16, 20)]
    chains = [*(("chain", 3, n) for n in (8, 12, 16, 20)), ("ring", 4, 16), ("ring", 5, 20)]
    molecules = [
        ("H4", "h4", 8, True),
        ("LiH", "lih", 10, True),
        ("H2O", "h2o", 12, True),
        ("N2", _NITROGEN, 16, True),
        ("N2 with its core", _NITROGEN, 20, False),
    ]
    for family, ansatz in (("hardware-efficient", "hea"), ("UCCSD", "uccsd")):
        found += [
            Case(family, name, n, partial(_molecule, atoms, ansatz, frozen))
            for name, atoms, n, frozen in molecules
        ]
    return found + [
        Case(
            f"Heisenberg {name}",
            f"{layers} layers",
            n,
            partial(heisenberg, n, layers, ring=name == "ring"),
        )
        for name, layers, n in chains
    ]


def ising_chain(num_qubits: int, layers: int = 3) -> Built:
    """RY on each qubit and CZ on each bond, for an Ising chain in a transverse field."""
    circuit, angles = Circuit(num_qubits), iter(Parameter.vector("w", layers * num_qubits))
    bonds = [*pairwise(range(num_qubits))]
    for _ in range(layers):
        for qubit in range(num_qubits):
            circuit.ry(next(angles), qubit)
        for bond in bonds:
            circuit.cz(*bond)
    return circuit, _ising(num_qubits, bonds)


def heavy_hex(layers: int) -> tuple[Circuit, PauliSum, Floats]:
    """The same model on the 127 qubits of IBM's Eagle, with layers of ZZ and X rotations.

    Each gate has its own parameter. The start is a short annealing, in which the couplings grow.
    """
    firsts, bonds = [0, 18, 37, 56, 75, 94, 112], list[tuple[int, int]]()
    for row, first in enumerate(firsts):
        # The top row lacks its last qubit, and the bottom row its first.
        own = range(first + (row == 6), first + 15 - (row == 0))
        bonds += pairwise(own)
        for k in range(4 * (row < 6)):
            column, bridge = 4 * k + 2 * (row % 2), own.stop + k
            bonds += [(first + column, bridge), (bridge, firsts[row + 1] + column)]
    circuit, start = Circuit(127), list[float]()
    for qubit in range(127):
        circuit.h(qubit)
    for time in np.arange(1, layers + 1) / (layers + 1):
        gates = [(f"Z{u} Z{v}", time) for u, v in bonds] + [(f"X{q}", 1.0) for q in range(127)]
        for word, share in gates:
            circuit.rotation(word, Parameter(f"w{len(start)}"))
            start.append(-0.6 * share)
    return circuit, _ising(127, bonds), np.array(start)


def _ising(num_qubits: int, bonds: Iterable[tuple[int, int]]) -> PauliSum:
    words = [*(f"Z{u} Z{v}" for u, v in bonds), *(f"X{qubit}" for qubit in range(num_qubits))]
    return PauliSum(dict.fromkeys(words, -1.0))


def one_layer_cut(graph: Any, gamma: float, beta: float) -> float:
    """The mean cut after one layer of `maxcut` (Ozaeta, van Dam and McMahon, arXiv:2012.03421)."""

    def angle(u: int, v: int) -> float:
        return gamma * float(graph[u][v].get("weight", 1)) if v in graph[u] else 0.0

    total = 0.0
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
