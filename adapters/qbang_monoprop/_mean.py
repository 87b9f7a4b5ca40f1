"""One observable's mean behind a circuit, with its slopes.

monoprop carries the observable back through the circuit, and each rotation splits the terms that it
does not commute with. It records the splits that it keeps as a graph, and differentiates that.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import monoprop
import numpy as np

from qbang.adapters import Floats, LimitError, require_memory
from qbang.circuits import PauliSum, PauliWord
from qbang_monoprop._rotations import Rotations

_MAX_QUBITS = 1024
# Terms are chosen as if each trainable angle were from this to that much further from a quarter
# turn. A term that vanishes there, or where two gates cancel, would else be dropped with its slope.
_NUDGES = 0.02, 0.05
# Coarser graphs come first, to foresee the memory. From one to the next, the least coefficient
# falls by this factor, or else the weight rises by one. The terms grow by that factor at first.
_COARSEST, _FINER, _FIRST_GROWTH = 0.01, 4, 16
_BYTES_PER_TERM = 400
# All 4ⁿ terms of so few qubits fit.
_FEW_QUBITS = 10
_WAY_OUT = (
    "Use fewer layers or smaller angles. Raise min_coefficient or lower max_weight, in Python with "
    "backend=qbang_monoprop.Propagation(...)."
)


class Cut(NamedTuple):
    """Which terms are kept, as in `Propagation`."""

    min_coefficient: float
    max_weight: int | None


class Mean:
    """Its methods take the angles of the circuit's gates."""

    def __init__(self, rotations: Rotations, observable: PauliSum, cut: Cut) -> None:
        self._rotations, self._cut, self._constant = rotations, cut, observable.constant
        terms = rotations.frame.renamed(observable.without_constant().terms.items())
        used = sorted({qubit for word in (*rotations.words, *terms) for qubit in word.qubits})
        if len(used) > _MAX_QUBITS:
            raise LimitError(
                f"The circuit uses {len(used):,} qubits, but monoprop takes at most "
                f"{_MAX_QUBITS:,}. Use fewer, or backend='numpy' if the circuit is shallow."
            )
        self._numbers = {qubit: k for k, qubit in enumerate(used)}
        self._scale = max(map(abs, terms.values()), default=0.0)
        self._operator = self._native({word: c / self._scale for word, c in terms.items()})
        gates = [monoprop.ExpGate(self._native({word: -0.5})) for word in rotations.words]
        self._circuit = monoprop.Circuit(gates=gates, system_size=max(len(used), 1))
        self._latest: tuple[bytes, Callable[[Floats], Any]] | None = None

    def __call__(self, angles: Floats) -> tuple[float, Floats]:
        """The mean, and its gradient by the angles."""
        if not self._scale:
            return self._constant, np.zeros(len(angles))
        turns = self._rotations.turns(angles)
        try:
            value, slopes = self._graph(turns)(turns)
        except MemoryError as error:
            raise LimitError(f"The terms to propagate do not fit in memory. {_WAY_OUT}") from error
        gradient = self._rotations.pull(self._scale * slopes, len(angles))
        return self._constant + self._scale * value, gradient

    def _graph(self, turns: Floats) -> Callable[[Floats], Any]:
        """Where no coefficient decides, one graph serves all points."""
        key = turns.tobytes() if self._cut.min_coefficient else b""
        if self._latest is None or self._latest[0] != key:
            self._latest, sizes, seed = None, list[int](), self._nudged(turns)
            *coarser, wanted = self._ladder()
            for cut in coarser:
                sizes.append(self._built(cut, seed).size())
                growth = sizes[-1] / sizes[-2] if len(sizes) > 1 else _FIRST_GROWTH
                if growth == 1 and not cut.min_coefficient:
                    break
                count = int(2 * growth * sizes[-1])
                require_memory(count * _BYTES_PER_TERM, f"Propagating {count:,} terms", _WAY_OUT)
            # The threshold only skips what cannot reach the initial state.
            graph = self._built(wanted, seed).expectation_value_and_gradient_functional(0.0)
            self._latest = key, graph
        return self._latest[1]

    def _built(self, cut: Cut, seed: Floats) -> Any:
        graph = monoprop.PauliPropagator(
            self._operator, [], cutoff=cut.max_weight, lower_atol=cut.min_coefficient or None
        )
        graph.build_graph(self._circuit, seed_parameters=seed)
        return graph

    def _ladder(self) -> list[Cut]:
        """Ever finer cuts, up to the one that is wanted."""
        least, count = self._cut.min_coefficient, len(self._numbers)
        weight = min(self._cut.max_weight or count, count)
        if count <= _FEW_QUBITS:
            return [Cut(least, weight)]
        if not least:
            return [Cut(least, lighter) for lighter in range(1, weight + 1)]
        rungs = max(int(np.log(_COARSEST / max(least, 1e-300)) / np.log(_FINER)), 0)
        return [Cut(least * _FINER**k, weight) for k in range(rungs, -1, -1)]

    def _nudged(self, turns: Floats) -> Floats:
        gates = self._rotations.gates
        nudges = np.append(np.random.default_rng(0).uniform(*_NUDGES, len(turns)), 0.0)[gates]
        nudged: Floats = turns + np.copysign(nudges, np.sin(4 * turns))
        return nudged

    def _native(self, terms: dict[PauliWord, float]) -> Any:
        words = {
            monoprop.Pauli(
                "".join(letter for _, letter in word.factors),
                [self._numbers[qubit] for qubit in word.qubits],
            ): value
            for word, value in terms.items()
        }
        return monoprop.PauliOperator(words, num_qubits=max(len(self._numbers), 1))
