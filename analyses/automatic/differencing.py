"""The choices of ordinary differencing that an analysis compares, each with or without a constant or a trend."""

from dataclasses import replace
from typing import NamedTuple

from armacheck.analyses.candidates import AnalysisOptions
from armacheck.mle.selection import ModelStructure
from armacheck.models.terms import Term


class _Differencing(NamedTuple):
    """The three fields of a `ModelStructure` that describe how the level of the series moves."""

    d: int
    constant: bool
    trend: tuple[Term, ...] = ()


# The pilot fits use the first choice that the data allow. Without a seasonal difference that is one with a drift,
# since a needless drift does little harm.
WITHOUT_SEASONAL_DIFFERENCE = (
    _Differencing(d=1, constant=True),
    _Differencing(d=1, constant=False),
    _Differencing(d=0, constant=True, trend=(Term("trend"),)),
    _Differencing(d=0, constant=True),
    _Differencing(d=2, constant=False),
)
WITH_SEASONAL_DIFFERENCE = (
    _Differencing(d=1, constant=False),
    _Differencing(d=0, constant=True),
    _Differencing(d=0, constant=False),
)


def differencing_alternatives(structure: ModelStructure, options: AnalysisOptions) -> list[ModelStructure]:
    """Return `structure` under each choice of d, constant and trend. If the user gave d, only the constant varies."""
    choices = list(WITH_SEASONAL_DIFFERENCE if structure.seasonal_d else WITHOUT_SEASONAL_DIFFERENCE)
    if options.order is not None:
        given_d = options.order[1]
        choices = [choice for choice in choices if choice.d == given_d and not choice.trend]
        if not choices:
            choices = [_Differencing(given_d, constant=False)]
    return [replace(structure, d=choice.d, constant=choice.constant, trend=choice.trend) for choice in choices]
