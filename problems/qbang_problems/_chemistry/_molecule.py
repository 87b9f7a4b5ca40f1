"""A molecule's ground state as a problem."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang_problems._chemistry._active_space import ActiveSpace, require_few_orbitals
from qbang_problems._chemistry._ansatz import Ansatz
from qbang_problems._chemistry._basis import pyscf_molecule
from qbang_problems._chemistry._geometry import BOHR_PER_UNIT, BUILT_IN, Geometry, atoms_from
from qbang_problems._chemistry._hartree_fock import active_integrals
from qbang_problems._chemistry._structure import Structure
from qbang_problems._files._geometries import read_geometry
from qbang_problems._files._text import TextFile, names_a_file
from qbang_problems._limits import MAX_BASIS_FUNCTIONS
from qbang_problems._problem import Problem

Source = str | os.PathLike[str] | Iterable[tuple[str | int, Sequence[float]]]


class _DefaultText(str):
    """A default that, unlike the same value from a caller, gives way to what a file states."""


class _DefaultNumber(int):
    """The same for a number."""


_ANGSTROM, _ZERO = _DefaultText("angstrom"), _DefaultNumber(0)


def molecule(
    name_or_path: Source,
    *,
    ansatz: str = "uccsd",
    layers: int = 2,
    basis: str = "sto-6g",
    unit: str = _ANGSTROM,
    charge: int = _ZERO,
    spin: int = _ZERO,
    frozen_core: bool = True,
    active_space: tuple[int, int] | None = None,
    start: str | None = None,
    perturbation: float | None = None,
    format: str | None = None,
) -> Problem:
    """The electronic ground state of a molecule, in hartree. Needs the extra `chem`.

    The Hamiltonian is the Jordan-Wigner form in restricted Hartree-Fock orbitals, with all
    constants. Qubit 2p is active orbital p with spin up, and qubit 2p + 1 with spin down.
    `observables` has "N" (the active electrons), "Sz" and "S2".

    Args:
        name_or_path: "h2", "h4", "h4-compact", "lih" or "h2o"; the path of an xyz, Z-matrix,
            MOL, SDF or PDB file; or atoms as in `"H 0 0 0; H 0 0 0.74"` or
            `[("H", (0, 0, 0)), ("H", (0, 0, 0.74))]`.
        ansatz: "uccsd", or "hea" for layers of RY rotations with a ring of CNOTs.
        layers: The layers of "hea".
        basis: The name of an all-electron basis set that comes with PySCF.
        unit: "angstrom" or "bohr". By default what the file states, or else "angstrom".
        charge: The molecule's charge. By default what the file states, or else 0.
        spin: The number of unpaired electrons, 2Sz. By default what the file states, or else 0.
        frozen_core: Keep each atom's noble-gas core filled and off the qubits.
        active_space: (electrons, orbitals) around the highest filled orbital. It takes the place
            of `frozen_core`.
        start: "hartree-fock", the default for "uccsd", or "random", the default for "hea", which
            draws angles in (0, π). For "uccsd" also "mp2" or "ccsd": a classical start, from the
            amplitudes that this theory has in the active space.
        perturbation: The largest random change to each angle of a start that is not random. The
            default is 0 for "uccsd" and 0.01 for "hea".
        format: "xyz", "zmat", "mol" or "pdb", where a file's name and content leave it open.
    """
    given: dict[str, Any] = {}
    if unit is not _ANGSTROM:
        lowered = unit.lower() if isinstance(unit, str) else unit
        given["unit"] = _checks.choice("unit", lowered, BOHR_PER_UNIT)
    if charge is not _ZERO:
        given["charge"] = _checks.integer("charge", charge, minimum=-2 * MAX_BASIS_FUNCTIONS)
    if spin is not _ZERO:
        given["spin"] = _checks.integer("spin", spin)
    if not isinstance(frozen_core, bool | np.bool_):
        raise InputTypeError(f"frozen_core must be True or False, got {frozen_core!r}.")
    name, structure, title = _structure(name_or_path, format, given)
    settings = structure.settings(name, given)
    geometry = Geometry.of(structure.atoms, settings["unit"])
    charge, spin = settings["charge"], settings["spin"]
    protons = sum(geometry.numbers)
    if active_space is None:
        # Most molecules that are too large show it before PySCF, which is slow to import.
        require_few_orbitals(geometry.fewest_valence_orbitals, protons, spin)
    mol = pyscf_molecule(geometry, basis)
    charge = _checks.integer("charge", charge, minimum=protons - 2 * int(mol.nao))
    whole = ActiveSpace.whole(protons - charge, spin, int(mol.nao))
    space = whole.narrowed(geometry.core_orbitals if frozen_core else 0, active_space)
    chosen = Ansatz.of(space, ansatz, layers, start, perturbation)
    problem = chosen.problem(name, active_integrals(mol, whole, space))
    stated = {k: v for k, v in structure.stated.items() if k not in given}
    notable = ", ".join(f"{k} {v}" for k, v in stated.items() if v not in (0, "angstrom"))
    problem.read_as = title and (f"{title}, with its {notable}" if notable else title)
    return problem


def _structure(
    source: Source | TextFile, format: str | None, given: dict[str, Any]
) -> tuple[str, Structure, str | None]:
    """The name, the atoms, and what a file was taken to be."""
    if isinstance(source, str) and source.lower() in BUILT_IN:
        given.pop("unit", None)
        name, structure = source.lower(), Structure(BUILT_IN[source.lower()], {"unit": "bohr"})
    elif isinstance(source, str) and not names_a_file(source):
        if not re.search(r"[\s,;][-+]?\.?[0-9]", source):
            raise InputError.unknown("molecule or file", source, BUILT_IN)
        return "molecule", read_geometry(TextFile.of("The molecule", source), format)[0], None
    elif isinstance(source, str | os.PathLike | TextFile):
        file = TextFile.read(source)
        return file.name, *read_geometry(file, format)
    else:
        name, structure = "molecule", Structure(atoms_from(source))
    if format is not None:
        raise InputError("The option format is for files and text. Leave it out.")
    return name, structure, None
