"""The last step of the choice: rank the best candidates, fit the first few fully, and check them.

The candidate with the lowest modified BIC is not always the one to report. If its standard errors do not hold or
its residuals are correlated, a model that is slightly behind and has no such fault is preferred.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from armacheck.analyses.check import DISQUALIFYING_CODES, is_likely_to_agree
from armacheck.mle.fit import Fit
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise
from armacheck.mle.selection import Candidate
from armacheck.models.data import Design

from .criterion import common_rows, differencing_adjustment
from .fitter import Fitter
from .problem import AnalysisOptions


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
        penalised_bic: The modified BIC plus the penalties for the faults that the checks found.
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


def check_finalists(ranking: Sequence[RankedCandidate], seed: int) -> list[Finalist]:
    """Fit and check the candidates from the top of the ranking, for as long as the next one could still win."""
    finalists: list[Finalist] = []
    fewest_differences = math.inf
    for candidate, bic in ranking[: RANKING.max_finalists]:
        if any(finalist.penalised_bic <= bic for finalist in finalists):
            break

        fit = _full_fit(candidate.design, start_from=candidate)
        finding_codes = {finding.code for finding in fit.findings}

        penalised_bic = bic
        if finding_codes & DISQUALIFYING_CODES:
            penalised_bic += RANKING.irregular_penalty
        else:
            # A persistent series has a skewed likelihood however it is modelled, which is no reason to difference it.
            # So a model with more differences than an earlier finalist gets the penalty for skewness in any case.
            n_differences = len(candidate.specification.difference_lags)
            fewest_differences = min(fewest_differences, n_differences)
            if n_differences > fewest_differences or not is_likely_to_agree(fit, np.random.default_rng(seed)):
                penalised_bic += RANKING.skewed_penalty
        if "autocorrelated_residuals" in finding_codes:
            penalised_bic += RANKING.autocorrelation_penalty

        finalists.append(Finalist(candidate, bic, fit, penalised_bic))
    return finalists


def choose_finalist(finalists: Sequence[Finalist], options: AnalysisOptions) -> Finalist:
    """Return the finalist with the lowest penalised BIC, refitted with a free Box-Cox power if the user asked so."""
    chosen = min(finalists, key=lambda finalist: finalist.penalised_bic)
    if options.boxcox != "mle":
        return chosen
    design = chosen.candidate.design.with_specification(boxcox="mle")
    return replace(chosen, fit=_full_fit(design, start_from=chosen.candidate))


def _full_fit(design: Design, start_from: Candidate) -> Fit:
    """Fit a model with the global search, which starts from a quick fit's coefficients among other points."""
    return Fit(FitRecord(maximise(design, first=[start_from.coefficients])))
