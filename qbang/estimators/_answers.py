"""The check of whatever an estimator returns."""

from typing import Any

import numpy as np

from qbang._errors import EstimatorError, NotFiniteError
from qbang._types import Floats


def checked_answer(what: str, answer: Any, shape: tuple[int, ...]) -> Floats:
    """A copy of an estimator's `answer`, if it is real, finite and of this `shape`."""
    try:
        array = np.array(answer)
        if array.dtype.kind == "c" and np.abs(array.imag).max() <= 1e-12 * np.abs(array).max():
            array = array.real
        if array.dtype.kind not in "iuf":
            raise TypeError
    except TypeError, ValueError:
        raise EstimatorError(
            f"The estimator's {what} must be real numbers, got {answer!r:.80}."
        ) from None
    if array.shape != shape:
        raise EstimatorError(
            f"The estimator's {what} has shape {array.shape}, but must have shape {shape}. "
            "Test the estimator with qbang.check_estimator."
        )
    if not np.isfinite(array).all():
        raise NotFiniteError(
            f"The estimator's {what} is not finite: it holds NaN or infinity. "
            "Check the backend, and the observable's coefficients."
        )
    return array.astype(np.float64, copy=False)
