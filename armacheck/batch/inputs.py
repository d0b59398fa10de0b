"""Tables in memory, long or wide, as chunks of series."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from armacheck.reading import LONG, read_many, require_long
from armacheck.support.basics import DataError
from armacheck.support.dates import as_dates, grid_rows, parse_times
from armacheck.tables import Options, Source, listed, plain, plainly_typed, without_codes

CLOCK = "ds|date|time|datetime|timestamp|year|quarter|month|week|day|period"


class Member(NamedTuple):
    name: Any
    times: Any
    """An array, in any order; or None if the values are consecutive."""
    values: Any
    findings: tuple[str, ...] = ()
    """The codes of what reading it found."""


class Chunk(Protocol):
    """Some series, as a worker is sent them."""

    def members(self) -> Iterable[Member]: ...


@dataclass(frozen=True)
class Loaded:
    series: list[Member]

    def members(self) -> list[Member]:
        return self.series


@dataclass(frozen=True)
class FromFile:
    """Each series is searched for codes on its own, since one series' code may be another's usual value."""

    chunk: Chunk
    options: Options

    def members(self) -> Iterator[Member]:
        for member in self.chunk.members():
            try:
                values, codes = without_codes(np.asarray(member.values, float), self.options)
                yield member._replace(values=values, findings=("missing_code",) * bool(codes))
            except (TypeError, ValueError):  # A stray word, which fails the series later.
                yield member


def sort_key(name: Any) -> tuple[bool, Any]:
    return (False, name) if isinstance(name, int | float | np.number) else (True, str(name))


def as_series(member: Member) -> Any:
    """In time order, with skipped periods as gaps once `as_observations` has seen it."""
    if member.times is None or _counts_rows(member.times):
        return member.values
    index = pd.Index(member.times)
    if index.inferred_type == "string":
        index = parse_times(pd.Series(index, range(1, len(index) + 1), name="ds"), None)
    if index.hasnans:
        raise DataError("A row has no time, or one that cannot be read. Correct or remove it.")
    is_whole = index.dtype.kind == "u" or (index.dtype.kind == "f" and not (index % 1).any())
    index = index.astype(np.int64) if is_whole else index
    if (dates := as_dates(index)) is not None or index.dtype.kind not in "iu":
        return pd.Series(member.values, index if dates is None else dates).sort_index(kind="stable")
    order = np.argsort(index.to_numpy(), kind="stable")
    times, values = index.to_numpy()[order], member.values[order]
    if not (steps := np.diff(times)).all():
        raise DataError(f"The time {times[steps.argmin()]} appears twice. Keep one row for each.")
    places = grid_rows(times)
    return values if places[-1] < len(times) else pd.Series(values, places).reindex(range(places[-1] + 1))


def _counts_rows(times: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …: the commonest case, and one that needs no pandas."""
    return times.dtype.kind == "i" and times[:1].tolist() in ([0], [1]) and bool((times[1:] == times[:-1] + 1).all())


def split(frame: Any) -> Iterator[Member]:
    """By name. A table with `unique_id` is long; any other has a series in each column."""
    if hasattr(frame, "to_arrow") or hasattr(frame, "column_names"):  # polars, pyarrow
        frame = plainly_typed(frame.to_arrow() if hasattr(frame, "to_arrow") else frame).to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"The series must come as a DataFrame or a path, not {type(frame).__name__}.")
    if "unique_id" in (*frame.index.names, *frame.columns):
        frame = frame.reset_index([name for name in LONG if name in frame.index.names and name not in frame.columns])
    if not frame.columns.is_unique:
        raise DataError(f"Two columns are named {frame.columns[frame.columns.duplicated()][0]!r}. Rename one.")
    is_long = "unique_id" in frame or ("ds" in frame and "y" in frame and not frame["ds"].is_unique)
    members = _long(frame) if is_long else _wide(frame)
    return iter(sorted(members, key=lambda member: sort_key(member.name)))


def _long(frame: pd.DataFrame) -> Iterator[Member]:
    require_long(frame.columns)
    frame = frame[list(LONG)].apply(_plain_column) if len(frame) else frame
    if frame["unique_id"].hasnans or (frame["unique_id"] == "").any():
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")
    times, values = frame["ds"].to_numpy(), frame["y"].to_numpy()
    for name, rows in frame.groupby("unique_id", sort=False, observed=True).indices.items():
        yield Member(name.item() if isinstance(name, np.generic) else name, times[rows], values[rows])


def _plain_column(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    import pyarrow

    table = plainly_typed(pyarrow.table({"": column.array.__arrow_array__()}))
    return table[0].to_pandas(date_as_object=False).set_axis(column.index)


def _wide(frame: pd.DataFrame) -> Iterator[Member]:
    clocks = [name for name, column in frame.items() if column.dtype.kind == "M" or re.fullmatch(CLOCK, plain(name))]
    if len(clocks) > 1:
        raise DataError(f"{listed(clocks)} all look like times. Keep one, or make it the index.")
    frame = frame.set_index(clocks[0]) if clocks else frame
    dates = as_dates(frame.index)
    is_timed = clocks or frame.index.dtype.kind in "iu" or dates is not None
    times = (frame.index if dates is None else dates).to_numpy() if is_timed else None
    for name, column in frame.items():
        yield Member(name, times, column.to_numpy())


def read_members(source: Source, options: Options) -> list[Member]:
    found = read_many(source, options)
    if isinstance(found, pd.DataFrame):
        return list(split(found))
    members = (Member(*each) for each in found)
    return sorted(members, key=lambda member: sort_key(member.name))
