"""The constants of `Auto`. None depends on the observable's scale."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Chosen on the benchmark's tuning problems. Its ablation switches them off one at a time.

    Attributes:
        relaxation: How far each sweep's moves overshoot the minimum; the last holds from then on.
            Overshooting costs little energy, and finds better basins.
        light_cone: Skip parameters outside the light cone, and then go from the last gate back.
        probes: Try two energies on a parameter with several frequencies before all of them.
        directions: How many past moves are searched along after a sweep; 0 for no search at all.
        redraw: The share of the parameters that a restart draws anew; 0 for no restarts.
        stall: A descent has stalled when a sweep gains less than this share of all gains.
        sampled_stall: The same under shots, where noise keeps the apparent gain up.
        race: A restart is given up when this many sweeps like its last would not catch up.
        growth: What multiplies the shots after a sweep that was mostly noise.
        gating: Under shots, hold each parameter at its start until the evidence says to move.
    """

    relaxation: tuple[float, ...] = (1.1, 1.6, 1.6, 1.3)
    light_cone: bool = True
    probes: bool = True
    directions: int = 3
    redraw: float = 0.5
    stall: float = 3e-3
    sampled_stall: float = 1.5e-2
    race: float = 4.0
    growth: float = 1.6
    gating: bool = True
