"""The quantum approximate optimization algorithm (QAOA) for any sum of Z terms."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbang import Circuit, Parameter, PauliSum, _checks
from qbang._errors import InputError
from qbang.circuits import Rotation
from qbang_problems._extremes import pauli_extreme
from qbang_problems._problem import Problem, Start

# Where the ramp would end: the angle by which a typical spin's field turns it, and the mixer's.
_LAST_TURN, _FIRST_BETA = 1.05, 0.75


class QaoaProblem(Problem):
    """Layer k applies exp(−iγₖH / `scale`), then exp(−iβₖX) to each qubit.

    `x` is all γ, and then all β. A "random" `start` has them in (0, 2π) and (0, π).
    """

    def __init__(
        self,
        name: str,
        num_qubits: int,
        observable: PauliSum,
        layers: int,
        start: str,
        scale: float = 1.0,
    ) -> None:
        points = Start(np.zeros(2 * layers), np.repeat([2 * np.pi, np.pi], layers))
        if _checks.choice("start", start, ("random", "ramp")) == "ramp":
            points = _ramp(observable / scale, layers)
        super().__init__(
            name,
            _circuit(num_qubits, observable, layers, scale),
            observable,
            start=points,
            exact=partial(pauli_extreme, observable),
        )

    def _samples(self, bits: ArrayLike) -> NDArray[np.bool_]:
        """Check a caller's samples, and give a row for each."""
        count = self.circuit.num_qubits
        expected = f"bits must be zeros and ones, shaped (shots, {count})"
        try:
            rows = np.atleast_2d(bits)
        except ValueError as error:
            raise InputError(f"{expected}, got rows of different lengths.") from error
        if rows.shape[1:] != (count,) or not rows.size:
            raise InputError(f"{expected}, got shape {rows.shape}.")
        if not np.isin(rows, (0, 1)).all():
            raise InputError(f"{expected}, got other values.")
        return rows.astype(bool)


def _ramp(cost: PauliSum, layers: int) -> Start:
    """Annealing in equal steps: γ rises as β falls (Sack and Serbyn, Quantum 5, 491, 2021).

    The unit of γ is the root mean square of the field that a spin feels among random others, which
    makes it independent of the weights' size and the nodes' degree. The first state is the highest
    of the mixer, so β is negative.
    """
    fields = [value * math.sqrt(word.z.bit_count()) for word, value in cost.terms.items()]
    field = math.hypot(*fields) / math.sqrt(len(cost.qubits))
    times = np.arange(1, layers + 1) / (layers + 1)
    point = np.concatenate([times * _LAST_TURN / field, (times - 1) * _FIRST_BETA])
    return Start(point, point, "a ramp, scaled to the weights")


def _circuit(num_qubits: int, observable: PauliSum, layers: int, scale: float) -> Circuit:
    gammas, betas = Parameter.vector("gamma", layers), Parameter.vector("beta", layers)
    circuit = Circuit(num_qubits, gammas + betas)
    terms = [(PauliSum({w: 1.0}), 2 * c / scale) for w, c in observable.terms.items() if w.z]
    for qubit in range(num_qubits):
        circuit.h(qubit)
    for gamma, beta in zip(gammas, betas, strict=True):
        angles = {weight: weight * gamma for weight in {weight for _, weight in terms}}
        circuit.append(*(Rotation(word, angles[weight]) for word, weight in terms))
        for qubit in range(num_qubits):
            circuit.rx(2 * beta, qubit)
    return circuit
