"""What a circuit estimator's next call will cost."""

from dataclasses import replace
from functools import cached_property

from qbang.circuits._program import Program
from qbang.estimators._effort import Parts
from qbang.estimators._protocols import Counter
from qbang.measurement._block_plan import BlockPlan
from qbang.measurement._corner_plan import CornerPlan
from qbang.measurement._hadamard_plan import HadamardPlan
from qbang.measurement._overlap_plan import OverlapPlan
from qbang.measurement._packing import Load, pack, price
from qbang.measurement._runner import Runner
from qbang.measurement._schemes import Schemes

MetricPlan = BlockPlan | HadamardPlan | OverlapPlan


class Prices:
    """Asks the plans what they would send, and the runner what it counts for that."""

    def __init__(
        self,
        program: Program,
        runner: Runner,
        schemes: Schemes,
        metrics: dict[str, MetricPlan],
        corners: CornerPlan,
    ) -> None:
        self._program, self._runner = program, runner
        self._schemes, self._metrics, self._corners = schemes, metrics, corners
        self._known: dict[tuple[str, int | None, int, int], Counter] = {}

    def of(self, quantity: str, shots: int | None, rows: int = 1) -> Counter:
        """Of one call for `rows` of a quantity."""
        if isinstance(shots, Parts):
            return replace(price(self._runner, self._corners.loads(shots)), evaluations=rows)
        learns = quantity in ("energy", "gradient") and self._schemes.learns(shots)
        if learns or (shots and rows != 1):
            return self._worked_out(quantity, shots, rows)
        # A runner may learn only from its first job how the device rounds shots.
        key = quantity, shots, rows, self._runner.rounded_shots(1)
        if key not in self._known:
            self._known[key] = self._worked_out(quantity, shots, rows)
        return self._known[key] * 1  # a copy

    def evaluations(self, quantity: str) -> int:
        """Its price in the paper's unit."""
        if quantity == "gradient":
            return self._shifts
        if quantity not in self._metrics:
            return 1
        gates = len(self._program.gates)
        return gates**2 if quantity == "full" else gates + len(self._program.blocks)

    def unsent(self, quantities: tuple[str, ...], rows: int) -> Counter:
        """The circuits and jobs that a simulator's shortcut has saved a device."""
        circuits = rows * sum(self.of(quantity, None).circuits for quantity in quantities)
        return Counter(circuits=circuits, jobs=len(pack(self._runner, [Load(circuits, 0, 0)])))

    @cached_property
    def _shifts(self) -> int:
        return sum(2 * order for _, order in self._program.harmonics)

    def _worked_out(self, quantity: str, shots: int | None, rows: int) -> Counter:
        each = int(shots or 0)
        if quantity in ("energy", "gradient"):
            loads = self._schemes.plan(shots).loads(shots, gradient=quantity == "gradient")
        elif quantity == "fidelity":
            loads = [Load(1, each, 0)]
        elif self._runner.mixed_circuits:
            loads = [Load(self._metrics[quantity].num_circuits, each, 0)]
        else:
            loads = [Load(1, each, k) for k in range(self._metrics[quantity].num_circuits)]
        if rows != 1:
            loads = [load._replace(rows=rows * load.rows) for load in loads]
        return replace(price(self._runner, loads), evaluations=rows * self.evaluations(quantity))
