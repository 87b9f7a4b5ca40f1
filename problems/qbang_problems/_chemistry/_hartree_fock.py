"""Restricted Hartree-Fock through PySCF, with orbitals that are the same in every run."""

import warnings
from typing import Any

import numpy as np

from qbang._errors import InputError, require
from qbang._limits import require_memory
from qbang._types import Floats
from qbang_problems._chemistry._active_space import ActiveSpace, Integrals
from qbang_problems._extremes import one_thread

_MAX_CYCLES = 100
_MAX_DESCENTS = 5
# Orbital energies closer than this, in hartree, are one level: files round their coordinates.
_DEGENERATE = 1e-4
# Up to here the integrals are kept. PySCF would decide by free memory, which varies by run.
_MAX_STORED_FUNCTIONS = 100
_WORKSPACE_MB = 400


def active_integrals(mol: Any, whole: ActiveSpace, space: ActiveSpace) -> Integrals:
    """The Hamiltonian of `space` in the Hartree-Fock orbitals of the `whole` molecule."""
    scf, ao2mo = require("pyscf.scf", extra="chem"), require("pyscf.ao2mo", extra="chem")
    mol.incore_anyway = mol.nao <= _MAX_STORED_FUNCTIONS
    needed = 2 * mol.nao**4 if mol.incore_anyway else 2 * _WORKSPACE_MB * 2**20
    require_memory(needed, f"Hartree-Fock with {mol.nao} functions", "Use a smaller basis.")
    mol.charge = int(mol.atom_charges().sum()) - whole.alpha - whole.beta
    mol.spin = whole.alpha - whole.beta
    with one_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        overlap_root = _overlap_root(mol)
        solver = _converged(scf, mol, overlap_root)
        orbitals = _standard_orbitals(
            solver.mo_coeff, solver.mo_energy, solver.mo_occ, overlap_root
        )
        core, active = np.split(orbitals, [space.frozen, space.frozen + space.orbitals], axis=1)[:2]
        density, bare = 2 * core @ core.T, solver.get_hcore()
        coulomb, exchange = solver.get_jk(mol, density)
        fock = bare + coulomb - exchange / 2
        if mol.incore_anyway:
            packed = ao2mo.full(mol.intor("int2e", aosym="s8"), active)
        else:
            packed = ao2mo.full(mol, active, max_memory=_WORKSPACE_MB)
        return Integrals(
            space,
            float(mol.energy_nuc() + np.sum(density * (bare + fock)) / 2),
            active.T @ fock @ active,
            ao2mo.restore(1, packed, space.orbitals),
        )


def _overlap_root(mol: Any) -> Floats:
    values, vectors = np.linalg.eigh(mol.intor("int1e_ovlp"))
    if values[0] < 1e-6:
        raise InputError(
            "The basis functions are nearly linearly dependent at this geometry. Check the unit "
            "of the coordinates, or use a basis with fewer diffuse functions."
        )
    root: Floats = (vectors * np.sqrt(values)) @ vectors.T
    return root


def _converged(scf: Any, mol: Any, overlap_root: Floats) -> Any:
    solver = (scf.rohf.ROHF if mol.spin else scf.hf.RHF)(mol)
    solver.chkfile = None
    solver.conv_tol, solver.conv_tol_grad, solver.max_cycle = 1e-11, 1e-7, _MAX_CYCLES
    solver._is_mem_enough = lambda: False

    # Where the electrons fill a level in part, as in square H4, rounding would pick the orbital.
    guess = scf.hf.RHF(mol).get_init_guess(mol)
    coulomb, exchange = solver.get_jk(mol, guess)
    fock = solver.get_hcore() + coulomb - exchange / 2
    energies, orbitals = scf.hf.eig(fock, solver.get_ovlp())
    orbitals = _standard_orbitals(orbitals, energies, np.zeros(mol.nao), overlap_root)
    filling = sum(np.arange(mol.nao) < count for count in mol.nelec) * np.ones(mol.nao)
    is_ambiguous = ((np.diff(filling) != 0) & (np.diff(energies) < _DEGENERATE)).any()
    solver = _iterate(solver, orbitals, filling)

    # That choice may lead to a saddle point, from which UCCSD cannot reach the ground state.
    stability = require("pyscf.scf.stability", extra="chem")
    descend = stability.rohf_internal if mol.spin else stability.rhf_internal
    for _ in range(_MAX_DESCENTS if is_ambiguous else 0):
        orbitals, is_stable = descend(solver, with_symmetry=False, return_status=True)
        if is_stable:
            break
        solver = _iterate(solver, orbitals, solver.mo_occ)
    return solver


def _iterate(solver: Any, orbitals: Floats, filling: Floats) -> Any:
    """DIIS from these orbitals, and if that fails the slower second-order method."""
    try:
        solver.kernel(solver.make_rdm1(orbitals, filling))
    except np.linalg.LinAlgError:
        solver.converged = False
    if solver.converged:
        return solver
    second = solver.newton()
    second.conv_tol, second.conv_tol_grad, second.max_cycle = 1e-10, 1e-5, _MAX_CYCLES
    second.kernel(orbitals, filling)
    if not second.converged:
        raise InputError(
            f"Hartree-Fock did not converge in {2 * _MAX_CYCLES} cycles. Check the geometry and "
            "its unit, the charge and the spin, or pass integrals of your own as an FCIDUMP file."
        )
    return second.undo_soscf()


def _standard_orbitals(
    orbitals: Floats, energies: Floats, filling: Floats, overlap_root: Floats
) -> Floats:
    """The orbitals, filled ones first, with their signs and each degenerate level fixed."""
    order = np.lexsort((energies, -filling))
    edges = (np.diff(energies[order]) > _DEGENERATE) | (np.diff(filling[order]) != 0)
    columns = []
    for level in np.split(orbitals[:, order], np.flatnonzero(edges) + 1, axis=1):
        # Row k is the part of atomic orbital k that lies in this level and is still unused.
        parts = overlap_root @ level
        for _ in range(level.shape[1]):
            sizes = np.linalg.norm(parts, axis=1)
            pivot = np.argmax(sizes > 0.4321 * sizes.max())
            direction = parts[pivot] / sizes[pivot]
            columns.append(level @ direction)
            parts = parts - np.outer(parts @ direction, direction)
    return np.column_stack(columns)
