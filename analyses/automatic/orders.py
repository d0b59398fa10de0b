"""The stepwise search for the best ARMA orders of one model structure, and the orders that it starts from."""

from collections.abc import Iterator
from dataclasses import dataclass

from armacheck.analyses.candidates import AnalysisOptions, Fitter, Problem
from armacheck.mle.selection import Candidate, ModelStructure, Orders

from .differencing import differencing_alternatives


@dataclass(frozen=True)
class StepwiseSettings:
    """The limits of the stepwise search.

    Attributes:
        max_orders: The largest p, q, P and Q that a step may reach.
        min_rows_per_coefficient: A step is taken only if the sample has this many rows for each ARMA coefficient,
            and one more for each regression coefficient.
        min_seasonal_cycles: Seasonal coefficients are tried only if the sample has this many seasonal cycles.
        max_undifferenced_period: At a longer period, they are tried only together with a seasonal difference.
    """

    max_orders: Orders = Orders(p=3, q=3, seasonal_p=1, seasonal_q=1)  # noqa: RUF009
    min_rows_per_coefficient: int = 5
    min_seasonal_cycles: float = 2.5
    max_undifferenced_period: int = 24


STEPWISE = StepwiseSettings()

# The search begins with these (p, q), beside the default orders.
INITIAL_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0))

# Each step is a change in the orders.
ORDINARY_STEPS = (Orders(p=1), Orders(q=1), Orders(p=1, q=1), Orders(p=-1), Orders(q=-1), Orders(p=1, q=-1))
SEASONAL_AR_STEPS = (Orders(seasonal_p=1), Orders(seasonal_p=-1))
# A seasonal difference comes with a seasonal MA coefficient, which these steps drop or exchange for an AR one.
SEASONAL_MA_STEPS = (Orders(seasonal_q=-1), Orders(seasonal_p=1, seasonal_q=-1))


def default_orders(structure: ModelStructure, options: AnalysisOptions) -> Orders:
    """Return the orders that stand for a structure until it has been searched.

    They are the user's orders if there are any. Otherwise each difference gets one MA coefficient, as in the airline
    model, and a model without an ordinary difference gets one AR coefficient.
    """
    if options.order is not None:
        orders = Orders(p=options.order[0], q=options.order[2])
    elif structure.d:
        orders = Orders(q=1)
    else:
        orders = Orders(p=1)

    if options.seasonal_order is not None:
        return orders._replace(seasonal_p=options.seasonal_order[0], seasonal_q=options.seasonal_order[2])
    return orders._replace(seasonal_q=structure.seasonal_d)


def fit_pilot(fitter: Fitter, structure: ModelStructure) -> Candidate | None:
    """Fit the pilot model of a structure: the first differencing that the data allow, at its default orders.

    Pilot models decide the transform and the season, before the differencing and the orders have been chosen.
    """
    options = fitter.problem.options
    for alternative in differencing_alternatives(structure, options):
        pilot = fitter.fit(alternative, default_orders(alternative, options))
        if pilot is not None:
            return pilot
    return None


def fit_first_orders(fitter: Fitter, structure: ModelStructure, similar: Candidate | None) -> Candidate | None:
    """Fit the few orders with which the search of a structure begins, and return the best candidate, if there is one.

    Args:
        fitter: Fits and compares the candidates.
        structure: The transform, the differencing and the added regressors.
        similar: The best candidate of a structure that treats the season in the same way, if one has been searched.
            The orders that come nearest to its model are tried too.
    """
    options = fitter.problem.options
    default = default_orders(structure, options)

    orders_to_try = [default]
    if options.order is None:
        orders_to_try += [default._replace(p=p, q=q) for p, q in INITIAL_ORDERS]
    if similar is not None:
        orders_to_try += equivalent_orders(similar, structure.d)

    for orders in orders_to_try:
        fitter.fit(structure, orders, start_from=similar)
    return best_candidate(fitter, structure)


def improve_orders(fitter: Fitter, candidate: Candidate) -> Candidate:
    """Step from a candidate to neighbouring orders while the modified BIC falls. Return its structure's best."""
    while True:
        for orders in _neighbouring_orders(candidate, fitter.problem):
            fitter.fit(candidate.structure, orders, start_from=candidate)

        best = best_candidate(fitter, candidate.structure) or candidate
        if best is candidate:
            return best
        candidate = best


def best_candidate(fitter: Fitter, structure: ModelStructure) -> Candidate | None:
    """Return a structure's best candidate without a spike or a spectral zero, or else that of its default orders."""
    ranked = fitter.ranked_candidates(structure)
    return ranked[0] if ranked else fitter.fit(structure, default_orders(structure, fitter.problem.options))


def equivalent_orders(candidate: Candidate, d: int) -> list[Orders]:
    """Return the orders that come nearest to a candidate's model with `d` ordinary differences in place of its own.

    A difference is an AR root on the unit circle. So one difference fewer needs another AR coefficient, or frees the MA
    coefficient that cancelled it. One difference more replaces an AR coefficient, or needs an MA one to cancel it.
    """
    orders = candidate.orders
    n_added = d - candidate.structure.d
    if n_added == 0:
        return [orders]

    limits = STEPWISE.max_orders
    with_other_p = orders._replace(p=min(max(orders.p - n_added, 0), limits.p))
    with_other_q = orders._replace(q=min(max(orders.q + n_added, 0), limits.q))
    return [with_other_p, with_other_q]


def _neighbouring_orders(candidate: Candidate, problem: Problem) -> Iterator[Orders]:
    """Yield the orders that are one step from the candidate's, within the limits and the size of the sample."""
    n_regression = len(candidate.specification.beta_names)
    for step in _allowed_steps(candidate, problem):
        orders = Orders(*(order + change for order, change in zip(candidate.orders, step, strict=True)))

        # An order that the step leaves alone may be above its limit, if the user gave it.
        is_within_limits = all(
            0 <= order <= limit
            for order, limit, change in zip(orders, STEPWISE.max_orders, step, strict=True)
            if change
        )
        n_rows_needed = STEPWISE.min_rows_per_coefficient * sum(orders) + n_regression
        if is_within_limits and candidate.design.nobs >= n_rows_needed:
            yield orders


def _allowed_steps(candidate: Candidate, problem: Problem) -> list[Orders]:
    """Return the changes in the orders that the user's options and the series allow."""
    steps: list[Orders] = []
    if problem.options.order is None:
        steps += ORDINARY_STEPS
    if _may_change_seasonal_orders(candidate, problem):
        steps += SEASONAL_AR_STEPS
        if candidate.structure.seasonal_d:
            steps += SEASONAL_MA_STEPS
    return steps


def _may_change_seasonal_orders(candidate: Candidate, problem: Problem) -> bool:
    """Return whether the search may add or drop seasonal coefficients."""
    lag = problem.options.seasonal_lag
    if problem.options.seasonal_order is not None or not lag:
        return False
    if lag > STEPWISE.max_undifferenced_period and not candidate.structure.seasonal_d:
        return False
    # A series that changes rarely has a change or two in a cycle, which one more seasonal coefficient can fit exactly.
    return candidate.design.nobs >= STEPWISE.min_seasonal_cycles * lag and not problem.changes_rarely
