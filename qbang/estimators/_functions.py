"""The one estimator for costs that qbang cannot see into."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qbang import _checks
from qbang._errors import InputTypeError, UnsupportedError
from qbang._types import Floats
from qbang.estimators._answers import checked_answer
from qbang.estimators._box import Box
from qbang.estimators._differences import Stencil
from qbang.estimators._geometry import FlatMetric, Geometry, GivenMetric
from qbang.estimators._meter import Meter
from qbang.estimators._nature import Nature
from qbang.estimators._protocols import APPROXIMATIONS, UNKNOWN, Counter, ParameterInfo
from qbang.estimators._spectra import structure_of


def from_functions(
    energy: Callable[[Floats], Any],
    *,
    num_parameters: int,
    gradient: Callable[[Floats], ArrayLike] | None = None,
    qfim: Callable[[Floats, str], ArrayLike] | None = None,
    frequencies: Sequence[Any] | None = None,
    shots: int | None = None,
) -> FunctionEstimator:
    """Make an estimator from functions of a flat array.

    >>> import numpy as np, qbang
    >>> estimator = qbang.from_functions(lambda x: np.cos(x[0]), num_parameters=1)
    >>> round(qbang.minimize(estimator, [1.0], "lbfgs").fun, 9)
    -1.0

    Each run first examines the cost, with a few counted calls: whether it is noisy, and how it
    varies along its parameters. The counter takes each parameter to be one gate: a given
    `gradient` counts 2p evaluations, a full QFIM p², and the others p + 1.

    Args:
        energy: The value to minimize.
        num_parameters: The length of x.
        gradient: Its gradient. Without one, it comes from shift rules or from differences.
        qfim: `qfim(x, approx)` returns F, which is four times the Fubini-Study metric.
        frequencies: The energy's frequencies, as for `Rotosolve`: [1] if each parameter drives one
            rotation. They are used only as far as the cost bears them out.
        shots: If `energy` is sampled, the shots that one call takes, so that they are counted.
    """
    size = _checks.integer("num_parameters", num_parameters, minimum=1)
    structure = structure_of(frequencies, size)
    return FunctionEstimator(
        energy, size, gradient=gradient, qfim=qfim, structure=structure, shots=shots
    )


def drop_in_estimator(*args: Any, **options: Any) -> FunctionEstimator:
    """One on which every method runs. A script that changes one line may have no metric to give."""
    made = FunctionEstimator(*args, **options)
    made.geometry, made.lacks = made.geometry or FlatMetric(made), ()
    return made


class FunctionEstimator:
    """The estimator behind `from_functions` and each drop-in. It is an `Opaque`.

    Args:
        energy: Gives the cost at one point.
        num_parameters: The length of x.
        energies: Gives it at each row of a matrix, as one job.
        gradient: The cost's own.
        qfim: Gives the metric.
        geometry: Takes its place, and gives true overlaps too.
        structure: What the user or a circuit suggests.
        shots: Those of one value, if known.
        circuits: Those of one value.

    Attributes:
        lacks: The members that it was given no means for.
    """

    def __init__(
        self,
        energy: Callable[[Floats], Any],
        num_parameters: int,
        *,
        energies: Callable[[Floats], ArrayLike] | None = None,
        gradient: Callable[[Floats], ArrayLike] | None = None,
        qfim: Callable[[Floats, str], ArrayLike] | None = None,
        geometry: Geometry | None = None,
        structure: tuple[ParameterInfo, ...] | None = None,
        shots: int | None = None,
        circuits: int = 1,
    ) -> None:
        for name, function in (("energy", energy), ("gradient", gradient), ("qfim", qfim)):
            if not callable(function) and (function is not None or name == "energy"):
                raise InputTypeError(f"{name} must be a function, got {function!r}.")
        shots = 0 if shots is None else _checks.integer("shots", shots, minimum=1)
        self._energy, self._energies, self._gradient = energy, energies, gradient
        self.num_parameters, self._shots = num_parameters, shots
        self._circuits = _checks.integer("circuits", circuits)
        self.geometry = geometry or (
            GivenMetric(qfim, num_parameters, self._one_job) if qfim else None
        )
        self.counter, self._takes_shifts = Counter(), not gradient
        self.suggested, self.is_sampled, self.has_gradient = structure, shots > 0, bool(gradient)
        self.lacks: tuple[str, ...] = (
            () if geometry else ("fidelities",) if qfim else ("fidelities", "qfim")
        )
        self.nature: Nature | None = None
        self.box: Box | None = None
        self._known: tuple[Any, ...] = ()

    @property
    def structure(self) -> tuple[ParameterInfo, ...] | None:
        """As suggested until the cost is examined, and then as found."""
        structure: tuple[ParameterInfo, ...] | None = self._derived()[0]
        return structure

    def energy(self, x: ArrayLike) -> float:
        """The value at x."""
        value = self._energy(self._point(x))
        self._charge(self.price("energy"))
        return float(checked_answer("energy", np.squeeze(value), ()))

    def gradient(self, x: ArrayLike) -> Floats:
        """The gradient at x."""
        point = self._point(x)
        if self._gradient:
            value = self._gradient(point)
            self._charge(self.price("gradient"))
            return checked_answer("gradient", np.ravel(value), point.shape)
        if self._stencil is None:
            Meter(self).prepare(point, self.box)
        assert self._stencil is not None
        return self._stencil.gradient(self._batch, point)

    def qfim(self, x: ArrayLike, approx: str = "full") -> Floats:
        """The QFIM at x."""
        if self.geometry is None:
            raise UnsupportedError("This estimator has no QFIM. Pass qfim=.")
        value = self.geometry.qfim(self._point(x), _checks.choice("approx", approx, APPROXIMATIONS))
        self._charge(self.price(approx))
        return checked_answer("QFIM", value, (self.num_parameters,) * 2)

    def fidelities(self, x: Floats, points: Floats) -> Floats:
        """The overlap of the state at x with the state at each row of `points`."""
        if self.geometry is None:
            raise UnsupportedError("This estimator has no circuit, and so no overlaps.")
        values = self.geometry.fidelities(x, points)
        price = self.price("fidelity")
        self._charge(Counter(**vars(price * len(points)) | {"jobs": price.jobs}))
        return values

    def price(self, quantity: str, *, shots: int | None = None) -> Counter:
        """The cost of one call."""
        size = self.num_parameters
        if quantity == "energy":
            return self._batch_price(1)
        if quantity != "gradient":
            return self.geometry.price(quantity) if self.geometry else Counter()
        if self._gradient:
            return self._one_job(2 * size)
        return self._batch_price(2 * size if self._stencil is None else len(self._stencil))

    @property
    def _opaque(self) -> FunctionEstimator | None:
        return self

    @property
    def _memory(self) -> tuple[Any, ...]:
        return tuple(self.nature or ())

    @_memory.setter
    def _memory(self, stored: tuple[Any, ...]) -> None:
        self.nature = Nature(*stored) if stored else None

    @property
    def _stencil(self) -> Stencil | None:
        stencil: Stencil | None = self._derived()[1]
        return stencil

    def _derived(self) -> tuple[Any, ...]:
        """The structure, and the stencil if enough is known. Prices ask for them at every call."""
        nature, box, size = self.nature, self.box, self.num_parameters
        if not (self._known and self._known[2] is nature and self._known[3] is box):
            structure, stencil = (
                nature.structure(self.suggested) if nature else self.suggested,
                None,
            )
            if nature or (structure and all(p.frequencies is not None for p in structure)):
                stencil = Stencil(
                    structure or (UNKNOWN,) * size,
                    nature,
                    box or Box.open(size),
                    has_rules=bool(self.suggested),
                )
            self._known = structure, stencil, nature, box
        return self._known

    def _batch(self, points: Floats) -> Floats:
        if self._energies is None or len(points) == 1:
            return np.array([self.energy(point) for point in points])
        values = self._energies(np.array(points))
        self._charge(self._batch_price(len(points)))
        return checked_answer("energy", np.ravel(values), (len(points),))

    def _batch_price(self, rows: int, shots: int | None = None) -> Counter:
        return self._one_job(rows) if self._energies and rows else self._one_job(1) * rows

    def _one_job(self, values: int) -> Counter:
        return Counter(values, values * self._circuits, values * self._shots, 1)

    def _point(self, x: ArrayLike) -> Floats:
        return _checks.point("x", x, self.num_parameters)

    def _charge(self, cost: Counter) -> None:
        vars(self.counter).update(vars(self.counter + cost))
