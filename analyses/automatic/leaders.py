"""The best orders and outliers of each structure, with the most work for the structures that can still win.

A structure is refined in stages: its first orders, the stepwise search, its outliers, and the stepwise search again.
Before each stage it is compared with the best model so far, and it is left as it stands if it is too far behind.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from armacheck.analyses.candidates import Fitter
from armacheck.mle.selection import Candidate, ModelStructure

from .orders import best_candidate, equivalent_orders, fit_first_orders, improve_orders
from .outliers import add_outliers, remove_needless_outliers


@dataclass(frozen=True)
class MarginSettings:
    """How far behind the best model a structure may be, in modified BIC, and still go on to a stage.

    They were chosen on M3 and everyday series other than those of the benchmarks.

    Attributes:
        for_orders: For the stepwise search without outliers.
        for_outliers: For the search for outliers of its own, once it has been given those of the best model.
        for_orders_with_outliers: For the stepwise search with outliers. It is wider than the first, since outliers can
            make coefficients needless, which that search then drops.
        max_rounds: How often, at most, the outliers and then the orders are chosen.
    """

    for_orders: float = 4.0
    for_outliers: float = 25.0
    for_orders_with_outliers: float = 10.0
    max_rounds: int = 2


MARGINS = MarginSettings()


def find_leaders(fitter: Fitter, structures: Iterable[ModelStructure]) -> list[Candidate]:
    """Return the best candidate, with its outliers, of each structure that can be fitted."""
    baselines: list[Candidate] = []
    for structure in structures:
        baseline = fit_first_orders(fitter, structure, _most_similar(fitter, structure, baselines))
        if baseline is None:
            continue
        if _excess(fitter, baseline, baselines) < MARGINS.for_orders:
            baseline = improve_orders(fitter, baseline)
        baselines.append(baseline)
    if not baselines:
        return []

    leaders: list[Candidate] = []
    for index in fitter.comparable_bics(baselines).argsort(kind="stable"):
        baseline = baselines[index]
        start = _with_borrowed_outliers(fitter, baseline, leaders)
        is_in_reach = _excess(fitter, start, leaders) < MARGINS.for_outliers
        leaders.append(_with_own_outliers(fitter, baseline, start, leaders) if is_in_reach else start)
    return leaders


def _most_similar(fitter: Fitter, structure: ModelStructure, others: Sequence[Candidate]) -> Candidate | None:
    """Return the best of the candidates that have this structure's season and the nearest number of differences."""
    same_season = [
        other
        for other in others
        if other.structure.seasonal_d == structure.seasonal_d and other.structure.season == structure.season
    ]
    return min(same_season, key=lambda other: (abs(other.structure.d - structure.d), fitter.bic(other)), default=None)


def _excess(fitter: Fitter, candidate: Candidate, others: Sequence[Candidate]) -> float:
    """Return how far a candidate's modified BIC is above the lowest of the others', or 0 if it is lower still."""
    if not others:
        return 0.0
    bics = fitter.comparable_bics([candidate, *others])
    return float(bics[0] - bics.min())


def _with_borrowed_outliers(fitter: Fitter, baseline: Candidate, leaders: Sequence[Candidate]) -> Candidate:
    """Give a structure the outliers of the best leader, if that improves on its `baseline`, which has none.

    Most outliers show under any model. So this saves the structure some rounds of its own search, and compares it
    fairly with the leaders.
    """
    if not leaders:
        return baseline
    best_leader = leaders[int(fitter.comparable_bics(leaders).argmin())]
    if not best_leader.structure.outliers:
        return baseline

    structure = replace(baseline.structure, outliers=best_leader.structure.outliers)
    fitter.fit(structure, baseline.orders, start_from=baseline)
    similar = _most_similar(fitter, structure, leaders) or baseline
    for orders in equivalent_orders(similar, structure.d):
        fitter.fit(structure, orders, start_from=similar)

    borrowed = best_candidate(fitter, structure)
    return baseline if borrowed is None else min(baseline, borrowed, key=fitter.bic)


def _with_own_outliers(
    fitter: Fitter, baseline: Candidate, start: Candidate, leaders: Sequence[Candidate]
) -> Candidate:
    """Choose a structure's outliers and its orders in turn, and return its best candidate.

    Args:
        fitter: Fits and compares the candidates.
        baseline: The structure's best candidate without outliers.
        start: The candidate to begin with, which may have outliers.
        leaders: The best candidates of the structures whose outliers have been chosen already.
    """
    current = start
    for _ in range(MARGINS.max_rounds):
        redetected = add_outliers(fitter, baseline, current)
        # Outliers are first tried even if they raise the modified BIC, since other orders may then lower it.
        current = redetected if current is baseline else min(current, redetected, key=fitter.bic)
        if current is baseline or _excess(fitter, current, leaders) > MARGINS.for_orders_with_outliers:
            break

        current = remove_needless_outliers(fitter, current)
        earlier_orders = current.orders
        current = improve_orders(fitter, current)
        if current.orders == earlier_orders:
            break
    return min(baseline, current, key=fitter.bic)
