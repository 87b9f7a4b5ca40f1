"""Which electrons and orbitals go on the qubits, their integrals, and their exact energies."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError, LimitError, require
from qbang._limits import fits_in_memory
from qbang._types import Floats, Integers
from qbang_problems._extremes import operator_extreme
from qbang_problems._limits import MAX_ACTIVE_ORBITALS, MAX_DETERMINANTS
from qbang_problems._problem import End

_BYTES_PER_DETERMINANT = 600


def require_few_orbitals(orbitals: int, electrons: int, spin: int) -> None:
    """Refuse an active space of this many `orbitals` or more, and suggest one that would do."""
    if orbitals > MAX_ACTIVE_ORBITALS:
        example = max(min(electrons, 4 + spin % 2), abs(spin), 1)
        raise LimitError(
            f"The molecule needs at least {2 * orbitals} qubits, for {orbitals} active orbitals; "
            f"the limit is {MAX_ACTIVE_ORBITALS} orbitals. Choose an active space of (electrons, "
            f"orbitals), such as active_space=({example}, {max(example + 1, 4)})."
        )


@dataclass(frozen=True)
class ActiveSpace:
    """`orbitals` orbitals with `alpha` and `beta` electrons, above `frozen` filled ones."""

    frozen: int
    orbitals: int
    alpha: int
    beta: int

    @classmethod
    def whole(cls, electrons: int, spin: int, orbitals: int) -> ActiveSpace:
        """All orbitals, if they can hold the electrons with this `spin`, which is 2Sz."""
        if electrons < 1:
            raise InputError(f"The charge leaves {electrons} electrons. Lower the charge.")
        if (electrons - spin) % 2 or abs(spin) > electrons:
            raise InputError(
                f"{electrons} electron(s) cannot have spin={spin}. spin is the number of unpaired "
                f"electrons: try spin={electrons % 2}, or another charge."
            )
        if (electrons + abs(spin)) // 2 > orbitals:
            raise InputError(
                f"{electrons} electrons with spin={spin} do not fit in {orbitals} orbital(s). "
                "Check the charge and the spin, or use a larger basis."
            )
        return cls(0, orbitals, (electrons + spin) // 2, (electrons - spin) // 2)

    def narrowed(self, core: int, wanted: Any) -> ActiveSpace:
        """The `wanted` (electrons, orbitals) if given, and else all but `core` filled orbitals."""
        if wanted is not None:
            core, orbitals = self._locate(wanted)
        elif core > min(self.alpha, self.beta) or 2 * core == self.alpha + self.beta:
            raise InputError(
                f"Freezing {core} core orbital(s) leaves too few electrons for this charge and "
                "spin. Set frozen_core=False."
            )
        else:
            orbitals = self.orbitals - core
        require_few_orbitals(orbitals, self.alpha + self.beta - 2 * core, self.alpha - self.beta)
        return ActiveSpace(core, orbitals, self.alpha - core, self.beta - core)

    @property
    def bits(self) -> list[int]:
        """The Hartree-Fock state. Qubit 2p is orbital p with spin up, 2p + 1 with spin down."""
        return [int(p < count) for p in range(self.orbitals) for count in (self.alpha, self.beta)]

    def _locate(self, wanted: Any) -> tuple[int, int]:
        if not isinstance(wanted, tuple | list | np.ndarray) or len(wanted) != 2:
            raise InputTypeError(f"active_space must be (electrons, orbitals), got {wanted!r}.")
        electrons = _checks.integer("The number of active electrons", wanted[0], minimum=1)
        orbitals = _checks.integer("The number of active orbitals", wanted[1], minimum=1)
        total, spin = self.alpha + self.beta, abs(self.alpha - self.beta)
        core, odd = divmod(total - electrons, 2)
        if odd or not spin <= electrons <= total:
            raise InputError(
                f"The active space cannot have {electrons} of the {total} electrons: those left "
                f"out must be paired. Choose an {'odd' if total % 2 else 'even'} number from "
                f"{spin or 2} to {total}."
            )
        fewest, most = (electrons + spin) // 2, self.orbitals - core
        if not fewest <= orbitals <= most:
            raise InputError(
                f"An active space of {electrons} electrons can have {fewest} to {most} orbitals "
                f"here, got {orbitals}."
            )
        return core, orbitals


@dataclass(frozen=True)
class Integrals:
    """An electronic Hamiltonian in real orbitals; `two_body[p, q, r, s]` is (pq|rs)."""

    space: ActiveSpace
    constant: float
    one_body: Floats
    two_body: Floats

    def restricted(self, space: ActiveSpace) -> Integrals:
        """The Hamiltonian of a smaller space, in the field of its frozen electrons."""
        core, active = slice(space.frozen), slice(space.frozen, space.frozen + space.orbitals)
        coulomb = np.einsum("pqii->pq", self.two_body[:, :, core, core])
        exchange = np.einsum("piiq->pq", self.two_body[:, core, core, :])
        fock = self.one_body + 2 * coulomb - exchange
        constant = self.constant + float(np.trace((self.one_body + fock)[core, core]))
        two_body = self.two_body[active, active, active, active].copy()
        return Integrals(space, constant, fock[active, active].copy(), two_body)

    def by_orbital_energy(self) -> Integrals:
        """The same Hamiltonian with the orbitals of its Hartree-Fock state first, lowest first."""
        bare = np.diag(self.one_body)
        coulomb, exchange = (
            np.einsum("ppqq->pq", self.two_body),
            np.einsum("pqqp->pq", self.two_body),
        )

        def fock(order: Integers) -> tuple[float, Floats]:
            place = np.argsort(order)
            up, down = 1.0 * (place < self.space.alpha), 1.0 * (place < self.space.beta)
            energy = (up + down) @ (bare + coulomb @ (up + down) / 2)
            energy -= (up @ exchange @ up + down @ exchange @ down) / 2
            return round(float(energy), 9), bare + (coulomb - exchange / 2) @ (up + down)

        # Exchange two orbitals for as long as that lowers the energy of the determinant.
        order = np.argsort(bare, kind="stable")
        fewer, more = sorted((self.space.alpha, self.space.beta))
        while True:
            options = [order]
            for filled in range(more):
                for other in range(fewer if filled < fewer else more, len(order)):
                    options.append(order.copy())
                    options[-1][[filled, other]] = order[[other, filled]]
            best = min(options, key=lambda option: fock(option)[0])
            if best is order:
                break
            order = best
        shells = np.searchsorted([fewer, more], np.argsort(order), side="right")
        order = np.lexsort((fock(order)[1].round(6), shells))
        one_body, two_body = (
            self.one_body[np.ix_(order, order)],
            self.two_body[np.ix_(*[order] * 4)],
        )
        return Integrals(self.space, self.constant, one_body, two_body)

    def extreme(self, end: End) -> float | None:
        """The lowest or highest energy with this electron count and spin projection."""
        orbitals, electrons = self.space.orbitals, (self.space.alpha, self.space.beta)
        size = math.comb(orbitals, electrons[0]) * math.comb(orbitals, electrons[1])
        if size > MAX_DETERMINANTS or not fits_in_memory(size * _BYTES_PER_DETERMINANT):
            return None
        fci = require("pyscf.fci", extra="chem")
        solver, arguments = fci.direct_spin1, (self.one_body, self.two_body, orbitals, electrons)
        links = [fci.cistring.gen_linkstr_index_trilidx(range(orbitals), n) for n in electrons]
        absorbed = solver.absorb_h1e(*arguments, 0.5)
        found = operator_extreme(
            lambda v: np.ravel(solver.contract_2e(absorbed, v, orbitals, electrons, links)),
            size,
            end,
            bound=float(np.abs(solver.make_hdiag(*arguments)).max() + np.abs(absorbed).max()),
            work=size * orbitals**2,
        )
        return None if found is None else self.constant + found
