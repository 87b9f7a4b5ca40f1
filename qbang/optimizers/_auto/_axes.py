"""What the circuit's structure says about the parameters, and where to draw new ones."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from qbang._types import Floats, Integers
from qbang.estimators._meter import Meter
from qbang.estimators._protocols import UNKNOWN, ParameterInfo
from qbang.optimizers._base import Record


@dataclass(frozen=True, eq=False)
class Axes(Record):
    """The parameters that can change the energy, in the order of a sweep.

    Attributes:
        order: Their places in x.
        pace: Each one's typical frequency. Its moves times this are in radians.
        tones: How many frequencies it has: 1, 2, 3 for more, or 4 if not even the highest is known.
        reach: The share of the observable's terms in its light cone.
        team: Its team's number. No term lies in the light cones of two axes of one team.
    """

    order: Integers
    pace: Floats
    tones: Integers
    reach: Floats
    team: Integers

    @classmethod
    def of(cls, meter: Meter, x: Floats, *, ordered: bool, teamed: bool) -> Axes:
        """Those of a run that starts at x."""
        order = sorted(range(len(x)), key=lambda index: axis(meter, index).layer)
        if ordered:
            inside = [index for index in order if axis(meter, index).frequencies != ()]
            # The last gates bear most on a local observable.
            order = inside[::-1] if is_local(len(inside), len(x)) else inside
            order.sort(key=lambda index: is_held(meter, x, index))
        infos = [axis(meter, index) for index in order]
        cones = meter.cones if teamed else None
        return cls(
            np.array(order, dtype=np.int64),
            np.array([info.pace for info in infos]),
            np.array([_tones(info) for info in infos], dtype=np.int64),
            np.array([info.reach for info in infos]),
            _teams([cones[index] for index in order]) if cones else np.arange(len(order)),
        )

    @property
    def teams(self) -> int:
        """How many there are."""
        return int(self.team.max(initial=-1)) + 1

    @property
    def crowding(self) -> float:
        """How many axes reach a typical term, in sixteens."""
        return max(float(self.reach.sum()), 1) / 16

    def angles(self, x: Floats) -> Floats:
        """A point in radians along the axes."""
        return x[self.order] * self.pace

    def points(self, x: Floats, angles: Floats) -> Floats:
        """A point for each row of `angles`, with x's values off the axes."""
        points = np.tile(x, (len(angles), 1))
        points[:, self.order] = angles / self.pace
        return points

    @property
    def is_rugged(self) -> bool:
        """Whether most parameters turn many gates, as in QAOA, so that valleys are many."""
        return bool(np.count_nonzero(self.tones > 2) > len(self.tones) / 2)


def axis(meter: Meter, index: int) -> ParameterInfo:
    """What is known of one parameter."""
    structure = meter.structure
    return UNKNOWN if structure is None else structure[index]


def has_known_band(info: ParameterInfo) -> bool:
    """Whether the parameter has a highest frequency that is known, and not just guessed."""
    return bool(info.bandwidth) and not info.is_guess


def is_local(inside: int, size: int) -> bool:
    """Whether the light cone has left out a good part of the `size` parameters."""
    return inside < 0.85 * size


def is_held(meter: Meter, x: Floats, index: int) -> bool:
    """Whether a symmetry is likely to hold this parameter at zero."""
    return not x[index] and axis(meter, index).breaks_symmetry


def redrawn(
    meter: Meter, x: Floats, order: Integers, generator: np.random.Generator, *, wholly: bool
) -> Floats:
    """A copy of x with all of the parameters in `order` drawn anew, or a random half."""
    point = x.copy()
    for index in order if wholly else generator.permutation(order)[: (len(order) + 1) // 2]:
        info = axis(meter, index)
        if info.frequencies and len(info.frequencies) <= 2:
            point[index] = generator.uniform(-np.pi, np.pi) / info.frequencies[0]
        elif info.bandwidth:
            # Turning many gates far scrambles the state, so good points lie at small angles.
            spread = np.pi * (0.75 if info.is_guess else 1.5)
            point[index] = generator.normal(0, spread / info.bandwidth)
        else:
            point[index] += generator.uniform(-np.pi, np.pi)
    return point


def _tones(info: ParameterInfo) -> int:
    if info.frequencies is not None:
        return min(len(info.frequencies), 3)
    return 3 if has_known_band(info) else 4


def _teams(cones: list[Integers]) -> Integers:
    """Each axis joins the first team that has none of its terms."""
    takers: defaultdict[int, int] = defaultdict(int)  # for each term, the mask of its teams
    teams = []
    for cone in cones:
        terms = cone.tolist()
        taken = reduce(or_, (takers[term] for term in terms), 0)
        free = ~taken & (taken + 1)
        for term in terms:
            takers[term] |= free
        teams.append(free.bit_length() - 1)
    return np.array(teams, dtype=np.int64)
