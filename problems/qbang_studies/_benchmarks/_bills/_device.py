"""Four qubits with the noise of IBM's fake device Manila, simulated for many rows at once.

Aer takes milliseconds for a circuit, and a contest has millions. Here a state is the vector of its
256 Pauli expectation values, so all that lies between two rotations is one matrix.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from qbang import Circuit, PauliSum
from qbang._errors import UnsupportedError
from qbang._types import Complexes, Floats, Integers
from qbang.circuits import Gate, Rotation
from qbang.measurement import Experiment, Runner, Setting
from qbang_studies._benchmarks._bills._chain import angles_of

# The calibration of qubits 0 to 3 of `FakeManilaV2` in qiskit-ibm-runtime. Times are in µs.
_T1, _T2 = (131.53, 124.54, 158.62, 179.10), (102.20, 79.015, 25.151, 54.361)
# The error and duration of SX on each qubit, and of CX on each pair.
_GATES = {
    (0,): (1.5507e-4, 0.035556),
    (1,): (3.9219e-4, 0.035556),
    (2,): (7.4582e-4, 0.035556),
    (3,): (2.1222e-4, 0.035556),
    (0, 1): (8.8277e-3, 0.27733),
    (1, 2): (13.940e-3, 0.46933),
    (2, 3): (11.354e-3, 0.35556),
}
# The chances to read 1 for 0, and 0 for 1.
_MISREADS = ((0.0158, 0.0548), (0.0122, 0.0316), (0.0702, 0.1226), (0.0084, 0.0204))
_QUBITS = 4
_PAULIS = np.array([np.eye(2), *(PauliSum(f"{letter}0").to_matrix() for letter in "XYZ")])


class _Step(NamedTuple):
    """A fixed map, or a rotation by one word: the parts that go with 1, the cosine and the sine."""

    parts: csr_array
    rotation: Rotation | None = None
    weight: float = 0.0


class FakeDevice(Runner):
    """Each gate is followed by the noise of the pulses that it takes.

    That is none for a diagonal gate on one qubit, one SX for any other fixed one, and two for a
    rotation; and one CX for a fixed gate on two qubits, and two for a rotation.

    `skew` is a coherent error: each rotation turns too far by so many radians, and each fixed gate
    on two qubits is followed by such a turn about ZZ.
    """

    name = device = "fake-manila"
    noisy = True
    max_qubits = _QUBITS

    def __init__(self, skew: float = 0.0) -> None:
        self._skew = skew
        self._compiled: dict[int, tuple[Circuit, list[_Step]]] = {}

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        return [
            [s.means(p) for s, p in zip(each.settings, self._chances(each), strict=True)]
            for each in batch
        ]

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        draw = np.random.default_rng(seed).multinomial
        return [
            [draw(shots, p) for shots, p in zip(each.shots, self._chances(each), strict=True)]
            for each in batch
        ]

    def _chances(self, experiment: Experiment) -> list[Floats]:
        circuit = experiment.circuit
        if id(circuit) not in self._compiled:
            self._compiled[id(circuit)] = circuit, _steps(circuit, self._skew)
        zero = _joined([np.array([1.0, 0, 0, 1])] * _QUBITS)
        states = np.repeat(zero[:, None], len(experiment.values), axis=1)
        for parts, rotation, weight in self._compiled[id(circuit)][1]:
            states = parts @ states
            if rotation:
                angles = weight * angles_of(rotation, experiment) + self._skew
                kept, cosine, sine = states.reshape(3, len(zero), -1)
                states = kept + np.cos(angles) * cosine + np.sin(angles) * sine
        chances = (np.maximum(_readout(_letters(s)) @ states, 0).T for s in experiment.settings)
        return [p / p.sum(axis=1, keepdims=True) for p in chances]


def _letters(setting: Setting) -> tuple[tuple[int, str], ...]:
    return tuple(setting.basis.factors)


def _steps(circuit: Circuit, skew: float) -> list[_Step]:
    steps = []
    for operation in circuit.operations:
        qubits = tuple(sorted(operation.qubits))
        if qubits not in _GATES:
            raise UnsupportedError(f"The fake device has no gate on the qubits {qubits}.")
        if isinstance(operation, Gate):
            steps.append(_Step(_gate(operation.name, operation.qubits, skew)))
        else:
            [(word, weight)] = operation.generator.without_constant().terms.items()
            letters = "".join(letter for _, letter in word.factors)
            steps.append(_Step(_rotation(letters, qubits), operation, weight))
    return steps


@cache
def _gate(name: str, qubits: tuple[int, ...], skew: float) -> csr_array:
    matrix = Gate.named(name, *qubits).matrix
    if qubits[0] > qubits[-1]:
        matrix = matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    if len(qubits) == 2:
        matrix = np.exp(-0.5j * skew * np.array([[1], [-1], [-1], [1]])) * matrix
    qubits = tuple(sorted(qubits))
    return csr_array(_placed(_noise(qubits, _pulses(matrix)) @ _transfer(matrix), qubits))


@cache
def _rotation(letters: str, qubits: tuple[int, ...]) -> csr_array:
    word = reduce(np.kron, [_PAULIS["IXYZ".index(letter)] for letter in letters])
    unit, half = np.eye(len(word), dtype=np.complex128), np.sqrt(0.5)
    none, quarter, flip = map(_transfer, (unit, half * (unit - 1j * word), word))
    kept, noise = (none + flip) / 2, _noise(qubits, 2 * _pulses(word))
    parts = (kept, none - kept, quarter - kept)
    return csr_array(np.concatenate([_placed(noise @ part, qubits) for part in parts]))


@cache
def _readout(factors: tuple[tuple[int, str], ...]) -> Floats:
    """From a state to the chances of the outcomes."""
    parts = [np.eye(1, 4)] * _QUBITS
    for qubit, letter in factors:
        turn = np.eye(4)
        for name in {"X": ["h"], "Y": ["sdg", "h"], "Z": []}[letter]:
            matrix = Gate.named(name, qubit).matrix
            turn = _noise((qubit,), _pulses(matrix)) @ _transfer(matrix) @ turn
        up, down = _MISREADS[qubit]
        confusion = np.array([[1 - up, down], [up, 1 - down]])
        parts[qubit] = confusion @ np.array([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]]) @ turn
    return _joined(parts)


def _pulses(matrix: Complexes) -> int:
    return int(len(matrix) > 2 or matrix[0, 1] != 0)


def _transfer(unitary: Complexes) -> Floats:
    """What a unitary does to the expectation values of the words on its qubits."""
    count = len(unitary).bit_length() - 1
    words = np.array([reduce(np.kron, each) for each in product(_PAULIS, repeat=count)])
    turned = unitary @ words @ unitary.conj().T
    transfer: Floats = np.einsum("aij,bji->ab", words, turned).real.round(14) / len(unitary)
    return transfer


def _noise(qubits: tuple[int, ...], pulses: int) -> Floats:
    """As Aer models a pulse: depolarization makes up what relaxation leaves of its error."""
    error, duration = _GATES[qubits]
    relaxation: Floats = np.eye(1)
    for qubit in qubits:
        kept, phase = np.exp(-duration / _T1[qubit]), np.exp(-duration / _T2[qubit])
        one = np.diag([1, phase, phase, kept])
        one[3, 0] = 1 - kept
        relaxation = _joined([relaxation, one])
    size = 2 ** len(qubits)
    wanted = size * ((1 - error) * (size + 1) - 1)
    shrink = min((wanted - 1) / (relaxation.trace() - 1), 1)
    noise: Floats = np.linalg.matrix_power(relaxation * [1, *[shrink] * (size**2 - 1)], pulses)
    return noise


def _placed(local: Floats, qubits: tuple[int, ...]) -> Floats:
    before, after = np.eye(4 ** qubits[0]), np.eye(4 ** (_QUBITS - 1 - qubits[-1]))
    return _joined([before, local, after])


def _joined(parts: Sequence[Any]) -> Floats:
    return np.asarray(reduce(np.kron, parts), dtype=float)
