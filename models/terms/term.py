"""The description of a term, which is a regressor from `armacheck.terms`, apart from any series."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from armacheck.support.basics import ModelError
from armacheck.support.dates import public_holidays


@dataclass(frozen=True, repr=False)
class Term:
    """A regressor, or a group of regressors, that one of the functions in `armacheck.terms` describes.

    The fields are saved in users' files under these names. An argument that a kind of term does not take is None.

    Attributes:
        kind: The name of the function that created it. The events are "pulse" (an additive outlier), "step" (a level
            shift), "decay" (a temporary change) and "ramp" (a change of slope). The others are "trend", "seasons",
            "fourier", "weekdays", "easter", "holidays" and "transfer".
        at: For an event, when it happens: a date as text, a label of the series' index, or a position.
        rate: For "decay", the share of the effect that remains after each row. For a gradual "step", the same for its
            increments. For "transfer", the δ of its denominator 1 − δL. It is "mle" if it is a parameter.
        period: For "seasons" and "fourier", the length of the cycle in rows.
        pairs: For "fourier", the number of harmonics, each of which has a sine and a cosine.
        days: For "easter", the number of days before Easter Sunday over which the effect is spread. For "holidays", the
            number of days before each holiday that have coefficients too, or None for none.
        name: The user's name for the parameter, or the prefix of the names if there are several parameters.
        row: Set by `place` for a given series. For an event, the row in which it happens. For "seasons", the row in
            which the series' first cycle starts, which is 0 or negative. For other terms, 0.
        column: For "transfer", the name of its input, which is a column of the user's regressors.
        delay: For "transfer", the first lag of the input that has a coefficient.
        lags: For "transfer", the number of further lags that have one.
        before: For "transfer", the value of the input before its first row. If the user gave none, `place` sets it.
        region: For "holidays", the code of the country or region.
        holidays: For "holidays", set by `place`: the name of each holiday that has a coefficient, with its days in the
            years of the sample.
    """

    kind: str
    at: str | int | None = None
    rate: float | Literal["mle"] | None = None
    period: float | None = None
    pairs: int | None = None
    days: int | None = None
    name: str | None = None
    row: int = 0
    column: str | None = None
    delay: int | None = None
    lags: int | None = None
    before: float | None = None
    region: str | None = None
    holidays: tuple[tuple[str, tuple[str, ...]], ...] | None = None

    @property
    def is_event(self) -> bool:
        """Whether the term is zero until its `row`, as a pulse, a step, a decay and a ramp are."""
        return self.at is not None

    @property
    def is_seasonal(self) -> bool:
        """Whether the term is a fixed seasonal pattern, by dummies or by Fourier pairs."""
        return self.kind in ("seasons", "fourier")

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the term's parameters, such as ("step_1899",), with one for each of its columns.

        Until it is placed in a series, a term for holidays has a name for every holiday that its region has ever had.
        """
        if self.kind == "seasons":
            # The first season is the baseline, and has no dummy.
            prefix = self.name or "season"
            n_seasons = int(self.period or 0)
            return tuple(f"{prefix}_{season}" for season in range(2, n_seasons + 1))

        if self.kind == "fourier":
            prefix = self.name or _as_identifier(f"fourier_{self.period:g}")
            return tuple(f"{prefix}_{function}{harmonic}" for function, harmonic in self.fourier_columns)

        if self.kind == "holidays":
            holidays = self.holiday_calendar if self.holidays is None else dict(self.holidays)
            return tuple(f"{self.name or 'holiday'}_{holiday}" for holiday in holidays)

        if self.kind == "transfer":
            return tuple(f"{self._stem}_lag{lag}" for lag in self.transfer_lags)
        return (self._stem,)

    @property
    def holiday_calendar(self) -> Mapping[str, tuple[str, ...]]:
        """For "holidays", the days in all years of each column that the term could have."""
        return public_holidays(self.region or "", self.days or 0)

    @property
    def estimates_rate(self) -> bool:
        """Whether the term's rate is a parameter of the model."""
        return self.rate == "mle"

    @property
    def rate_name(self) -> str:
        """The name that the rate has if it is a parameter, such as "decay_2001_09_rate"."""
        return f"{self._stem}_rate"

    def at_rate(self, rate: float) -> "Term":
        """Return the same term with this rate given. Its columns keep their names."""
        return replace(self, rate=float(rate))

    @property
    def transfer_lags(self) -> range:
        """The lag of the input in each column of a transfer function."""
        delay = self.delay or 0
        return range(delay, delay + (self.lags or 0) + 1)

    @property
    def _stem(self) -> str:
        """The name of a term's single coefficient, or the start of the names of a transfer function's."""
        if self.name:
            return self.name
        if self.column is not None:
            return self.column
        if self.at is None:
            return self.kind
        return f"{self.kind}_{_as_identifier(str(self.at))}"

    @property
    def fourier_columns(self) -> list[tuple[str, int]]:
        """The function ("sin" or "cos") and the harmonic (1, 2, …) of each column of a Fourier term."""
        columns = []
        for harmonic in range(1, (self.pairs or 0) + 1):
            # If the harmonic is half the period, its sine is sin(πt), which is zero in every row.
            if 2 * harmonic != self.period:
                columns.append(("sin", harmonic))
            columns.append(("cos", harmonic))
        return columns

    def __repr__(self) -> str:
        """Return the Python call that creates the term, such as "terms.decay(1899, rate=0.7)"."""
        arguments = [repr(value) for value in (self.at, self.period, self.column, self.region) if value is not None]
        for keyword in ("delay", "lags", "rate", "pairs", "days", "name", "before"):
            value = getattr(self, keyword)
            if value is not None:
                arguments.append(f"{keyword}={value!r}")
        return f"terms.{self.kind}({', '.join(arguments)})"


def check_terms(terms: Any) -> tuple[Term, ...]:
    """Return a user's `terms` argument as a tuple. It may be None, one term or several; all else raises ModelError."""
    if terms is None:
        return ()
    is_collection = isinstance(terms, Iterable) and not isinstance(terms, str)
    items = tuple(terms) if is_collection else (terms,)

    for item in items:
        if not isinstance(item, Term):
            # A likely mistake is to write `terms.trend` for `terms.trend()`.
            is_function = hasattr(item, "__name__")
            description = f"terms.{item.__name__}, which must be called" if is_function else repr(item)
            raise ModelError(f"terms holds {description}. Give a list such as [terms.step(1899), terms.trend()].")
    return items


def _as_identifier(text: str) -> str:
    """Replace punctuation by underscores, so that a restriction such as "step_1951_05 = 0" can name the parameter."""
    return re.sub(r"\W+", "_", text)
