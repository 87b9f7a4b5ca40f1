"""What samples have shown of the terms' covariances, and the best split of each coefficient.

With covariances C_g and shares of the shots m_g, weights w_g that add up to the coefficients give
the variance Σ w_gᵀC_g w_g / m_g. Conjugate gradients lower it without ever leaving that constraint,
so the estimate is unbiased however little has been learnt, and no matrix spans two groups.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbang._types import Floats, Integers

# Each group starts with so many made-up shots of independent terms, so that none looks exact. They
# fade with the root of its real shots beyond the second number.
_PRIOR, _OUTGROWN = 4.0, 4000.0
# Correlations shrink by about this many times a group's columns over its shots.
_SHRINK = 0.2
# Half of the shots are spread evenly at first, and a third after this many for each group.
_EXPLORED = 120.0
# A group loses its even share once it has handed all but this part of its weights to others.
_DRAINED = 0.1
# The state may jump. So a group keeps this part of an even share, or its weights' if less.
_INSURED = 0.2
# A group's covariances come from about this many of its latest shots, and its means from that many.
_WINDOW, _RECENT = 30_000.0, 200.0
# A variance that is off by this factor makes old shots fade faster, or new ones oust so many each.
_MOVED, _HASTE = 1.5, 4.0
# The split is improved when this share of the memory is new, by rounds of so many steps.
_NEWS, _STEPS = 0.15, 10
# Rounds go on while they gain this share: few for many covariances, and more for few.
_SETTLED, _ROUNDS, _WORK = 3e-4, (4, 40), 2**22


class Sampled(NamedTuple):
    """One group's samples of one call.

    Attributes:
        scatter: The sum of the columns' products, each taken about the mean of its own run.
        freedom: The shots, less one for each run whose mean they gave.
        means: The columns' means.
    """

    scatter: Floats
    freedom: float
    means: Floats

    def joined(self, other: Sampled) -> Sampled:
        """These samples and the `other` runs'."""
        means = self.means + (other.means - self.means) * (other.freedom + 1) / (
            self.freedom + other.freedom + 2
        )
        return Sampled(self.scatter + other.scatter, self.freedom + other.freedom, means)


class Verdict(NamedTuple):
    """How the memory fared in one call.

    Attributes:
        louder, quieter: For each group, by what factors its variance, or that of all groups
            together, was surely above and below the foreseen one.
        drift: As in `Memory`.
    """

    louder: Floats
    quieter: Floats
    drift: float


class Memory(NamedTuple):
    """All that has been learnt. Checkpoints store these fields in this order.

    Attributes:
        scatter, freedom, means: As in `Sampled`, for all groups, with old shots fading.
        weights: The part of its term's coefficient that each column carries.
        spreads: Each group's standard deviation in one shot, with those weights.
        shown: Its variance by the samples alone, without the made-up shots and the shrinking.
        news: The freedom that has come since the weights were chosen.
        drift: How far the groups' means have lately been from the expected, in `spreads`.
    """

    scatter: NDArray[np.float32]
    freedom: Floats
    means: Floats
    weights: Floats
    spreads: Floats
    shown: Floats
    news: float
    drift: float


class Covariances:
    """Learns for groups whose columns are values of about unit size.

    Args:
        columns: For each group, which term each of its columns is.
        start: For each group, its columns' first weights. Each term's sum never changes.

    Attributes:
        memory: Replaced and never changed, so that a reference to it is a snapshot.
        parts: Where each group's columns are in its `weights` and `means`.
    """

    def __init__(self, columns: Sequence[Integers], start: Sequence[Floats]) -> None:
        self._sizes = np.array([len(each) for each in columns])
        # Groups are padded to a few widths, so that those of one width multiply in one call.
        steps = 2 ** np.maximum(np.ceil(np.log2(self._sizes)).astype(int) - 3, 1)
        self._widths = -(-self._sizes // steps) * steps
        order = np.argsort(self._widths, kind="stable")
        self._alike = np.split(order, np.flatnonzero(np.diff(self._widths[order])) + 1)
        self._starts, self._corners = np.zeros((2, len(columns)), dtype=np.intp)
        self._starts[order] = np.cumsum(self._widths[order]) - self._widths[order]
        self._corners[order] = np.cumsum(self._widths[order] ** 2) - self._widths[order] ** 2
        self.parts = [
            *map(slice, self._starts.tolist(), (self._starts + self._sizes).tolist(), strict=True)
        ]
        self._owner = np.repeat(order, self._widths[order])
        place = np.arange(len(self._owner)) - self._starts[self._owner]
        self._real = place < self._sizes[self._owner]
        self._diagonal = self._corners[self._owner] + place * (self._widths[self._owner] + 1)
        self._terms, weights = np.zeros(len(place), dtype=np.intp), np.zeros(len(place))
        self._terms[self._real] = np.concatenate([columns[g] for g in order])
        weights[self._real] = np.concatenate([start[g] for g in order])
        self._coefficients = np.bincount(self._terms, weights)
        self._is_split = len(self._coefficients) < self._sizes.sum()
        self.memory = self._blank = Memory(
            np.zeros(int(np.sum(self._widths**2)), np.float32),
            np.zeros(len(columns)),
            np.zeros(len(place)),
            weights,
            np.sqrt(np.bincount(self._owner, weights**2)),
            np.zeros(len(columns)),
            0.0,
            1.0,
        )

    def restore(self, stored: tuple[Any, ...]) -> None:
        """Go on from a stored memory, or afresh if it is of other groups.

        An observable that was rebuilt with other rounding may sort its terms in another way. The
        stored weights would then add up to another observable.
        """
        self.memory = self._blank
        blank: tuple[Any, ...] = self._blank
        if [np.shape(field) for field in stored] == [np.shape(field) for field in blank]:
            memory = Memory(*stored)
            sums = np.bincount(self._terms, memory.weights * self._real)
            if np.allclose(sums, self._coefficients, rtol=0, atol=1e-10):
                self.memory = memory

    def expected(self) -> Floats:
        """Each group's weighted sum, as its latest shots gave it."""
        return np.bincount(self._owner, self.memory.weights * self.memory.means).astype(float)

    def sizes(self) -> Floats:
        """Each group's standard deviation if its columns were independent and even."""
        return np.sqrt(np.bincount(self._owner, self.memory.weights**2)).astype(float)

    def bounds(self) -> Floats:
        """The most that one shot of each group can give, if its columns are single terms."""
        return np.bincount(self._owner, np.abs(self.memory.weights)).astype(float)

    def claims(self) -> Floats:
        """What each group's shots should be in proportion to: more evenly while little is known."""
        spreads, known = self.memory.spreads, self.memory.freedom.mean()
        sizes = self.sizes()
        kept = np.minimum(sizes / np.maximum(_DRAINED * self._blank.spreads, 1e-300), 1)
        claims = spreads + kept * spreads.mean() / (1 + known / _EXPLORED)
        share = np.minimum(sizes / sizes.sum(), 1 / len(sizes))
        insured: Floats = np.maximum(claims, _INSURED * claims.sum() * share)
        return insured

    def learn(self, samples: Mapping[int, Sampled], verdict: Verdict) -> None:
        """Add a call's samples."""
        old = self.memory
        new = np.zeros(len(old.freedom))
        new[[*samples]] = [each.freedom for each in samples.values()]
        fade = _WINDOW / (_WINDOW + new)
        # Another variance than the foreseen one shows that the state has moved. To foresee too much
        # does less harm, so a small call must not wipe out what large ones have taught.
        fade *= (_MOVED / np.maximum(verdict.louder, _MOVED)) ** 2
        slowest = (old.freedom + 1) / (old.freedom + 1 + _HASTE * new)
        fade *= np.maximum(_MOVED / np.maximum(verdict.quieter, _MOVED), slowest)
        scatter = np.empty_like(old.scatter)
        for groups, _, before, after in self._stacks(old.scatter, scatter):
            np.multiply(before, fade[groups, None, None].astype(np.float32), out=after)
        latest = old.means.copy()
        share = (new + 1) / (new + 1 + np.minimum(old.freedom * fade, _RECENT))
        for group, (own, _, mean) in samples.items():
            size, width, corner = len(mean), self._widths[group], self._corners[group]
            scatter[corner : corner + width**2].reshape(width, width)[:size, :size] += own
            latest[self.parts[group]] = mean
        means = old.means + share[self._owner] * (latest - old.means)
        freedom = old.freedom * fade + new
        drift = max(float(np.hypot(0.6 * old.drift, 0.8 * verdict.drift)), _RECENT**-0.5)
        news = old.news + float(new.sum())
        memory = Memory(scatter, freedom, means, old.weights, old.spreads, old.shown, news, drift)
        if memory.news >= _NEWS * freedom.sum():
            memory = self._replanned(memory)
        self.memory = memory

    def _replanned(self, memory: Memory) -> Memory:
        """With the weights and spreads that its covariances call for."""
        owner, terms, weights = self._owner, self._terms, memory.weights
        scale = 1 / (memory.freedom + _PRIOR)[owner]
        variances = memory.scatter[self._diagonal] * scale
        # With few shots for its columns, a group shows correlations that are not there.
        doubt = _SHRINK * self._sizes[owner] * scale
        doubt = doubt / (1 + doubt)
        prior = _PRIOR * scale / np.sqrt(1 + memory.freedom / _OUTGROWN)[owner]
        ridge = prior + doubt * variances

        def scattered(vector: Floats) -> Floats:
            single, image = vector.astype(np.float32), np.empty(len(vector), np.float32)
            for groups, part, stack in self._stacks(memory.scatter):
                shape = len(groups), -1, 1
                np.matmul(stack, single[part].reshape(shape), out=image[part].reshape(shape))
            product: Floats = scale * image
            return product

        def times(vector: Floats) -> Floats:
            product: Floats = (1 - doubt) * scattered(vector) + ridge * vector
            return product

        def spreads(weights: Floats, image: Floats) -> Floats:
            floor = np.bincount(owner, ridge * weights**2)
            return np.sqrt(np.maximum(np.bincount(owner, weights * image), floor)).astype(float)

        image = times(weights)
        # Each round fixes the groups' shares of the shots, and takes some steps on the weights.
        rounds, before = np.clip(_WORK // len(memory.scatter), *_ROUNDS) * self._is_split, np.inf
        for _ in range(rounds):
            shares = spreads(weights, image)
            if shares.sum() > (1 - _SETTLED) * before:
                break
            before = shares.sum()
            shares = np.maximum(shares, 1e-3 * shares.mean())[owner]
            # The preconditioner. Each step is projected so that a term's weights keep their sum.
            ease = self._real * shares / (variances + prior)
            total = np.bincount(terms, ease)
            direction, last = np.zeros(len(weights)), np.inf
            for _ in range(_STEPS):
                slope = image / shares
                slope -= (np.bincount(terms, ease * slope) / total)[terms]
                size = float(slope @ (ease * slope))
                if size <= 1e-12 * shares.max():
                    break
                direction = size / last * direction - ease * slope
                turned, last = times(direction), size
                length = size / max(float(direction @ (turned / shares)), 1e-300)
                weights, image = weights + length * direction, image + length * turned
            # Rounding must not add up to a bias.
            weights = (
                weights + ease * ((self._coefficients - np.bincount(terms, weights)) / total)[terms]
            )
        shown = np.bincount(owner, weights * scattered(weights)).astype(float)
        return memory._replace(
            weights=weights, spreads=spreads(weights, image), shown=shown, news=0.0
        )

    def _stacks(self, *flats: NDArray[np.float32]) -> Iterator[tuple[Any, ...]]:
        """For each width: its groups, where their columns are, and their matrices in each array."""
        for groups in self._alike:
            width, count = self._widths[groups[0]], len(groups)
            start, corner = self._starts[groups[0]], self._corners[groups[0]]
            stacks = (
                f[corner : corner + count * width**2].reshape(-1, width, width) for f in flats
            )
            yield groups, slice(start, start + count * width), *stacks
