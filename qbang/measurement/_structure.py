"""What a circuit's structure says about each parameter, without running it."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain
from operator import or_

import numpy as np

from qbang.circuits import Expression, PauliSum
from qbang.circuits._program import Program
from qbang.circuits._spectrum import Harmonics
from qbang.circuits._words import set_bits, transposed
from qbang.estimators._protocols import ParameterInfo
from qbang.measurement._shift_rules import MAX_FREQUENCIES, distinct, joint_frequencies
from qbang.measurement._sweep import Sweep


def describe_parameters(
    program: Program, observable: PauliSum | None, sweep: Sweep, cones: Sequence[int]
) -> tuple[ParameterInfo, ...]:
    """One record for each parameter. `cones` has each slot's mask of reachable terms."""
    gates_of = _users(program.parameters, (gate.angle for gate in program.gates))
    slots_of = _users(program.parameters, sweep.expressions)
    layer = {gate: k for k, block in enumerate(program.blocks) for gate in block}
    unknown = [False] * len(program.gates)
    breaking = unknown if observable is None else _symmetry_breakers(program, observable)
    terms = 1 if observable is None else max(len(observable.without_constant()), 1)
    return tuple(
        ParameterInfo(
            *_spectrum(sweep, name, {slot: cones[slot] for slot in slots_of[name] if cones[slot]}),
            layer=max((layer[gate] for gate in gates), default=0),
            gradient_cost=sum(2 * program.harmonics[gate].order for gate in gates),
            breaks_symmetry=all(breaking[gate] for gate in gates),
            reach=reduce(or_, (cones[slot] for slot in slots_of[name]), 0).bit_count() / terms,
        )
        for name, gates in gates_of.items()
    )


def _users(names: Sequence[str], angles: Iterable[Expression]) -> dict[str, list[int]]:
    """For each parameter, the numbers of the angles that depend on it."""
    users: dict[str, list[int]] = {name: [] for name in names}
    for k, angle in enumerate(angles):
        for name in angle.names:
            users[name].append(k)
    return users


def _symmetry_breakers(program: Program, observable: PauliSum) -> list[bool]:
    """Whether each gate flips only sets of qubits that no product of terms flips."""
    terms = observable.without_constant().terms
    rounding = 1e-9 * max(map(abs, terms.values()), default=0.0)
    basis: dict[int, int] = {}

    def remainder(flips: int) -> int:
        while flips.bit_length() in basis:
            flips ^= basis[flips.bit_length()]
        return flips

    for flips in {word.x for word, value in terms.items() if abs(value) > rounding}:
        if rest := remainder(flips):
            basis[rest.bit_length()] = rest
    return [all(remainder(word.x) for word in gate.generator.terms) for gate in program.gates]


def _spectrum(
    sweep: Sweep, name: str, cones: dict[int, int]
) -> tuple[tuple[float, ...] | None, float | None]:
    """The frequencies and the bandwidth of a parameter that drives the slots in `cones`."""
    if not cones:
        return (), 0.0
    harmonics = []
    for slot in cones:
        if (linear := sweep.expressions[slot].linear_form) is None:
            return None, None
        slope = abs(linear[1][name])
        harmonics.append([Harmonics(base * slope, order) for base, order in sweep.harmonics[slot]])
    # Each term sees only the gates in its own light cone.
    subsets = {tuple(chain(*harmonics))}
    if len(set(cones.values())) > 1:
        seen = map(set_bits, set(transposed([*cones.values()])))
        subsets = {tuple(sorted(chain(*(harmonics[k] for k in slots)))) for slots in seen}
    bandwidth = max(sum(base * order for base, order in subset) for subset in subsets)
    found = np.zeros(1)
    for subset in subsets:
        if (sums := joint_frequencies(subset, bandwidth)) is None:
            return None, bandwidth
        found = distinct(np.concatenate([found, sums]), bandwidth)
    return (tuple(found[1:].tolist()) if len(found) <= MAX_FREQUENCIES + 1 else None), bandwidth
