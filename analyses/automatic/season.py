"""How to treat the season: not at all, as a fixed pattern in the regressors, or by a seasonal difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from armacheck.analyses.candidates import Fitter, Problem
from armacheck.mle.selection import Candidate, ModelStructure
from armacheck.models.terms import Term

from .orders import fit_pilot


@dataclass(frozen=True)
class SeasonSettings:
    """Which treatments of the season are tried, and which go on to the later steps.

    Attributes:
        min_cycles: A season is considered only if the series has this many whole cycles.
        min_changes: A series that changes rarely must also have changed this often.
        max_dummy_period: The longest period for which one dummy for each season is tried.
        max_difference_period: The longest period for which a seasonal difference is tried.
        min_spare_rows: A seasonal difference needs this many values beyond `min_cycles` cycles.
        fourier_pairs: The numbers of sine and cosine pairs that are tried for a smooth, fixed season.
        max_kept: At most this many treatments go on.
        max_bic_excess: A treatment is dropped if its pilot model's modified BIC is this far above the best one's.
    """

    min_cycles: int = 2
    min_changes: int = 10
    max_dummy_period: int = 24
    max_difference_period: int = 400
    min_spare_rows: int = 6
    fourier_pairs: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 10, 12)
    max_kept: int = 2
    max_bic_excess: float = 14.0


SEASON = SeasonSettings()


class SeasonPilot(NamedTuple):
    """The pilot model of one treatment of the season.

    Attributes:
        candidate: The fitted pilot model.
        bic_excess: How far its modified BIC is above that of the best treatment.
    """

    candidate: Candidate
    bic_excess: float


def compare_seasons(fitter: Fitter, base: ModelStructure) -> list[SeasonPilot]:
    """Compare no season, a seasonal difference and the best fixed season by their pilot models.

    Args:
        fitter: Fits and compares the candidates.
        base: The transform and the calendar effects that all the pilot models share.

    Returns:
        Up to three pilots, best first. A treatment that the data do not allow is left out.
    """
    fitted = [fit_pilot(fitter, structure) for structure in seasonal_alternatives(base, fitter.problem)]
    pilots = [pilot for pilot in fitted if pilot is not None]
    if not pilots:
        return []

    best_fixed = min((pilot for pilot in pilots if pilot.structure.season), key=fitter.bic, default=None)
    pilots = [pilot for pilot in pilots if not pilot.structure.season or pilot is best_fixed]

    bics = fitter.comparable_bics(pilots)
    return [SeasonPilot(pilots[i], float(bics[i] - bics.min())) for i in np.argsort(bics, kind="stable")]


def fixed_season_for(chosen: ModelStructure, pilots: Sequence[SeasonPilot]) -> tuple[Term, ...]:
    """Return the chosen model's fixed season, or the best one in place of its seasonal difference, or else nothing."""
    if not chosen.seasonal_d:
        return chosen.season
    return next((pilot.candidate.structure.season for pilot in pilots if pilot.candidate.structure.season), ())


def promising_seasons(pilots: Sequence[SeasonPilot], base: ModelStructure, problem: Problem) -> list[ModelStructure]:
    """Return the structures of the treatments that go on. If no pilot could be fitted, that is the simplest one."""
    kept = [pilot for pilot in pilots[: SEASON.max_kept] if pilot.bic_excess < SEASON.max_bic_excess]
    if not kept:
        return [next(seasonal_alternatives(base, problem))]
    return [pilot.candidate.structure for pilot in kept]


def seasonal_alternatives(base: ModelStructure, problem: Problem) -> Iterator[ModelStructure]:
    """Yield `base` without a season, with a seasonal difference, and with fixed seasons of rising detail.

    If the user gave the seasonal orders, there is only one alternative.
    """
    options = problem.options
    if options.seasonal_order is not None:
        yield replace(base, seasonal_d=options.seasonal_order[1])
        return

    yield base
    if not _can_show_a_season(problem):
        return
    if _allows_seasonal_difference(problem):
        yield replace(base, seasonal_d=1)
    for term in _fixed_season_terms(problem):
        yield replace(base, season=(term,))


def _can_show_a_season(problem: Problem) -> bool:
    """Return whether the series has a period, and enough cycles and changes of value to show a season."""
    period = problem.options.period
    if period < 2 or problem.n_observed < SEASON.min_cycles * period:
        return False
    return not problem.changes_rarely or problem.changes.size >= SEASON.min_changes


def _allows_seasonal_difference(problem: Problem) -> bool:
    """Return whether the period and the observed rows allow a seasonal difference."""
    lag = problem.options.seasonal_lag
    if not 0 < lag <= SEASON.max_difference_period:
        return False
    return problem.n_observed >= SEASON.min_cycles * lag + SEASON.min_spare_rows and problem.has_every_season


def _fixed_season_terms(problem: Problem) -> Iterator[Term]:
    """Yield the terms for a fixed season: more and more Fourier pairs, and then dummies if the period is short."""
    period = problem.options.period
    lag = problem.options.seasonal_lag
    has_dummies = 0 < lag <= SEASON.max_dummy_period

    max_pairs = int(period // 2)
    if has_dummies and lag % 2 == 0:
        max_pairs -= 1  # The full set of pairs would be the same model as the dummies.

    for n_pairs in SEASON.fourier_pairs:
        if n_pairs <= max_pairs:
            yield Term("fourier", period=lag or period, pairs=n_pairs)
    if has_dummies:
        yield problem.observations.place(Term("seasons", period=lag))
