"""The search for a model's outliers, in turn with its orders.

There are three types: a pulse (an additive outlier), a step (a level shift) and a decay (a temporary change). Each
one that is found becomes a regressor. The test statistics are computed in `mle/checks/outliers.py`.
"""

from dataclasses import dataclass, replace

import numpy as np

from armacheck.mle.checks import PROVISIONAL_SHARE, OutlierSearch, find_outliers
from armacheck.mle.selection import Candidate
from armacheck.models.terms import DEFAULT_DECAY_RATE, Term

from .criterion import outlier_critical_value
from .fitter import Fitter
from .orders import choose_orders
from .problem import Problem


@dataclass(frozen=True)
class OutlierSettings:
    """The limits of an analysis' search for outliers.

    Attributes:
        max_rounds: How often, at most, the outliers and then the orders are chosen.
        max_masking_rows: From this many rows on, an outlier that is small enough to be missed does not bias the
            coefficients, so none is included provisionally.
        max_removals_tried: How many of the smallest outliers are each left out, in looking for one to remove.
    """

    max_rounds: int = 4
    max_masking_rows: int = 500
    max_removals_tried: int = 4


OUTLIERS = OutlierSettings()

# What each type's squared t-statistic must gain over the others'. A tie between a pulse and a step goes to the pulse.
# A decay looks much like a pulse in one model and like a step in another, and is rarer than either.
TYPE_PENALTIES = {"pulse": 0.0, "step": 1e-6, "decay": 3.0}


def add_outliers(fitter: Fitter, baseline: Candidate) -> Candidate:
    """Find the outliers and choose the orders in turn, until neither changes.

    Args:
        fitter: Fits and compares the candidates.
        baseline: The best candidate of a structure that has no outliers.

    Returns:
        The best candidate with those outliers that lower the modified BIC, of which there may be none.
    """
    problem = fitter.problem
    if not problem.options.find_outliers or problem.changes_rarely:
        return baseline

    current = baseline
    for round_number in range(OUTLIERS.max_rounds):
        detected = _detect_outliers(problem, current, baseline, threshold_share=1.0)
        if not detected and round_number == 0 and problem.n_observed < OUTLIERS.max_masking_rows:
            # An outlier biases the coefficients in a way that hides it, so the likeliest one is included for now.
            detected = _detect_outliers(problem, current, baseline, PROVISIONAL_SHARE)[:1]

        outliers = tuple(sorted(detected, key=lambda term: (term.row, term.kind)))
        if outliers == current.structure.outliers:
            break

        refitted = choose_orders(fitter, replace(baseline.structure, outliers=outliers), start_from=current)
        if refitted is None or refitted is baseline:
            return baseline
        current = refitted
    return _remove_needless_outliers(fitter, current)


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
    search = OutlierSearch(
        threshold=threshold_share * outlier_critical_value(design),
        type_penalties=TYPE_PENALTIES,
        known_rows=[term.row for term in current.structure.outliers],
    )
    outliers, _ = find_outliers(design, current.coefficients, design.power, current.residuals, search, current.rates)

    terms = []
    for outlier in outliers:
        rate = DEFAULT_DECAY_RATE if outlier.kind == "decay" else None
        terms.append(Term(outlier.kind, problem.row_label(outlier.row), rate, row=outlier.row))
    return terms


def _remove_needless_outliers(fitter: Fitter, candidate: Candidate) -> Candidate:
    """Remove outliers one at a time, for as long as the refitted model's modified BIC is no higher without one."""
    while candidate.structure.outliers:
        fitted = [_fit_without(fitter, candidate, outlier) for outlier in _smallest_outliers(candidate)]
        best_removal = min(filter(None, fitted), key=fitter.bic, default=None)
        if best_removal is None:
            break

        reduced = choose_orders(fitter, best_removal.structure, start_from=candidate)
        if reduced is None or fitter.bic(reduced) > fitter.bic(candidate):
            break
        candidate = reduced
    return candidate


def _smallest_outliers(candidate: Candidate) -> list[Term]:
    """Return the few outliers of the candidate that have the smallest absolute coefficients, smallest first."""
    outliers = candidate.structure.outliers
    beta = candidate.params[: candidate.specification.coefficient_slice.start]
    sizes = np.abs(beta[-len(outliers) :])  # The outliers are the last regressors.
    return [outliers[i] for i in np.argsort(sizes, kind="stable")[: OUTLIERS.max_removals_tried]]


def _fit_without(fitter: Fitter, candidate: Candidate, outlier: Term) -> Candidate | None:
    """Fit the candidate's model without one of its outliers."""
    others = tuple(term for term in candidate.structure.outliers if term != outlier)
    return fitter.fit(replace(candidate.structure, outliers=others), candidate.orders, start_from=candidate)
