"""The deterministic global search: many climbs, as many as the likelihood turns out to need."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, islice, zip_longest

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.support.basics import Vector

from . import starts
from .local import FINE, ROUGH, Climb, climb, climb_all, distinct, relevant

# A longer series is searched on its first rows, and only the maxima found there are followed.
HEAD_ROWS, HEAD_CYCLES = 2000, 20


type Smaller = Mapping[int, Sequence[Vector]]
"""The best coefficients of the models with 1 and 2 fewer pairs of roots, where they are known already."""


def search(
    concentrated: ConcentratedLikelihood, first: Sequence[Vector], count: int | None, smaller: Smaller
) -> list[Climb]:
    """The distinct maxima, best first, from the angles `first` and then others: `count` in all, if given."""
    if not concentrated.coordinates.free.any():
        return climb_all(concentrated, [concentrated.coordinates.held])
    if count is not None:
        climbs = climb_all(concentrated, islice(chain(first, _Ladder(concentrated, smaller).starts(0)), count))
    else:
        climbs = _search_by_head(concentrated, first, smaller)
    if not climbs:
        return climbs
    if len(climbs) > 1:
        climbs = distinct(concentrated, _confirmed(concentrated, climbs))
    (best,) = climb(concentrated, climbs[0].point[None], FINE, climbs[0].inverse_hessian)
    if not best.converged:
        (best,) = climb(concentrated, best.point[None], FINE)
    return [best._replace(start=climbs[0].start), *climbs[1:]]


def _confirmed(concentrated: ConcentratedLikelihood, climbs: list[Climb]) -> list[Climb]:
    """A climb can stop on a shoulder, or on the crest of a sine. A fresh one, from just inside, moves on."""
    amplitudes, angles = concentrated.coordinates.amplitudes, np.array([found.point for found in climbs])
    on_crest = (amplitudes > 0) & (amplitudes < 1) & (np.abs(np.cos(angles)) < 0.01)
    pairs = zip(climbs, climb(concentrated, angles + 0.03 * on_crest, 1e-7), strict=True)
    return [again._replace(start=found.start) if again.value > found.value else found for found, again in pairs]


class _Ladder:
    """Starts for a model, grown from the maxima of the models with fewer pairs of AR and MA roots."""

    def __init__(self, concentrated: ConcentratedLikelihood, smaller: Smaller) -> None:
        self.smaller = smaller
        specification = concentrated.specification
        p, _, q = specification.order
        self.depth = min(p, q) if concentrated.coordinates.free[: p + q].all() else 0
        self.has_seasonal_pair = bool(specification.orders[2:4].all() and concentrated.coordinates.free[p + q :].all())
        self.model = cache(lambda level: concentrated.reduced(level) if level else concentrated)
        self.bases = cache(self._bases)

    def least(self, level: int) -> int:
        """The starts that every series gets."""
        p, q, seasonal_p, seasonal_q, _ = self.model(level).specification.orders.tolist()
        pairs = self.depth - level
        if not q + seasonal_q:
            return 2
        if pairs and p + q + seasonal_p + seasonal_q == 2:  # The pairs already span the one ridge that there is.
            return 10
        count = 1 + p + seasonal_p + 2 * (q + seasonal_q) + 8 * (pairs >= 1) + 12 * max(0, pairs - 1)
        return int(count if level else max(12, count + 8 * self.has_seasonal_pair))

    def starts(self, level: int) -> Iterator[Vector]:
        """Endless, and in falling order of promise."""
        concentrated = self.model(level)
        if not level:
            yield from starts.preliminary(concentrated)
        yield concentrated.coordinates.held
        scattered = starts.scattered(concentrated)
        yield from self._real(level, 0)
        if self.has_seasonal_pair and not level:
            smaller = concentrated.reduced(0, 1)
            for base in climb_all(smaller, [np.zeros(smaller.coordinates.free.size)]):
                yield from starts.with_real_pairs(concentrated, smaller, base.coefficients)
        others = chain(self._real(level, 1), self._complex(level, 1), self._complex(level, 2))
        for group in zip_longest(self._complex(level, 0), scattered, chain([None] * 6, others)):
            yield from (angles for angles in group if angles is not None)

    def _bases(self, level: int) -> Sequence[Vector]:
        if level in self.smaller:
            return self.smaller[level]
        concentrated = self.model(level)
        if not concentrated.coordinates.free.any():
            return [concentrated.coordinates.held]
        count = self.least(level)
        return [
            found.coefficients for found in climb_all(concentrated, islice(self.starts(level), min(count, 20)), count)
        ]

    def _real(self, level: int, rank: int) -> Iterator[Vector]:
        if level + 1 <= self.depth:
            for base in self.bases(level + 1)[rank : rank + 1]:
                yield from starts.with_real_pairs(self.model(level), self.model(level + 1), base)

    def _complex(self, level: int, rank: int) -> Iterator[Vector]:
        if level + 2 <= self.depth:
            for base in self.bases(level + 2)[rank : rank + 1]:
                yield from starts.with_complex_pairs(self.model(level), self.model(level + 2), base, 6)


def _search_whole(concentrated: ConcentratedLikelihood, first: Sequence[Vector], smaller: Smaller) -> list[Climb]:
    ladder = _Ladder(concentrated, smaller)
    return climb_all(concentrated, chain(first, ladder.starts(0)), len(first) + ladder.least(0))


def _search_by_head(concentrated: ConcentratedLikelihood, first: Sequence[Vector], smaller: Smaller) -> list[Climb]:
    """Follow one clear maximum from the first rows to the whole series; failing that, search it all."""
    specification = concentrated.specification
    shortest = max(HEAD_ROWS, HEAD_CYCLES * max(specification.ar_degree, specification.ma_degree))
    if concentrated.length < 3 * shortest:
        return _search_whole(concentrated, first, smaller)
    head = concentrated.head(max(shortest, concentrated.length // 8))
    leads = relevant(_search_by_head(head, first, smaller))
    if len(leads) == 1:
        (lead,) = leads
        (found,) = climb(concentrated, lead.point[None], ROUGH, lead.inverse_hessian * head.nobs / concentrated.nobs)
        # If the head is typical, the step from its maximum is of the size of its sampling error.
        surprise = 2 * (found.value - found.start_value) * head.nobs / concentrated.nobs
        if found.converged and surprise < 15 + 3 * concentrated.coordinates.free.sum():
            return [found]
    return _search_whole(concentrated, [*(lead.point for lead in leads[:3]), *first], smaller)
