"""A geometry and the name of a basis set as a PySCF molecule."""

import difflib
import os
import re
import warnings
from typing import Any

from qbang._errors import InputError, InputTypeError, LimitError, UnsupportedError, require
from qbang_problems._chemistry._geometry import ELEMENTS, Geometry
from qbang_problems._limits import MAX_BASIS_FUNCTIONS

_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g(\*{0,2}|\([1-3dfp]{1,4}(,[1-3dp]{1,4})?\))")
# Sets that describe valence electrons only, whose potentials PySCF keeps under other names.
_VALENCE_ONLY = re.compile(r"ecp|^bfd|pp(nr)?$|vszp")
_COMMON = ("sto-3g", "sto-6g", "3-21g", "6-31g", "6-31g*", "cc-pvdz", "cc-pvtz", "def2-svp")


def pyscf_molecule(geometry: Geometry, basis: str) -> Any:
    """The atoms with their basis functions. The electrons are set later, once checked."""
    gto = require("pyscf.gto", extra="chem")
    name = _checked_name(basis, gto.basis.ALIAS)
    symbols = [ELEMENTS[number - 1] for number in geometry.numbers]
    mol = gto.Mole(
        atom=list(zip(symbols, geometry.positions.tolist(), strict=True)),
        unit="bohr",
        basis={symbol: _shells(gto, basis, name, symbol) for symbol in dict.fromkeys(symbols)},
        spin=sum(geometry.numbers) % 2,
        verbose=0,
    )
    mol.build(dump_input=False, parse_arg=False)
    if mol.nao > MAX_BASIS_FUNCTIONS:
        raise LimitError(
            f"The molecule has {mol.nao:,} basis functions in {basis}, beyond the limit of "
            f"{MAX_BASIS_FUNCTIONS}. Use a smaller basis."
        )
    return mol


def _checked_name(basis: str, known: dict[str, Any]) -> str:
    # PySCF parses any other text, and any file of that name, with eval.
    if not isinstance(basis, str):
        raise InputTypeError(f"basis must be a name such as 'sto-6g', got {basis!r}.")
    name = re.sub(r"[-_ ]", "", basis.lower())
    if name not in known and not _POPLE.fullmatch(name):
        nearest = difflib.get_close_matches(basis.lower(), _COMMON, n=1)
        nearest = nearest or difflib.get_close_matches(name, known, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(
            f"Unknown basis {basis!r}.{hint} Use the name of a set that comes with PySCF, such "
            f"as {', '.join(_COMMON)}."
        )
    while os.path.exists(name):
        name += "_"  # PySCF ignores underscores in a name
    return name


def _shells(gto: Any, basis: str, name: str, symbol: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # advice to install other collections of basis sets
        try:
            shells = gto.basis.load(name, symbol)
        except RuntimeError, KeyError, OSError:
            shells = []
        if not shells:
            raise InputError(
                f"The basis {basis} has no functions for {symbol}. Choose another basis."
            )
        if _VALENCE_ONLY.search(name.rstrip("_")) or _has_potential(gto, name, symbol):
            raise UnsupportedError(
                f"The basis {basis} needs an effective core potential for {symbol}. Choose an "
                "all-electron basis, or pass the integrals as an FCIDUMP file."
            )
    return shells


def _has_potential(gto: Any, name: str, symbol: str) -> bool:
    try:
        return bool(gto.basis.load_ecp(name, symbol))
    except RuntimeError, OSError, TypeError:  # the ways in which PySCF finds no such table
        return False
