"""The effects and the impact in words, as the summary and the report give them."""

import math
from typing import NamedTuple

from armacheck.mle.display import NORMAL_INTERVAL_WIDTH, interval, number, probability
from armacheck.models.terms import shortest_label

from .findings import LEVEL
from .result import Effects

IMPACT_ASSUMPTION = (
    "This assumes that nothing else changed at that time, so that the series would otherwise have gone on as before."
)
# A summary gives at most this many coefficients a line of their own. Its table has the intervals of all.
MAX_EFFECT_LINES = 12


class EffectCells(NamedTuple):
    """One row of the table of effects, as text.

    Attributes:
        estimate: The estimate.
        interval: Its 95% interval.
        pvalue: The two-sided p-value of no effect.
    """

    estimate: str
    interval: str
    pvalue: str


def effect_cells(effects: Effects) -> dict[str, EffectCells]:
    """Format each coefficient's row, with as many digits as its interval justifies."""
    cells = {}
    for name, estimate, lower, upper, pvalue in effects.table.itertuples():
        sd = (upper - lower) / NORMAL_INTERVAL_WIDTH
        cells[name] = EffectCells(number(estimate, 10 * sd), interval(lower, upper, sd), probability(pvalue))
    return cells


def describe_method(effects: Effects) -> str:
    """Say how the effects were estimated, and in what units they are."""
    doubts = "the trend and the outliers" if effects.given.order else "the orders, the differencing and the outliers"
    method = f"The effects are averaged over models of the errors, so they count the doubt about {doubts}."
    if effects.units == "data":
        return method
    if effects.units == "log" and effects.fit.shift:
        return f"{method} They are in natural logs of y + {effects.fit.shift:g}: 0.1 is a rise of 10.5% in that sum."
    if effects.units == "log":
        return f"{method} They are in natural logs: 0.1 is a rise of 10.5%, and -0.1 a fall of 9.5%."
    return f"{method} They are in units of the transformed series ({effects.units})."


def describe_impact(effects: Effects) -> str:
    """Say in one sentence how far the series was from its counterfactual: in total, and on average if that lasts."""
    impact = effects.impact(LEVEL)
    design = effects.average.design
    observations = design.observations
    n_rows = len(impact)
    first = shortest_label(observations.index, design.span.stop - n_rows)
    last = shortest_label(observations.index, design.span.stop - 1)

    # `number` then stops at the second digit of the error. Under a negative Box-Cox power, one limit can be infinite.
    total, lower, upper = impact[["cumulative", "cumulative_lower", "cumulative_upper"]].iloc[-1]
    last_digit = 10 * 2 * min(total - lower, upper - total) / NORMAL_INTERVAL_WIDTH

    is_lasting = any(event.kind in ("step", "ramp") for event in effects.events)
    divisor = n_rows if is_lasting else 1

    def difference(value: float) -> str:
        size = number(abs(value) / divisor, last_digit / divisor) if math.isfinite(value) else "any amount"
        return f"{size} {'lower' if value < 0 else 'higher'}"

    comparison = (
        f"{difference(total)} than it would otherwise have been "
        f"(95% interval: {difference(lower)} to {difference(upper)})"
    )
    if not is_lasting:
        return f"Summed from {first} on, {observations.name} was {comparison}."
    periods = "1 period" if n_rows == 1 else f"{n_rows:,} periods"
    return (
        f"From {first} to {last}, {observations.name} was on average {comparison}, which adds up to "
        f"{number(total, last_digit)} over {periods}."
    )


def effect_lines(effects: Effects) -> list[str]:
    """Return the lines with which an analysis' summary begins. There are none if the user gave no regressor."""
    if not effects.has_regressors:
        return []

    lines = [""]
    if effects.events:
        lines += [f"Impact: {describe_impact(effects)} {IMPACT_ASSUMPTION}"]
    for name, cells in list(effect_cells(effects).items())[:MAX_EFFECT_LINES]:
        relation = "" if cells.pvalue.startswith("<") else "="
        lines.append(f"Effect of {name}: {cells.estimate}, 95% interval {cells.interval}, p{relation}{cells.pvalue}.")
    return [*lines, describe_method(effects)]
