"""What the runner needs to know of a backend or primitive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from qbang_qiskit._aer import Aer

if TYPE_CHECKING:
    from qbang_qiskit._routes import Route


@dataclass(frozen=True)
class Device:
    """What a backend or primitive can do.

    Attributes:
        name: What reports call it.
        values: Runs a job for exact values, or says why there are none.
        samples: Runs a job with shots, or says why there are none.
        backend: The backend to compile for, if one is known.
        aer: The simulator that runs its circuits, if that is Aer.
        default_shots: The shots to take if the user gives none.
        seed: The seed that the user gave the simulator, if any.
        noise: Describes its noise, for a checkpoint; None if it is known to have none.
        local: Whether it is a simulator on this machine, or a subclass of one.
        stock: Whether it and its backend are Qiskit's own classes, and no subclasses.
        ibm: Whether IBM's limits hold for it.
        simulator: Whether any qubit can meet any other, so that circuits need no shortening.
        ideal: Whether it is a stock state-vector simulator without noise.
        dense: Whether it would simulate idle qubits too.
        unbounded: Whether it can hold more qubits than its target says.
        channels: Whether it may apply noise channels that stand in a circuit.
        gates: The only instructions that a primitive takes, if its simulator has more.
        basis_change: How it reads X and Y: "plain" by sdg and h if it has them, as a user of a
            sampler would; "merged" as `BackendEstimatorV2` does; "quiet" by gates without noise.
    """

    name: str
    values: Route | str
    samples: Route | str
    backend: Any = None
    aer: Aer | None = None
    default_shots: int | None = None
    seed: Any = None
    noise: Callable[[], str] | None = None
    local: bool = False
    stock: bool = False
    ibm: bool = False
    simulator: bool = True
    ideal: bool = False
    dense: bool = False
    unbounded: bool = False
    channels: bool = True
    gates: frozenset[str] | None = None
    basis_change: Literal["plain", "merged", "quiet"] = "plain"
