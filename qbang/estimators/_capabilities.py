"""What an estimator may offer beyond an energy. docs/extending.md describes each member."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from qbang._errors import UnsupportedError
from qbang._types import Floats, Integers
from qbang.estimators._nature import Opaque
from qbang.estimators._protocols import Counter, Estimator, ParameterInfo, Terms
from qbang.estimators._tariff import Tariff


class _Sampled(Protocol):
    def __call__(self, where: Floats, /, *, shots: int | None = None) -> object: ...


class _ByTerms(Protocol):
    def __call__(self, points: Floats, /, *, shots: int | None = None) -> Terms: ...


class _Priced(Protocol):
    def __call__(self, quantity: str, /, *, shots: int | None = None) -> Counter: ...


class OpenJobs(Protocol):
    """The jobs of a circuit estimator's unfinished call. `measurement` explains each member."""

    guard: Callable[[Counter], None] | None
    save: Callable[[], None] | None
    tickets: tuple[tuple[Any, ...], ...]

    @property
    def remote(self) -> bool: ...

    @property
    def prepaid(self) -> Counter: ...

    def until_noted(self, *, aside: bool) -> AbstractContextManager[None]: ...

    def release(self, *, keep: bool) -> None: ...


class _Member[T]:
    """The estimator's member of the same name, or None. A `private` one has an underscore.

    An `own` one must be of the estimator's class. A wrapper that hands on what it does not know
    would else be passed by, with whatever it counts or changes.
    """

    def __init__(self, *, private: bool = False, own: bool = False) -> None:
        self._prefix, self._is_own = "_" * private, own

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = self._prefix + name

    def __get__(self, view: Capabilities, owner: type) -> T | None:
        if self._name in view.lacks or (
            self._is_own and not hasattr(type(view.estimator), self._name)
        ):
            return None
        return getattr(view.estimator, self._name, None)


class Capabilities:
    """The one typed view of an estimator's optional members. A missing one is None.

    Answers are typed `object`, since nothing has checked them yet.

    Attributes:
        lacks: The members that the estimator has but cannot serve, each with its own advice if any.
    """

    gradient = _Member[Callable[[Floats], object]]()
    qfim = _Member[Callable[[Floats, str], object]]()
    shots = _Member[int]()
    truncation = _Member[str]()
    hides_shots = _Member[bool]()
    estimate_energies = _Member[_Sampled]()
    estimate_gradient = _Member[_Sampled]()
    fidelities = _Member[Callable[[Floats, Floats], object]]()
    price = _Member[_Priced]()
    structure = _Member[tuple[ParameterInfo, ...]]()
    parameters = _Member[Sequence[str]]()
    fingerprint = _Member[Callable[[Floats], dict[str, Any]]]()
    random_state = _Member[Any]()
    branch_random_state = _Member[Callable[[], None]]()
    tariff = _Member[Tariff](private=True)
    open_jobs = _Member[OpenJobs](private=True)
    # The price of so many energies in one call, with these shots.
    batch_price = _Member[Callable[[int, int | None], Counter]](private=True)
    # Energies in one job, but without errors.
    batch = _Member[Callable[[Floats], object]](private=True)
    # A cost that qbang cannot see into, and so examines.
    opaque = _Member[Opaque](private=True)
    # The terms that each parameter can change, where few; and energies term by term.
    cones = _Member[tuple[Integers, ...]](private=True, own=True)
    estimate_terms = _Member[_ByTerms](private=True, own=True)
    # The part of the observable that each parameter brings in beside a corner.
    links = _Member[Integers](private=True, own=True)
    # What its samples have taught it.
    memory = _Member[tuple[Any, ...]](private=True)
    # Whether its gradients and metrics take a run of the circuit for each evaluation.
    takes_shifts = _Member[bool](private=True)

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        lacks = getattr(estimator, "lacks", ())
        self.lacks: Mapping[str, str] = (
            lacks if isinstance(lacks, dict) else dict.fromkeys(lacks, "")
        )

    def continue_from(self, random_state: Any, memory: tuple[Any, ...]) -> None:
        """Put the estimator's stream of seeds and its memory back as they were, if it has them."""
        estimator: Any = self.estimator
        if random_state is not None and self.random_state is not None:
            estimator.random_state = random_state
        if self.memory is not None:
            estimator._memory = memory

    def refusal(self, method: object, member: str, way_out: str) -> UnsupportedError:
        """The error for a `method` that needs a missing `member`."""
        return UnsupportedError(
            f"{type(method).__name__} needs the estimator's `{member}`, which this one lacks. "
            f"{self.lacks.get(member) or way_out}"
        )
