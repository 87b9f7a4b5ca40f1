"""Under shots: telling a good start from a random one, and not losing it to noise."""

import numpy as np
from numpy.typing import NDArray

from qbang._types import Floats
from qbang.optimizers._auto._swarm import Survey

# In squared standard errors, a move that counts.
_DOUBT = 1.0


def is_good_start(survey: Survey, *, is_whole: bool, is_chosen: bool, is_rugged: bool) -> bool:
    """Near a minimum the slices bend upwards, far more than they slope. At a random point not.

    Unless the survey is of the `whole` sweep, whether that may still prove true. A start that
    looks `chosen` gets the benefit of the doubt.
    """
    bends, slopes, errors = survey.bends[0], survey.slopes[0], survey.errors
    slope = np.sqrt(max(np.mean(slopes**2 - errors**2), 0))
    # The energy at the centre is in every bend, so its error does not average out.
    error = np.sqrt(np.mean(errors**2) * 7 / len(bends))
    if is_chosen and not is_rugged:
        return not is_whole or bool(bends.mean() + 4 * error > slope)
    if not is_whole:
        return bool(bends.mean() + 1.5 * error > 2 * slope)
    # Few slices all bend upwards by chance, above all where valleys are many.
    steep = 6.0 if is_rugged else 2.0
    return bool(bends.mean() > max(steep * slope, 1.5 * error))


def pooled(sums: Floats, survey: Survey) -> tuple[Floats, Survey | None]:
    """Add the slopes at a start that has not been left. Their mean comes once it is significant.

    `sums` has each axis's precision, and its slopes weighted by theirs.
    """
    block, weights, sums = survey.block, 1 / np.maximum(survey.errors**2, 1e-200), sums.copy()
    sums[:, block] += weights, weights * survey.slopes[0]
    precisions, slopes = sums[0, block], sums[1, block] / sums[0, block]
    scores = precisions * slopes**2
    if scores.sum() < len(block) + 3 * np.sqrt(2 * len(block)) and scores.max() < 12:
        return sums, None
    return sums, survey._replace(slopes=slopes[None], errors=precisions**-0.5)


def is_moving(survey: Survey, held: NDArray[np.bool_]) -> bool:
    """Whether one of the `held` axes has a slope or a downward bend that noise cannot explain."""
    _, bends, slopes, errors, _ = survey
    return bool((held & ((abs(slopes) > 3.7 * errors) | (bends < -4 * errors))).any())


def refined(origin: Floats, mean: Floats, bends: Floats, precisions: Floats) -> Floats:
    """From the `origin` to the `mean`, less the part of each axis's way that noise explains."""
    stiffness, way = np.maximum(bends, 0.3 * abs(bends).mean()), mean - origin
    scores = precisions * (stiffness * way) ** 2
    point: Floats = origin + way * (1 - _DOUBT / np.maximum(scores, _DOUBT))
    return point
