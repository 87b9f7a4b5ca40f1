"""An energy and its variance from the groups that were measured, and what is known of the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbang._types import Floats, Integers
from qbang.measurement._covariances import Memory, Verdict
from qbang.measurement._energy_plan import Energies

# What was learnt of a variance counts as at most this many shots, or groups drawn by chance.
_TRUST = 8.0


class Forecast(NamedTuple):
    """What was known of each group before a call, and its chance of being measured."""

    known: Memory
    expected: Floats
    sizes: Floats
    bounds: Floats
    chances: Floats


class Tally(NamedTuple):
    """A column for each measured group, and a row for each run, of the shots' weighted sums."""

    groups: Integers
    shots: Floats
    means: Floats
    scatter: Floats


def combined(
    before: Forecast, tally: Tally, groups: Sequence[int], by_chance: Integers
) -> Energies:
    """The sum over `groups`, of which the tally has those that were measured.

    A group that was left out counts as what it last showed. One that was measured `by_chance`
    corrects that for all the others (Horvitz and Thompson, JASA 47, 663, 1952).
    """
    known, expected, chances = before.known, before.expected, before.chances
    measured, taken = tally.groups, tally.shots
    change, chance = tally.means - expected[measured], chances[measured]
    values = expected[[*groups]].sum() + (change / chance).sum(axis=1)

    noise, freedom = _noise(before, tally)
    certain = chance == 1
    variances = noise[:, certain].sum(axis=1)
    doubt = (noise**2 / freedom)[:, certain].sum(axis=1)
    common = np.zeros((len(values), len(by_chance)))
    if len(rare := np.array(groups)[chances[[*groups]] < 1]):
        # A few groups say little of how the others would have scattered.
        draws = np.count_nonzero(~certain)
        each = 1 / taken[0, ~certain].mean() if draws else 1.0
        model = known.spreads[rare] ** 2 @ (
            (each + known.drift**2) / chances[rare] - known.drift**2
        )
        seen = draws / (draws + _TRUST)
        variances += seen * (noise / chance)[:, ~certain].sum(axis=1) + (1 - seen) * model
        luck = np.sqrt(seen * (1 - chance)) * change / chance
        common[:, by_chance.searchsorted(measured[~certain])] = luck[:, ~certain]
    # A variance from few shots is widened as by Student's t, so that 1.96 errors still hold 95%.
    whole = variances + (common**2).sum(axis=1)
    variances *= (1 + 1.3 * doubt / np.maximum(whole**2, 1e-300)) ** 2
    # Shots that all agree do not make a value exact: it is known to about one flipped shot.
    flips = 4 * known.spreads[measured] ** 2 / (taken + 2) ** 2
    return Energies(values, np.maximum(variances, flips.max(axis=1, initial=0.0)), common)


def verdict(before: Forecast, tallies: Sequence[Tally]) -> Verdict:
    """How the memory fared. Lone shots have no say."""
    known = before.known
    # For each group, sums over its runs; `flip` is what a shot that is off by 2 adds to `seen`.
    seen, weights, flip, freedom, strayed, runs = np.zeros((6, len(known.spreads)))
    for tally in tallies:
        several = (tally.shots > 1).all(axis=0)
        groups = tally.groups[several]
        taken, means, scatter = (table[:, several] for table in tally[1:])
        seen[groups] += (scatter / taken**2).sum(axis=0)
        weights[groups] += ((taken - 1) / taken**2).sum(axis=0)
        flip[groups] = (2 / taken[0]) ** 2
        freedom[groups] += (taken - 1).sum(axis=0)
        squares = (means - before.expected[groups]) ** 2
        strayed[groups] += (squares - scatter / (taken - 1) / taken).sum(axis=0)
        runs[groups] += len(taken)
    foreseen, shown = weights * known.spreads**2, weights * known.shown
    # A rare outcome is what the memory must keep, and no sign that the state has moved. Among many
    # groups some meet the worst, so one alone must be off by three deviations of such outcomes.
    usual, worst = (flip * before.sizes**2).max(), flip * before.bounds**2
    margin = worst + 3 * np.sqrt(seen * (worst + 2 * seen / np.maximum(freedom, 1)))
    louder = np.maximum(_ratio(seen - margin, foreseen), _ratio(seen.sum() - usual, foreseen.sum()))
    quieter = np.maximum(_ratio(shown, seen + margin), _ratio(shown.sum(), seen.sum() + usual))
    room = float(runs @ known.spreads**2)
    return Verdict(
        louder, quieter, (max(float(strayed.sum()), 0) / room) ** 0.5 if room else known.drift
    )


def _ratio(a: Floats | float, b: Floats | float) -> Floats:
    return np.where(b > 1e-200, a / np.maximum(b, 1e-200), 1.0)


def _noise(before: Forecast, tally: Tally) -> tuple[Floats, Floats]:
    """The variance of each mean, and its degrees of freedom."""
    (measured, taken, means, scatter), known = tally, before.known
    guarded, sizes = known.spreads[measured] ** 2, before.sizes[measured] ** 2
    change, earlier = means - before.expected[measured], known.freedom[measured]
    # A lone shot shows its spread only by its distance from what was expected.
    own, scatter = np.maximum(taken - 1, 1), np.where(taken == 1, change**2, scatter)
    # A mean far from the expected one shows a state of which the memory knows nothing.
    far = change**2 * np.minimum(taken, _TRUST) > 25 * guarded
    # Samples alone flatter the weights that were fitted to them, and `guarded` is too high.
    foreseen = np.where(far, np.maximum(guarded, sizes), (guarded + known.shown[measured]) / 2)
    # Where rare outcomes make the variance, a run that missed one would be both off and too sure.
    # So a memory of more shots may correct the scatter, by up to half of such an outcome.
    say = np.clip(earlier / own - 1, 0, 1) * (own > _TRUST)
    scatter = scatter + np.clip(say * (foreseen * own - scatter), -2 * sizes, 2 * sizes)
    trust = np.minimum(earlier, _TRUST)
    return (scatter + trust * foreseen) / (own + trust) / taken, own + trust
