"""Sorts steps into runs of one kind, which each become a few passes over a full state vector."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from qbang_numpy._blocks import BLOCK_BITS, MAX_TURNS
from qbang_numpy._fused import MAX_LINKS
from qbang_numpy._rewrites import is_word, words_about_z, x_about_y
from qbang_numpy._space import CHUNK
from qbang_numpy._steps import Fixed, Step, Turn

_Kind = Literal["layer", "diagonal", "permutation", "single", "fused"]
Run = tuple[_Kind, list[Step]]

# Measured times of a pass, relative to each other: for a real or a complex block by its number
# of bits, more for one just above the lowest bits, and for the other kinds of run.
_BLOCK_COST = {True: (0, 65, 70, 80), False: (0, 105, 115, 140)}
_SHORT_ROWS_COST = {1: 60, 2: 100, 3: 70, 4: 30}
_SCATTERED_COST = 450
_OTHER_COST = {"permutation": 65, "single": 280}
_FIXED_DIAGONAL_COST, _TURNING_DIAGONAL_COST = 65, 130


class Window(NamedTuple):
    """A block of `bits` bits from `low` up, and whether its matrix is real."""

    low: int
    bits: int
    real: bool


def runs(
    steps: Sequence[Step], num_bits: int, *, lone_diagonals: _Kind = "layer", fuse: bool = False
) -> list[Run]:
    """Put each step into the earliest run of its kind that it can reach. The first is a layer.

    To `fuse` is to gather what would take a pass of its own, and what follows on the same bits.
    """
    found: list[Run] = [("layer", [])]
    of_kind: dict[_Kind, list[int]] = {"layer": [0], "diagonal": [], "permutation": []}
    latest = [0] * num_bits
    turns: Counter[tuple[int, int]] = Counter()
    for step in steps:
        earliest = max(latest[bit] for bit in step.bits)
        kind = _kind(step, lone_diagonals if earliest else "layer")
        kind = "fused" if fuse and kind == "single" and len(step.bits) <= BLOCK_BITS else kind
        if found[earliest][0] == "fused" and _fits(step, found[earliest][1], kind == "fused"):
            found[earliest][1].append(step)
            for bit in step.bits:
                latest[bit] = earliest
            continue
        lengthens_chain = kind == "layer" and isinstance(step, Turn)
        if lengthens_chain and turns[earliest, step.bits[0]] == MAX_TURNS:
            earliest += 1
        candidates = of_kind.get(kind, [])
        place = bisect_left(candidates, earliest)
        if place == len(candidates):
            candidates.append(len(found))
            found.append((kind, []))
        run = candidates[place]
        found[run][1].append(step)
        if lengthens_chain:
            turns[run, step.bits[0]] += 1
        for bit in step.bits:
            latest[bit] = run
    return found


def cheapest_runs(steps: Sequence[Step], num_bits: int, *, is_complex: bool) -> list[Run]:
    """Of the forms that the circuit can take, the cheapest.

    On a large complex state, a real block takes half the arithmetic. So RZ and the phases of RX may
    leave the layers and join diagonal gates, which pays next to CZs and not between CNOTs.
    """
    forms = [steps]
    if is_complex and any(isinstance(s, Turn) and is_word(s) and s.flip.bits for s in steps):
        forms.append(list(words_about_z(steps)))
    options = [runs(form, num_bits) for form in forms]
    if any(kind == "single" and len(run[0].bits) <= BLOCK_BITS for kind, run in options[0]):
        options.append(runs(steps, num_bits, fuse=True))
    if is_complex and 1 << num_bits >= CHUNK:
        options += [runs(list(x_about_y(f)), num_bits, lone_diagonals="diagonal") for f in forms]
    if len(options) == 1:
        return options[0]
    return min(options, key=lambda option: sum(map(_cost, option[1:])))


def windows(layer: Sequence[Step]) -> tuple[int, list[Window]]:
    """The cheapest blocks that cover the bits of a layer, and their cost."""
    touched = {step.bits[0] for step in layer}
    imaginary = {step.bits[0] for step in layer if step.imaginary}
    # Entry k covers the bits below k.
    best: list[tuple[int, list[Window]]] = [(0, [])]
    for stop in range(1, max(touched, default=-1) + 2):
        options = [] if stop - 1 in touched else [best[-1]]
        for low in range(max(stop - BLOCK_BITS, 0), stop):
            if not touched.isdisjoint(range(low, stop)):
                # On the lowest bits, real and imaginary parts lie between the block's amplitudes.
                real = low > 0 and imaginary.isdisjoint(range(low, stop))
                cost = best[low][0] + _BLOCK_COST[real][stop - low] + _SHORT_ROWS_COST.get(low, 0)
                options.append((cost, [*best[low][1], Window(low, stop - low, real)]))
        best.append(min(options))
    return best[-1]


def fused_bits(steps: Sequence[Step]) -> Sequence[int]:
    """The bits of a fused block, ascending: a range, if they lie near enough."""
    bits = sorted({bit for step in steps for bit in step.bits})
    return range(bits[0], bits[-1] + 1) if bits[-1] - bits[0] < BLOCK_BITS else bits


def _fits(step: Step, fused: Sequence[Step], may_widen: bool) -> bool:
    before, after = fused_bits(fused), fused_bits([*fused, step])
    if len(after) > (BLOCK_BITS if may_widen else len(before)) or type(before) is not type(after):
        return False
    return sum(isinstance(each, Turn) for each in (*fused, step)) <= MAX_LINKS


def _kind(step: Step, lone_diagonals: _Kind) -> _Kind:
    if len(step.bits) == 1:
        return "diagonal" if lone_diagonals == "diagonal" and _is_diagonal(step) else "layer"
    if isinstance(step, Fixed) and step.name in ("cx", "swap"):
        return "permutation"
    return "diagonal" if _is_diagonal(step) else "single"


def _is_diagonal(step: Step) -> bool:
    if isinstance(step, Turn):
        return not step.flip.bits
    return step.name == "cz" or np.count_nonzero(step.matrix) == np.count_nonzero(
        step.matrix.diagonal()
    )


def _cost(run: Run) -> int:
    kind, steps = run
    if kind == "diagonal":
        turning = any(isinstance(step, Turn) for step in steps)
        return _TURNING_DIAGONAL_COST if turning else _FIXED_DIAGONAL_COST
    if kind == "fused":
        if not isinstance(bits := fused_bits(steps), range):
            return _SCATTERED_COST
        return _BLOCK_COST[False][len(bits)] + _SHORT_ROWS_COST.get(bits[0], 0)
    return windows(steps)[0] if kind == "layer" else _OTHER_COST[kind]
