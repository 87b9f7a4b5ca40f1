"""The processor time that a plan and its update take, and how it grows with the terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import qbang
import qbang_problems
from qbang import PauliSum
from qbang._types import Integers
from qbang.circuits import PauliWord
from qbang.measurement import Experiment, Runner
from qbang_studies._benchmarks._frame import Report, Table, number
from qbang_studies._benchmarks._frame._timing import Stopwatch
from qbang_studies._benchmarks._measurement._ground import PROBLEMS

_QUBITS, _SHOTS = 20, 20


class _Coins(Runner):
    """Random bits for any number of qubits, at next to no cost."""

    takes_cliffords = True

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        generator = np.random.default_rng(seed)
        return [
            [
                generator.integers(2, size=(len(each.values), shots, len(s.qubits)), dtype=np.uint8)
                for s, shots in zip(each.settings, each.shots, strict=True)
            ]
            for each in batch
        ]


def section(molecule: str, orbitals: int, terms: int) -> Report:
    """A molecule, a cluster of so many hydrogen atoms, and random words."""
    generator = np.random.default_rng(0)
    # A bent chain has no symmetry that would spare it terms.
    places = generator.uniform(-0.3, 0.3, (orbitals, 3)) + np.outer(range(orbitals), [0, 0, 1.1])
    atoms = [("H", tuple(place)) for place in places.tolist()]
    cluster = qbang_problems.molecule(atoms, basis="sto-3g", ansatz="hea").observable
    pairs = [*cluster.terms.items()]
    x, z = generator.integers(1 << _QUBITS, size=(2, terms)).tolist()
    values = generator.normal(size=terms) * generator.lognormal(0, 2, terms)
    drawn = [*zip(map(PauliWord, x, z, strict=True), values.tolist(), strict=True)]
    families = {
        molecule: [PROBLEMS[molecule]().observable],
        f"H{orbitals}": [PauliSum(pairs[::10]), cluster],
        "random words": [PauliSum(drawn[::10]), PauliSum(drawn)],
    }
    yield "## Planning and updating"
    yield (
        "Processor seconds. Planning finds the groups and their circuits. The update is all the "
        f"rest of a first call with {_SHOTS} shots a group: reading random bits, and new weights. "
        "Growth is of both together, from every tenth term to all."
    )
    rows = []
    for name, observables in families.items():
        for scheme in ("adaptive", "commuting"):
            laps = []
            for observable in observables:
                planning, update, groups, size = _timed(observable, scheme)
                laps.append(planning + update)
                growth = f"{laps[-1] / laps[0]:.1f}" if len(laps) > 1 else ""
                counts = f"{len(observable):,}", f"{groups:,}"
                times = number(planning), number(update), growth
                rows.append([f"{name}, {scheme}", *counts, *times, f"{size / 1e6:.1f}"])
    yield Table(["case", "terms", "groups", "planning", "update", "growth", "learnt, MB"], rows)


def _timed(observable: PauliSum, scheme: str) -> tuple[float, float, int, int]:
    """The two times, the groups, and the bytes of what a checkpoint would hold."""
    circuit = qbang.Circuit(observable.num_qubits).ry(qbang.Parameter("t"), 0)
    watch = Stopwatch()
    with watch:
        estimator: Any = qbang.estimator(
            circuit, observable, backend=_Coins(), shots=_SHOTS, seed=0, measurement=scheme
        )
        groups = len(estimator.added_gates)
    with watch:
        estimator.energy([0.0])
    return (
        watch.laps[0],
        watch.laps[1],
        groups,
        sum(np.asarray(a).nbytes for a in estimator._memory),
    )
