"""Finding out, from a few counted values, what kind of cost this is."""

import contextlib
from collections.abc import Callable

import numpy as np

from qbang._errors import NotFiniteError
from qbang._types import Floats
from qbang.estimators._box import Box
from qbang.estimators._haste import affordable_scales
from qbang.estimators._nature import DOUBLE, SINGLE, Nature, Opaque
from qbang.estimators._probe import Probe
from qbang.estimators._sinusoids import follows

# Starts are often special: flat, or free of noise. So the examination looks this far beside one.
_ASIDE = 0.01
# Two steps over which any smooth cost is straight. No lattice of samples has their ratio.
_HAIRS = 1e-7 * np.array([0.0, 1.0, 1 + (1 + 5**0.5) / 2])
# Steps over which single precision shows a smooth curve.
_STEPS = 0.1 + 0.005 * np.arange(6)
# So many values show the noise, or twice as many where that many can be paid for.
_REPEATS, _AMPLE = 3, 40


def examine(
    cost: Opaque,
    x: Floats,
    measure: Callable[[Floats], Floats],
    affords: Callable[[int], bool],
    *,
    slices: bool,
) -> Nature:
    """The nature of a cost near x.

    Args:
        cost: What is known of it.
        x: The start.
        measure: Gives the value at each row, and counts it.
        affords: Whether the examination may take so many values more.
        slices: Whether to look along parameters too, for their frequencies and scales.
    """
    box = cost.box or Box.open(len(x))
    x = box.clipped(x)
    generator = np.random.default_rng(0)
    signs = generator.choice([-1.0, 1.0], len(x))
    direction = signs * generator.uniform(0.5, 1, len(x)) * np.minimum(box.width, 1)
    # Away from a bound that is near.
    ends = x + 0.2 * direction
    direction = np.where(box.clipped(ends) == ends, direction, -direction)
    centre = x + _ASIDE * direction

    def along(steps: Floats) -> Floats:
        return measure(box.clipped(centre + np.outer(steps, direction)))

    if not affords(_REPEATS) or (cost.is_sampled and not slices):
        return assumed(cost)
    if cost.is_sampled:
        values = along(np.zeros(2 * _REPEATS if affords(_AMPLE) else _REPEATS))
        nature, value = Nature(True, float(values.std(ddof=1))), float(values.mean())
    else:
        nature, value = _roughness(along, affords, slices=slices)
    if slices:
        probe = Probe(measure, affords, box, centre, value, nature)
        # A cost need not be defined far from its start.
        with contextlib.suppress(NotFiniteError):
            if cost.suggested:
                return nature._replace(sinusoids=(follows(probe, cost.suggested),) * len(x))
            paces, sinusoids = affordable_scales(probe)
            return nature._replace(paces=paces, sinusoids=sinusoids)
    return nature


def assumed(cost: Opaque) -> Nature:
    """What the user has said, for a run that cannot look. Its audits will."""
    return Nature(cost.is_sampled, sinusoids=(True,) * len(cost.suggested or ()))


def _roughness(
    along: Callable[[Floats], Floats], affords: Callable[[int], bool], *, slices: bool
) -> tuple[Nature, float]:
    """Whether the cost is smooth along a line, and its value where the line begins.

    Equal values at one point would not show that: a sampler with a fixed seed gives them too.
    """
    values = along(_HAIRS)
    first, size = float(values[0]), float(np.abs(values).max())
    rise = values[2] - first
    bend = abs(values[1] - first - rise * _HAIRS[1] / _HAIRS[2])
    exact = Nature(False, rounding=DOUBLE * size)
    if bend < 1e-4 * abs(rise) or not affords(1):
        return exact, first
    values = np.append(values, along(np.zeros(1)))
    if abs(values[-1] - first) > 1e3 * DOUBLE * size and np.ptp(values) > 30 * SINGLE * size:
        if slices and affords(_AMPLE):
            values = np.append(values, along(np.zeros(2)))
        return Nature(True, float(values.std(ddof=1))), float(values.mean())
    if bend < 0.02 * abs(rise) and (values != values.astype(np.float32)).all():
        return exact, first
    if not affords(len(_STEPS)):
        return Nature(True), first
    curve = along(_STEPS)
    rough, size = abs(float(np.diff(curve, len(curve) - 1)[0])), float(np.abs(curve).max())
    if rough < min(0.1 * np.ptp(curve), 300 * SINGLE * max(size, 1.0)):
        return Nature(False, precision=SINGLE, rounding=max(rough / 4, SINGLE * size)), first
    return Nature(True), first
