"""Each decision of an analysis with the evidence for it, in words that a student can follow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armacheck.analyses.candidates import Problem, outlier_critical_value
from armacheck.mle.selection import Candidate, ModelStructure
from armacheck.models.data import model_name

from .calendar_effects import CalendarChoice
from .ranking import Finalist, RankedCandidate
from .season import SEASON, SeasonPilot
from .transform import Transform

CRITERION_NOTE = (
    "The modified BIC is minus twice the log-likelihood, plus a penalty for each parameter. Lower is better."
)
GIVEN_BY_USER = "You gave it."
TURNED_OFF = "You turned it off."

# Why a model with each of these findings is passed over.
FAULT_DESCRIPTIONS = {
    "boundary": "an MA root is at the edge, a sign of one difference too many",
    "near_cancellation": "an AR and an MA root cancel, a sign of too high an order",
    "near_unit_root": "an AR root is next to 1, a sign of one difference too few",
    "singular_hessian": "it has more parameters than the data can determine",
    "autocorrelated_residuals": "its residuals are still autocorrelated",
}

# To keep the text short, it names at most so many alternatives for a decision, and so many models passed over.
MAX_ALTERNATIVES_SHOWN = 4
MAX_PASSED_OVER_SHOWN = 3


class Decision(NamedTuple):
    """One row of `Analysis.decisions`.

    Attributes:
        step: What was decided, such as "transform" or "orders".
        choice: What was chosen.
        evidence: Why, in a few sentences.
    """

    step: str
    choice: str
    evidence: str


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the steps of an analysis found.

    Attributes:
        transform: The transform, and what logs gained.
        season_pilots: The pilot model of each treatment of the season, best first.
        calendar: What each calendar effect gained when it was last tested.
        ranking: The best candidates of all structures, best first.
        finalists: The candidates that were fitted fully and checked, in the order of the ranking.
    """

    transform: Transform
    season_pilots: Sequence[SeasonPilot]
    calendar: CalendarChoice
    ranking: Sequence[RankedCandidate]
    finalists: Sequence[Finalist]


def explain_decisions(problem: Problem, chosen: Finalist, evidence: Evidence) -> list[Decision]:
    """Return the six decisions that every analysis makes, and then those that only some series call for."""
    return [
        _explain_transform(problem, chosen.fit.boxcox, evidence.transform),
        _explain_season(problem, chosen.candidate, evidence.season_pilots),
        _explain_calendar(problem, chosen.candidate, evidence.calendar),
        _explain_differencing(problem, chosen, evidence.ranking),
        _explain_outliers(problem, chosen),
        _explain_orders(problem, chosen, evidence.ranking),
        *_explain_passed_over(chosen, evidence.finalists),
        *_explain_launch(problem),
        *_explain_bounds(problem),
        *_explain_rounding(problem),
    ]


def _list_alternatives(bic_differences: Mapping[str, float]) -> str:
    """Return a sentence that lists the best alternatives, given each one's modified BIC minus the chosen model's."""
    if not bic_differences:
        return "No alternative could be fitted."
    best_first = sorted(bic_differences, key=lambda name: bic_differences[name])
    entries = [f"{name} {bic_differences[name]:+.1f}" for name in best_first[:MAX_ALTERNATIVES_SHOWN]]
    return f"Modified BIC of the alternatives, relative to this choice: {'; '.join(entries)}."


def _explain_transform(problem: Problem, power: float | None, transform: Transform) -> Decision:
    """Explain the transform, given the Box-Cox power of the reported fit."""
    if power is None:
        choice = "none"
    elif power == 0:
        choice = f"logs of y + {problem.shift:g}" if problem.shift else "logs"
    else:
        choice = f"Box-Cox, lambda {power:.3g}"

    if problem.options.boxcox == "mle":
        return Decision("transform", choice, "It is the estimate.")
    if problem.options.boxcox != "auto":
        return Decision("transform", choice, GIVEN_BY_USER)
    if transform.pilot_gain is None:
        can_have_logs = problem.observed_values.min() + problem.shift > 0
        reason = "The series is too short to tell." if can_have_logs else "Logs need positive values, and y has others."
        return Decision("transform", choice, reason)

    text = (
        "Logs suit a series whose fluctuations grow with its level. With logs, the modified BIC is "
        f"{_describe_gain(transform.pilot_gain)} under a simple first model"
    )
    if transform.chosen_model_gain is not None:
        text += f", and {_describe_gain(transform.chosen_model_gain)} under the model then chosen"
    text += "."
    if transform.was_reversed:
        text += " So the first decision was reversed, and the other steps were taken again."
    if problem.shift:
        text += f" Zero has no logarithm, so {problem.shift:g} was added first, which is a low value for this series."
    return Decision("transform", choice, text)


def _describe_gain(gain: float) -> str:
    """Return words such as "better by 3.2" for a fall in the modified BIC."""
    return f"{'better' if gain > 0 else 'worse'} by {abs(gain):.1f}"


def _season_name(structure: ModelStructure) -> str:
    """Name the structure's treatment of the season. The three treatments have different names."""
    if structure.seasonal_d:
        return "a seasonal difference"
    if not structure.season:
        return "none"
    return "a fixed effect for each season" if structure.season[0].kind == "seasons" else "a fixed, smooth season"


def _explain_season(problem: Problem, chosen: Candidate, pilots: Sequence[SeasonPilot]) -> Decision:
    """Explain the treatment of the season by the pilot models' modified BICs."""
    options = problem.options
    if options.seasonal_order is not None:
        return Decision("season", str(options.seasonal_order), GIVEN_BY_USER)

    name = _season_name(chosen.structure)
    if name == "none" and chosen.orders.seasonal_p:
        choice = "a seasonal AR term alone"
    elif chosen.structure.season and chosen.structure.season[0].kind == "fourier":
        choice = f"{name}: {chosen.structure.season[0]}"
    else:
        choice = name

    if options.period < 2:
        return Decision("season", choice, "The series has no seasonal period. Give period if it should have one.")
    if len(pilots) < 2:
        changes = f", and {SEASON.min_changes} changes of value," if problem.changes_rarely else ""
        return Decision("season", choice, f"It takes two whole seasons of {options.period:g} rows{changes} to see one.")

    excesses = {_season_name(pilot.candidate.structure): pilot.bic_excess for pilot in pilots}
    alternatives = {other: excess - excesses[name] for other, excess in excesses.items() if other != name}
    text = f"A season of {options.period:g} rows may be absent, fixed, or drifting, which calls for a difference."
    text += f" {_list_alternatives(alternatives)}"
    if min(alternatives.values()) < 0:
        text += " The later steps then reversed that order."
    return Decision("season", choice, text)


def _explain_calendar(problem: Problem, chosen: Candidate, calendar: CalendarChoice) -> Decision:
    """Explain the calendar effects by what each gained."""
    choice = ", ".join(str(term) for term in chosen.structure.calendar) or "none"
    untried = _why_not_tried(problem, calendar)
    if calendar.net_gains:
        results = [
            f"{term} {'passes' if net_gain > 0 else 'misses'} the threshold by {abs(net_gain):.1f}"
            for term, net_gain in calendar.net_gains.items()
        ]
        sentences = [f"A term is kept if it clearly lowers the modified BIC: {'; '.join(results)}.", *untried]
    elif untried:
        sentences = untried
    elif problem.options.find_calendar_effects:
        sentences = ["None was tried. That takes four years of dated months or quarters, or a series of days or hours."]
    else:
        sentences = [TURNED_OFF]
    return Decision("calendar", choice, " ".join(sentences))


def _why_not_tried(problem: Problem, calendar: CalendarChoice) -> list[str]:
    """Return a sentence for each longer period that was not tried, and one for the holidays if they were not."""
    tried = {(term.kind, term.period) for term in calendar.net_gains}
    given = {(term.kind, term.period) for term in problem.observations.terms}

    sentences = []
    for period in problem.longer_periods:
        if ("fourier", period) in given:
            sentences.append(f"The cycle of {period:g} rows has the term that you gave.")
        elif ("fourier", period) not in tried:
            sentences.append(f"A cycle of {period:g} rows was not tried, since it takes two whole cycles to see one.")

    region = problem.options.holidays
    if region is not None and ("holidays", None) in given:
        sentences.append(f"The holidays of {region} were not tried, since you gave a term for holidays.")
    elif region is not None and ("holidays", None) not in tried:
        sentences.append(
            f"The holidays of {region} were not tried, since none falls in a row with a value, or their effects cannot "
            "be told from the season's."
        )
    return sentences


def _differencing_name(structure: ModelStructure) -> str:
    """Name the structure's ordinary differencing with its constant, such as "d = 1 with a drift"."""
    name = f"d = {structure.d}"
    if not structure.constant:
        return name
    if structure.trend:
        return f"{name} with a trend"
    return f"{name} with a drift" if structure.d + structure.seasonal_d else f"{name} with a mean"


def _explain_differencing(problem: Problem, chosen: Finalist, ranking: Sequence[RankedCandidate]) -> Decision:
    """Explain the differencing by the best model of each other differencing that treats the season in the same way."""
    structure = chosen.candidate.structure
    name = _differencing_name(structure)

    alternatives: dict[str, float] = {}
    for candidate, bic in ranking:
        other = candidate.structure
        if other.seasonal_d == structure.seasonal_d and other.season == structure.season:
            alternatives.setdefault(_differencing_name(other), bic - chosen.bic)  # The first in the ranking is best.
    del alternatives[name]

    if problem.options.order is None:
        text = "Each differencing got its own orders and outliers, and all were compared on the same rows."
        return Decision("differencing", name, f"{text} {_list_alternatives(alternatives)}")
    if alternatives:
        return Decision("differencing", name, f"You gave d. {_list_alternatives(alternatives)}")
    return Decision("differencing", name, "You gave d.")


def _explain_outliers(problem: Problem, chosen: Finalist) -> Decision:
    """Explain the outliers by their t-statistics in the reported fit."""
    if not problem.options.find_outliers:
        return Decision("outliers", "none", TURNED_OFF)
    if problem.changes_rarely and problem.usual_value is None:
        return Decision("outliers", "none", "Most values repeat the one before, so the rare changes are the noise.")

    text = (
        "Every row was tried as a pulse, a step and a decay. With so many tries, one must be about "
        f"{outlier_critical_value(chosen.candidate.design):.1f} standard errors from 0."
    )
    if problem.changes_rarely:
        text += f" The series stays at {problem.usual_value:g} in most rows, so only rows far from that were eligible."
    outliers = chosen.candidate.structure.outliers
    if not outliers:
        return Decision("outliers", "none", f"{text} None is.")

    choice = ", ".join(f"{term.kind} at {term.at}" for term in outliers)
    t_statistics = chosen.fit.params / chosen.fit.std_errors
    figures = ", ".join(f"{t_statistics[term.names[0]]:.1f}" for term in outliers)
    return Decision("outliers", choice, f"{text} In the chosen model, t = {figures}.")


def _explain_orders(problem: Problem, chosen: Finalist, ranking: Sequence[RankedCandidate]) -> Decision:
    """Explain the orders by the next best orders of the same structure."""
    name = str(chosen.candidate.specification)
    alternatives = {}
    for candidate, bic in ranking:
        if candidate.structure == chosen.candidate.structure and candidate is not chosen.candidate:
            alternatives[str(candidate.specification).removeprefix("ARIMA")] = bic - chosen.bic

    if problem.options.order is not None and not alternatives:
        return Decision("orders", name, GIVEN_BY_USER)
    text = "Orders were raised and lowered one step at a time, while that improved the model."
    return Decision("orders", name, f"{text} {_list_alternatives(alternatives)}")


def _explain_passed_over(chosen: Finalist, finalists: Sequence[Finalist]) -> Iterator[Decision]:
    """Explain why each finalist with a lower modified BIC than the chosen model was not chosen."""
    passed_over = [finalist for finalist in finalists if finalist.bic < chosen.bic]
    for finalist in passed_over[:MAX_PASSED_OVER_SHOWN]:
        distinct_codes = dict.fromkeys(finding.code for finding in finalist.fit.findings)
        faults = [FAULT_DESCRIPTIONS[code] for code in distinct_codes if code in FAULT_DESCRIPTIONS]
        reason = "; and ".join(faults) or "its likelihood is too skewed for its standard errors to hold"
        text = f"Its modified BIC is better by {chosen.bic - finalist.bic:.1f}, which is weak evidence, and {reason}."
        yield Decision("findings", f"passed over {model_name(finalist.candidate.design)}", text)


def _explain_launch(problem: Problem) -> Iterator[Decision]:
    """Explain why the leading zeros were left out, if they were."""
    if problem.launch_rows:
        first_row = int(np.isnan(problem.observations.values).argmin())
        text = (
            f"The series begins at {problem.row_label(first_row)}. It has no later run of zeros that is nearly as "
            "long, so these say nothing about its future."
        )
        yield Decision("launch", f"{len(problem.launch_rows):,} leading zeros are left out", text)


def _explain_bounds(problem: Problem) -> Iterator[Decision]:
    """Explain the bounds of the forecasts, if there are any."""
    lower, upper = problem.bounds
    if problem.options.bounds == "auto" and lower is not None:
        yield Decision("bounds", "no forecast is negative", "The series has no negative value.")
    elif lower is not None or upper is not None:
        limits = [f"{side} {bound:g}" for side, bound in (("below", lower), ("above", upper)) if bound is not None]
        yield Decision("bounds", f"no forecast is {' or '.join(limits)}", "You gave them.")


def _explain_rounding(problem: Problem) -> Iterator[Decision]:
    """Explain why the forecasts are rounded, if they are."""
    if problem.has_small_counts:
        yield Decision("counts", "medians, limits and paths are whole numbers", "The series consists of small counts.")
