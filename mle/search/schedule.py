"""Which starting values the search tries, in what order, and how many at least.

Most extra local maxima of an ARMA likelihood have an AR root that nearly cancels an MA root. Call those two roots a
pair. Without the pair, such a maximum is close to a maximum of the ARMA(p − 1, q − 1) model. So good starting values
come from fitting that smaller model, and multiplying a nearly cancelling pair back in. Complex roots come with their
conjugates, so those starting values are built on the ARMA(p − 2, q − 2) model. The smaller models are searched in the
same way, recursively. Throughout, `n_removed` is the number of pairs that have been removed from the user's model.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.support.basics import Vector

from .local import collect_maxima
from .settings import SCHEDULE
from .starts import complex_pair_starts, preliminary_starts, random_starts, real_pair_starts

type SmallerMaxima = Mapping[int, Sequence[Vector]]
"""For k = 1 or 2, the ARMA coefficients at the maxima of the ARMA(p − k, q − k) model, the highest first."""


class StartSchedule:
    """The starting values for one model. A smaller model is fitted only when the search reaches a start that needs it.

    Args:
        concentrated: The likelihood of the user's model.
        smaller_maxima: The maxima of any smaller models that have already been fitted.
    """

    def __init__(self, concentrated: ConcentratedLikelihood, smaller_maxima: SmallerMaxima) -> None:
        p, _, q = concentrated.specification.order
        seasonal_p, _, seasonal_q, _ = concentrated.specification.seasonal_order
        is_free = concentrated.coordinates.free

        # A pair cannot be removed from polynomials that have fixed coefficients.
        self._n_pairs = min(p, q) if is_free[: p + q].all() else 0
        self._has_seasonal_pair = seasonal_p > 0 and seasonal_q > 0 and bool(is_free[p + q :].all())

        # These two caches are keyed by the number of pairs removed.
        self._likelihoods = {0: concentrated}
        self._maxima = dict(smaller_maxima)

    def min_starts(self, n_removed: int = 0) -> int:
        """Return the number of starting values that are tried for a model, however few maxima they find."""
        p, q, seasonal_p, seasonal_q, _period = self._likelihood(n_removed).specification.orders.tolist()
        n_ar: int = p + seasonal_p
        n_ma: int = q + seasonal_q
        n_pairs = self._n_pairs - n_removed
        if n_ma == 0:
            return SCHEDULE.pure_ar
        if n_pairs and n_ar + n_ma == 2:
            return SCHEDULE.arma_1_1

        n_starts = SCHEDULE.base + SCHEDULE.per_ar_coefficient * n_ar + SCHEDULE.per_ma_coefficient * n_ma
        if n_pairs:
            n_starts += SCHEDULE.for_first_pair + SCHEDULE.per_further_pair * (n_pairs - 1)
        if n_removed:
            return n_starts

        if self._has_seasonal_pair:
            n_starts += SCHEDULE.for_seasonal_pair
        return max(SCHEDULE.min_with_ma, n_starts)

    def starts(self) -> Iterator[Vector]:
        """Return an endless sequence of starting angles for the user's model, the most promising first."""
        return chain(preliminary_starts(self._likelihood(n_removed=0)), self._starts_from_zero(n_removed=0))

    def starts_for_full_search(self) -> Iterator[Vector]:
        """Return `starts`, but without the preliminary estimate if a search of `min_starts` gains nothing from it."""
        concentrated = self._likelihood(n_removed=0)
        p, _, q = concentrated.specification.order
        is_small = p + q <= SCHEDULE.max_small_order and concentrated.length <= SCHEDULE.max_small_length
        if q and is_small and concentrated.coordinates.has_only_angles:
            return self._starts_from_zero(n_removed=0)
        return self.starts()

    def _starts_from_zero(self, n_removed: int) -> Iterator[Vector]:
        """Yield the endless starting angles that need no preliminary estimate, the most promising first."""
        concentrated = self._likelihood(n_removed)
        is_users_model = n_removed == 0

        yield concentrated.coordinates.fixed_values  # Every free coefficient is zero.
        yield from self._with_real_pair(n_removed, rank=0)
        if is_users_model and self._has_seasonal_pair:
            yield from self._with_seasonal_pair()

        # From here on three sequences take turns, and only the random one is endless.
        from_best = self._with_complex_pair(n_removed, rank=0)
        skipped_turns = [None] * SCHEDULE.runner_up_delay  # The loop below passes over each None.
        from_runners_up = chain(
            skipped_turns,
            self._with_real_pair(n_removed, rank=1),
            self._with_complex_pair(n_removed, rank=1),
            self._with_complex_pair(n_removed, rank=2),
        )
        for one_of_each in zip_longest(from_best, random_starts(concentrated), from_runners_up):
            for angles in one_of_each:
                if angles is not None:
                    yield angles

    def _with_real_pair(self, n_removed: int, rank: int) -> Iterator[Vector]:
        """Yield starts that add a real pair to a maximum of the next smaller model. The highest has rank 0."""
        if n_removed + 1 > self._n_pairs:
            return
        smaller_maxima = self._maxima_of(n_removed + 1)
        if rank < len(smaller_maxima):
            smaller = self._likelihood(n_removed + 1)
            yield from real_pair_starts(self._likelihood(n_removed), smaller, smaller_maxima[rank])

    def _with_complex_pair(self, n_removed: int, rank: int) -> Iterator[Vector]:
        """Yield starts that add complex roots to a maximum of the model with two fewer pairs, chosen by its rank."""
        if n_removed + 2 > self._n_pairs:
            return
        smaller_maxima = self._maxima_of(n_removed + 2)
        if rank < len(smaller_maxima):
            smaller = self._likelihood(n_removed + 2)
            yield from complex_pair_starts(self._likelihood(n_removed), smaller, smaller_maxima[rank])

    def _with_seasonal_pair(self) -> Iterator[Vector]:
        """Yield starts that add a real seasonal pair to a fit, from zero, of the model without that pair."""
        concentrated = self._likelihood(n_removed=0)
        smaller = concentrated.reduced(n_pairs=0, n_seasonal_pairs=1)
        zeros = np.zeros(smaller.coordinates.free.size)
        for maximum in collect_maxima(smaller, [zeros]):
            yield from real_pair_starts(concentrated, smaller, maximum.coefficients)

    def _likelihood(self, n_removed: int) -> ConcentratedLikelihood:
        """Return the likelihood of the model with `n_removed` fewer pairs."""
        if n_removed not in self._likelihoods:
            self._likelihoods[n_removed] = self._likelihoods[0].reduced(n_removed)
        return self._likelihoods[n_removed]

    def _maxima_of(self, n_removed: int) -> Sequence[Vector]:
        """Return the ARMA coefficients at the maxima of a smaller model, which is searched on the first call."""
        if n_removed not in self._maxima:
            self._maxima[n_removed] = self._search_smaller_model(n_removed)
        return self._maxima[n_removed]

    def _search_smaller_model(self, n_removed: int) -> list[Vector]:
        """Search a smaller model briefly, and return the ARMA coefficients at its maxima, the highest first."""
        concentrated = self._likelihood(n_removed)
        if not concentrated.coordinates.free.any():
            return [concentrated.coordinates.fixed_values]
        min_starts = self.min_starts(n_removed)
        starts = islice(self._starts_from_zero(n_removed), min(min_starts, SCHEDULE.max_for_smaller_model))
        return [maximum.coefficients for maximum in collect_maxima(concentrated, starts, min_starts)]
