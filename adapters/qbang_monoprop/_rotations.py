"""Any circuit as rotations about single Pauli words, the only gates that monoprop has."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cossin, schur

from qbang.adapters import Complexes, Floats, Integers
from qbang.circuits import Gate, PauliSum, PauliWord, Program
from qbang_monoprop._frame import Frame

_ROUNDING = 1e-13
_Y, _Z = PauliSum("Y0").to_matrix(), PauliSum("Z0").to_matrix()


class Rotations(NamedTuple):
    """exp(−i·scale·θ·word/2) for each word, where θ is the angle of its gate.

    A fixed rotation has the gate −1, whose angle is 1. The `frame` comes behind them all.
    """

    words: list[PauliWord]
    scales: Floats
    gates: Integers
    frame: Frame

    @classmethod
    def of(cls, program: Program) -> Rotations:
        """Those of the whole program."""
        numbers = {position: gate for gate, position in enumerate(program.positions)}
        rows, frame = list[tuple[PauliWord, float, int]](), Frame()
        for position, operation in enumerate(program.operations):
            if isinstance(operation, Gate):
                matrix = operation.matrix.astype(complex).tobytes()
                generators = [each.relabeled(operation.qubits) for each in _factors(matrix)]
            else:
                angle = operation.fixed_angle
                generators = [operation.generator * (1 if angle is None else angle)]
            gate = numbers.get(position, -1)
            for term in (term for generator in generators for term in generator.terms.items()):
                if gate >= 0 or not frame.absorbs(*term):
                    rows.append((*frame.renamed([term]).popitem(), gate))
        scales, gates = np.array([r[1] for r in rows]), np.array([r[2] for r in rows], dtype=int)
        return cls([word for word, _, _ in rows], scales, gates, frame)

    def turns(self, angles: Floats) -> Floats:
        """Each rotation's angle, from the gates'."""
        turns: Floats = self.scales * np.append(angles, 1.0)[self.gates]
        return turns

    def pull(self, slopes: Floats, count: int) -> Floats:
        """Slopes by the turns as slopes by the angles of `count` gates."""
        return np.bincount(self.gates + 1, self.scales * slopes, count + 1)[1:].astype(float)


@lru_cache(maxsize=1024)
def _factors(entries: bytes) -> list[PauliSum]:
    flat = np.frombuffer(entries, complex)
    count = (len(flat).bit_length() - 1) // 2
    return [*_generators(flat.reshape(2**count, -1), range(count))]


def _generators(unitary: Complexes, qubits: Sequence[int]) -> Iterator[PauliSum]:
    """Sums G of commuting terms whose exp(−iG/2), one after the other, are the unitary.

    One is enough for most standard gates. Any other is split by its first qubit, as in the quantum
    Shannon decomposition (Shende, Bullock and Markov, arXiv:quant-ph/0406176).
    """
    if not qubits:
        return
    vectors, phases = _spectrum(unitary)
    whole = _terms(-2 * (vectors * phases) @ vectors.conj().T, qubits)
    if all(a.commutes(b) for a, b in combinations(whole.terms, 2)):
        yield whole
        return
    half = len(unitary) // 2
    last, angles, first = cossin(unitary, p=half, q=half, separate=True)
    yield from _either(first[0], first[1], qubits)
    yield _terms(np.kron(_Y, np.diag(2 * angles)), qubits)
    yield from _either(last[0], last[1], qubits)


def _either(zero: Any, one: Any, qubits: Sequence[int]) -> Iterator[PauliSum]:
    """The first qubit chooses which of the two acts on the others."""
    vectors, phases = _spectrum(zero @ one.conj().T)
    yield from _generators(np.exp(0.5j * phases)[:, None] * vectors.conj().T @ one, qubits[1:])
    yield _terms(np.kron(_Z, np.diag(-phases)), qubits)
    yield from _generators(vectors, qubits[1:])


def _spectrum(unitary: Complexes) -> tuple[Complexes, Floats]:
    triangle, vectors = schur(unitary, output="complex")
    phases = np.angle(triangle.diagonal())
    # Rounding must not part equal eigenvalues of −1.
    return vectors, np.where(phases < 1e-9 - np.pi, phases + 2 * np.pi, phases)


def _terms(matrix: Any, qubits: Sequence[int]) -> PauliSum:
    terms = PauliSum.from_matrix((matrix + matrix.conj().T) / 2, qubits).without_constant().terms
    return PauliSum((word, value) for word, value in terms.items() if abs(value) > _ROUNDING)
