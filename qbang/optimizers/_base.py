"""What all optimizers share: frozen settings, and an explicit frozen state."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import EstimatorError
from qbang._types import Floats, frozen
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import Estimator


class Record:
    """Base of the frozen dataclasses that a checkpoint stores. Their arrays are read-only.

    A checkpoint names records by class and field: renaming either needs a migration.
    """

    classes: ClassVar[dict[str, type[Record]]] = {}
    stored_as: ClassVar[str]

    def __init_subclass__(cls) -> None:
        own = cls.__module__.startswith("qbang.")
        cls.stored_as = f"qbang.{cls.__name__}" if own else cls.__qualname__
        Record.classes[cls.stored_as] = cls

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Record):
    """Where a run stands. An optimizer with a memory subclasses it with further fields.

    Attributes:
        x: The current point, flat.
        energy: The energy there. Under shots it must be a measurement that had no say in x.
        error: Its standard error: zero if exact, NaN if the estimator reports none.
        step: The number of steps taken.
        converged: Whether the method has nothing left to do.
        seed: Together with `step`, it fixes the method's random numbers.
    """

    x: Floats
    energy: float
    error: float = 0.0
    step: int = 0
    converged: bool = False
    seed: int = 0

    def moved(self, estimator: Estimator, x: Floats, **changes: Any) -> Self:
        """The state one step on, at `x`, where the energy is measured."""
        if not np.isfinite(x).all():
            raise EstimatorError(
                f"Step {self.step + 1} left the finite numbers. Use a smaller step size."
            )
        energy, error = Meter.of(estimator).measure(x)
        return self.at(x, energy, error, **changes)

    def at(self, x: Floats, energy: float, error: float = 0.0, **changes: Any) -> Self:
        """The state one step on, at an `x` whose energy is known."""
        changes = {"converged": False, **changes}
        return replace(self, x=x, energy=energy, error=error, step=self.step + 1, **changes)

    def generator(self) -> np.random.Generator:
        """This step's random numbers."""
        return np.random.default_rng([self.seed, self.step])


class Optimizer[S: State]:
    """Base of the optimizers: settings only, so that one object serves many runs.

    >>> import qbang
    >>> circuit = qbang.Circuit(1).ry(qbang.Parameter("t"), 0)
    >>> estimator = qbang.estimator(circuit, "Z0")
    >>> optimizer = qbang.QBang()
    >>> state = optimizer.init(estimator, [1.0])
    >>> optimizer.step(estimator, state).energy < state.energy
    True
    """

    # Whether, under shots, it keeps room for a last energy itself, and ends on its best point.
    _plans_its_end: ClassVar[bool] = False

    def init(self, estimator: Estimator, x0: ArrayLike, *, seed: int | None = 0) -> S:
        """Measure the energy at `x0`, and return the state before the first step."""
        meter = Meter.of(estimator)
        x = _checks.point("x0", x0, meter.num_parameters)
        entropy: Any = np.random.SeedSequence().entropy if seed is None else seed
        entropy = _checks.integer("seed", entropy)
        self._check(meter)
        return self._open(meter, State(x=x, energy=math.nan, seed=entropy))

    def step(self, estimator: Estimator, state: S) -> S:
        """Take one step. A converged method stays where it is, with `converged` set."""
        raise NotImplementedError

    def _check(self, meter: Meter) -> None:
        """Refuse, before anything is spent, an estimator that this method cannot work with."""

    def _open(self, meter: Meter, state: State) -> S:
        """Measure the energy that a plain state still lacks, and start from it."""
        energy, error = meter.measure(state.x, shots=self._opening_shots(meter))
        return self._start(meter, replace(state, energy=energy, error=error))

    def _opening_shots(self, meter: Meter) -> int | None:
        """The shots for the energy at x0, if not the estimator's own."""
        return None

    def _start(self, meter: Meter, state: State) -> S:
        """Add this method's empty memory to a plain state. Nothing is measured."""
        return state  # type: ignore[return-value]

    def _take_over(self, meter: Meter, state: State) -> S:
        """Start from a plain state. A user's own `init` measures the energy once more."""
        if type(self).init is Optimizer.init:
            return self._start(meter, state)
        return self.init(meter, state.x, seed=state.seed)

    def _resumed(self, state: S) -> S:
        """The state from a checkpoint, for a run whose budget may have changed."""
        return state

    def _step_limit(self, meter: Meter) -> int | None:
        """The steps that a run takes when it is given no budget."""
        return 500


def position(state: State) -> dict[str, Any]:
    """The fields of a plain `State`, to start another kind of state from."""
    return {name: getattr(state, name) for name in ("x", "energy", "error", "step", "seed")}


def settle(settings: object, **checked: object) -> None:
    """Store checked values in a frozen dataclass, so that equal settings compare equal."""
    for name, value in checked.items():
        object.__setattr__(settings, name, value)
