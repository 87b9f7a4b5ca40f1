"""The parts of `Auto`. No constant depends on the observable's scale."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Chosen on the benchmark's tuning problems. Its ablation switches them off one at a time.

    Attributes:
        relaxation: How far each sweep's moves go, as a multiple of the way to the minimum; the
            last holds from then on. Overshooting costs little energy, and finds better basins.
        local_relaxation: The same for a local observable, which has few basins to choose from.
        ordering: Skip parameters outside the light cone, and then go from the last gate back.
            Leave those that a symmetry holds at zero to the end.
        probes: Try two energies on a parameter with several frequencies before all of them.
        directions: How many past moves are searched along after a sweep; 0 for no search at all.
        restarts: Whether a stalled descent leads to a restart.
        race: A restart is given up when this many sweeps like its last would not catch up.
        growth: What multiplies the shots after a sweep that was mostly noise.
        evidence: Under shots, hold each parameter at a good start until its samples say to move,
            and report the start until a descent has proved to be lower.
    """

    relaxation: tuple[float, ...] = (1.45, 1.6, 1.5, 1.35)
    local_relaxation: tuple[float, ...] = (1.0, 1.3, 1.3)
    ordering: bool = True
    probes: bool = True
    directions: int = 4
    restarts: bool = True
    race: float = 3.0
    growth: float = 1.35
    evidence: bool = True
