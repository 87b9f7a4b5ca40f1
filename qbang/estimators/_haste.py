"""A cost's scale from a handful of noisy values, where the budget allows no closer look."""

import math

import numpy as np

from qbang.estimators._probe import Probe
from qbang.estimators._scales import ASIDE, MOST, PLAIN, USUAL, measured_scales, paces_of, sample_of
from qbang.estimators._sinusoids import repeats

# A closer look takes about so many values for each parameter that it looks at.
_THOROUGH = 10
# The middle shifts show any effect, and all four tell a sinusoid from a mixture.
_SHIFTS = np.array([-0.15, 0.45, -1.3, 2.9])
_MARGIN = 1.5


def affordable_scales(probe: Probe) -> tuple[tuple[float, ...], tuple[bool, ...]]:
    """As `measured_scales`. In haste, all parameters are taken to be alike."""
    size, sample = len(probe.centre), sample_of(probe)
    if not probe.nature.noisy or size > MOST or probe.affords(_THOROUGH * len(sample)):
        return measured_scales(probe)
    first, *others = sample or [0]
    traces = probe.extended({}, {first: _SHIFTS[1:3]})
    if traces and probe.is_flat(traces[first], margin=_MARGIN) and probe.affords(1 + len(_SHIFTS)):
        # At a saddle, one parameter alone has no effect.
        probe.move(np.full(size, ASIDE / USUAL))
        traces = probe.extended({}, {first: _SHIFTS})
    else:
        traces = probe.extended(traces, {first: _SHIFTS[::3]})
    for index in reversed(others):
        traces = probe.extended(traces, {index: _SHIFTS})
    telling = [trace for trace in traces.values() if not probe.is_flat(trace, margin=_MARGIN)]
    for plain in PLAIN if telling else ():
        fits = all(trace.misfit([plain]) <= probe.doubt(trace) for trace in telling)
        if fits and repeats(probe, [(plain,)] * size, telling):
            return (plain,) * size, (True,) * size
    paces = paces_of(probe, traces) or {first: USUAL}
    return (math.exp(np.log([*paces.values()]).mean()),) * size, (False,) * size
