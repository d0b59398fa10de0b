"""Quick fits of an analysis' candidates, and their modified BICs.

An analysis fits dozens or hundreds of models, so each gets a short search from a few starting points. Only the
finalists get the full search, in `ranking.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from armacheck.mle.objectives import Likelihood, concentrate
from armacheck.mle.search import LocalMaximum, find_maxima_quickly
from armacheck.mle.selection import Candidate, FitCache, ModelStructure, Orders
from armacheck.support.basics import Vector

from .criterion import common_rows, differencing_adjustment, modified_bic
from .problem import Problem


@dataclass(frozen=True)
class QuickFitSettings:
    """How much work a candidate's search gets.

    Attributes:
        n_starts_mixed: The number of starting points if p and q are both positive. The likelihood of such a model
            often has several maxima.
        n_starts_with_ma: The number for other models that have an MA coefficient.
        n_starts_pure_ar: The number for an autoregression, whose likelihood has a single maximum.
        min_head_rows: The head of a series is its first rows, and at least this many. If a series is more than
            twice as long as its head, each model is searched on the head and then optimised once on the whole.
        min_head_cycles: The head also covers at least this many seasonal cycles.
    """

    n_starts_mixed: int = 8
    n_starts_with_ma: int = 2
    n_starts_pure_ar: int = 1
    min_head_rows: int = 1000
    min_head_cycles: int = 10


QUICK_FIT = QuickFitSettings()


class Fitter:
    """Fits the candidates of one analysis, each once, and compares them by the modified BIC.

    Args:
        problem: The series and the user's options.
        report_progress: Called with the name of each model as its fit begins.

    Attributes:
        problem: The series and the user's options.
        cache: The candidates that have been fitted.
    """

    def __init__(self, problem: Problem, report_progress: Callable[[str], None]) -> None:
        self.problem = problem
        self.cache = FitCache(
            problem.observations, problem.options.seasonal_lag, report_progress, problem.shift, problem.fixed
        )
        self._report_progress = report_progress
        self._bics: dict[Candidate, float] = {}

    def fit(self, structure: ModelStructure, orders: Orders, start_from: Candidate | None = None) -> Candidate | None:
        """Return a model's candidate, or None if the model cannot be fitted.

        Args:
            structure: The model's transform, differencing and added regressors.
            orders: The model's ARMA orders.
            start_from: A similar model, whose coefficients are the first starting point. It is ignored if the model
                has been fitted before, so results can depend on the order of the calls.
        """
        search = partial(self._find_maxima, structure=structure, orders=orders, start_from=start_from)
        return self.cache.fit(structure, orders, search)

    def for_problem(self, problem: Problem) -> "Fitter":
        """Return a fitter for a related problem, such as a part of the series, that reports to the same display."""
        return Fitter(problem, self._report_progress)

    def bic(self, candidate: Candidate) -> float:
        """Return the candidate's modified BIC, for comparison with models that have the same differencing."""
        if candidate not in self._bics:
            self._bics[candidate] = modified_bic(candidate, self.problem)
        return self._bics[candidate]

    def comparable_bics(self, candidates: Sequence[Candidate]) -> Vector:
        """Return the candidates' modified BICs on the rows that they share, whatever their differencing."""
        rows = common_rows(candidates)
        return np.array([self.bic(candidate) + differencing_adjustment(candidate, rows) for candidate in candidates])

    def ranked_candidates(self, structure: ModelStructure) -> list[Candidate]:
        """Return the fitted candidates of one structure, best first, except those with a spike or a spectral zero."""
        candidates = self.cache.candidates(structure).values()
        return sorted((candidate for candidate in candidates if not candidate.fits_one_frequency), key=self.bic)

    @cached_property
    def _head_fitter(self) -> "Fitter | None":
        """The fitter for the first rows of a long series, or None if the series is not long."""
        problem = self.problem
        n_head_rows = int(max(QUICK_FIT.min_head_rows, QUICK_FIT.min_head_cycles * problem.options.period))
        if problem.n_observed <= 2 * n_head_rows:
            return None
        first_row = int(np.isnan(problem.observations.values).argmin())
        return self.for_problem(replace(problem, observations=problem.observations.head(first_row + n_head_rows)))

    def _find_maxima(
        self, likelihood: Likelihood, structure: ModelStructure, orders: Orders, start_from: Candidate | None
    ) -> list[LocalMaximum]:
        """Search one model's likelihood from a few starting points."""
        # The best model of the same structure so far has the same regressors, and so a good first estimate of β.
        best = min(self.cache.candidates(structure).values(), key=self.bic, default=None)
        beta = None if best is None else best.point[: likelihood.n_beta]

        n_starts = _n_starts(orders)
        starts = []
        if any(orders) and start_from is not None:
            starts.append(start_from.coefficients_for(likelihood.design.specification))

        if any(orders) and self._head_fitter is not None:
            head_candidate = self._head_fitter.fit(replace(structure, outliers=()), orders)
            if head_candidate is not None:
                starts.append(head_candidate.coefficients)
                starts = [_best_start(likelihood, starts, beta)]
                n_starts = 1

        smaller_maxima = self._smaller_maxima(structure, orders, start_from) if n_starts > 1 else {}
        with np.errstate(all="ignore"):
            return find_maxima_quickly(likelihood, n_starts, starts, smaller_maxima, beta)

    def _smaller_maxima(
        self, structure: ModelStructure, orders: Orders, start_from: Candidate | None
    ) -> dict[int, list[Vector]]:
        """Return the coefficients of the model with one AR and one MA coefficient fewer, if there is one.

        The search builds starting points on them. It would otherwise fit that model itself, and keep nothing of it.
        """
        if not (orders.p and orders.q) or self.problem.options.order is not None:
            return {}
        smaller = self.fit(structure, orders._replace(p=orders.p - 1, q=orders.q - 1), start_from)
        return {} if smaller is None else {1: [smaller.coefficients]}


def _n_starts(orders: Orders) -> int:
    """Return the number of starting points for a model of these orders."""
    if orders.p and orders.q:
        return QUICK_FIT.n_starts_mixed
    return QUICK_FIT.n_starts_with_ma if orders.q or orders.seasonal_q else QUICK_FIT.n_starts_pure_ar


def _best_start(likelihood: Likelihood, starts: list[Vector], beta: Vector | None) -> Vector:
    """Return the ARMA coefficients that fit best with β at `beta`, or else at its ordinary least-squares estimate."""
    concentrated = concentrate(likelihood).at_beta(np.zeros(likelihood.n_beta) if beta is None else beta)
    angles = concentrated.coordinates.starting_angles(np.array(starts))
    logliks = np.fmax(concentrated.objective.map(angles)[:, 0], -np.inf)  # This turns NaN into −inf.
    return starts[int(logliks.argmax())]
