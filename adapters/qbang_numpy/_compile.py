"""From operations to a plan, on as few qubits and basis states as they need."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qbang.adapters import require_memory
from qbang.circuits import Program
from qbang_numpy._plan import Plan
from qbang_numpy._rewrites import without_ladders
from qbang_numpy._schedule import full_plan
from qbang_numpy._sector import sector_plan
from qbang_numpy._steps import Layout, Slotted, Step

# Five complex vectors: the state, its adjoint, two for scratch, and room for tables.
_BYTES_PER_AMPLITUDE = 5 * 16
_SMALLER = "Use fewer layers or qubits (for a molecule, an active space)"


class Need(NamedTuple):
    """What some qubits are simulated together for, and the way out if they are too many."""

    what: str
    way_out: str


CONE = Need(
    "a light cone",
    f"{_SMALLER}, or backend='monoprop', which is approximate and needs the extra monoprop.",
)
WHOLE = Need(
    "the whole state, for the full QFIM or overlaps",
    f"{_SMALLER}, or a method that needs neither, such as 'auto' or 'lbfgs'.",
)
OUTCOMES = Need("the whole state, for cvar", f"{_SMALLER}, or leave cvar out.")
SETTING = Need(
    "all qubits that are measured together, for shots or route='device'",
    f"{_SMALLER}; for energies, exact values, which need only each term's light cone; or "
    "backend=AerSimulator(method='matrix_product_state') from the extra qiskit.",
)


class Compiled(NamedTuple):
    """A plan, where its qubits are, and the steps of each of its segments."""

    plan: Plan
    layout: Layout
    steps: list[list[Step]]


def slotted(program: Program) -> list[Slotted]:
    """The program's operations; gate k has slot k."""
    slots = {position: gate for gate, position in enumerate(program.positions)}
    return [(op, slots.get(k, len(slots))) for k, op in enumerate(program.operations)]


def require_room(num_qubits: int, need: Need = CONE) -> None:
    """Refuse a state that does not fit in memory."""
    what = f"Simulating {num_qubits} qubits on the numpy backend ({need.what})"
    require_memory(_BYTES_PER_AMPLITUDE << num_qubits, what, need.way_out)


def compile_segments(
    segments: Sequence[Sequence[Slotted]], read: Iterable[int] = (), need: Need = CONE
) -> Compiled:
    """Compile for the qubits that the operations touch and those that are `read` afterwards."""
    touched = {qubit for segment in segments for op, _ in segment for qubit in op.qubits}
    layout = Layout(sorted(touched.union(read)))
    require_room(layout.num_bits, need)
    steps = [
        [step for pair in without_ladders(segment) for step in layout.steps(*pair)]
        for segment in segments
    ]
    dtype = complex if any(step.imaginary for segment in steps for step in segment) else float
    plan = sector_plan(steps, layout.num_bits, dtype) or full_plan(steps, layout.num_bits, dtype)
    return Compiled(plan, layout, steps)
