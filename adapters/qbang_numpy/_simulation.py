"""The exact shortcut: energies, adjoint gradients, the QFIM and overlaps from state vectors."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qbang.adapters import Floats
from qbang.circuits import PauliSum, Program
from qbang_numpy import _cone_metric
from qbang_numpy._compile import OUTCOMES, WHOLE, Compiled, compile_segments, slotted
from qbang_numpy._metric import Metric
from qbang_numpy._observable import operator
from qbang_numpy._parts import Part, parts_of
from qbang_numpy._pieces import Pieces
from qbang_numpy._plan import Plan, with_unit

# With more parts than this, a batch gains more by skipping those that stay the same.
_FEW_PARTS = 8


class NumpySimulation:
    """Compiles what each kind of call needs when it is first made."""

    def __init__(self, program: Program, observable: PauliSum) -> None:
        self._program, self._observable = program, observable
        self._constant = observable.constant
        words = [word for word in observable.terms if word.support]
        self._pieces = Pieces(slotted(program), words, len(program.gates) + 1)
        self._cone_metrics: dict[str, _cone_metric.ConeMetric] = {}

    def __reduce__(self) -> tuple[type, tuple[Program, PauliSum]]:
        # A copy, in another process say, compiles for itself.
        return type(self), (self._program, self._observable)

    def energies(self, points: Floats) -> Floats:
        """The energy at each row of `points`."""
        if len(points) == 1 or len(self.parts) > _FEW_PARTS:
            rows = (with_unit(self._program.angles(point)) for point in points)
            return np.array(
                [sum((part.energy(row) for part in self.parts), self._constant) for row in rows]
            )
        angles = with_unit(self._program.angles(points))
        shares = (part.energies(angles) for part in self.parts)
        return sum(shares, np.zeros(len(points))) + self._constant

    def energy_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The energy and its gradient by x."""
        angles = with_unit(self._program.angles(x))
        # Of equal cones, one has the slopes of all. The chain rule cannot tell the difference.
        slopes = np.zeros(len(angles))
        energy = sum((part.add_slopes(angles, slopes) for part in self.parts), self._constant)
        return energy, self._program.angles.pull_gradient(x, slopes[:-1])

    def qfim(self, x: Floats, approx: str) -> Floats:
        """The QFIM by x."""
        program, angles = self._program, with_unit(self._program.angles(x))
        if approx == "full" or not self._is_wide:
            return program.angles.pull_metric(x, self._metric(angles, approx))
        if approx not in self._cone_metrics:
            self._cone_metrics[approx] = _cone_metric.ConeMetric(program, diagonal=approx == "diag")
        return program.angles.pull_metric(x, self._cone_metrics[approx](angles))

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        """|⟨ψ(x)|ψ(y)⟩|² for each row y of `points`."""
        reference = self._whole.state(with_unit(self._program.angles(x))).conj()
        batches = self._whole.states(with_unit(self._program.angles(points)))
        return np.concatenate([np.abs(states.dot(reference)) ** 2 for states in batches])

    def levels(self) -> Floats:
        """For a sum of Z terms, its value on each basis state that the circuit can reach."""
        plan, layout, _ = self._measured
        diagonal = operator(self._observable.terms, layout, plan.space, plan.dtype)
        return np.array(diagonal(np.ones(plan.space.size, plan.dtype)).real)

    def chances(self, angles: Floats) -> Iterator[Floats]:
        """The probabilities of those states, for each row of gate angles."""
        for states in self._measured.plan.states(with_unit(angles)):
            yield from np.abs(states) ** 2

    @cached_property
    def parts(self) -> list[Part]:
        """The light cones that the energy needs, each with its share of the observable."""
        return parts_of(self._pieces.compiled(), self._observable.terms)

    @cached_property
    def _is_wide(self) -> bool:
        return _cone_metric.pays(self._program)

    @cached_property
    def _metric(self) -> Metric:
        return Metric(self._program)

    @cached_property
    def _measured(self) -> Compiled:
        return compile_segments([slotted(self._program)], self._observable.qubits, OUTCOMES)

    @cached_property
    def _whole(self) -> Plan:
        return compile_segments([slotted(self._program)], need=WHOLE).plan
