import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qbang
from tests.qbang_cirq import native
from tests.qbang_cirq.native import assert_read_correctly

a, b, c = sympy.symbols("a b c")
p, q, r = LINE = cirq.LineQubit.range(3)
QUBITS = [
    LINE,
    [cirq.GridQubit(5, 3), cirq.GridQubit(4, 4), cirq.GridQubit(4, 3)],
    [cirq.NamedQubit(name) for name in ("q10", "q2", "left")],
    [cirq.LineQubit(7), cirq.LineQubit(2), cirq.LineQubit(4)],
    [cirq.LineQubit(-1), cirq.NamedQubit("ancilla"), cirq.GridQubit(0, 0)],
]
MAKERS = [
    *(cirq.rx, cirq.ry, cirq.rz, cirq.givens),
    *(gate.__pow__ for gate in (cirq.X, cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.YY, cirq.CCZ)),
    lambda t: cirq.FSimGate(t, 0.4),
    lambda t: (cirq.Y**t).controlled(control_values=[0]),
    lambda t: cirq.PauliStringPhasorGate(cirq.DensePauliString("ZYX"), exponent_neg=t),
]


@st.composite
def circuits(draw):
    qubits = draw(st.sampled_from(QUBITS))
    circuit = cirq.Circuit(cirq.H.on_each(qubits), cirq.ry(a)(qubits[0]))
    for make in draw(st.lists(st.sampled_from(MAKERS), min_size=2, max_size=6)):
        gate = make(draw(st.sampled_from([a, b, c, 1 - b / 2, a * c, 0.6, 1])))
        circuit.append(gate.on(*draw(st.permutations(qubits))[: gate.num_qubits()]))
    return circuit


@settings(max_examples=20)
@given(circuits(), st.sampled_from(["auto", "device"]))
def test_any_circuit_on_any_qubits(circuit, route):
    assert_read_correctly(circuit, route=route)


def test_x_is_in_natural_order_unless_another_is_given():
    symbols = sympy.symbols("w10 w2 w1")
    circuit = cirq.Circuit(cirq.ry(s)(qubit) for s, qubit in zip(symbols, LINE, strict=True))
    assert qbang.estimator(circuit, "Z0").parameters == ("w1", "w2", "w10")
    for order in (symbols, ["w10", *symbols[1:]], np.array([symbols]), iter(symbols)):
        estimator = qbang.estimator(circuit, "Z0", parameters=order)
        assert estimator.energy([0.5, 0, 0]) == pytest.approx(np.cos(0.5))


def test_a_symbol_of_the_global_phase_alone_keeps_its_place():
    circuit = cirq.Circuit(cirq.global_phase_operation(a), cirq.ry(b)(p))
    np.testing.assert_allclose(qbang.estimator(circuit, "Z0").gradient([9, 1]), [0, -np.sin(1)])


def test_qubit_numbers():
    for qubits, number in zip(QUBITS, (0, 2, 2, 7, 1), strict=True):
        circuit = cirq.Circuit(cirq.ry(a)(qubits[0]), cirq.I.on_each(qubits))
        assert qbang.estimator(circuit, f"Z{number}").energy([1]) == pytest.approx(np.cos(1))


@pytest.mark.parametrize("options", [{}, {"route": "device"}, {"shots": 5}])
def test_idle_qubits_stay_and_cost_no_memory(options):
    far = cirq.LineQubit(70)
    circuit = cirq.Circuit(cirq.I(p), cirq.ry(a)(far))
    estimator = qbang.estimator(circuit, cirq.Z(p) + 2 * cirq.Z(q) + 4 * cirq.Z(far), **options)
    assert estimator.energy([np.pi]) == pytest.approx(-1)


def test_moments_leave_the_blocks_alone():
    first = [cirq.ry(s)(qubit) for s, qubit in zip((a, b, c), LINE, strict=True)]
    operations = [cirq.H(p), cirq.CNOT(p, q), *first, cirq.CZ(q, r), cirq.rx(a)(p), cirq.rx(b)(r)]
    packed, spread = (
        qbang.estimator(cirq.Circuit(operations, strategy=strategy), "Z0")
        for strategy in (cirq.InsertStrategy.EARLIEST, cirq.InsertStrategy.NEW)
    )
    x = [0.3, 0.8, -0.5]
    np.testing.assert_allclose(
        packed.qfim(x, "block-diag"), spread.qfim(x, "block-diag"), atol=1e-12
    )


def test_subcircuits_repeated_inverted_remapped_and_controlled():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(p) ** a, cirq.CZ(p, q) ** b, cirq.H(q)))
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(inner.repeat(2)))
    circuit = cirq.FrozenCircuit(
        cirq.H(r),
        nested.with_params({a: 2 * c}).with_qubits(r, p),
        inner.with_params({a: b, b: a}).with_tags("swapped"),
        (inner**-1).controlled_by(r),
        inner.repeat(0),
    )
    plain = cirq.Circuit(
        cirq.H(r),
        [cirq.X(r) ** (2 * c), cirq.CZ(r, p) ** b, cirq.H(p)] * 2,
        [cirq.X(p) ** b, cirq.CZ(p, q) ** a, cirq.H(q)],
        [op.controlled_by(r) for op in (cirq.H(q), cirq.CZ(p, q) ** -b, cirq.X(p) ** -a)],
    )
    assert_read_correctly(circuit, like=plain)


def test_pauli_strings_and_their_exponentials():
    exponential = cirq.PauliSumExponential(cirq.X(p) * cirq.Y(q) + 0.5 * cirq.Z(r), exponent=a)
    string = cirq.X(p) * cirq.Z(r)
    assert_read_correctly(cirq.Circuit(cirq.H(r), exponential, string, string**0.3))


def test_waits_first_resets_and_final_measurements_are_ignored():
    plain = native.embedded(cirq.CCZ**a)
    circuit = cirq.Circuit(
        cirq.reset(p), plain, cirq.wait(q, nanos=5), cirq.measure(p, q), cirq.measure(r)
    )
    before = circuit.copy()
    assert_read_correctly(circuit, like=plain)
    assert circuit == before


def test_an_initial_state():
    unitary, rest = cirq.testing.random_unitary(4, random_state=2), native.embedded(cirq.CCZ**a)
    circuit = cirq.Circuit(cirq.StatePreparationChannel(unitary[:, 0])(r, p), rest)
    assert_read_correctly(circuit, like=cirq.Circuit(cirq.MatrixGate(unitary)(r, p), rest))


@pytest.mark.parametrize(
    ("operator", "matrix"),
    [
        (cirq.Z(q), np.diag([1, -1, 1, -1])),
        (-2 * cirq.Z(p) * cirq.Z(q), np.diag([-2, 2, 2, -2])),
        (cirq.Z(p).mutable_copy(), np.diag([1, 1, -1, -1])),
        (cirq.Z(p) + cirq.Z(p) - 3 + 0 * cirq.X(q), np.diag([-1, -1, -5, -5])),
        (cirq.PauliSum(), np.zeros((4, 4))),
        (cirq.CNOT(q, p), np.eye(4)[[0, 3, 2, 1]]),
        (cirq.ProjectorString({p: 1, q: 0}, 3), np.diag([0, 0, 3, 0])),
        (
            cirq.ProjectorSum.from_projector_strings(
                [cirq.ProjectorString({p: 1}), cirq.ProjectorString({q: 0}, 2)]
            ),
            np.diag([2, 0, 3, 1]),
        ),
    ],
    ids="gate string mutable sum zero operation projector projectors".split(),
)
def test_native_observables(operator, matrix):
    circuit, x = native.embedded(cirq.XX**a), [0.3, 0.6]
    expected = native.truth(circuit, matrix, ["a", "first"], x)
    native.assert_agrees(qbang.estimator(circuit, operator), expected, x)


def test_a_cirq_observable_for_a_qbang_circuit():
    circuit = qbang.Circuit(3).ry(qbang.Parameter("t"), 2)
    assert qbang.estimator(circuit, cirq.Z(r)).energy([1]) == pytest.approx(np.cos(1))
    with pytest.raises(qbang.QBangError, match=r"Use cirq\.LineQubit"):
        qbang.estimator(circuit, cirq.Z(cirq.NamedQubit("r")))
