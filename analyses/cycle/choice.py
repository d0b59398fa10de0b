"""The order of the decisions, and the choice of the one model to report."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from armacheck.analyses.check import DISQUALIFYING, is_regular
from armacheck.mle.fit import Fit
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise, require_enough
from armacheck.support.basics import DataError, Vector

from . import evidence
from .evidence import Decision, Ranked
from .forms import default_orders, differencings, seasons
from .refining import best_orders, with_calendar, with_outliers
from .trials import Bench, Form, Trial, common_rows, comparable_scores

# In score. Logs must gain the first, and a settled transform is undone for the second.
LOGS_MARGIN, REVISION_MARGIN = 1.0, 4.0
# A treatment of the season that is this far behind, under the default orders, is dropped.
SEASON_WINDOW = 14.0
# What a model must gain to be chosen with a lopsided likelihood, a faulty root, or correlated residuals.
LOPSIDED, FAULTY, CORRELATED = 2.5, 6.0, 10.0
ORDERS_A_FORM, MOST_EXAMINED = 4, 16
RECURSION_LAGS, NO_NOISE = 6, 1e-6


@dataclass(frozen=True, eq=False)
class Choice:
    fit: Fit
    trial: Trial
    leaders: list[Trial]
    """The best model of each differencing and treatment of the season."""
    decisions: list[Decision]


def choose(bench: Bench) -> Choice:
    if bench.brief.order is None:
        _refuse_a_recursion(bench.observations.values)
    power, gain = _first_transform(bench)
    choice, first = _choose_at(bench, power), gain
    gain = None if gain is None else _gain_of_logs(bench, choice.trial)
    if gain is not None and (gain - LOGS_MARGIN) * (1 if power is None else -1) > REVISION_MARGIN:
        choice = _choose_at(bench, 0.0 if power is None else None)
    revised = choice.trial.form.power != power
    decision = evidence.transform(bench, choice.fit.boxcox, first, gain, revised)
    return replace(choice, decisions=[decision, *choice.decisions])


def _refuse_a_recursion(values: Vector) -> None:
    """A polynomial or a sine wave would drive the search to the region's edge, to model its rounding errors."""
    rows = sliding_window_view(values, min(1 + RECURSION_LAGS, values.size))
    if len(rows := rows[~np.isnan(rows).any(axis=1)]) > 2 * (1 + RECURSION_LAGS):
        rows = rows - rows.mean(axis=0)
        errors = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        if np.abs(errors).max() < NO_NOISE * np.median(np.abs(np.diff(rows, 2))):
            raise DataError(
                "Each value of y follows exactly from those before it, as in a polynomial, an exponential or a sine "
                "wave, so no noise is left to model. The series is deterministic, and continues as it is."
            )


def _pilot(bench: Bench, form: Form) -> Trial | None:
    """The first differencing that the data can carry, at its default orders."""
    trials = (bench.fit(each, default_orders(bench, each)) for each in differencings(bench, form))
    return next(filter(None, trials), None)


def _first_transform(bench: Bench) -> tuple[float | None, float | None]:
    """The power; and what logs gain, if it was chosen."""
    given = bench.brief.boxcox
    if not isinstance(given, str):
        return given, None
    forms = sorted(seasons(bench, Form(1.0 if given == "mle" else None)), key=lambda each: -each.seasonal_d)
    pilot = next(filter(None, (_pilot(bench, form) for form in forms)), None)
    if given == "mle":
        return 1.0 if pilot is None else float(maximise(pilot.design.with_specification(boxcox="mle")).params[-1]), None
    gain = None if pilot is None else _gain_of_logs(bench, pilot)
    return 0.0 if gain is not None and gain > LOGS_MARGIN else None, gain


def _gain_of_logs(bench: Bench, trial: Trial) -> float | None:
    plain, logged = (bench.fit(replace(trial.form, power=power), trial.orders, trial) for power in (None, 0.0))
    return None if plain is None or logged is None else plain.score - logged.score


def _choose_at(bench: Bench, power: float | None) -> Choice:
    pilots = _season_pilots(bench, Form(power))
    calendar = with_calendar(bench, pilots[0][1])[0].form.calendar if pilots else ()
    if calendar:  # Left in the noise, it made a fixed season look as if it drifted.
        pilots = _season_pilots(bench, Form(power, calendar=calendar)) or pilots
    live = [pilot.form for behind, pilot in pilots[:2] if behind < SEASON_WINDOW] or [next(seasons(bench, Form(power)))]
    forms = [form for each in live for form in differencings(bench, replace(each, calendar=calendar))]
    leaders = [with_outliers(bench, trial) for form in forms if (trial := best_orders(bench, form))]
    if not leaders:
        raise _refusal(bench, forms)
    # Outliers and the right orders can show a calendar effect, or explain one away.
    best = leaders[int(comparable_scores(leaders).argmin())]
    revised, gains = with_calendar(bench, best)
    if set(revised.form.calendar) != set(calendar):
        again = (best_orders(bench, replace(each.form, calendar=revised.form.calendar, events=())) for each in leaders)
        leaders = [with_outliers(bench, trial) for trial in again if trial] or leaders
    ranking = _ranking(bench, leaders)
    chosen, examined = _examine(bench, ranking)
    assert chosen.fit is not None
    decisions = [
        evidence.season(bench, chosen.trial, pilots),
        evidence.calendar(bench, chosen.trial, gains),
        evidence.differencing(bench, chosen, ranking),
        evidence.outliers(bench, chosen),
        evidence.orders(bench, chosen, ranking),
        *evidence.passed_over(chosen, examined),
    ]
    return Choice(chosen.fit, chosen.trial, leaders, decisions)


def _refusal(bench: Bench, forms: list[Form]) -> Exception:
    """The simplest model's own error says why no model would do."""
    simplest = min(forms, key=lambda form: (form.d, len(form.terms), form.constant))
    orders = default_orders(bench, simplest)
    try:
        design = bench.build(simplest, orders if bench.brief.order else orders._replace(p=0, q=0))
        require_enough(design)
        maximise(design)
    except ValueError as error:
        return error
    return AssertionError("A model that can be fitted was not.")


def _season_pilots(bench: Bench, base: Form) -> list[tuple[float, Trial]]:
    """No season, the best fixed one and a seasonal difference: best first, with how far each is behind."""
    trials = [trial for form in seasons(bench, base) if (trial := _pilot(bench, form))]
    fixed = sorted((trial for trial in trials if trial.form.season), key=lambda trial: trial.score)
    if not (trials := [trial for trial in trials if trial not in fixed[1:]]):
        return []
    scores = comparable_scores(trials)
    return [(float(scores[n] - scores.min()), trials[n]) for n in np.argsort(scores, kind="stable")]


def _ranking(bench: Bench, leaders: list[Trial]) -> list[Ranked]:
    rows, ranked = common_rows(leaders), []
    for leader in leaders:
        for trial in bench.tried(leader.form)[:ORDERS_A_FORM] or [leader]:
            ranked.append(Ranked(trial, trial.score + leader.offset(rows)))
    return sorted(ranked, key=lambda each: each.score)


def _examine(bench: Bench, ranking: list[Ranked]) -> tuple[Ranked, list[Ranked]]:
    """Down the ranking, with the full search and the verdict's rules, while a later model could still win."""
    examined, differences = list[tuple[float, Ranked]](), math.inf
    for each in ranking[:MOST_EXAMINED]:
        if any(total <= each.score for total, _ in examined):
            break
        design = each.trial.design
        fit = Fit(FitRecord(maximise(design, first=[each.trial.coefficients])))
        codes = {finding.code for finding in fit.findings}
        if codes & DISQUALIFYING:
            total = each.score + FAULTY
        else:
            # A persistent series has a lopsided likelihood however it is modelled, which is no reason to difference.
            differences = min(differences, own := len(design.specification.difference_lags))
            is_sound = own == differences and is_regular(fit, np.random.default_rng(bench.brief.seed))
            total = each.score + LOPSIDED * (not is_sound)
        examined.append((total + CORRELATED * ("autocorrelated_residuals" in codes), replace(each, fit=fit)))
    chosen = min(examined, key=lambda pair: pair[0])[1]
    if bench.brief.boxcox == "mle":
        design = chosen.trial.design.with_specification(boxcox="mle")
        chosen = replace(chosen, fit=Fit(FitRecord(maximise(design, first=[chosen.trial.coefficients]))))
    return chosen, [each for _, each in examined]
