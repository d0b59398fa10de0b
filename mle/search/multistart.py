"""The deterministic global search: many climbs, as many as the likelihood turns out to need."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice, zip_longest

import numpy as np

from ..models.arrays import Vector
from . import starts
from .bfgs import ABANDONED, IMPOSSIBLE
from .terrain import FINE, ROUGH, Peak, Terrain

MOST_STARTS = 200
# Each maximum that is found within RELEVANT of the best earns this many starts.
STARTS_PER_MAXIMUM, RELEVANT = 5, 10.0
# In multiplications, as `Terrain.cost` counts them. Past this, a search starts no further climb.
BUDGET = 4e9
# A longer series is searched on its first rows, and only the maxima found there are followed.
HEAD_ROWS, HEAD_CYCLES = 2000, 20


type Smaller = Mapping[int, Sequence[Vector]]
"""The best coefficients of the models with 1 and 2 fewer pairs of roots, where they are known already."""


def search(terrain: Terrain, first: Sequence[Vector], count: int | None, smaller: Smaller) -> list[Peak]:
    """The distinct maxima, best first, from the points `first` and then others: `count` in all, if given."""
    if not terrain.free.any():
        return climb_all(terrain, [terrain.held])
    if count is not None:
        peaks = climb_all(terrain, islice(chain(first, _Ladder(terrain, smaller).starts(0)), count))
    else:
        peaks = _search_by_head(terrain, first, smaller)
    if not peaks:
        return peaks
    if len(peaks) > 1:
        peaks = distinct([_confirmed(terrain, peak) for peak in peaks], terrain.radius)
    best = terrain.climb(peaks[0].point, FINE, peaks[0].inverse_curvature)
    if not best.converged:
        best = terrain.climb(best.point, FINE)
    return [replace(best, origin=peaks[0].origin), *peaks[1:]]


def _confirmed(terrain: Terrain, peak: Peak) -> Peak:
    """A climb can stop on a shoulder, or on the crest of a sine. A fresh one, from just inside, moves on."""
    amplitudes = terrain.inputs.amplitudes
    on_crest = (amplitudes > 0) & (amplitudes < 1) & (np.abs(np.cos(peak.point)) < 0.01)
    again = terrain.climb(peak.point + 0.03 * on_crest, 1e-7)
    return replace(again, origin=peak.origin) if again.value > peak.value else peak


def climb_all(terrain: Terrain, points: Iterable[Vector], least: int | None = None) -> list[Peak]:
    """Climb from every point or, given `least`, until new maxima have stopped turning up."""
    peaks: list[Peak] = []
    known = np.empty((0, terrain.free.size + 1))
    wanted, spent = least, 0.0
    for number, point in enumerate(points, start=1):
        # The first starts lead to the broad maxima, which are worth listing however far below a spike they are.
        peak = terrain.climb(point, ROUGH, known=known if number > 2 else None)
        spent += peak.evaluations * terrain.cost
        if peak.status not in (ABANDONED, IMPOSSIBLE):
            peaks = distinct([*peaks, peak], terrain.radius)
            known = np.array([(each.value, *each.coefficients) for each in peaks if each.converged], ndmin=2)
            known = known.reshape(-1, terrain.free.size + 1)
            if least is not None:
                wanted = max(least, STARTS_PER_MAXIMUM * len(_relevant(peaks)))
        if wanted is not None and (number >= MOST_STARTS or (peaks and (number >= wanted or spent > BUDGET))):
            break
    return peaks


def distinct(peaks: list[Peak], radius: float) -> list[Peak]:
    """Best first, without those that stand on the same summit or level ridge as a better one."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda each: -each.value):
        if not any(_same(better, peak, radius) for better in kept):
            kept.append(peak)
    return kept


def _same(better: Peak, peak: Peak, radius: float) -> bool:
    drop = better.value - peak.value
    reach = 0.5 if drop < 1e-5 else radius
    return drop < 0.05 and np.abs(better.coefficients - peak.coefficients).max(initial=0) < reach


def _relevant(peaks: list[Peak]) -> list[Peak]:
    return [peak for peak in peaks if peak.value > peaks[0].value - RELEVANT]


class _Ladder:
    """Starts for a model, grown from the maxima of the models with fewer pairs of AR and MA roots."""

    def __init__(self, terrain: Terrain, smaller: Smaller) -> None:
        self.smaller = smaller
        specification = terrain.specification
        p, _, q = specification.order
        self.depth = min(p, q) if terrain.free[: p + q].all() else 0
        self.has_seasonal_pair = bool(specification.orders[2:4].all() and terrain.free[p + q :].all())
        self.terrain = cache(lambda level: terrain.reduced(level) if level else terrain)
        self.bases = cache(self._bases)

    def least(self, level: int) -> int:
        """The starts that every series gets."""
        p, q, seasonal_p, seasonal_q, _ = self.terrain(level).specification.orders.tolist()
        pairs = self.depth - level
        if not q + seasonal_q:
            return 2
        if pairs and p + q + seasonal_p + seasonal_q == 2:  # The pairs already span the one ridge that there is.
            return 10
        count = 1 + p + seasonal_p + 2 * (q + seasonal_q) + 8 * (pairs >= 1) + 12 * max(0, pairs - 1)
        return int(count if level else max(12, count + 8 * self.has_seasonal_pair))

    def starts(self, level: int) -> Iterator[Vector]:
        """Endless, and in falling order of promise."""
        terrain = self.terrain(level)
        if not level:
            yield from starts.preliminary(terrain)
        yield terrain.from_angles(np.zeros(terrain.free.size))
        scattered = starts.scattered(terrain)
        yield from self._real(level, 0)
        if self.has_seasonal_pair and not level:
            smaller = terrain.reduced(0, 1)
            for base in climb_all(smaller, [np.zeros(smaller.free.size)]):
                yield from starts.with_real_pairs(terrain, smaller, base.coefficients)
        others = chain(self._real(level, 1), self._complex(level, 1), self._complex(level, 2))
        for group in zip_longest(self._complex(level, 0), scattered, chain([None] * 6, others)):
            yield from (point for point in group if point is not None)

    def _bases(self, level: int) -> Sequence[Vector]:
        if level in self.smaller:
            return self.smaller[level]
        terrain = self.terrain(level)
        if not terrain.free.any():
            return [terrain.held]
        count = self.least(level)
        return [peak.coefficients for peak in climb_all(terrain, islice(self.starts(level), min(count, 20)), count)]

    def _real(self, level: int, rank: int) -> Iterator[Vector]:
        if level + 1 <= self.depth:
            for base in self.bases(level + 1)[rank : rank + 1]:
                yield from starts.with_real_pairs(self.terrain(level), self.terrain(level + 1), base)

    def _complex(self, level: int, rank: int) -> Iterator[Vector]:
        if level + 2 <= self.depth:
            for base in self.bases(level + 2)[rank : rank + 1]:
                yield from starts.with_complex_pairs(self.terrain(level), self.terrain(level + 2), base, 6)


def _search_whole(terrain: Terrain, first: Sequence[Vector], smaller: Smaller) -> list[Peak]:
    ladder = _Ladder(terrain, smaller)
    return climb_all(terrain, chain(first, ladder.starts(0)), len(first) + ladder.least(0))


def _search_by_head(terrain: Terrain, first: Sequence[Vector], smaller: Smaller) -> list[Peak]:
    """Follow one clear maximum from the first rows to the whole series; failing that, search it all."""
    specification = terrain.specification
    shortest = max(HEAD_ROWS, HEAD_CYCLES * max(specification.ar_degree, specification.ma_degree))
    if terrain.length < 3 * shortest:
        return _search_whole(terrain, first, smaller)
    head = terrain.head(max(shortest, terrain.length // 8))
    leads = _relevant(_search_by_head(head, first, smaller))
    if len(leads) == 1:
        (lead,) = leads
        peak = terrain.climb(lead.point, ROUGH, lead.inverse_curvature * head.nobs / terrain.nobs)
        # If the head is typical, the step from its maximum is of the size of its sampling error.
        surprise = 2 * (peak.value - peak.start_value) * head.nobs / terrain.nobs
        if peak.converged and surprise < 15 + 3 * terrain.free.sum():
            return [peak]
    return _search_whole(terrain, [*(lead.point for lead in leads[:3]), *first], smaller)
