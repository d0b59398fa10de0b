"""Each decision with its grounds, in words that a student can follow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armacheck.mle.checks import outlier_threshold
from armacheck.mle.fit import Fit
from armacheck.models.data import model_name
from armacheck.models.terms import Term

from .forms import FEWEST_CHANGES
from .trials import ALARM, Bench, Form, Trial

SCORE = "A score is a form of BIC: minus twice the log-likelihood, plus a price for each parameter. Lower is better."
GIVEN = "You gave it."
FAULTS = {
    "boundary": "an MA root is at the edge, a sign of one difference too many",
    "near_cancellation": "an AR and an MA root cancel, a sign of too high an order",
    "near_unit_root": "an AR root is next to 1, a sign of one difference too few",
    "singular_hessian": "it has more terms than the data can pin down",
    "autocorrelated_residuals": "its residuals are still autocorrelated",
}


class Decision(NamedTuple):
    step: str
    choice: str
    evidence: str


@dataclass(frozen=True, eq=False)
class Ranked:
    """A model with its comparable score; and once it has been examined, its full fit."""

    trial: Trial
    score: float
    fit: Fit | None = None


def _against(rivals: Mapping[str, float]) -> str:
    """From each rival's score less the chosen model's."""
    parts = [f"{name} {gap:+.1f}" for name, gap in sorted(rivals.items(), key=lambda pair: pair[1])[:4]]
    return f"Rivals' scores, less this one's: {'; '.join(parts)}." if parts else "No other would fit."


def transform(bench: Bench, power: float | None, first: float | None, last: float | None, revised: bool) -> Decision:
    """`first` and `last` are what logs gain under the first rough model, and under the one then chosen."""
    choice = "none" if power is None else "logs" if power == 0 else f"Box-Cox, lambda {power:.3g}"
    if bench.brief.boxcox != "auto":
        return Decision("transform", choice, "It is the estimate." if bench.brief.boxcox == "mle" else GIVEN)
    if first is None:
        is_positive = np.nanmin(bench.observations.values) > 0
        reason = "The series is too short to tell." if is_positive else "Logs need positive values, and y has others."
        return Decision("transform", choice, reason)

    def worded(gain: float) -> str:
        return f"{'better' if gain > 0 else 'worse'} by {abs(gain):.1f}"

    text = f"Logs suit a series whose swings grow with its level. Under a first rough model they score {worded(first)}"
    text += "." if last is None else f", and under the model then chosen {worded(last)}."
    return Decision("transform", choice, text + " So the other steps were taken again." * revised)


def _season_name(form: Form) -> str:
    if form.seasonal_d:
        return "a seasonal difference"
    if not form.season:
        return "none"
    (term,) = form.season
    return "a fixed effect for each season" if term.kind == "seasons" else f"a fixed, smooth season: {term}"


def season(bench: Bench, chosen: Trial, pilots: Sequence[tuple[float, Trial]]) -> Decision:
    brief, name = bench.brief, _season_name(chosen.form)
    choice = "a seasonal AR term alone" if name == "none" and chosen.orders.seasonal_p else name
    if brief.seasonal_order is not None:
        return Decision("season", str(brief.seasonal_order), GIVEN)
    if brief.period < 2:
        return Decision("season", choice, "The series has no seasonal period. Give period if it should have one.")
    if len(pilots) < 2:
        more = f", and {FEWEST_CHANGES} changes of value," * bench.is_sticky
        return Decision("season", choice, f"It takes two whole seasons of {brief.period:g} rows{more} to see one.")
    scores = {_season_name(trial.form): score for score, trial in pilots}
    rivals = {key.partition(":")[0]: score - scores[name] for key, score in scores.items() if key != name}
    text = f"A season of {brief.period:g} rows may be absent, fixed, or drifting, which calls for a difference."
    later = " The later steps then turned that round." * (min(rivals.values()) < 0)
    return Decision("season", choice, f"{text} {_against(rivals)}{later}")


def calendar(bench: Bench, chosen: Trial, gains: Mapping[Term, float]) -> Decision:
    choice = ", ".join(map(str, chosen.form.calendar)) or "none"
    if not gains:
        reason = "That takes four years of dated months or quarters, two years of days or two weeks of hours."
        return Decision(
            "calendar", choice, f"None was tried. {reason}" if bench.brief.calendar else "You turned it off."
        )
    parts = [f"{term} {'clears' if gain > 0 else 'misses'} the bar by {abs(gain):.1f}" for term, gain in gains.items()]
    return Decision("calendar", choice, f"A term is kept if it clearly lowers the score: {'; '.join(parts)}.")


def _differencing_name(form: Form) -> str:
    extra = "trend" if form.trend else "drift" if form.d + form.seasonal_d else "mean"
    return f"d = {form.d}" + f" with a {extra}" * form.constant


def differencing(bench: Bench, chosen: Ranked, ranking: Sequence[Ranked]) -> Decision:
    form, rivals = chosen.trial.form, dict[str, float]()
    for each in ranking:
        if (each.trial.form.seasonal_d, each.trial.form.season) == (form.seasonal_d, form.season):
            rivals.setdefault(_differencing_name(each.trial.form), each.score - chosen.score)
    del rivals[name := _differencing_name(form)]
    if bench.brief.order is not None:
        return Decision("differencing", name, f"You gave d. {_against(rivals) if rivals else ''}".strip())
    text = "Each differencing got its own best orders and outliers, and was scored on the same rows."
    return Decision("differencing", name, f"{text} {_against(rivals)}")


def outliers(bench: Bench, chosen: Ranked) -> Decision:
    if not bench.brief.outliers:
        return Decision("outliers", "none", "You turned it off.")
    if bench.is_sticky:
        return Decision("outliers", "none", "Most values repeat the one before, so the rare changes are the noise.")
    assert chosen.fit is not None
    events, ts = chosen.trial.form.events, chosen.fit.params / chosen.fit.std_errors
    text = (
        "Every row was tried as a pulse, a step and a decay. With so many tries, one must be about "
        f"{outlier_threshold(chosen.trial.design, ALARM):.1f} standard errors from 0."
    )
    if not events:
        return Decision("outliers", "none", f"{text} None is.")
    sizes = ", ".join(f"{ts[term.names[0]]:.1f}" for term in events)
    return Decision("outliers", ", ".join(f"{term.kind} at {term.at}" for term in events), f"{text} Jointly: {sizes}.")


def orders(bench: Bench, chosen: Ranked, ranking: Sequence[Ranked]) -> Decision:
    name = str(chosen.trial.specification)
    rivals = {
        str(each.trial.specification).removeprefix("ARIMA"): each.score - chosen.score
        for each in ranking
        if each.trial.form == chosen.trial.form and each.trial is not chosen.trial
    }
    if bench.brief.order is not None and not rivals:
        return Decision("orders", name, GIVEN)
    text = "Orders were added and dropped one at a time, while that paid."
    return Decision("orders", name, f"{text} {_against(rivals)}")


def passed_over(chosen: Ranked, examined: Sequence[Ranked]) -> Iterator[Decision]:
    for each in [each for each in examined if each.score < chosen.score][:3]:
        assert each.fit is not None
        faults = [FAULTS[code] for code in dict.fromkeys(found.code for found in each.fit.findings) if code in FAULTS]
        reason = "; and ".join(faults) or "its likelihood is too lopsided for its standard errors to hold"
        text = f"It scores better by {chosen.score - each.score:.1f}, which is weak evidence, and {reason}."
        yield Decision("findings", f"passed over {model_name(each.trial.design)}", text)
