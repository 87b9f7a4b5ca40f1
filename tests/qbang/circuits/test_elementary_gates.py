import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbang import Circuit, PauliSum
from qbang.circuits import Gate, elementary_gates
from tests.support import oracle, strategies


@st.composite
def generators(draw):
    total = PauliSum()
    for k, word in enumerate(draw(st.lists(strategies.words(4), min_size=1, max_size=12))):
        if total.commutes_termwise(term := PauliSum({word: 0.3 + 0.2 * k})):
            total += term
    return total.without_constant()


@given(generators())
def test_they_multiply_to_the_rotation(generator):
    start = Circuit(4)
    for qubit in range(4):
        start.ry(0.4 + qubit, qubit).rz(0.9 * qubit + 0.2, qubit)
    circuit = Circuit(4).compose(start)
    for part in elementary_gates(generator):
        if isinstance(part, Gate):
            circuit.append(part)
        else:
            word = " ".join(map("{}{}".format, part.letters, part.qubits, strict=True))
            circuit.rotation(word, 0.7 * part.scale)
    expected = oracle.state(start.rotation(generator, 0.7), [])
    np.testing.assert_allclose(oracle.state(circuit, []), expected, atol=1e-12)


def test_a_double_excitation_takes_14_cnots():
    labels = ["XXXY", "XXYX", "XYXX", "YXXX", "YYYX", "YYXY", "YXYY", "XYYY"]
    generator = PauliSum(
        {" ".join(map("{}{}".format, text, range(4), strict=True)): 1 / 8 for text in labels}
    )
    names = [part.name for part in elementary_gates(generator) if isinstance(part, Gate)]
    assert names.count("cx") == 14
