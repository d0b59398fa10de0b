"""Calendar effects: weekdays and Easter in months or quarters, a yearly cycle in days, and a weekly one in hours."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from armacheck.analyses.candidates import Fitter, Problem
from armacheck.mle.selection import Candidate
from armacheck.models.terms import Term
from armacheck.support.dates import as_dates, read_calendar

# The length, in rows, of the longer cycle that such dates have beside their usual period.
SECOND_PERIODS = {"daily": 365.25, "hourly": 168}


@dataclass(frozen=True)
class CalendarSettings:
    """Which calendar effects are tried, and when one is kept.

    Attributes:
        min_gain: How much a term must lower the modified BIC to be kept. It is above 0 since several are tried.
        min_years: The years of monthly or quarterly data that weekdays and Easter need.
        easter_days: The lengths, in days, that are tried for the effect of Easter.
        min_second_cycles: The number of whole cycles that a second period needs.
        fourier_pairs: The numbers of sine and cosine pairs that are tried for a second period.
    """

    min_gain: float = 2.0
    min_years: int = 4
    easter_days: tuple[int, ...] = (1, 8)
    min_second_cycles: int = 2
    fourier_pairs: tuple[int, ...] = (1, 2, 3, 6)


CALENDAR = CalendarSettings()


class CalendarChoice(NamedTuple):
    """The calendar effects to keep, with the evidence.

    Attributes:
        terms: The terms that are kept.
        net_gains: For the best term of each effect, how much it lowers the modified BIC beyond the required
            `min_gain`. The term is kept if this is positive.
    """

    terms: tuple[Term, ...]
    net_gains: dict[Term, float]


def choose_calendar_effects(fitter: Fitter, candidate: Candidate) -> CalendarChoice:
    """Test each calendar effect in turn in the candidate's model, including the effects that it has already."""
    net_gains = {}
    for variants in _possible_effects(fitter.problem):
        other_terms = tuple(term for term in candidate.structure.calendar if term not in variants)
        without_effect = _fit_with_calendar(fitter, candidate, other_terms)
        fitted = [_fit_with_calendar(fitter, candidate, (*other_terms, term)) for term in variants]
        with_effect = min(filter(None, fitted), key=fitter.bic, default=None)
        if without_effect is None or with_effect is None:
            continue

        net_gain = fitter.bic(without_effect) - fitter.bic(with_effect) - CALENDAR.min_gain
        net_gains[with_effect.structure.calendar[-1]] = net_gain
        candidate = with_effect if net_gain > 0 else without_effect
    return CalendarChoice(candidate.structure.calendar, net_gains)


def _fit_with_calendar(fitter: Fitter, candidate: Candidate, calendar: tuple[Term, ...]) -> Candidate | None:
    """Fit the candidate's model with these calendar terms in place of its own."""
    return fitter.fit(replace(candidate.structure, calendar=calendar), candidate.orders, start_from=candidate)


def _possible_effects(problem: Problem) -> list[list[Term]]:
    """Return the effects that the dates allow, each as a list of variants of which at most one will be kept."""
    if not problem.options.find_calendar_effects:
        return []
    dates = as_dates(problem.observations.index)
    if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
        return []

    calendar = read_calendar(dates)
    if calendar.name in ("monthly", "quarterly") and problem.n_observed >= CALENDAR.min_years * calendar.period:
        weekdays = [Term("weekdays")]
        easter = [Term("easter", days=days) for days in CALENDAR.easter_days]
        given_by_user = {term.kind for term in problem.observations.terms}
        return [variants for variants in (weekdays, easter) if variants[0].kind not in given_by_user]

    second_period = SECOND_PERIODS.get(calendar.name)
    if second_period is None or second_period == problem.options.period:
        return []
    if problem.n_observed < CALENDAR.min_second_cycles * second_period:
        return []
    return [[Term("fourier", period=second_period, pairs=n_pairs) for n_pairs in CALENDAR.fourier_pairs]]
