"""The user's choices for reading a file, which decide what the file itself leaves ambiguous."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from armacheck.support.basics import ModelError, check_choice

DecimalMark = Literal[".", ","]
Frequency = Literal["year", "quarter", "month", "week", "day"]
RepeatRule = Literal["first", "last", "mean", "sum"]

# Among the user's marks for missing values, this word switches off the search for codes such as −999.
NO_CUSTOMARY_CODES = "none"
# A hyphen, an en dash, an em dash and a minus sign. Alone in a cell, they are all the same mark.
DASHES = ("-", "–", "—", "−")


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices for reading one file. None means that the reader decides.

    A batch saves these fields by name, to check that it is resumed with the same settings. So a field must never be
    renamed, and a new one needs a default that leaves the reader's behaviour as it is.

    Attributes:
        wanted: The columns that the user named as the series, the time or the regressors.
        sheet: The name of the workbook's sheet.
        decimal: The decimal mark, "." or ",".
        day_first: Whether 01/02/2020 is 1 February rather than 2 January.
        encoding: The encoding of a text file.
        missing: Further words or numbers that stand for a missing value, as text.
        where: Pairs of a column and the value that a row must have in it. A column that is listed twice may have
            either value.
        frequency: The frequency to read from a file that holds several.
        dated_by: Whether each date marks the "start" or the "end" of its week, quarter or year.
        values: Pairs of a mark, as `normalize_mark` spells it, and the number that it stands for.
        repeated: How to combine different values for one date.
    """

    wanted: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    frequency: str | None = None
    dated_by: str | None = None
    values: tuple[tuple[str, float], ...] = ()
    repeated: str | None = None

    def __post_init__(self) -> None:
        """Refuse an unknown choice, or a mark that is said to be both a number and a missing value."""
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", get_args(DecimalMark))
        if self.frequency is not None:
            check_choice(self.frequency, "frequency", get_args(Frequency))
        if self.dated_by is not None:
            check_choice(self.dated_by, "--dated-by", ("start", "end"))
        if self.repeated is not None:
            check_choice(self.repeated, "repeated", get_args(RepeatRule))
        for mark in self.missing:
            if mark.lower() != NO_CUSTOMARY_CODES and normalize_mark(mark) in dict(self.values):
                raise ModelError(f"{mark!r} is given both as a missing value and as a number. Choose one.")

    @property
    def mentioned_columns(self) -> tuple[str, ...]:
        """Every column that the user mentioned, in `wanted` or in `where`."""
        filtered_columns = [column for column, _ in self.where]
        return (*self.wanted, *filtered_columns)

    @property
    def allowed_values(self) -> dict[str, list[str]]:
        """For each column in `where`, the values that a row may have in it."""
        values_by_column: dict[str, list[str]] = {}
        for column, value in self.where:
            values_by_column.setdefault(column, []).append(value)
        return values_by_column


def as_missing_marks(missing: Any) -> tuple[str, ...]:
    """Convert the public argument `missing` to `ReadOptions.missing`. An empty list means that every number is data."""
    if missing is None:
        return ()
    return _as_strings(missing) or (NO_CUSTOMARY_CODES,)


def as_marked_values(values: Any) -> tuple[tuple[str, float], ...]:
    """Convert the public argument `values`, a mapping from marks to numbers, to `ReadOptions.values`."""
    if values is None:
        return ()
    if not isinstance(values, Mapping):
        raise ModelError(f"values must map marks to numbers, such as {{'<1': 0.5}}; it is {values!r}.")

    number_by_mark: dict[str, float] = {}
    for mark, value in values.items():
        number = mark_as_number(str(value))
        if number is None or not math.isfinite(number):
            raise ModelError(f"The value for the mark {mark!r} must be a finite number; it is {value!r}.")
        if number_by_mark.setdefault(normalize_mark(str(mark)), number) != number:
            raise ModelError(f"The mark {mark!r} is given two different values. Keep one.")

    # Sorted, so that a batch resumes whatever the order in which the marks are given.
    return tuple(sorted(number_by_mark.items()))


def normalize_mark(mark: str) -> str:
    """Return the form in which marks are compared, which ignores case, spaces and the length of a dash."""
    text = "".join(mark.lower().split())
    return "-" if text in DASHES else text


def mark_as_number(mark: str) -> float | None:
    """Return the number that one of the user's marks spells, such as "-99,9", or None if the mark is a word."""
    try:
        return float(mark.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def as_conditions(where: Any) -> tuple[tuple[str, str], ...]:
    """Convert the public argument `where`, a mapping from columns to one or more values, to `ReadOptions.where`."""
    if where is None:
        return ()
    if not isinstance(where, Mapping):
        raise ModelError(f"where must map columns to values, such as {{'REGION': 'North'}}; it is {where!r}.")

    conditions = []
    for column, values in where.items():
        for value in _as_strings(values):
            conditions.append((str(column), value))
    return tuple(conditions)


def _as_strings(values: Any) -> tuple[str, ...]:
    """Convert one value, or a collection of values, to a tuple of strings."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return (str(values),)
