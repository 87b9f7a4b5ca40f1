"""With which plan and which shots a call's energies are measured."""

from functools import cached_property
from typing import Any

from qbang import _checks
from qbang._errors import InputError, UnsupportedError
from qbang.circuits import PauliSum
from qbang.estimators._effort import Parts, Total
from qbang.estimators._tariff import Tariff, tariff_of
from qbang.measurement._adaptive_plan import AdaptivePlan
from qbang.measurement._dispatch import Dispatcher
from qbang.measurement._energy_plan import EnergyPlan
from qbang.measurement._plain_plan import PlainPlan
from qbang.measurement._sweep import Sweep

SCHEMES = ("plain", "adaptive", "commuting")


class Schemes:
    """The user's `choice`. With none, fixed shots are plain, and a total of shots is adaptive."""

    def __init__(
        self,
        sweep: Sweep,
        observable: PauliSum,
        dispatcher: Dispatcher,
        choice: str | None,
        own_shots: int | None,
        *,
        weighted: bool,
    ) -> None:
        self._arguments, self.weighted = (sweep, observable, dispatcher), weighted
        self._own_shots, self._tariff = own_shots, tariff_of(dispatcher.runner.tariff)
        runner, written = dispatcher.runner, sweep.written
        self.can_sample = runner.gives_bits and not (written and written.whole)
        self.gives_bits = self.can_sample and runner.independent_shots
        self.choice = "plain" if weighted or (choice is None and not self.gives_bits) else choice
        if self.choice in SCHEMES[1:] and not self.gives_bits:
            raise UnsupportedError(
                f"measurement={choice!r} learns from samples, but with this circuit {runner.name} "
                "gives only expectation values. Leave it out, or pass a sampler as backend=."
            )
        if choice == "commuting" and written and not runner.takes_cliffords:
            raise UnsupportedError(
                f"{runner.name} cannot add gates between qubits to this circuit. "
                "Use measurement='adaptive'."
            )
        self._can_learn = self.choice != "plain" and bool(observable.qubits)

    @cached_property
    def plain(self) -> PlainPlan:
        """The plan of the plain scheme, and for exact values."""
        return PlainPlan(*self._arguments, weighted=self.weighted)

    @cached_property
    def adaptive(self) -> AdaptivePlan:
        """The plan that learns."""
        return AdaptivePlan(*self._arguments, commuting=self.choice == "commuting")

    def learns(self, shots: int | None) -> bool:
        """Whether a call with these shots is adaptive."""
        return bool(self._can_learn and shots and (self.choice or isinstance(shots, Total)))

    def plan(self, shots: int | None) -> EnergyPlan:
        """The plan for a call with these shots."""
        return self.adaptive if self.learns(shots) else self.plain

    @property
    def groups_of_a_total(self) -> int:
        """Among how many groups a total of shots is spread."""
        return (self.adaptive if self._can_learn else self.plain).num_groups

    def shots(
        self, shots: int | None, total: int | None = None, tariff: Tariff | str | None = None
    ) -> int | None:
        """Those of a call with these options."""
        if tariff is not None and total is None:
            raise InputError("A tariff shapes only a call with total_shots or error. Pass one.")
        if shots is None and total is None:
            return self._own_shots
        if self._own_shots is None:
            raise InputError("This estimator is exact. To take shots, make it with shots=.")
        if total is None:
            is_planned = isinstance(shots, Total | Parts)
            return shots if is_planned else _checks.integer("shots", shots, minimum=1)
        if shots is not None:
            raise InputError("Pass only one of shots and total_shots.")
        total = _checks.integer("total_shots", total, minimum=1)
        return self._total(total, tariff_of(tariff) or self._tariff)

    def _total(self, shots: int, tariff: Tariff | None) -> Total:
        groups = self.groups_of_a_total
        if shots < groups and not self._can_learn:
            raise InputError(
                f"The plain scheme takes a shot for each of its {groups} groups of terms, which "
                f"total_shots={shots} cannot pay for. Take more"
                + (", or use measurement='adaptive'." if self.gives_bits else ".")
            )
        return Total(shots, groups, tariff)

    @property
    def memory(self) -> tuple[Any, ...]:
        """What samples have taught, if anything. Set it to go on from there."""
        return self.adaptive.memory if "adaptive" in vars(self) else ()

    @memory.setter
    def memory(self, stored: tuple[Any, ...]) -> None:
        if stored:
            self.adaptive.memory = stored
        else:
            vars(self).pop("adaptive", None)
