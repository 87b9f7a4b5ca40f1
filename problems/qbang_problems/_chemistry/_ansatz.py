"""The circuits for molecules, UCCSD and the hardware-efficient one, and where they start."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qbang import Circuit, Parameter, _checks
from qbang._errors import InputError
from qbang.circuits import Rotation
from qbang_problems._chemistry._active_space import ActiveSpace, Integrals
from qbang_problems._chemistry._amplitudes import amplitudes
from qbang_problems._chemistry._jordan_wigner import excitation_generators, hamiltonian, symmetries
from qbang_problems._hardware_efficient import hardware_efficient, restoring_angles
from qbang_problems._problem import Problem, Start

# The hardware-efficient circuit has next to no gradient at the Hartree-Fock state itself.
_DEFAULT_PERTURBATION = {"uccsd": 0.0, "hea": 0.01}
_DEFAULT_START = {"uccsd": "hartree-fock", "hea": "random"}
_THEORIES = ("mp2", "ccsd")


@dataclass(frozen=True)
class Ansatz:
    """A circuit with its starting points, to which the amplitudes of a `theory` are added."""

    circuit: Circuit
    start: Start
    theory: str | None = None

    @classmethod
    def of(
        cls,
        space: ActiveSpace,
        ansatz: str,
        layers: int,
        start: str | None,
        perturbation: float | None,
    ) -> Ansatz:
        """Check the options of `molecule` and build the circuit, which needs no integrals."""
        ansatz = _checks.choice("ansatz", ansatz, _DEFAULT_START)
        layers = _checks.integer("layers", layers, minimum=1)
        start = _DEFAULT_START[ansatz] if start is None else start
        start = _checks.choice("start", start, ("random", "hartree-fock", *_THEORIES))
        is_random, theory = start == "random", start if start in _THEORIES else None
        if theory and ansatz != "uccsd":
            raise InputError(
                f"start={start!r} gives amplitudes of excitations, which {ansatz!r} does not have. "
                "Use ansatz='uccsd', or start='hartree-fock'."
            )
        if perturbation is None:
            perturbation = _DEFAULT_PERTURBATION[ansatz]
        elif is_random:
            raise InputError(
                "perturbation does not apply to a random start. Use start='hartree-fock'."
            )
        distance = _checks.real("perturbation", perturbation, minimum=0, below=100)
        if ansatz == "hea":
            circuit = hardware_efficient(space.bits, layers)
            reference = restoring_angles(space.bits, layers)
        else:
            circuit = _uccsd(space)
            reference = np.zeros(circuit.num_parameters)
        if is_random:
            return cls(circuit, Start.between(0, np.pi, len(reference)))
        return cls(circuit, Start.around(reference, distance), theory)

    def problem(self, name: str, integrals: Integrals) -> Problem:
        """The problem of finding the ground state of `integrals` with this circuit."""
        start = self.start
        if self.theory:
            # With two levels alone, this angle gives the same state as the amplitude.
            angles = 2 * np.arctan(amplitudes(integrals, self.theory, excitations(integrals.space)))
            start = Start(
                start.low + angles, start.high + angles, f"{self.theory.upper()} amplitudes"
            )
        return Problem(
            name,
            self.circuit,
            hamiltonian(integrals),
            start=start,
            exact=integrals.extreme,
            observables=symmetries(integrals.space.orbitals),
        )


def excitations(space: ActiveSpace) -> list[tuple[int, ...]]:
    """The qubits of each double and then each single excitation that keeps Sz."""
    filled, empty = ([mode for mode, bit in enumerate(space.bits) if bit == b] for b in (1, 0))
    return [
        (*targets, *reversed(sources))
        for rank in (2, 1)
        for sources in combinations(filled, rank)
        for targets in combinations(empty, rank)
        if sum(mode % 2 for mode in sources) == sum(mode % 2 for mode in targets)
    ]


def _uccsd(space: ActiveSpace) -> Circuit:
    """One Trotter step: exp(θ(T − T†)/2) for each of the moves."""
    filled, moves = [mode for mode, bit in enumerate(space.bits) if bit], excitations(space)
    generators = []
    for rank in (2, 1):
        generators += excitation_generators([m for m in moves if len(m) == 2 * rank], rank)
    if not generators:
        raise InputError(
            f"{len(filled)} active electron(s) with this spin have only one state in "
            f"{space.orbitals} orbital(s), so UCCSD has nothing to train. Use a larger basis, "
            "such as '6-31g', or a larger active space."
        )
    angles = Parameter.vector("theta", len(generators))
    circuit = Circuit(len(space.bits), angles)
    for mode in filled:
        circuit.x(mode)
    return circuit.append(*map(Rotation, generators, angles, strict=True))
