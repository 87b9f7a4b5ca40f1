"""The parts of `Auto`. No constant depends on the observable's scale."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The benchmarks switch these off one at a time, to show what each earns.

    Attributes:
        ordering: Skip parameters outside the light cone, and then go from the last gate back.
            Leave those that a symmetry holds at zero for later.
        restarts: Try other starts than the given one.
        racing: Give up a start that cannot catch up.
        scan: Begin descents at the lowest of many points that the circuit's structure suggests.
        gradients: With exact values, take quasi-Newton steps where they pay.
        strides: Measure an energy only after several of those.
        overshooting: In an exact sweep, go past each minimum, which finds better basins.
        probes: Try two energies on a parameter with several frequencies before all of them.
        directions: After an exact sweep, search along the moves of the last ones.
        teams: Under shots, judge each parameter by the terms in its light cone, and shift those
            together that share none.
        corners: Under shots, measure at a scan's corners only the terms that have a mean there.
        reference: Under shots, leave a start at a corner by the terms that give its slopes.
        blocks: Under shots, split a sweep into several jobs where jobs are cheap.
        momentum: Under shots, carry on a part of the last move.
        averaging: Under shots, take smaller steps at the end, and report their mean.
        care: Under shots, recognise a good start, and only refine it.
    """

    ordering: bool = True
    restarts: bool = True
    racing: bool = True
    scan: bool = True
    gradients: bool = True
    strides: bool = True
    overshooting: bool = True
    probes: bool = True
    directions: bool = True
    teams: bool = True
    corners: bool = True
    reference: bool = True
    blocks: bool = True
    momentum: bool = True
    averaging: bool = True
    care: bool = True
