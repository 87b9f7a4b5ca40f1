"""How fast a cost varies along each parameter, where no circuit tells.

The angles of QAOA turn every term of the problem, so their scale is that of its weights.
"""

import math
from collections.abc import Iterable

import numpy as np

from qbang._types import Floats
from qbang.estimators._probe import Probe, Trace
from qbang.estimators._sinusoids import repeats

# The first shifts span two decades. Later ones are in radians of the pace so far.
_LADDER, _AROUND = np.array([0.03, -0.12, 0.45, -1.3]), np.array([-0.7, 1.3, -2.3])
# A pace is followed for so many rounds, by at most that factor in each, until it is this sure.
_ROUNDS, _LEAP, _SURE = 3, 10.0, 0.3
# The frequencies of a plain rotation, of exp(−iθP), and of a gate in half turns.
PLAIN = (1.0, 2.0, math.pi)
# Within a turn, noise lets a mixture pass for one of them. So many radians away it is out of step.
_FAR = np.array([7.9, -9.4])
# More parameters than this are not looked at one by one.
MOST = 24
_PACES, _AMPLITUDES = np.geomspace(1e-3, 1e5, 65), np.geomspace(0.25, 8, 6)
# The noise may be so many times what a few repeats have shown.
_NOISES = np.array([1.0, 2.0])
# The pace to expect, the ratio within which two are alike, and the error at which one says nothing.
USUAL, _ALIKE, _VAGUE = 2.0, 2.5, 1.2
# The radians by which to leave a start where parameters have no effect.
ASIDE = 0.7


def measured_scales(probe: Probe) -> tuple[tuple[float, ...], tuple[bool, ...]]:
    """Each parameter's typical frequency, and whether that is its only one.

    A few parameters stand for all if they are alike.
    """
    size, free = len(probe.centre), np.flatnonzero(probe.box.width > 0).tolist()
    sample = sample_of(probe)
    traces = _traced(probe, sample, widens=False)
    paces = paces_of(probe, traces)
    silent = [k for k in traces if k not in paces and size <= MOST]
    through_centre = sample
    # At a saddle, such as QAOA's with all angles zero, one parameter alone has no effect.
    if silent and probe.affords(1 + len(silent) * len(_LADDER)):
        probe.move(ASIDE / _spread(dict.fromkeys(traces, USUAL) | paces, size))
        traces |= _traced(probe, silent, widens=True)
        paces, through_centre = paces_of(probe, traces), silent
    plain = _common_frequency(probe, [*traces.values()], is_many=size > MOST)
    if plain and probe.nature.noisy and size <= MOST:
        far = {k: _FAR / plain for k in through_centre if not probe.is_flat(traces[k])}
        traces = probe.extended(traces, far)
        plain = _common_frequency(probe, [*traces.values()], is_many=False)
    if plain and repeats(probe, [(plain,)] * size, [*traces.values()]):
        return (plain,) * size, (True,) * size
    # Under noise, too wide a step would show nothing.
    usual = USUAL if probe.nature.noisy else 1.0
    if paces and len(paces) == len(traces) and max(paces.values()) < _ALIKE * min(paces.values()):
        return (math.exp(np.log([*paces.values()]).mean()),) * size, (False,) * size
    found = _spread(dict.fromkeys(traces, usual) | paces or {0: usual}, size)
    if paces and size <= MOST:
        others = _traced(probe, [k for k in free if k not in sample], widens=True, like=found)
        for k, pace in paces_of(probe, others).items():
            found[k] = pace
    return tuple(found.tolist()), (False,) * size


def sample_of(probe: Probe) -> list[int]:
    """The first and the last of the free parameters, and of more than four also the middle one."""
    free = np.flatnonzero(probe.box.width > 0).tolist()
    return sorted({*free[:1], *free[-1:], *free[len(free) // 2 :][: len(free) > 4]})


def _spread(paces: dict[int, float], size: int) -> Floats:
    """For each parameter, the pace of the nearest. Those of one kind mostly stand together."""
    known = np.array([*paces])
    nearest = np.abs(np.subtract.outer(np.arange(size), known)).argmin(axis=1)
    return np.array(np.take([*paces.values()], nearest))


def _traced(
    probe: Probe, indices: list[int], *, widens: bool, like: Floats | None = None
) -> dict[int, Trace]:
    """Values along these parameters, closing in on the shifts that tell most.

    Args:
        probe: Takes them.
        indices: The parameters.
        widens: Whether to look further out along one that shows no effect.
        like: The paces to expect.
    """
    paces = np.full(len(probe.centre), USUAL) if like is None else like
    traces = probe.extended({}, {k: _LADDER * USUAL / paces[k] for k in indices})
    for number in range(_ROUNDS):
        shifts = {}
        for k, trace in traces.items():
            slowest = float(abs(_AROUND[-1]) / np.abs(trace.shifts).max() / _LEAP)
            if probe.is_flat(trace):
                pace, is_sure = slowest, not (widens and probe.nature.noisy) or number > 1
            elif not probe.nature.noisy and _common_frequency(probe, [trace], is_many=False):
                continue
            else:
                pace, doubt = _pace(probe, trace)
                is_sure = doubt <= _SURE and _has_turned(trace, pace)
                # Values that hardly rise above the noise look like those of a very fast curve.
                if widens and number < 2 and doubt > 1 and probe.is_flat(trace, margin=2):
                    pace = slowest
            if not is_sure:
                shifts[k] = (-1) ** number * _AROUND / max(pace, slowest)
        traces = probe.extended(traces, shifts)
    return traces


def _common_frequency(probe: Probe, traces: Iterable[Trace], *, is_many: bool) -> float | None:
    """The plain frequency that all traces have, if any.

    Among many noisy parameters most traces are flat, and a plain rotation is the best guess.
    """
    telling = [trace for trace in traces if not probe.is_flat(trace)]
    if not telling:
        return 1.0 if is_many and probe.nature.noisy else None
    misfits = {
        frequency: max(trace.misfit([frequency]) / probe.doubt(trace) for trace in telling)
        for frequency in PLAIN
    }
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] <= 1 else None


def paces_of(probe: Probe, traces: dict[int, Trace]) -> dict[int, float]:
    """Those that the traces show. One that never turns, as a polynomial's, keeps its own units."""
    found = {k: _pace(probe, trace) for k, trace in traces.items() if not probe.is_flat(trace)}
    return {
        k: pace if _has_turned(traces[k], pace) else 1.0
        for k, (pace, doubt) in found.items()
        if doubt < _VAGUE
    }


def _has_turned(trace: Trace, pace: float) -> bool:
    return bool(pace * np.ptp(trace.shifts) > 2)


def _pace(probe: Probe, trace: Trace) -> tuple[float, float]:
    """The likeliest pace of a smooth random function through the trace, and its relative error."""
    values = (trace.values - trace.values.mean()) / trace.spread
    noise = max(probe.doubt(trace) / 2.5 / trace.spread, 0.005)
    factors = _NOISES if probe.nature.noisy else _NOISES[:1]
    gaps = np.subtract.outer(trace.shifts, trace.shifts)
    shapes = np.exp(-0.5 * np.multiply.outer(_PACES, gaps) ** 2)
    # The mean is free, hence the constant.
    eigenvalues, vectors = np.linalg.eigh(shapes + 10)
    variances = np.add.outer(
        (noise * factors) ** 2, np.multiply.outer(_AMPLITUDES**2, np.maximum(eigenvalues, 0))
    )
    scores = ((values @ vectors) ** 2 / variances + np.log(variances)).sum(axis=-1)
    logs: Floats = np.log(_PACES)
    weights = (1 / factors) @ np.exp(-0.5 * (scores - scores.min())).sum(axis=1)
    weights *= np.exp(-np.abs(logs - math.log(USUAL)))
    mean = np.average(logs, weights=weights)
    return math.exp(mean), math.sqrt(np.average((logs - mean) ** 2, weights=weights))
