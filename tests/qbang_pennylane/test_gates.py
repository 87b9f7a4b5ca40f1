"""Every kind of operator, against finite differences of PennyLane's own state."""

import networkx as nx
import numpy as np
import pytest
from scipy.stats import unitary_group

import qbang
from tests.qbang_pennylane.native import assert_reads, qml, qnode, scramble

U1, U2 = (unitary_group.rvs(size, random_state=size) for size in (2, 4))
ISING = qml.Hamiltonian([0.7, -0.4, 0.2], [qml.Z(0) @ qml.Z(1), qml.Z(2), qml.I(0)])
MIXED = qml.Hamiltonian([0.7, -0.4, 0.3], [qml.Z(0) @ qml.Z(1), qml.X(1), qml.Y(2) @ qml.X(0)])
STATE = np.array([1, 2j, 0, -1, 0.5, 0, 1j, 1]) / np.sqrt(8.25)
COST, MIXER = qml.qaoa.maxcut(nx.cycle_graph(3))
BOTH = (None, "numpy")


def standard_gates(*, parametrized):
    """Each gate with a fixed number of wires and of angles that PennyLane exports."""
    found = [
        getattr(qml, name)
        for name in sorted(qml.ops.qubit.__ops__ | set(qml.ops.op_math.controlled_qubit_ops))
    ]
    return [
        gate
        for gate in dict.fromkeys(found)
        if isinstance(gate, type)
        and issubclass(gate, qml.operation.Operation)
        and isinstance(gate.num_wires, int)
        and isinstance(gate.num_params, int)
        and bool(gate.num_params) == parametrized
    ]


def test_the_list_of_standard_gates_is_complete():
    names = {gate.__name__ for gate in standard_gates(parametrized=True)}
    assert names >= {"RX", "U3", "CRot", "PSWAP", "CPhaseShift01", "OrbitalRotation", "IsingXY"}


@pytest.mark.parametrize("gate", standard_gates(parametrized=True), ids=lambda gate: gate.__name__)
def test_parametrized_gate(gate):
    wires = [1, 0, 3, 2][: gate.num_wires]

    def ansatz(x):
        scramble(wires)
        gate(*x, wires=wires)
        qml.adjoint(gate(*[0.4] * len(x), wires=wires[::-1]))

    assert_reads(ansatz, wires, gate.num_params, backends=BOTH)


def test_every_fixed_gate_plain_and_inverted():
    def ansatz(x):
        for k, gate in enumerate(standard_gates(parametrized=False)):
            wires = np.roll(range(4), k)[: gate.num_wires].tolist()
            gate(wires=wires)
            qml.RY(x[0] + k, k % 4)
            qml.adjoint(gate(wires=wires[::-1]))

    assert_reads(ansatz, 4, 1, backends=BOTH)


def layer(x):
    qml.PhaseShift(x[0], 1)
    qml.S(2)
    qml.GlobalPhase(x[1])
    qml.IsingXY(x[0], [1, 2])
    qml.Rot(0.1, 0.2, 0.3, 1)


class OwnGate(qml.operation.Operation):
    num_wires = 1

    def generator(self):
        return 0.3 * qml.X(self.wires) + 0.4 * qml.Z(self.wires)

    @staticmethod
    def compute_matrix(angle):
        return qml.math.expm(1j * angle * np.array([[0.4, 0.3], [0.3, -0.4]]))


OPERATORS = {
    "MultiRZ": lambda x: qml.MultiRZ(x[0], [2, 0, 1]),
    "PauliRot": lambda x: [qml.PauliRot(x[0], "XIY", [2, 0, 1]), qml.PauliRot(x[1], "II", [0, 1])],
    "PCPhase": lambda x: qml.PCPhase(x[0], dim=3, wires=[2, 0, 1]),
    "adjoint": lambda x: qml.adjoint(layer)(x),
    "ctrl": lambda x: qml.ctrl(layer, control=0)(x),
    "ctrl on 0": lambda x: qml.ctrl(qml.adjoint(layer), control=0, control_values=0)(x),
    "two controls": lambda x: qml.ctrl(qml.U3(*x, 0.3, 1), [2, 0], control_values=[0, 1]),
    "pow": lambda x: [qml.pow(qml.RX(x[0], 0), 3), qml.pow(qml.CRY(x[1], [0, 1]), -2)],
    "fixed pow": lambda x: [qml.RX(x[0], 0), qml.pow(qml.SWAP([0, 1]), 0.3), qml.X(2) ** 0.5],
    "prod": lambda x: qml.prod(qml.RX(x[0], 0), qml.H(0), qml.RY(x[1], 0), qml.T(1)),
    "evolve": lambda x: qml.evolve(ISING, x[0]),
    "exp": lambda x: qml.exp(qml.X(0) @ qml.Y(2), -0.5j * x[0]),
    "exp of a multiple": lambda x: qml.exp(qml.Y(1) * (1j * x[0])),
    "exp of trained terms": lambda x: qml.evolve(qml.Z(0) * x[0] + qml.X(1) * x[1], 0.8),
    "evolve, not commuting": lambda x: qml.evolve(MIXED, x[0]),
    "own gate": lambda x: OwnGate(x[0], wires=1),
    "matrices": lambda x: [
        qml.RX(x[0], 0),
        qml.QubitUnitary(U2, [2, 0]),
        qml.ControlledQubitUnitary(U1, [0, 1]),
        qml.DiagonalQubitUnitary(np.exp(1j * np.arange(4)), [1, 2]),
        qml.SpecialUnitary(np.array([0.1, 0.2, 0.3]), 0),
        qml.RY(x[1], 2),
    ],
    "no effect": lambda x: [qml.Barrier(), qml.RX(x[0], 0), qml.Snapshot(), qml.I(1)],
    "QFT and Grover": lambda x: [qml.RX(x[0], 0), qml.QFT([2, 0, 1]), qml.GroverOperator([0, 1])],
    "ChangeOpBasis": lambda x: qml.change_op_basis(qml.RY(x[0], 0), qml.CRX(x[1], [0, 1])),
    "ApproxTimeEvolution": lambda x: qml.ApproxTimeEvolution(MIXED, x[0], 2),
    "TrotterProduct": lambda x: qml.TrotterProduct(MIXED, x[0], n=2, order=2),
    "CommutingEvolution": lambda x: qml.CommutingEvolution(ISING, x[0]),
    "trained coefficients": lambda x: qml.TrotterProduct(qml.dot(x, [qml.X(0), qml.Y(0)]), 1.0),
    "controlled constant term": lambda x: qml.ctrl(qml.evolve(qml.X(1) + qml.I(1), x[0]), 0),
    "controlled factor": lambda x: qml.ctrl(qml.s_prod(1j, qml.RX(x[0], 1)), 0),
    "Select": lambda x: qml.Select([qml.RX(x[0], 2), qml.RY(x[1], 2), qml.S(2)], control=[0, 1]),
    "Reflection": lambda x: qml.Reflection(qml.H(0) @ qml.RY(x[1], 1), x[0]),
    "AngleEmbedding": lambda x: qml.AngleEmbedding([x[0], x[1]], [2, 0], rotation="Y"),
    "IQPEmbedding": lambda x: qml.IQPEmbedding(x, [0, 2]),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_operator(name):
    assert_reads(lambda x: (scramble([0, 1, 2]), OPERATORS[name](x)), 3, 2, backends=BOTH)


def qaoa(x):
    for wire in range(3):
        qml.H(wire)
    for gamma, beta in x.reshape(2, 2):
        qml.qaoa.cost_layer(gamma, COST)
        qml.qaoa.mixer_layer(beta, MIXER)


def uccsd(x):
    singles, doubles = qml.qchem.excitations_to_wires([[0, 2], [1, 5]], [[0, 2, 3, 5]])
    qml.UCCSD(x, range(6), singles, doubles, init_state=np.array([1, 1, 1, 0, 0, 0]))


def excitations_of_any_state(x):
    scramble(range(6))
    qml.FermionicSingleExcitation(x[0], [4, 1, 2])
    qml.FermionicDoubleExcitation(x[1], wires1=[0, 1, 2], wires2=[5, 4, 3])


HF = np.array([1, 1, 0, 0])
TEMPLATES = {
    "Strongly": (3, 18, lambda x: qml.StronglyEntanglingLayers(x.reshape(2, 3, 3), range(3))),
    "Basic": (3, 6, lambda x: qml.BasicEntanglerLayers(x.reshape(2, 3), range(3))),
    "Random": (3, 4, lambda x: qml.RandomLayers(x.reshape(1, 4), range(3), seed=3)),
    "TwoDesign": (2, 4, lambda x: qml.SimplifiedTwoDesign(x[:2], x[2:].reshape(1, 1, 2), [0, 1])),
    "ArbitraryUnitary": (1, 3, lambda x: qml.ArbitraryUnitary(x, [0])),
    "ArbitraryState": (2, 6, lambda x: qml.ArbitraryStatePreparation(x, [0, 1])),
    "QAOAEmbedding": (2, 3, lambda x: qml.QAOAEmbedding([0.3, 0.8], x.reshape(1, 3), [0, 1])),
    "QAOA": (3, 4, qaoa),
    "AllSinglesDoubles": (
        4,
        3,
        lambda x: qml.AllSinglesDoubles(x, range(4), HF, [[0, 2], [1, 3]], [[0, 1, 2, 3]]),
    ),
    "GateFabric": (4, 2, lambda x: qml.GateFabric(x.reshape(1, 1, 2), range(4), HF)),
    "ParticleConserving": (4, 7, lambda x: qml.ParticleConservingU2(x.reshape(1, 7), range(4), HF)),
    "kUpCCGSD": (4, 6, lambda x: qml.kUpCCGSD(x.reshape(1, 6), range(4), init_state=HF)),
    "UCCSD": (6, 3, uccsd),
    "excitations": (6, 2, excitations_of_any_state),
    "StatePrep": (3, 1, lambda x: [qml.StatePrep(STATE, [2, 0, 1]), qml.RX(x[0], 0)]),
    "Amplitude": (
        2,
        1,
        lambda x: [qml.AmplitudeEmbedding([3, -1, 2], [0, 1], pad_with=0), qml.RX(x[0], 0)],
    ),
    "BasisState": (3, 1, lambda x: [qml.BasisState([1, 0, 1], [1, 2, 0]), qml.CRY(x[0], [0, 1])]),
    "BasisEmbedding": (3, 1, lambda x: [qml.BasisEmbedding(6, range(3)), qml.RY(x[0], 1)]),
    "many controls": (
        7,
        1,
        lambda x: [scramble(range(7)), qml.MultiControlledX(range(7)), qml.CRX(x[0], [6, 0])],
    ),
}


@pytest.mark.parametrize("name", TEMPLATES)
def test_template(name):
    wires, size, ansatz = TEMPLATES[name]
    # Gates behind it make the observable see phases between states of any particle number.
    assert_reads(lambda x: (ansatz(x), scramble(range(wires))), wires, size, backends=BOTH)


def test_the_qfim_is_four_times_pennylanes_metric():
    def ansatz(x):
        scramble([0, 1])
        qml.PhaseShift(x[0], 0)
        for k, gate in enumerate([qml.CRX, qml.CRY, qml.CRZ], start=1):
            gate(x[k], [k % 2, 1 - k % 2])

    x = qml.numpy.array([0.3, -0.9, 1.2, 0.5])
    circuit = qnode(ansatz, qml.Z(0), qml.device("default.qubit", wires=2))
    qfim = qbang.estimator(circuit, args=(x,)).qfim(x)
    np.testing.assert_allclose(qfim, 4 * qml.adjoint_metric_tensor(circuit)(x), atol=1e-12)


def test_an_excitation_is_one_gate_with_a_four_term_rule():
    assert assert_reads(uccsd, 6, 3).price("gradient").evaluations == 3 * 4
