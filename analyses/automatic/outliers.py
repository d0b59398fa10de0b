"""The search for a model's outliers.

There are three types: a pulse (an additive outlier), a step (a level shift) and a decay (a temporary change). Each
one that is found becomes a regressor. The test statistics are computed in `mle/checks/outliers.py`.
"""

from dataclasses import dataclass, replace

import numpy as np

from armacheck.analyses.candidates import Fitter, Problem, outlier_critical_value
from armacheck.mle.checks import PROVISIONAL_SHARE, OutlierSearch, find_outliers
from armacheck.mle.objectives import relative_beta_covariance
from armacheck.mle.selection import Candidate
from armacheck.models.terms import DEFAULT_DECAY_RATE, Term
from armacheck.support.basics import Mask

from .orders import best_candidate, default_orders


@dataclass(frozen=True)
class OutlierSettings:
    """The limits of an analysis' search for outliers.

    Attributes:
        max_rounds: How often, at most, the outliers are detected and the model is refitted.
        max_masking_rows: From this many rows on, an outlier that is small enough to be missed does not bias the
            coefficients, so none is included provisionally.
    """

    max_rounds: int = 4
    max_masking_rows: int = 500


OUTLIERS = OutlierSettings()

# What each type's squared t-statistic must gain over the others'. A tie between a pulse and a step goes to the pulse.
# A decay looks much like a pulse in one model and like a step in another, and is rarer than either.
TYPE_PENALTIES = {"pulse": 0.0, "step": 1e-6, "decay": 3.0}


def add_outliers(fitter: Fitter, baseline: Candidate, start: Candidate) -> Candidate:
    """Find a model's outliers and refit it, in turn, until they no longer change. The orders are not searched.

    Args:
        fitter: Fits and compares the candidates.
        baseline: The best candidate of a structure that has no outliers.
        start: The candidate to begin with: the baseline, or the same structure with some outliers.

    Returns:
        The candidate with the outliers that pass their test, which is the baseline if none does.
    """
    problem = fitter.problem
    if not problem.options.find_outliers:
        return baseline

    current = start
    for round_number in range(OUTLIERS.max_rounds):
        detected = _detect_outliers(problem, current, baseline, threshold_share=1.0)
        may_be_masked = current is baseline and round_number == 0 and problem.n_observed < OUTLIERS.max_masking_rows
        if not detected and may_be_masked:
            # An outlier biases the coefficients in a way that hides it, so the likeliest one is included for now.
            detected = _detect_outliers(problem, current, baseline, PROVISIONAL_SHARE)[:1]
        if not detected:
            return baseline

        outliers = tuple(sorted(detected, key=lambda term: (term.row, term.kind)))
        if outliers == current.structure.outliers:
            break

        refitted = _fit_with_outliers(fitter, current, outliers)
        if refitted is None:
            return baseline
        current = refitted
    return current


def _fit_with_outliers(fitter: Fitter, candidate: Candidate, outliers: tuple[Term, ...]) -> Candidate | None:
    """Fit the candidate's model with these outliers in place of its own, at its own orders and at the default ones."""
    structure = replace(candidate.structure, outliers=outliers)
    for orders in (candidate.orders, default_orders(structure, fitter.problem.options)):
        fitter.fit(structure, orders, start_from=candidate)
    return best_candidate(fitter, structure)


def _detect_outliers(problem: Problem, current: Candidate, baseline: Candidate, threshold_share: float) -> list[Term]:
    """Return a term for each outlier at the current ARMA coefficients, most significant first.

    Args:
        problem: The series, which gives the outliers their dates.
        current: The model whose coefficients and residuals are used. Its own outliers are tested again.
        baseline: The same structure without outliers.
        threshold_share: The share of the usual critical value that an outlier must exceed.
    """
    specification = replace(current.specification, regressors=baseline.specification.regressors)
    design = replace(baseline.design, specification=specification)
    critical_value = outlier_critical_value(design)
    search = OutlierSearch(
        threshold=threshold_share * critical_value,
        type_penalties=TYPE_PENALTIES,
        known_rows=[term.row for term in current.structure.outliers],
        possible_rows=_possible_rows(problem, critical_value),
    )
    outliers, _ = find_outliers(design, current.coefficients, design.power, current.residuals, search, current.rates)

    terms = []
    for outlier in outliers:
        rate = DEFAULT_DECAY_RATE if outlier.kind == "decay" else None
        terms.append(Term(outlier.kind, problem.row_label(outlier.row), rate, row=outlier.row))
    return terms


def _possible_rows(problem: Problem, critical_value: float) -> Mask | None:
    """Return which rows of a series that changes rarely may hold an outlier, or None for any other series.

    Most errors of such a series are zero, so by its standard deviation every change would be an outlier, and no noise
    would be left. The changes of a list price, which last, are therefore all taken as noise. In a series that returns
    to one value, the smallest change takes the place of the standard deviation, so that a burst is an outlier.
    """
    if not problem.changes_rarely:
        return None
    values = problem.observations.values
    if problem.usual_value is None:
        return np.zeros(values.size, bool)
    smallest_change = np.abs(problem.changes).min()
    return np.asarray(np.abs(values - problem.usual_value) > critical_value * smallest_change)


def remove_needless_outliers(fitter: Fitter, candidate: Candidate) -> Candidate:
    """Remove outliers one at a time, for as long as the refitted model's modified BIC is no higher without one."""
    while candidate.structure.outliers:
        weakest = _least_significant_outlier(candidate)
        others = tuple(term for term in candidate.structure.outliers if term != weakest)
        reduced = _fit_with_outliers(fitter, candidate, others)
        if reduced is None or fitter.bic(reduced) > fitter.bic(candidate):
            break
        candidate = reduced
    return candidate


def _least_significant_outlier(candidate: Candidate) -> Term:
    """Return the candidate's outlier with the smallest absolute t-statistic, given its ARMA coefficients."""
    design = candidate.design
    outliers = candidate.structure.outliers
    if len(outliers) == 1:
        return outliers[0]

    # The outliers are the last regressors. Their variances lack a common factor, which does not change their order.
    basis = design.beta_basis[-len(outliers) :]
    covariance = relative_beta_covariance(candidate.likelihood, candidate.point)
    variances = ((basis @ covariance) * basis).sum(axis=1)
    sizes = candidate.params[: design.specification.coefficient_slice.start][-len(outliers) :]
    return outliers[int(np.argmin(sizes**2 / variances))]
