"""The choices that settle an ambiguous file."""

import unicodedata
from dataclasses import dataclass

from ..models.basics import check_choice


@dataclass(frozen=True)
class Options:
    """As `read_series` documents them. `wanted` are the columns that the user named."""

    wanted: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))


def plain(name: object) -> str:
    """A name as it is matched: without regard to case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().replace("_", " ").split())
