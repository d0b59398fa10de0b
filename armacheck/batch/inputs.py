"""Tables in memory, long or wide, as chunks of series."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..models.basics import DataError
from ..models.data import as_dates, grid_places, is_dated
from ..reading import Options, Source, listed, load_table, naming, parse_times, plain, read_times

LONG = ("unique_id", "ds", "y")
CLOCK = "ds|date|time|datetime|timestamp|year|quarter|month|week|day|period"


class Member(NamedTuple):
    name: Any
    times: Any
    """An array, in any order; or None if the values are consecutive."""
    values: Any


class Chunk(Protocol):
    """Some series, as a worker is sent them."""

    def members(self) -> Iterable[Member]: ...


@dataclass(frozen=True)
class Loaded:
    series: list[Member]

    def members(self) -> list[Member]:
        return self.series


def sort_key(name: Any) -> tuple[bool, Any]:
    return (False, name) if isinstance(name, int | float | np.number) else (True, str(name))


def as_series(member: Member) -> Any:
    """In time order, with skipped periods as gaps once `observe` has seen it."""
    if member.times is None or _counts_rows(member.times):
        return member.values
    index = pd.Index(member.times)
    if index.inferred_type == "string":
        index = parse_times(pd.Series(index, range(1, len(index) + 1), name="ds"), None)
    if index.hasnans:
        raise DataError("A row has no time, or one that cannot be read. Correct or remove it.")
    index = index.astype(np.int64) if index.dtype.kind == "f" and not (index % 1).any() else index
    if (dates := as_dates(index)) is not None or index.dtype.kind not in "iu":
        return pd.Series(member.values, index if dates is None else dates).sort_index(kind="stable")
    order = np.argsort(index.to_numpy(), kind="stable")
    times, values = index.to_numpy()[order], member.values[order]
    if not (steps := np.diff(times)).all():
        raise DataError(f"The time {times[steps.argmin()]} appears twice. Keep one row for each.")
    places = grid_places(times)
    return values if places[-1] < len(times) else pd.Series(values, places).reindex(range(places[-1] + 1))


def _counts_rows(times: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …: the commonest case, and one that needs no pandas."""
    return times.dtype.kind == "i" and times[:1].tolist() in ([0], [1]) and bool((times[1:] == times[:-1] + 1).all())


def split(frame: Any) -> Iterator[Member]:
    """By name. A table with `unique_id` is long; any other has a series in each column."""
    if hasattr(frame, "to_pandas"):  # polars, pyarrow
        frame = frame.to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"The series must come as a DataFrame or a path, not {type(frame).__name__}.")
    if "unique_id" in frame.index.names:
        frame = frame.reset_index()
    if not frame.columns.is_unique:
        raise DataError(f"Two columns are named {frame.columns[frame.columns.duplicated()][0]!r}. Rename one.")
    is_long = "unique_id" in frame or ("ds" in frame and "y" in frame and not frame["ds"].is_unique)
    members = _long(frame) if is_long else _wide(frame)
    return iter(sorted(members, key=lambda member: sort_key(member.name)))


def require_long(columns: Iterable[Any]) -> None:
    if absent := [name for name in LONG if name not in columns]:
        raise DataError(f"A long table needs the columns unique_id, ds and y, but this lacks {listed(absent)}.")


def _long(frame: pd.DataFrame) -> Iterator[Member]:
    require_long(frame.columns)
    if frame["unique_id"].hasnans or (frame["unique_id"] == "").any():
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")
    times, values = frame["ds"].to_numpy(), frame["y"].to_numpy()
    for name, rows in frame.groupby("unique_id", sort=False, observed=True).indices.items():
        yield Member(name.item() if isinstance(name, np.generic) else name, times[rows], values[rows])


def _wide(frame: pd.DataFrame) -> Iterator[Member]:
    clocks = [name for name, column in frame.items() if column.dtype.kind == "M" or re.fullmatch(CLOCK, plain(name))]
    if len(clocks) > 1:
        raise DataError(f"{listed(clocks)} all look like times. Keep one, or make it the index.")
    frame = frame.set_index(clocks[0]) if clocks else frame
    is_timed = clocks or frame.index.dtype.kind in "iu" or is_dated(frame.index) or as_dates(frame.index) is not None
    for name, column in frame.items():
        yield Member(name, frame.index.to_numpy() if is_timed else None, column.to_numpy())


def read_frame(source: Source, options: Options) -> pd.DataFrame:
    """A long or wide table from a file. A cell that cannot be read is left to fail its own series."""
    with naming(source):
        table = load_table(source, options)
        if plain("unique_id") not in map(plain, table.body.columns):
            index, used = read_times(table, None, [])
            names = [name for name in table.body.columns if name not in used]
            if "y" in names and not all(map(table.is_numbers, names)):
                require_long(table.body.columns)
            frame = pd.DataFrame({name: table.numbers(name, keep_text=True) for name in names})
            return frame.reset_index(drop=True) if index is None else frame.set_axis(index)
        owners, times, values = map(table.find, LONG)
        distinct = table.body[times].drop_duplicates()
        parsed = pd.Series(parse_times(distinct, options.day_first, strict=False), distinct)
        return pd.DataFrame(
            {
                "unique_id": table.body[owners],
                "ds": table.body[times].map(parsed),
                "y": table.numbers(values, keep_text=True),
            }
        )
