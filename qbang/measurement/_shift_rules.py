"""Exact derivatives from shifted angles (Wierichs et al., Quantum 6, 677, 2022)."""

import math

from qbang.circuits._spectrum import Harmonics


def shift_rule(harmonics: Harmonics) -> list[tuple[float, float]]:
    """(shift, weight) pairs with f′(θ) = Σ weight·f(θ + shift): two for each frequency."""
    base, order = harmonics
    rule = []
    for k in range(order):
        phase = (2 * k + 1) * math.pi / (2 * order)
        weight = base * (-1) ** k / (4 * order * math.sin(phase / 2) ** 2)
        rule += [(phase / base, weight), (-phase / base, -weight)]
    return rule
