"""The choices that settle an ambiguous file."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from armacheck.support.basics import ModelError, check_choice

FREQUENCIES = ("year", "quarter", "month", "week", "day")


@dataclass(frozen=True)
class Options:
    """As `read_series` documents them. `wanted` are the columns that the user named."""

    wanted: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    """Pairs of a column and a value. A column that comes twice may have either value."""
    frequency: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))
        if self.frequency is not None:
            check_choice(self.frequency, "frequency", FREQUENCIES)

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that the user mentioned."""
        return (*self.wanted, *(column for column, _ in self.where))

    @property
    def conditions(self) -> dict[str, list[str]]:
        return {column: [value for each, value in self.where if each == column] for column, _ in self.where}


def as_marks(missing: Any) -> tuple[str, ...]:
    return () if missing is None else _texts(missing) or ("none",)


def as_conditions(where: Any) -> tuple[tuple[str, str], ...]:
    if where is not None and not isinstance(where, Mapping):
        raise ModelError(f"where must map columns to values, such as {{'REGION': 'North'}}; it is {where!r}.")
    return tuple((str(column), text) for column, values in (where or {}).items() for text in _texts(values))


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values)) if isinstance(values, Iterable) and not isinstance(values, str) else (str(values),)


def plain(name: object) -> str:
    """A name as it is matched: without regard to case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().replace("_", " ").split())


def listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:12])) + f" and {len(names) - 12} more" * (len(names) > 12)
