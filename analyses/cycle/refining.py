"""The best orders, outliers and calendar terms within one form."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from armacheck.mle.checks import PROVISIONAL_SHARE, find_outliers, outlier_threshold
from armacheck.models.terms import DECAY, Term

from .forms import MOST_DUMMIES, calendar_terms, default_orders
from .trials import ALARM, Bench, Form, Orders, Trial

MOST = Orders(3, 3, 1, 1)
# A decay looks much like a pulse in one model and like a step in another, and is the rarer.
KINDS = {"pulse": 0.0, "step": 1e-6, "decay": 3.0}
ROUNDS, MOST_DOUBTED = 4, 4
# In so many rows, an outlier that is small enough to hide does not sway the coefficients.
UNSWAYED = 500
# What a calendar term must gain beyond its penalty, since several are tried.
CALENDAR_MARGIN = 2.0


def best_orders(bench: Bench, form: Form, near: Trial | None = None) -> Trial | None:
    """From a few small models, a step at a time while the score falls."""
    default = default_orders(bench, form)
    small = [] if bench.brief.order else [default._replace(p=p, q=q) for p, q in ((0, 0), (1, 0), (0, 1), (2, 0))]
    wanted, best = [default, *small, *([near.orders] if near else [])], None
    while True:
        for orders in wanted:
            bench.fit(form, orders, best or near)
        leader = next(iter(bench.tried(form)), None) or bench.fit(form, default)
        if leader is best or leader is None:
            return best
        best, wanted = leader, list(_neighbours(bench, leader))


def _neighbours(bench: Bench, trial: Trial) -> Iterator[Orders]:
    brief, steps = bench.brief, list[tuple[int, ...]]()
    if brief.order is None:
        steps += [(p, q, 0, 0) for p, q in ((1, 0), (0, 1), (1, 1), (-1, 0), (0, -1), (1, -1))]
    is_long = brief.lag > MOST_DUMMIES and not trial.form.seasonal_d
    # A sticky series has a change or two a season, which one more seasonal coefficient can fit exactly.
    has_seasons = brief.lag and trial.design.nobs >= 2.5 * brief.lag and not bench.is_sticky
    if brief.seasonal_order is None and has_seasons and not is_long:
        steps += [(0, 0, 1, 0), (0, 0, -1, 0), *[(0, 0, 0, -1), (0, 0, 1, -1)] * trial.form.seasonal_d]
    for step in steps:
        orders = Orders(*(order + change for order, change in zip(trial.orders, step, strict=True)))
        is_within = all(0 <= order <= most for order, most, change in zip(orders, MOST, step, strict=True) if change)
        if is_within and trial.design.nobs >= 5 * sum(orders) + len(trial.specification.beta_names):
            yield orders


def with_outliers(bench: Bench, trial: Trial) -> Trial:
    """Find the outliers and choose the orders in turn, until neither changes.

    An outlier biases the coefficients in a way that hides it, so at first the likeliest is taken on trial.
    """
    clean = trial
    for number in range(ROUNDS if bench.brief.outliers and not bench.is_sticky else 0):
        events = _events(bench, trial, clean, 1.0)
        if not (events or number) and bench.size < UNSWAYED:
            events = _events(bench, trial, clean, PROVISIONAL_SHARE)[:1]
        events = tuple(sorted(events, key=lambda term: (term.row, term.kind)))
        if events == trial.form.events:
            break
        if (trial := best_orders(bench, replace(clean.form, events=events), trial) or clean) is clean:
            break
    return _pruned(bench, trial)


def _events(bench: Bench, trial: Trial, clean: Trial, share: float) -> tuple[Term, ...]:
    """Largest first, at the coefficients of `trial`, whose own events are judged afresh."""
    design = replace(
        clean.design, specification=replace(trial.specification, regressors=clean.specification.regressors)
    )
    known, limit = [term.row for term in trial.form.events], share * outlier_threshold(design, ALARM)
    found, _ = find_outliers(design, trial.coefficients, design.power, trial.residuals, limit, KINDS, known)
    return tuple(
        Term(each.kind, bench.label(each.row), DECAY if each.kind == "decay" else None, row=each.row) for each in found
    )


def _pruned(bench: Bench, trial: Trial) -> Trial:
    """Without the events that do not pay once the coefficients may adapt to their absence. The smallest go first."""
    while events := trial.form.events:
        sizes = np.abs(trial.likelihood.to_params(trial.maxima[0].point)[: trial.specification.coefficient_slice.start])
        smallest = [events[number] for number in np.argsort(sizes[-len(events) :], kind="stable")[:MOST_DOUBTED]]
        forms = [replace(trial.form, events=tuple(each for each in events if each != term)) for term in smallest]
        found = [each for form in forms if (each := bench.fit(form, trial.orders, trial))]
        best = found and best_orders(bench, min(found, key=lambda each: each.score).form, trial)
        if not best or best.score > trial.score:
            break
        trial = best
    return trial


def with_calendar(bench: Bench, trial: Trial) -> tuple[Trial, dict[Term, float]]:
    """Each effect is judged afresh. Also gives the best term for each, with what it takes off the score."""
    gains = {}
    for terms in calendar_terms(bench):
        others = tuple(term for term in trial.form.calendar if term not in terms)
        without = bench.fit(replace(trial.form, calendar=others), trial.orders, trial)
        found = [bench.fit(replace(trial.form, calendar=(*others, term)), trial.orders, trial) for term in terms]
        if without and (best := min(filter(None, found), key=lambda each: each.score, default=None)):
            gains[best.form.calendar[-1]] = gain = without.score - best.score - CALENDAR_MARGIN
            trial = best if gain > 0 else without
    return trial, gains
