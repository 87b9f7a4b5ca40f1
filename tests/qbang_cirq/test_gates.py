import inspect

import cirq
import numpy as np
import pytest
import sympy

import qbang
from tests.qbang_cirq.native import assert_read_correctly, embedded

a, b, c = sympy.symbols("a b c")
POWERS = "X Y Z H CZ CX CY Swap ISwap XX YY ZZ CCX CCY CCZ".split()


def power(name):
    return lambda s, t: getattr(cirq, f"{name}PowGate")(exponent=s, global_shift=0.2)


def phasor(letters, coefficient=1):
    string = cirq.DensePauliString(letters, coefficient=coefficient)
    return lambda s, t: cirq.PauliStringPhasorGate(string, exponent_neg=s, exponent_pos=t)


GATES = {name: power(name) for name in POWERS if hasattr(cirq, f"{name}PowGate")} | {
    "rx": lambda s, t: cirq.rx(s),
    "ry": lambda s, t: cirq.ry(s),
    "rz": lambda s, t: cirq.rz(s),
    "ms": lambda s, t: cirq.ms(s),
    "cphase": lambda s, t: cirq.cphase(s),
    "givens": lambda s, t: cirq.givens(s),
    "fsim": cirq.FSimGate,
    "phased fsim": lambda s, t: cirq.PhasedFSimGate(s, t, s * t, 0.3, -t),
    "phased iswap": lambda s, t: cirq.PhasedISwapPowGate(phase_exponent=t, exponent=s),
    "phased x": lambda s, t: cirq.PhasedXPowGate(phase_exponent=t, exponent=s, global_shift=0.2),
    "phased xz": lambda s, t: cirq.PhasedXZGate(
        x_exponent=s, z_exponent=t, axis_phase_exponent=s * t
    ),
    "interaction": lambda s, t: cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=s),
    "phasor": phasor("XYZ"),
    "negative phasor": phasor("YZ", -1),
    "gradient": lambda s, t: cirq.PhaseGradientGate(num_qubits=2, exponent=s),
    "diagonal": lambda s, t: cirq.DiagonalGate([s, 0.3, t, -s]),
    "two-qubit diagonal": lambda s, t: cirq.TwoQubitDiagonalGate([s, 0.3, t, -s]),
    "three-qubit diagonal": lambda s, t: cirq.ThreeQubitDiagonalGate([s, 0.3, t, -s, 0, t, 1, s]),
    "parallel": lambda s, t: cirq.ParallelGate(cirq.Y**s, 2),
    "global phase": lambda s, t: cirq.GlobalPhaseGate(1j**s),
    "phased string": lambda s, t: cirq.DensePauliString("XZ", coefficient=1j**s),
}


def test_the_table_has_every_parametrized_gate():
    covered = tuple({type(make(a, b)) for make in GATES.values()})
    elsewhere = (cirq.ControlledGate, cirq.WaitGate, cirq.RandomGateChannel)
    missing = [
        name
        for name, kind in vars(cirq).items()
        if inspect.isclass(kind) and issubclass(kind, cirq.Gate)
        if hasattr(kind, "_resolve_parameters_") and not inspect.isabstract(kind)
        if not issubclass(kind, (*covered, *elsewhere, cirq.MutableDensePauliString))
    ]
    assert missing == []


@pytest.mark.parametrize("name", GATES)
def test_every_parametrized_gate(name):
    assert_read_correctly(embedded(GATES[name](a, b)))


@pytest.mark.parametrize("values", [(a, b), (0.4, -1.3)], ids=["symbols", "numbers"])
@pytest.mark.parametrize("name", GATES)
def test_every_gate_keeps_its_phase_under_a_control(name, values):
    assert_read_correctly(embedded(cirq.ControlledGate(GATES[name](*values), control_values=[0])))


class Composite(cirq.Gate):
    """A custom gate as tutorials write one: it never tells Cirq of its symbol."""

    def __init__(self, angle):
        self.angle = angle

    def __str__(self):
        return "Composite"

    def _num_qubits_(self):
        return 2

    def _decompose_(self, qubits):
        return cirq.CNOT(*qubits), cirq.rz(self.angle)(qubits[1]), cirq.H(qubits[0])


class Careless(Composite):
    """Its decomposition lacks the phase of its matrix."""

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.angle)

    def _parameter_names_(self):
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver, recursive):
        return Careless(resolver.value_of(self.angle, recursive))

    def _unitary_(self):
        if self._is_parameterized_():
            return NotImplemented
        return np.exp(1j * self.angle) * cirq.unitary(Composite(self.angle))


def test_a_decomposition_may_lose_a_phase_only_where_nothing_shows_it():
    assert_read_correctly(embedded(Careless(a)))
    assert_read_correctly(embedded(Careless(0.4).controlled()))
    with pytest.raises(qbang.QBangError, match=r"Careless differs from its matrix.*_decompose_"):
        qbang.estimator(embedded(Careless(a).controlled()), "Z0")


def test_a_custom_gate_is_read_through_its_decomposition():
    circuit = embedded(Composite(a))
    plain = cirq.Circuit(cirq.decompose(circuit, keep=lambda op: type(op.gate) is not Composite))
    assert_read_correctly(circuit, like=plain)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.ControlledGate(cirq.X**a, control_values=[(0, 1), 1]),
        cirq.ControlledGate(cirq.ry(a), control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
        cirq.ControlledGate(cirq.X, num_controls=4),
        cirq.ControlledGate(Composite(0.3)),
        cirq.MatrixGate(cirq.testing.random_unitary(16, random_state=1)),
        cirq.QuantumFourierTransformGate(4),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.BooleanHamiltonianGate(["p", "q"], ["p ^ q"], 0.4),
        cirq.SingleQubitCliffordGate.X_sqrt,
        cirq.FREDKIN,
        cirq.SQRT_ISWAP,
        cirq.T**-1,
        cirq.X**0.3,
        cirq.rx(np.pi),
    ],
    ids=str,
)
def test_other_gates(gate):
    assert_read_correctly(embedded(gate))


@pytest.mark.parametrize(
    "angle",
    [
        *(f(a * b) for f in (sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan)),
        *(f(a - 2 * b + 2) for f in (sympy.tanh, sympy.exp, sympy.log, sympy.sqrt, sympy.Abs)),
        (2 * a - b + sympy.pi) / 3,
        a / b,
        a**b,
        2**a,
        sympy.sqrt(2) * a + sympy.Rational(1, 3),
    ],
    ids=str,
)
def test_sympy_expressions(angle):
    assert_read_correctly(embedded(cirq.rx(angle)))


def test_gates_in_single_precision():
    matrix = cirq.unitary(cirq.ry(0.3)).astype(np.complex64)
    gates = cirq.MatrixGate(matrix), cirq.ry(np.float32(0.2)), cirq.ry(a)
    estimator = qbang.estimator(cirq.Circuit(gate(cirq.q(0)) for gate in gates), "Z0")
    assert estimator.energy([0.5]) == pytest.approx(np.cos(1))


@pytest.mark.parametrize("count", [8, 13])
def test_a_fixed_gate_with_many_controls(count):
    target, *controls = cirq.LineQubit.range(count + 1)
    values = [0] + [1] * (count - 1)
    flip = cirq.X(target).controlled_by(*controls, control_values=values)
    circuit = cirq.Circuit(cirq.X.on_each(controls[2:]), cirq.ry(a)(controls[1]), flip)
    assert qbang.estimator(circuit, "Z0").energy([0.5]) == pytest.approx(np.cos(0.5))


def test_a_power_is_a_rotation_by_pi_times_its_exponent():
    q = cirq.LineQubit(0)
    power, rotation = (qbang.estimator(cirq.Circuit(g(q)), "Z0") for g in (cirq.X**a, cirq.rx(a)))
    assert power.energy([0.3]) == pytest.approx(np.cos(0.3 * np.pi))
    assert power.structure[0].frequencies == pytest.approx([np.pi])
    assert rotation.structure[0].frequencies == (1.0,)


def test_a_phasor_leaves_its_extra_qubits_alone():
    p, q, r = cirq.LineQubit.range(3)
    start, string = embedded(cirq.CCZ), cirq.X(p) * cirq.Y(r)
    wide = cirq.PauliStringPhasor(string, qubits=[p, q, r], exponent_neg=a)
    assert_read_correctly(start + wide, like=start + cirq.PauliStringPhasor(string, exponent_neg=a))


@pytest.mark.parametrize(
    ("gate", "evaluations"),
    [(cirq.CZ**a, 2), (cirq.H**a, 2), (cirq.ISWAP**a, 4), (cirq.FSimGate(a, b), 6)],
)
def test_a_gate_costs_what_its_shift_rule_costs(gate, evaluations):
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    assert qbang.estimator(circuit, "X0").price("gradient").evaluations == evaluations
