"""Hypothesis strategies for whole problems."""

import numpy as np
from hypothesis import strategies as st
from scipy.stats import unitary_group

from qbang import Circuit, Parameter, PauliSum


def words(num_qubits):
    letters = st.text("IXYZ", min_size=num_qubits, max_size=num_qubits)
    return letters.map(lambda text: " ".join(f"{a}{q}" for q, a in enumerate(text)))


@st.composite
def angles(draw, parameters):
    a, b = draw(st.sampled_from(parameters)), draw(st.sampled_from(parameters))
    return draw(st.sampled_from([a, a, a, 0.5 - 1.5 * a, a + 0.5 * b, a * b, np.sin(a), 0.7]))


@st.composite
def problems(draw, max_qubits=4, max_gates=12):
    """(circuit, observable, x), with every kind of gate and shared and unused parameters."""
    n = draw(st.integers(2, max_qubits))
    parameters = Parameter.vector("w", draw(st.integers(1, 5)))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    circuit = Circuit(n, parameters).ry(parameters[0], 0)
    kinds = "rx ry rz phase crx cry crz rzz word sum hop h s t x cx cz swap u1 u2".split()
    for kind in draw(st.lists(st.sampled_from(kinds), min_size=3, max_size=max_gates)):
        a, b = draw(st.permutations(range(n)))[:2]
        angle = draw(angles(parameters))
        if kind in ("rx", "ry", "rz", "phase"):
            getattr(circuit, kind)(angle, a)
        elif kind in ("crx", "cry", "crz", "rzz"):
            getattr(circuit, kind)(angle, a, b)
        elif kind == "word":
            circuit.rotation(draw(words(n)), angle)
        elif kind == "sum":
            circuit.rotation(PauliSum({f"Z{a}": 0.3, f"Z{b}": -0.8, f"Z{a} Z{b}": 0.6}), angle)
        elif kind == "hop":
            circuit.rotation(PauliSum({f"X{a} Y{b}": 0.5, f"Y{a} X{b}": -0.5}), angle)
        elif kind in ("u1", "u2"):
            qubits = (a, b)[: int(kind[1])]
            circuit.unitary(unitary_group.rvs(2 ** len(qubits), random_state=rng), *qubits)
        else:
            circuit.gate(kind, *((a, b) if kind in ("cx", "cz", "swap") else (a,)))
    terms = draw(st.lists(words(n), min_size=1, max_size=5))
    observable = PauliSum([(term, rng.normal()) for term in terms])
    return circuit, observable, rng.uniform(-1.5, 1.5, len(parameters))
