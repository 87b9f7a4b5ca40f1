"""Atoms in space: elements, the built-in molecules and a standard orientation."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError, LimitError
from qbang._types import Floats
from qbang_problems._limits import MAX_ATOMS

ELEMENTS = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se "
    "Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb "
    "Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm "
    "Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og"
).split()
BOHR_PER_UNIT = {"angstrom": 1 / 0.52917721092, "bohr": 1.0}

# D and T are the isotopes of hydrogen, which have the same electrons.
_NUMBERS = {symbol.lower(): k for k, symbol in enumerate(ELEMENTS, 1)} | {"d": 1, "t": 1}
_NOBLE_GASES = (0, 2, 10, 18, 36, 54, 86)
_CLOSEST = 0.05
_FARTHEST = 1e5

Atoms = list[tuple[int, tuple[float, ...]]]


def _square(half_side: float) -> Atoms:
    return [(1, (x * half_side, y * half_side, 0.0)) for x in (1, -1) for y in (1, -1)]


# In bohr. H2 is at its equilibrium; the others are those of arXiv:2304.13882.
BUILT_IN: dict[str, Atoms] = {
    "h2": [(1, (0.0, 0.0, 0.0)), (1, (0.0, 0.0, 1.4))],
    "h4": _square(2.1213),
    "h4-compact": _square(0.5**0.5),
    "lih": [(3, (0.0, 0.0, 0.0)), (1, (0.0, 0.0, 3.0))],
    "h2o": [(8, (0.0, 0.0, 0.0)), (1, (0.8081, 1.0437, 0.0)), (1, (0.8081, -1.0437, 0.0))],
}


def atomic_number(symbol: str) -> int | None:
    """The element with this symbol, in any case, if there is one."""
    return _NUMBERS.get(symbol.lower())


def atoms_from(listed: Any) -> Atoms:
    """Check a caller's (element, (x, y, z)) pairs."""
    try:
        pairs = [(element, position) for element, position in listed]
    except (TypeError, ValueError) as error:
        raise InputTypeError(
            "A molecule is a built-in name, the path of a file, or atoms as in "
            f"[('H', (0, 0, 0)), ('H', (0, 0, 0.74))], got {listed!r}."
        ) from error
    atoms = []
    for element, position in pairs:
        is_number = isinstance(element, numbers.Integral)
        number = int(element) if is_number else atomic_number(str(element))
        if number is None or number not in range(1, len(ELEMENTS) + 1):
            raise InputError(f"Unknown element {element!r}. Give a symbol or an atomic number.")
        place = _checks.real_array(f"The position of {element}", position)
        if place.shape != (3,):
            raise InputError(f"The position of {element} must be (x, y, z), got {position!r}.")
        atoms.append((number, tuple(place.tolist())))
    return atoms


def require_few_atoms(count: int) -> None:
    """Refuse a molecule that is far too large, before its atoms are looked at."""
    if count > MAX_ATOMS:
        raise LimitError(
            f"The molecule has more than {MAX_ATOMS} atoms, which is the limit. Use a fragment."
        )


@dataclass(frozen=True)
class Geometry:
    """Atomic numbers, and positions in bohr that do not depend on how the molecule was placed."""

    numbers: tuple[int, ...]
    positions: Floats

    @classmethod
    def of(cls, atoms: Atoms, unit: str) -> Geometry:
        """Check the atoms and turn them into the standard orientation."""
        require_few_atoms(len(atoms))
        if not atoms:
            raise InputError("The molecule has no atoms.")
        given = np.array([position for _, position in atoms])
        if np.abs(given).max() > _FARTHEST:
            raise InputError(
                f"A coordinate is {np.abs(given).max():g} {unit} from the origin. Check the "
                "decimal marks and the unit."
            )
        positions = (given - given[0]) * BOHR_PER_UNIT[unit]
        distances = np.linalg.norm(positions[:, None] - positions, axis=2)
        for first, second in np.argwhere(np.triu(distances < _CLOSEST, 1)):
            raise InputError(
                f"Atoms {first + 1} and {second + 1} are only "
                f"{distances[first, second] / BOHR_PER_UNIT[unit]:.2g} {unit} apart. "
                "Remove the repeated atom or check the unit."
            )
        return cls(tuple(number for number, _ in atoms), _oriented(positions))

    @property
    def core_orbitals(self) -> int:
        """The orbitals that the noble gas before each atom fills."""
        return sum(_core_electrons(number) // 2 for number in self.numbers)

    @property
    def fewest_valence_orbitals(self) -> int:
        """What any basis has beyond the core: an s orbital, and from a third electron on more."""
        return sum(1 if number - _core_electrons(number) < 3 else 4 for number in self.numbers)


def _core_electrons(number: int) -> int:
    return max(gas for gas in _NOBLE_GASES if gas < number)


def _oriented(positions: Floats) -> Floats:
    """Coordinates along axes that the atoms themselves span, by Gram-Schmidt."""
    rest, result = positions.copy(), np.zeros_like(positions)
    for axis in (2, 0, 1):
        lengths = np.linalg.norm(rest, axis=1)
        if lengths.max() < 1e-11:
            break
        # The first atom that is far enough out; the farthest is often a tie that rounding breaks.
        pivot = np.argmax(lengths > 0.4321 * lengths.max())
        direction = rest[pivot] / lengths[pivot]
        result[:, axis] = (rest * direction).sum(axis=1)
        rest -= np.outer(result[:, axis], direction)
    # Rounding removes what a rotation leaves in the last bits, and the addition any -0.0.
    return result.round(10) + 0.0
