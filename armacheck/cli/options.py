"""The options that the commands share, and how their text is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Option

from .. import datasets
from ..models.errors import DataError, ModelError
from ..reading import read_table

DATA, MODEL = "Data", "Model"

File = Annotated[Path | None, Argument(help="A CSV file.", show_default=False, metavar="FILE")]
Example = Annotated[str | None, Option(help=f"In place of FILE: {', '.join(datasets.SOURCES)}.", rich_help_panel=DATA)]
Column = Annotated[str | None, Option(help="The column that holds the series.", rich_help_panel=DATA)]
Time = Annotated[str | None, Option(help="The column that holds the dates.", rich_help_panel=DATA)]
Exog = Annotated[str | None, Option(metavar="A,B", help="Columns to use as regressors.", rich_help_panel=DATA)]
Order = Annotated[str | None, Option(metavar="p,d,q", help="The AR, differencing and MA orders.", rich_help_panel=MODEL)]
Seasonal = Annotated[str | None, Option(metavar="P,D,Q,s", help="The seasonal orders and period.", rich_help_panel=MODEL)]
Likelihood = Annotated[str, Option(help="exact, conditional or conditional-mean.", rich_help_panel=MODEL)]
Constant = Annotated[
    bool | None,
    Option("--constant/--no-constant", help="A mean or drift. Default: only if nothing is differenced.", rich_help_panel=MODEL),
]
BoxCox = Annotated[str | None, Option(help="A Box-Cox power (0 takes logs), or mle.", rich_help_panel=MODEL)]
Seed = Annotated[int, Option(help="The sampler's seed. Maximum likelihood needs none.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


@dataclass(frozen=True)
class Source:
    file: Path | None
    example: str | None
    column: str | None
    time: str | None
    exog: str | None

    def read(self) -> tuple[pd.Series, pd.DataFrame | None]:
        if self.file is not None and self.example is None:
            return read_table(self.file, self.column, self.time, names(self.exog))
        if self.example is None or self.file is not None:
            raise DataError("Give either a FILE or --example NAME, such as --example lake_huron.")
        if self.column or self.time or self.exog:
            raise DataError("--column, --time and --exog choose columns of a FILE; an example has only its series.")
        return datasets.load(self.example), None


def names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def whole_numbers(text: str | None, option: str, example: str) -> tuple[int, ...]:
    try:
        numbers = tuple(int(part) for part in (text or "").strip("()[] ").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != example.count(",") + 1:
        given = "is missing" if text is None else f"is {text!r}"
        raise ModelError(f"{option} {given}; it takes {example.count(',') + 1} whole numbers, such as {option} {example}.")
    return numbers


def orders(order: str | None, seasonal: str | None) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return whole_numbers(order, "--order", "2,0,0"), whole_numbers(seasonal or "0,0,0,0", "--seasonal", "0,1,1,12")


def power(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
