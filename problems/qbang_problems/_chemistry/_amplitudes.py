"""MP2 and CCSD amplitudes from PySCF, for a classical start of UCCSD."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbang._errors import InputError, require
from qbang._types import Floats
from qbang_problems._chemistry._active_space import Integrals
from qbang_problems._extremes import one_thread

_MAX_CYCLES = 200


def amplitudes(integrals: Integrals, theory: str, moves: Sequence[tuple[int, ...]]) -> Floats:
    """The amplitude of each move: a†ₐaᵢ as (a, i), or a†ₐa†ᵦaⱼaᵢ as (a, b, j, i), by qubits."""
    bits = integrals.space.bits
    filled, empty = ([mode for mode, bit in enumerate(bits) if bit == b] for b in (1, 0))
    place = {mode: k for modes in (filled, empty) for k, mode in enumerate(modes)}
    with one_thread(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        solver = require("pyscf.cc.gccsd", extra="chem").GCCSD(_reference(integrals, filled, empty))
        solver.max_cycle, solver.conv_tol_normt = _MAX_CYCLES, 1e-7
        # CCSD sets out from the amplitudes of first order, which are MP2's.
        _, singles, doubles = solver.init_amps(eris := solver.ao2mo())
        is_sound = np.isfinite(singles).all() and np.isfinite(doubles).all()
        if is_sound and theory == "ccsd":
            try:
                _, singles, doubles = solver.kernel(singles, doubles, eris)
            except np.linalg.LinAlgError, ValueError:
                solver.converged = False
            is_sound = solver.converged
    if not is_sound:
        raise InputError(
            f"{theory.upper()} finds no amplitudes here, as happens where bonds are stretched far "
            "or the highest filled orbital is as high as an empty one. Use start='hartree-fock'."
        )

    def amplitude(*places: int) -> float:
        half = len(places) // 2
        table = singles if half == 1 else doubles
        return float(table[(*reversed(places[half:]), *places[:half])])

    return np.array([amplitude(*(place[mode] for mode in move)) for move in moves])


def _reference(integrals: Integrals, filled: Sequence[int], empty: Sequence[int]) -> Any:
    """The Hartree-Fock state as PySCF's, in spin orbitals, so that any spin will do."""
    gto, scf = require("pyscf.gto", extra="chem"), require("pyscf.scf", extra="chem")
    count, modes = integrals.space.orbitals, np.array([*filled, *empty])
    mol = gto.M(verbose=0)
    mol.nelectron, mol.spin, mol.incore_anyway = len(filled), len(filled) % 2, True
    state = scf.GHF(mol)
    state.get_hcore = lambda *_: np.kron(np.eye(2), integrals.one_body)
    state.get_ovlp = lambda *_: np.eye(2 * count)
    state._eri = require("pyscf.ao2mo", extra="chem").restore(8, integrals.two_body, count)
    # PySCF lists all orbitals with spin up, and then all with spin down.
    state.mo_coeff = np.eye(2 * count)[:, modes // 2 + count * (modes % 2)]
    state.mo_occ = 1.0 * (np.arange(2 * count) < len(filled))
    return state
