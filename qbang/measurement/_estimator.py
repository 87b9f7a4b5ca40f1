"""The estimator for a circuit and an observable on a runner."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputError
from qbang._limits import require_memory
from qbang._types import Floats, Integers
from qbang.circuits import Circuit, PauliSum
from qbang.circuits._program import Program
from qbang.estimators._effort import Parts, to_accuracy
from qbang.estimators._protocols import APPROXIMATIONS, Counter, Estimate, ParameterInfo, Terms
from qbang.estimators._tariff import Tariff, tariff_of
from qbang.measurement._block_plan import BlockPlan
from qbang.measurement._corner_plan import CornerPlan
from qbang.measurement._dispatch import Dispatcher
from qbang.measurement._fingerprint import circuit_fingerprint, observable_fingerprint
from qbang.measurement._hadamard_plan import HadamardPlan
from qbang.measurement._overlap_plan import OverlapPlan, Overlaps
from qbang.measurement._pricing import MetricPlan, Prices
from qbang.measurement._runner import Runner
from qbang.measurement._sampler import Sampler
from qbang.measurement._schemes import Schemes
from qbang.measurement._structure import describe_parameters
from qbang.measurement._sweep import Sweep
from qbang.measurement._terms import parameter_cones
from qbang.measurement._written import Written


class CircuitEstimator:
    """What `qbang.estimator` returns: an `Estimator` with every optional capability.

    Each call is one job, split only where the backend has a limit. A point `x` may have any
    shape with `num_parameters` entries; results are flat.
    """

    _share: float | None = None

    def __init__(
        self,
        program: Program,
        observable: PauliSum,
        runner: Runner,
        *,
        shots: int | None,
        seed: int | None,
        weighted: bool,
        measurement: str | None,
        shortcut: bool,
        ancilla: bool,
        written: Written | None,
    ) -> None:
        self._program, self._observable = program, observable
        self._shots, self._seed = shots, seed
        self._counter = Counter()
        self._dispatcher = Dispatcher(runner, self._counter, seed)
        self._open_jobs = self._dispatcher.jobs
        self._simulation = (
            runner.shortcut(program, observable) if shortcut and not written else None
        )
        self._tariff, self._takes_shifts = tariff_of(runner.tariff), not self._simulation
        self._sweep = Sweep(program, written, noisy=runner.noisy)
        self._schemes = Schemes(
            self._sweep, observable, self._dispatcher, measurement, shots, weighted=weighted
        )
        self._metric_plans: dict[str, MetricPlan] = {
            "diag": BlockPlan(program, diagonal=True),
            "block-diag": BlockPlan(program, diagonal=False),
            "full": HadamardPlan(program) if ancilla else OverlapPlan(program),
        }
        self._corners = CornerPlan(program, self._sweep, observable, self._dispatcher)
        self._prices = Prices(program, runner, self._schemes, self._metric_plans, self._corners)

    @property
    def num_parameters(self) -> int:
        """The length of x."""
        return len(self._program.parameters)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the entries of x."""
        return self._program.parameters

    @property
    def counter(self) -> Counter:
        """What has been spent."""
        return self._counter

    @property
    def shots(self) -> int | None:
        """The shots for each circuit, or None if values are exact."""
        return self._shots

    @property
    def truncation(self) -> str | None:
        """What the backend leaves out, if it is approximate."""
        return self._dispatcher.runner.truncation

    @cached_property
    def structure(self) -> tuple[ParameterInfo, ...]:
        """Each parameter's frequencies and place in the circuit."""
        cones = self._sweep.cones([*self._observable.without_constant().terms])
        infos = describe_parameters(self._program, self._observable, self._sweep, cones)
        if self._share is None and not self.truncation:
            return infos
        # A tail's mean or a truncated energy is pieced from sinusoids, so only a scale is known.
        return tuple(info if info.frequencies == () else info.loosened(info.pace) for info in infos)

    @property
    def added_gates(self) -> tuple[int, ...]:
        """For each group of terms, the gates between qubits that its measurement adds."""
        return self._schemes.plan(self._shots).added_gates

    def energy(self, x: ArrayLike) -> float:
        """The expectation value at x."""
        return float(self._energies(self._point(x)[None], self._shots).value[0])

    def gradient(self, x: ArrayLike) -> Floats:
        """The energy's gradient, by shift rules or a simulator's exact shortcut."""
        return self.estimate_gradient(x).value

    def energy_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]:
        """Both in one job."""
        point = self._point(x)
        if self._simulation:
            energy, gradient = self._simulation.energy_and_gradient(point)
        else:
            energies, slopes = self._measure(point[None], point, self._shots)
            energy, gradient = energies.value[0], slopes.value
        self._charge("energy", "gradient")
        return float(energy), gradient

    def qfim(self, x: ArrayLike, approx: str = "full") -> Floats:
        """The quantum Fisher information matrix F; `approx` is "full", "block-diag" or "diag"."""
        point, plan = self._point(x), self._metric_plans[_approximation(approx)]
        size = max(len(self._program.gates), len(point))
        require_memory(
            32 * size**2,
            f"The QFIM of {size} gates or parameters",
            "Use a method without a metric, such as 'auto' or 'adam'.",
        )
        if self._simulation:
            qfim = self._simulation.qfim(point, approx)
        else:
            readouts = self._dispatcher.run(plan.batch(self._program.angles(point), self._shots))
            qfim = self._program.angles.pull_metric(point, plan.assemble(readouts))
        self._charge(approx)
        return qfim

    def estimate_energies(
        self,
        points: ArrayLike,
        *,
        shots: int | None = None,
        total_shots: int | None = None,
        error: float | None = None,
        tariff: Tariff | str | None = None,
    ) -> Estimate:
        """The energy at each row of `points` as `value`, with standard errors as `error`.

        Args:
            points: One point in each row.
            shots: The mean for each circuit, if not the estimator's own.
            total_shots: Or the shots for each energy, to be spread as well as possible.
            error: Or the standard error to reach. A few small jobs first find out what it takes.
            tariff: With either of those: where circuits or jobs are dear, fewer are sent. By
                default the backend's own, if it is known.
        """
        rows = _checks.points(points, self.num_parameters)
        if error is None:
            return self._energies(rows, self._schemes.shots(shots, total_shots, tariff))
        if shots is not None or total_shots is not None:
            raise InputError("Pass only one of shots, total_shots and error.")
        wanted = _checks.real("error", error, above=0)
        if self._shots is None:
            return self._energies(rows, None)
        return to_accuracy(
            lambda total: self._energies(rows, self._schemes.shots(None, total, tariff)),
            wanted,
            max(8 * self._schemes.groups_of_a_total, 100),
        )

    def estimate_gradient(
        self,
        x: ArrayLike,
        *,
        shots: int | None = None,
        total_shots: int | None = None,
        tariff: Tariff | str | None = None,
    ) -> Estimate:
        """The gradient as `value`, with standard errors as `error`.

        The options are those of `estimate_energies`, for each shifted energy.
        """
        point, shots = self._point(x), self._schemes.shots(shots, total_shots, tariff)
        if self._simulation:
            gradient = self._simulation.energy_and_gradient(point)[1]
            estimate = Estimate(gradient, np.zeros(len(point)))
        else:
            estimate = self._measure(np.empty((0, len(point))), point, shots)[1]
        self._charge("gradient")
        return self._doubted(estimate)

    def fidelities(self, x: ArrayLike, points: ArrayLike) -> Floats:
        """|⟨ψ(x)|ψ(y)⟩|² for each row y of `points`."""
        point, others = self._point(x), _checks.points(points, self.num_parameters)
        if self._simulation:
            values = self._simulation.fidelities(point, others)
        else:
            angles = self._program.angles
            experiment = self._overlaps.experiment(angles(point), angles(others), self._shots)
            values = self._overlaps.fidelities(self._dispatcher.run([experiment])[0])
        self._charge("fidelity", rows=len(others))
        return values

    def sample(self, x: ArrayLike, shots: int) -> Integers:
        """Measure all qubits: a row of bits for each shot, with qubit i in column i."""
        point, count = self._point(x), _checks.integer("shots", shots, minimum=1)
        bits = self._sampler.bits(point, count)
        self._counter.evaluations += 1
        return bits

    def price(
        self,
        quantity: str,
        *,
        shots: int | None = None,
        total_shots: int | None = None,
        tariff: Tariff | str | None = None,
    ) -> Counter:
        """The cost of the next "energy", "gradient" or "fidelity", or QFIM by its `approx`."""
        _checks.choice("quantity", quantity, ("energy", "gradient", "fidelity", *APPROXIMATIONS))
        return self._prices.of(quantity, self._schemes.shots(shots, total_shots, tariff))

    @property
    def random_state(self) -> Any:
        """Where the stream of seeds stands, as JSON values. Set it to continue from there."""
        return [self._dispatcher.entropy, self._dispatcher.draws]

    @random_state.setter
    def random_state(self, state: Any) -> None:
        self._dispatcher.entropy, self._dispatcher.draws = state

    def branch_random_state(self) -> None:
        """Go on with samples that the stream, continued from here, would never give."""
        entropy, draws = self.random_state
        words = np.random.SeedSequence(entropy, spawn_key=(draws,)).generate_state(4)
        self.random_state = [words.tolist(), 0]

    def fingerprint(self, x: ArrayLike) -> dict[str, Any]:
        """What a checkpoint compares. Exact problems match on any backend without noise."""
        fingerprint: dict[str, Any] = {
            "circuit": circuit_fingerprint(self._program, self._point(x)),
            "observable": observable_fingerprint(self._observable),
            "cvar": 1.0,
            "shots": self._shots,
            "device": self._dispatcher.runner.device
            or self.truncation
            or "a simulator without noise",
        }
        if self._shots is not None:
            fingerprint["backend"] = self._dispatcher.runner.name
            fingerprint["estimator seed"] = self._seed
            fingerprint["shot_allocation"] = "weighted" if self._schemes.weighted else "uniform"
            fingerprint["measurement"] = self._schemes.choice
        return fingerprint

    def __repr__(self) -> str:
        return (
            f"<Estimator on {self._dispatcher.runner.name}: {self._program.num_qubits} qubits, "
            f"{self.num_parameters} parameters, {self._shots or 'no'} shots"
            f"{', approximate' if self.truncation else ''}>"
        )

    @property
    def _problem(self) -> tuple[Circuit, PauliSum, float | None]:
        """The circuit without noise, the observable, and `cvar`."""
        circuit = Circuit(self._program.num_qubits, self.parameters)
        return circuit.append(*self._program.operations), self._observable, self._share

    @property
    def _memory(self) -> tuple[Any, ...]:
        return self._schemes.memory

    @_memory.setter
    def _memory(self, stored: tuple[Any, ...]) -> None:
        self._schemes.memory = stored

    def _batch_price(self, rows: int, shots: int | None) -> Counter:
        return self._prices.of("energy", self._schemes.shots(shots), rows)

    @cached_property
    def _cones(self) -> tuple[Integers, ...] | None:
        words = [*self._observable.without_constant().terms]
        has_terms = self._shots and self._schemes.gives_bits
        return parameter_cones(self._program, words) if has_terms else None

    @property
    def _links(self) -> Integers | None:
        return self._corners.links if self._shots and self._schemes.gives_bits else None

    def _estimate_terms(self, points: Floats, /, *, shots: int | None = None) -> Terms:
        shots, observable = self._schemes.shots(shots), self._observable
        plan, rows = self._schemes.plan(shots), _checks.points(points, self.num_parameters)
        found = plan.measure_terms(rows, shots, observable.without_constant().terms)
        self._charge("energy", rows=len(rows))
        values, errors = found.energies
        return found._replace(energies=Estimate(observable.constant + values, errors))

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self._program)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._program, self._sweep, self._dispatcher, self._schemes.can_sample)

    def _point(self, x: ArrayLike) -> Floats:
        return _checks.point("x", x, self.num_parameters)

    def _energies(self, points: Floats, shots: int | None) -> Estimate:
        if self._simulation:
            estimate = Estimate(self._simulation.energies(points), np.zeros(len(points)))
        elif isinstance(shots, Parts):
            estimate = self._corners.measure(points, shots)
        else:
            estimate = self._measure(points, None, shots)[0]
        self._charge("energy", rows=len(points))
        return self._doubted(estimate)

    def _doubted(self, estimate: Estimate) -> Estimate:
        """A truncation's error is unknown."""
        return estimate._replace(error=estimate.error * np.nan) if self.truncation else estimate

    def _measure(
        self, points: Floats, centre: Floats | None, shots: int | None
    ) -> tuple[Estimate, Estimate]:
        """The energies at `points` and the gradient at `centre`, from one batch."""
        energies, slopes = self._schemes.plan(shots).measure(points, centre, shots)
        return (
            Estimate(self._observable.constant + energies.means, np.sqrt(energies.variances)),
            Estimate(slopes.means, np.sqrt(slopes.variances)),
        )

    def _charge(self, *quantities: str, rows: int = 1) -> None:
        """The dispatcher has counted what it sent. For a shortcut, count what a device would."""
        if self._simulation:
            cost = self._prices.unsent(quantities, rows)
            self._counter.circuits += cost.circuits
            self._counter.jobs += cost.jobs
        self._counter.evaluations += rows * sum(map(self._prices.evaluations, quantities))


def _approximation(approx: str) -> str:
    return _checks.choice("QFIM approximation", approx, APPROXIMATIONS)
