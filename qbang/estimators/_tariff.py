"""What a device charges."""

from dataclasses import dataclass

from qbang import _checks
from qbang._errors import InputTypeError
from qbang.estimators._protocols import Counter

_SHORTCUTS = {"gradient": 3, "diag": 9, "block-diag": 9, "full": 30}


@dataclass(frozen=True, kw_only=True)
class Tariff:
    """A price for each job, circuit and shot.

    >>> Tariff(job=2.0, shot=0.00035, unit="s").bill(Counter(jobs=3, shots=10_000))
    9.5

    Wherever a tariff is asked for, a name will do: see `named`.

    Attributes:
        unit: What the prices, and so the bill, are in.
    """

    job: float = 0.0
    circuit: float = 0.0
    shot: float = 0.0
    unit: str = ""

    def __post_init__(self) -> None:
        for name in ("job", "circuit", "shot"):
            price = _checks.real(f"The price of a {name}", getattr(self, name), minimum=0)
            object.__setattr__(self, name, price)
        if not isinstance(self.unit, str):
            raise InputTypeError(f"unit must be text, such as 's' or '$', got {self.unit!r}.")

    def bill(self, cost: Counter) -> float:
        """What `cost` comes to."""
        return self.job * cost.jobs + self.circuit * cost.circuits + self.shot * cost.shots

    @staticmethod
    def named(name: str) -> Tariff:
        """The prices of "ibm", "braket-rigetti", "braket-ionq" or "simulator"."""
        return TARIFFS[_checks.choice("tariff", name, TARIFFS)]


@dataclass
class Work(Counter):
    """A cost, with the evaluations in it that a simulator's shortcut makes needless."""

    saved: int = 0

    def __add__(self, other: Counter) -> Work:
        total = Counter.__add__(self, other)
        return Work(**vars(total), saved=self.saved + getattr(other, "saved", 0))

    __radd__ = __add__

    def __mul__(self, times: int) -> Work:
        return Work(**vars(Counter.__mul__(self, times)), saved=self.saved * times)


def counted(cost: Counter) -> Counter:
    """A copy with the four counts alone."""
    return Counter(cost.evaluations, cost.circuits, cost.shots, cost.jobs)


@dataclass(frozen=True, kw_only=True)
class SimulatorTime(Tariff):
    """A fixed model of a simulator's time, in energies. No decision may depend on a clock."""

    unit: str = "energies"

    def bill(self, cost: Counter) -> float:
        return float(cost.evaluations - getattr(cost, "saved", 0))

    def work(self, quantity: str, cost: Counter) -> Counter:
        """The `cost` of one call on a simulator that needs no shifted circuits."""
        if quantity not in _SHORTCUTS:
            return cost
        return Work(**vars(counted(cost)), saved=cost.evaluations - _SHORTCUTS[quantity])


TARIFFS = {
    "ibm": Tariff(job=2.0, shot=0.00035, unit="s"),
    "braket-rigetti": Tariff(circuit=0.30, shot=0.000425, unit="$"),
    "braket-ionq": Tariff(circuit=0.30, shot=0.08, unit="$"),
    "simulator": SimulatorTime(),
}


def in_unit(amount: float, unit: str) -> str:
    """A bill as text, such as "$1,234.50" or "598.25 s"."""
    if unit == "$":
        return f"${amount:,.2f}"
    return f"{amount:{',.0f' if amount >= 1e4 else ',.5g'}} {unit}".strip()


def tariff_of(given: Tariff | str | None) -> Tariff | None:
    """The tariff that a name stands for, or the tariff itself."""
    if isinstance(given, str):
        return Tariff.named(given)
    if given is not None and not isinstance(given, Tariff):
        raise InputTypeError(f"tariff must be a name or a qbang.Tariff, got {given!r}.")
    return given
