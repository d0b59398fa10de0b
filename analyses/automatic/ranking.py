"""The last step of the choice: rank the best candidates, fit the first few fully, and check them.

The candidate with the lowest modified BIC is not always the one to report. If its standard errors do not hold or
its residuals are correlated, a model that is slightly behind and has no such fault is preferred.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from armacheck.analyses.candidates import AnalysisOptions, Fitter, common_rows, differencing_adjustment
from armacheck.analyses.check import DISQUALIFYING_CODES, is_likely_to_agree
from armacheck.mle.checks import has_autocorrelation
from armacheck.mle.fit import Fit
from armacheck.mle.objectives import Likelihood, has_many_regressors
from armacheck.mle.record import FitRecord
from armacheck.mle.search import find_maxima_quickly, maximise
from armacheck.mle.selection import Candidate
from armacheck.models.data import Design


@dataclass(frozen=True)
class RankingSettings:
    """How many candidates are checked, and what each fault adds to a finalist's modified BIC.

    Attributes:
        max_per_structure: How many of each structure's best orders enter the ranking.
        max_finalists: How many candidates, at most, get the full search and the checks.
        skewed_penalty: For a likelihood that is too skewed for the standard errors to hold.
        irregular_penalty: For a finding that rules out the usual standard errors, such as a root at the unit circle.
        autocorrelation_penalty: For residuals that are still autocorrelated. It is added to either of the others.
    """

    max_per_structure: int = 4
    max_finalists: int = 16
    skewed_penalty: float = 2.5
    irregular_penalty: float = 6.0
    autocorrelation_penalty: float = 10.0


RANKING = RankingSettings()


class RankedCandidate(NamedTuple):
    """A candidate in the ranking.

    Attributes:
        candidate: The model with its quick fit.
        bic: Its modified BIC on the rows that all the ranked models share.
    """

    candidate: Candidate
    bic: float


@dataclass(frozen=True, eq=False)
class Finalist:
    """A ranked candidate that has had the full search and the checks.

    Attributes:
        candidate: The model with its quick fit.
        bic: Its modified BIC in the ranking.
        fit: Its full fit, with standard errors and findings.
        penalised_bic: The modified BIC plus the penalties for the faults that the checks found. A model that wins even
            with the penalty for skewness has it without that check.
    """

    candidate: Candidate
    bic: float
    fit: Fit
    penalised_bic: float


def rank_candidates(fitter: Fitter, leaders: Sequence[Candidate]) -> list[RankedCandidate]:
    """Rank the best few orders of each leader's structure together, best first.

    Args:
        fitter: Holds the candidates that have been fitted.
        leaders: The best candidate of each structure. Its adjustment for differencing serves the other orders too.
    """
    rows = common_rows(leaders)
    ranking = []
    for leader in leaders:
        adjustment = differencing_adjustment(leader, rows)
        candidates = fitter.ranked_candidates(leader.structure)[: RANKING.max_per_structure] or [leader]
        ranking += [RankedCandidate(candidate, fitter.bic(candidate) + adjustment) for candidate in candidates]
    return sorted(ranking, key=lambda ranked: ranked.bic)


def check_finalists(ranking: Sequence[RankedCandidate], options: AnalysisOptions) -> list[Finalist]:
    """Fit and check the candidates from the top of the ranking, for as long as the next one could still win."""
    contenders = ranking[: RANKING.max_finalists]
    finalists: list[Finalist] = []
    for rank, (candidate, bic) in enumerate(contenders):
        best_so_far = min((finalist.penalised_bic for finalist in finalists), default=math.inf)
        if bic >= best_so_far:
            break
        if finalists and _least_penalised_bic(contenders[rank]) >= best_so_far:
            continue

        fit = _full_fit(candidate.design, candidate, options)
        penalised_bic = bic
        if any(finding.code == "autocorrelated_residuals" for finding in fit.findings):
            penalised_bic += RANKING.autocorrelation_penalty

        if _is_irregular(fit):
            penalised_bic += RANKING.irregular_penalty
        else:
            # The check for skewness is the slowest. It is skipped for a model that wins even with its penalty.
            if_skewed = penalised_bic + RANKING.skewed_penalty
            wins_anyway = if_skewed < best_so_far and not _any_may_beat(contenders[rank + 1 :], if_skewed)
            if wins_anyway or _counts_as_skewed(fit, finalists, options.seed):
                penalised_bic = if_skewed

        finalists.append(Finalist(candidate, bic, fit, penalised_bic))
    return finalists


def _is_irregular(fit: Fit) -> bool:
    """Return whether a finding rules out the fit's usual standard errors."""
    return any(finding.code in DISQUALIFYING_CODES for finding in fit.findings)


def _counts_as_skewed(fit: Fit, earlier: Sequence[Finalist], seed: int) -> bool:
    """Return whether a fit gets the penalty for a likelihood that is too skewed for its standard errors.

    A persistent series has a skewed likelihood however it is modelled, which is no reason to difference it. So a model
    with more differences than an `earlier` finalist that is not irregular gets the penalty in any case.
    """
    regular_fits = [finalist.fit for finalist in earlier if not _is_irregular(finalist.fit)]
    has_more_differences = any(_n_differences(fit) > _n_differences(other) for other in regular_fits)
    return has_more_differences or not is_likely_to_agree(fit, np.random.default_rng(seed))


def _n_differences(fit: Fit) -> int:
    """Return the number of ordinary and seasonal differences together."""
    return fit.order[1] + fit.seasonal_order[1]


def _least_penalised_bic(ranked: RankedCandidate) -> float:
    """Return a candidate's modified BIC with the one penalty that its quick fit can show: that for autocorrelation."""
    candidate = ranked.candidate
    is_autocorrelated = has_autocorrelation(candidate.specification, candidate.residuals)
    return ranked.bic + RANKING.autocorrelation_penalty * is_autocorrelated


def _any_may_beat(others: Sequence[RankedCandidate], penalised_bic: float) -> bool:
    """Return whether any of these candidates could end with a lower penalised BIC than this one."""
    return any(other.bic < penalised_bic and _least_penalised_bic(other) < penalised_bic for other in others)


def choose_finalist(finalists: Sequence[Finalist], options: AnalysisOptions) -> Finalist:
    """Return the finalist with the lowest penalised BIC, refitted with a free Box-Cox power if the user asked so."""
    chosen = min(finalists, key=lambda finalist: finalist.penalised_bic)
    if options.boxcox != "mle":
        return chosen
    design = chosen.candidate.design.with_specification(boxcox="mle")
    return replace(chosen, fit=_full_fit(design, chosen.candidate, options))


def _full_fit(design: Design, start_from: Candidate, options: AnalysisOptions) -> Fit:
    """Fit a model with the global search, which starts from a quick fit's coefficients among other points."""
    starts = [start_from.coefficients]
    likelihood = Likelihood(design)
    if not has_many_regressors(likelihood):
        return Fit(FitRecord(maximise(design, first=starts), searched=options.searched))

    # Filtering this many regressors from every starting point would take long. So the search holds their coefficients
    # at the quick fit's, and only the maxima that it finds are optimised in full.
    with np.errstate(all="ignore"):
        maxima = find_maxima_quickly(likelihood, None, starts, {}, beta=start_from.point[: likelihood.n_beta])
    starts += [likelihood.split(maximum.point).coefficients for maximum in maxima]
    return Fit(FitRecord(maximise(design, len(starts), starts), searched=options.searched))
