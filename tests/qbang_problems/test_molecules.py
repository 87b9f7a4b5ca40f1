import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Turn

from qbang import PauliSum, QBangError
from qbang.circuits import Rotation
from qbang_problems import molecule
from qbang_problems._chemistry import _hartree_fock
from qbang_problems._chemistry._geometry import BUILT_IN
from tests.support import oracle

pytest.importorskip("pyscf")
from pyscf import fci, gto, mcscf, scf

H3 = [("H", (0, 0, 0)), ("H", (0, 0, 0.9)), ("H", (0.8, 0, 0.3))]
WATER = [("O", (0, 0, 0)), ("H", (0, 0.757, 0.587)), ("H", (0, -0.757, 0.587))]


def hartree_fock(atoms, **settings):
    mol = gto.M(atom=atoms, verbose=0, **{"basis": "sto-6g", **settings})
    return scf.RHF(mol).run(conv_tol=1e-12)


def expectation(problem, operator, x):
    state = oracle.state(problem.circuit, x)
    return np.vdot(state, operator.to_matrix(problem.circuit.num_qubits) @ state).real


def sector(problem, electrons, projection):
    """The Hamiltonian and S² among the basis states with this N and Sz."""
    count = problem.circuit.num_qubits
    bits = np.array(list(itertools.product((0, 1), repeat=count)))
    up, down = bits[:, ::2].sum(axis=1), bits[:, 1::2].sum(axis=1)
    kept = np.flatnonzero((up + down == electrons) & (up - down == 2 * projection))
    operators = problem.observable, problem.observables["S2"]
    return [operator.to_matrix(count)[np.ix_(kept, kept)] for operator in operators]


@pytest.mark.parametrize(
    ("name", "qubits", "energy"),
    [
        ("lih", 10, -7.97221602),
        ("h2o", 12, -75.36146265),
        ("h4", 8, -1.89956047),
        ("h4-compact", 8, -1.66449205),
    ],
)
def test_the_papers_molecules_have_their_exact_energies(name, qubits, energy):
    problem = molecule(name)
    assert problem.circuit.num_qubits == qubits
    assert problem.ground_energy == pytest.approx(energy, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "electrons"), [("h2", 2), ("h4", 4), ("h4-compact", 4), ("lih", 2)]
)
def test_the_qubit_hamiltonian_has_the_reference_energies(name, electrons):
    problem = molecule(name)
    matrix, spin = sector(problem, electrons, 0)
    ends = np.linalg.eigvalsh(matrix)[[0, -1]]
    assert ends == pytest.approx([problem.ground_energy, problem.max_energy], abs=1e-8)
    assert np.abs(matrix @ spin - spin @ matrix).max() < 1e-8


@pytest.mark.parametrize(("charge", "spin"), [(0, 1), (0, 3), (1, 0), (1, 2), (-1, 0)])
def test_charge_and_spin_against_full_configuration_interaction(charge, spin):
    solver = hartree_fock(H3, charge=charge, spin=spin)
    problem = molecule(
        H3, charge=charge, spin=spin, ansatz="hea", start="hartree-fock", perturbation=0
    )
    exact = fci.FCI(solver, singlet=False).kernel()[0]
    assert problem.ground_energy == pytest.approx(exact, abs=1e-8)
    assert np.linalg.eigvalsh(sector(problem, 3 - charge, spin / 2)[0])[0] == pytest.approx(exact)
    x = problem.initial_point()
    assert expectation(problem, problem.observable, x) == pytest.approx(solver.e_tot, abs=1e-8)
    found = {name: expectation(problem, op, x) for name, op in problem.observables.items()}
    assert found == pytest.approx({"N": 3 - charge, "Sz": spin / 2, "S2": spin * (spin + 2) / 4})


def test_total_spin_has_the_multiplets_of_four_electrons():
    values = np.linalg.eigvalsh(sector(molecule("h4"), 4, 0)[1])
    assert values == pytest.approx([0] * 20 + [2] * 15 + [6], abs=1e-12)


@pytest.mark.parametrize(
    ("options", "electrons", "orbitals"),
    [
        ({}, 8, 6),
        ({"frozen_core": False}, 10, 7),
        ({"active_space": (4, 4)}, 4, 4),
        ({"active_space": (4, 3), "basis": "6-31G*"}, 4, 3),
    ],
)
def test_frozen_core_and_active_spaces_against_casci(options, electrons, orbitals):
    solver = hartree_fock(WATER, basis=options.get("basis", "sto-6g"))
    problem = molecule(WATER, **options)
    assert problem.circuit.num_qubits == 2 * orbitals
    exact = mcscf.CASCI(solver, orbitals, electrons).kernel()[0]
    assert problem.ground_energy == pytest.approx(exact, abs=1e-7)


def test_integrals_that_are_not_stored_give_the_same_energy(monkeypatch):
    monkeypatch.setattr(_hartree_fock, "_MAX_STORED_FUNCTIONS", 0)
    assert molecule("lih").ground_energy == pytest.approx(-7.97221602, abs=1e-7)


def test_each_excitation_of_uccsd_is_one_rotation_that_keeps_the_electrons():
    problem = molecule("h4")
    rotations = [op for op in problem.circuit.operations if isinstance(op, Rotation)]
    assert [len(op.generator) for op in rotations] == [8] * 18 + [2] * 8
    assert problem.circuit.num_parameters == 26
    assert not problem.initial_point(3).any()
    x = np.random.default_rng(0).uniform(-1, 1, 26)
    number, projection = problem.observables["N"] - 4, problem.observables["Sz"]
    spread = number @ number + projection @ projection
    assert expectation(problem, spread, x) == pytest.approx(0, abs=1e-12)


def test_a_double_excitation_turns_the_pair_by_half_its_angle():
    state = oracle.state(molecule("h2").circuit, [0.6, 0, 0])
    assert state[[0b1100, 0b0011]] == pytest.approx([np.cos(0.3), np.sin(0.3)])


@pytest.mark.parametrize("layers", [1, 2, 3, 4])
def test_the_hardware_efficient_circuit_can_start_at_hartree_fock(layers):
    options = {"ansatz": "hea", "layers": layers, "start": "hartree-fock"}
    exact = molecule("h4", **options, perturbation=0)
    assert exact.circuit.num_parameters == 8 * layers
    state = oracle.state(exact.circuit, exact.initial_point())
    assert abs(state[0b11110000]) == pytest.approx(1)
    near = molecule("h4", **options, perturbation=0.1)
    offsets = np.array([near.initial_point(seed) for seed in range(20)]) - exact.initial_point()
    assert -0.1 <= offsets.min() < -0.09 < 0.09 < offsets.max() <= 0.1


def test_the_hardware_efficient_circuit_is_the_papers():
    problem = molecule("h2", ansatz="hea", layers=1)
    gates = [
        (getattr(op, "name", None) or op.generator, op.qubits) for op in problem.circuit.operations
    ]
    assert gates == [
        *[("x", (q,)) for q in (0, 1)],
        *[(PauliSum(f"Y{q}"), (q,)) for q in range(4)],
        *[("cx", (q, (q + 1) % 4)) for q in range(4)],
    ]
    points = np.array([problem.initial_point(seed) for seed in range(50)])
    assert 0 < points.min() < 0.1 and 3 < points.max() < np.pi


def distance(first, second):
    return max(map(abs, (first.observable - second.observable).terms.values()), default=0)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_hamiltonian_does_not_depend_on_the_orientation(name):
    numbers, positions = zip(*BUILT_IN[name], strict=True)
    for turn in map(Turn.from_rotvec, np.random.default_rng(0).uniform(-3, 3, (3, 3))):
        moved = turn.apply(np.array(positions)) + np.array([1.0, -20.0, 0.3])
        exact = molecule(list(zip(numbers, moved, strict=True)), unit="bohr")
        assert distance(exact, molecule(name)) < 1e-8
        # Files keep six decimals or so, which breaks the symmetry by as much.
        rounded = molecule(list(zip(numbers, moved.round(6), strict=True)), unit="bohr")
        assert distance(rounded, molecule(name)) < 1e-4


def test_another_process_builds_the_same_hamiltonians_bit_for_bit(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    code = f"import qbang_problems as p\nfor n in {list(BUILT_IN)}: print(p.load(n).observable)"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.splitlines() == [repr(molecule(name).observable) for name in BUILT_IN]


def test_a_pickled_molecule_is_whole():
    problem = molecule("lih", ansatz="hea")
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.ground_energy == problem.ground_energy
    assert copy.observables == problem.observables
    x = copy.initial_point(2)
    assert expectation(copy, copy.observable, x) == expectation(problem, problem.observable, x)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("lhi", {}, "Did you mean 'lih'"),
        ("lih", {"ansatz": "ucsd"}, "Did you mean 'uccsd'"),
        ("lih", {"basis": "sto6"}, "Unknown basis 'sto6'. Did you mean 'sto-6g'"),
        ("lih", {"basis": "H S\n1.0 1.0"}, "Unknown basis"),
        ("lih", {"unit": "nm"}, "Unknown unit"),
        ("lih", {"spin": 1}, "4 electron.* cannot have spin=1"),
        ("lih", {"charge": 1}, "3 electron.* cannot have spin=0.* try spin=1"),
        ("lih", {"charge": 4}, "leaves 0 electrons"),
        ("lih", {"charge": 0.5}, "whole number"),
        ("lih", {"charge": 2}, "frozen_core=False"),
        ("h2", {"charge": -4}, "charge must be at least -2"),
        ("h2", {"charge": -1, "spin": 3}, "do not fit"),
        ("h2", {"spin": 2}, "nothing to train"),
        ("lih", {"frozen_core": "no"}, "True or False"),
        ("lih", {"active_space": (3, 3)}, "even number from 2 to 4"),
        ("lih", {"active_space": (2, 9)}, "1 to 5 orbitals"),
        ("lih", {"active_space": 2}, r"\(electrons, orbitals\)"),
        ("lih", {"ansatz": "hea", "layers": 0}, "at least 1"),
        ("lih", {"ansatz": "hea", "perturbation": 0.1}, "not apply to a random start"),
        ("h2o", {"basis": "cc-pvdz"}, "46 qubits.* active_space="),
        ([("Xx", (0, 0, 0))], {}, "Unknown element"),
        ([("H", (0, 0))], {}, r"must be \(x, y, z\)"),
        ([("H", (0, 0, np.nan))], {}, "finite"),
        ([("U", (0, 0, 0))], {}, "no functions for U"),
        ([("I", (0, 0, 0))], {"basis": "def2-svp"}, "effective core potential"),
        ([], {}, "no atoms"),
        (3, {}, "A molecule is"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, options, message):
    with pytest.raises(QBangError, match=message):
        molecule(source, **options)


def test_hartree_fock_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(_hartree_fock, "_MAX_CYCLES", 1)
    with pytest.raises(QBangError, match="Hartree-Fock did not converge"):
        molecule("h2o")


def test_without_pyscf_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscf.gto", None)
    with pytest.raises(ImportError, match=r"qbang\[chem\]"):
        molecule("h2")
