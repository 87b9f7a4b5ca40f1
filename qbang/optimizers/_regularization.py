"""Making a measured metric safely invertible."""

from dataclasses import dataclass

import numpy as np

from qbang import _checks
from qbang._errors import InputError, InputTypeError
from qbang._types import Floats
from qbang.optimizers._base import settle

# A metric below this is rounding: real ones are variances of generators, of order one.
_ZERO_METRIC = 1e-13


@dataclass(frozen=True)
class SpectralFloor:
    """Raise each eigenvalue to at least `relative`·λmax. A zero metric becomes the identity."""

    relative: float = 1e-2

    def __post_init__(self) -> None:
        settle(self, relative=_checks.real("relative", self.relative, above=0))
        if self.relative > 1:
            raise InputError(f"relative must be at most 1, got {self.relative}.")

    def _raised(self, eigenvalues: Floats) -> Floats:
        largest = eigenvalues.max()
        if largest <= _ZERO_METRIC:
            return np.ones_like(eigenvalues)
        raised: Floats = np.maximum(eigenvalues, self.relative * largest)
        return raised


@dataclass(frozen=True)
class Tikhonov:
    """The paper's rule: add `shift` to the diagonal, and −λmin as well when that is positive."""

    shift: float = 1e-7

    def __post_init__(self) -> None:
        settle(self, shift=_checks.real("shift", self.shift, above=0))

    def _raised(self, eigenvalues: Floats) -> Floats:
        raised: Floats = eigenvalues - min(eigenvalues.min(), 0.0) + self.shift
        return raised


Regularization = SpectralFloor | Tikhonov

DEFAULT_FLOOR = SpectralFloor()


def checked_regularization(value: object) -> Regularization:
    """`value`, if it is a regularization."""
    if not isinstance(value, Regularization):
        raise InputTypeError(
            "regularization must be qbang.SpectralFloor(relative) or qbang.Tikhonov(shift), "
            f"got {value!r}."
        )
    return value


def regularized_inverse(metric: Floats, regularization: Regularization) -> Floats:
    """The inverse of the regularized metric, exactly symmetric."""
    diagonal = np.diagonal(metric)
    if np.count_nonzero(metric) == np.count_nonzero(diagonal):
        return np.diag(1 / regularization._raised(diagonal))
    eigenvalues, vectors = np.linalg.eigh((metric + metric.T) / 2)
    inverse: Floats = (vectors / regularization._raised(eigenvalues)) @ vectors.T
    return (inverse + inverse.T) / 2
