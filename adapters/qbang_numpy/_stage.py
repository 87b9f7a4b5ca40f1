"""What the compiled pieces of a circuit have in common."""

from collections.abc import Sequence

import numpy as np

from qbang_numpy._space import Array

_NOTHING = np.zeros(0)


class Stage:
    """One pass over the state: a matrix U that is linear in its `operand`.

    A state is a vector, or a C-ordered matrix with one in each row. Angles are a vector too, or
    have a row for each state. `apply` and `transposed` may overwrite the state that they are given.

    The adjoint pass carries the complex conjugate of λ = Hψ, which goes back by Uᵀ. The state
    goes back by U†, and that is Uᵀ for the conjugate operand. So no state is ever conjugated.

    Attributes:
        slots: The angles on which the stage depends.
        measures: Whether `measure` does anything.
    """

    slots: Sequence[int] = ()
    measures = False

    def operand(self, angles: Array, matrices: Array) -> Array:
        """The numbers that the stage needs at this point; `matrices` are those of all blocks."""
        return _NOTHING

    def apply(self, state: Array, operand: Array) -> Array:
        """U·state."""
        raise NotImplementedError

    def transposed(self, state: Array, operand: Array) -> Array:
        """Uᵀ·state, for a single state."""
        raise NotImplementedError

    def measure(self, costate: Array, state: Array, overlaps: Array, slopes: Array) -> None:
        """From λ̄ and ψ behind the stage, fill in its block's overlap or add to the `slopes`."""
