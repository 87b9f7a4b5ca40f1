"""Sharing circuits, and shots, among Pauli terms."""

from collections.abc import Iterable, Sequence

import numpy as np

from qbang.circuits import PauliWord


def qubitwise_groups(words: Iterable[PauliWord]) -> dict[PauliWord, list[PauliWord]]:
    """Group words that agree on every qubit they share, keyed by each group's basis.

    Greedy, longest words first. The order in which the words come makes no difference.
    """
    bases: list[PauliWord] = []
    groups: list[list[PauliWord]] = []
    # For each qubit and letter, the mask of the groups that read that qubit in another letter.
    clashes: dict[tuple[int, str], int] = {}
    for word in sorted(set(words), key=lambda word: (-word.support.bit_count(), word)):
        factors, taken = word.factors, 0
        for factor in factors:
            taken |= clashes.get(factor, 0)
        free = ~taken & (taken + 1)
        k = free.bit_length() - 1
        if k == len(groups):
            bases.append(PauliWord())
            groups.append([])
        groups[k].append(word)
        if word.support & ~bases[k].support:
            bases[k] = PauliWord(bases[k].x | word.x, bases[k].z | word.z)
            for qubit, letter in factors:
                for other in "XYZ".replace(letter, ""):
                    clashes[qubit, other] = clashes.get((qubit, other), 0) | free
    return dict(zip(bases, groups, strict=True))


def spread_shots(shots: int, weights: Sequence[float]) -> tuple[int, ...]:
    """Share `shots` for each weight out in proportion to the weights.

    Each share is at least 2, which keeps every term in the estimate and gives it a variance.
    """
    if not weights:
        return ()
    least = min(shots, 2)
    bounds = np.rint((shots - least) * len(weights) * np.cumsum(weights) / sum(weights))
    return tuple(least + int(extra) for extra in np.diff(bounds, prepend=0))
