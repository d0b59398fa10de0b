"""The options that the commands share, and how their text is read."""

import inspect
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from armacheck import datasets, terms
from armacheck.models.terms import Term
from armacheck.support.basics import ModelError, check_choice

DATA, MODEL = "Data", "Model"

File = Annotated[
    Path | None, Argument(help="CSV, TSV, Excel or Parquet; - for standard input.", show_default=False, metavar="FILE")
]
Example = Annotated[str | None, Option(help=f"In place of FILE: {', '.join(datasets.SOURCES)}.", rich_help_panel=DATA)]
Column = Annotated[str | None, Option(help="The column that holds the series.", rich_help_panel=DATA)]
Time = Annotated[str | None, Option(help="The column that holds the dates.", rich_help_panel=DATA)]
Exog = Annotated[str | None, Option(metavar="A,B", help="Columns to use as regressors.", rich_help_panel=DATA)]
Sheet = Annotated[str | None, Option(help="The workbook's sheet.", rich_help_panel=DATA)]
Decimal = Annotated[
    str | None, Option(help="The decimal mark, . or , if the file leaves it unclear.", rich_help_panel=DATA)
]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2020.", rich_help_panel=DATA)
]
Encoding = Annotated[str | None, Option(help="A text file's encoding, such as cp1251.", rich_help_panel=DATA)]
Missing = Annotated[
    list[str] | None,
    Option(metavar="MARK", help="One more mark for a missing value; none: every number is data.", rich_help_panel=DATA),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Only the rows with this value.", rich_help_panel=DATA)
]
Frequency = Annotated[
    str | None, Option(help="year, quarter, month, week or day, where FILE stacks several.", rich_help_panel=DATA)
]
Period = Annotated[
    float | None,
    Option(help="The seasonal period when orders are selected. Default: from the dates.", rich_help_panel=MODEL),
]
Order = Annotated[
    str | None,
    Option(metavar="p,d,q", help="The AR, differencing and MA orders. Default: selected.", rich_help_panel=MODEL),
]
Seasonal = Annotated[
    str | None, Option(metavar="P,D,Q,s", help="The seasonal orders and period.", rich_help_panel=MODEL)
]
Likelihood = Annotated[str, Option(help="exact, conditional or conditional-mean.", rich_help_panel=MODEL)]
Constant = Annotated[
    bool | None,
    Option(
        "--constant/--no-constant",
        help="A mean or drift. Default: only if nothing is differenced.",
        rich_help_panel=MODEL,
    ),
]
BoxCox = Annotated[str | None, Option(help="A Box-Cox power (0 takes logs), mle, or none.", rich_help_panel=MODEL)]
Terms = Annotated[
    list[str] | None,
    Option(
        "--term",
        metavar="KIND=ARGUMENTS",
        help="pulse=1951-05, step=1899, decay=2020-04,0.7, trend, seasons=12, fourier=365.25,3, weekdays or easter=1.",
        rich_help_panel=MODEL,
    ),
]
Level = Annotated[float, Option(help="The forecast intervals' probability.")]
Seed = Annotated[int, Option(help="The sampler's seed. Maximum likelihood needs none.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def conditions(texts: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts or ():
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise ModelError(f"--where is {text!r}; it takes a column and a value, such as --where REGION=North.")
        found.setdefault(column.strip(), []).append(value.strip())
    return found


def parse_terms(texts: list[str] | None) -> list[Term]:
    found = []
    for text in texts or ():
        kind, _, rest = re.sub(r"^(\w+)[:(](.*?)\)?$", r"\1=\2", text.strip()).partition("=")
        make = getattr(terms, check_choice(kind, "--term", terms.__all__))
        arguments = [_number(each.strip("'\"")) for each in names(rest)]
        try:
            inspect.signature(make).bind(*arguments)
        except TypeError:
            wanted = ", ".join(inspect.signature(make).parameters)
            raise ModelError(f"--term is {text!r}; after {kind}= come, between commas: {wanted}.") from None
        found.append(make(*arguments))
    return found


def _number(text: str) -> int | float | str:
    return int(text) if re.fullmatch(r"\d+", text) else float(text) if re.fullmatch(r"\d*\.\d+", text) else text


def whole_numbers(text: str, option: str, example: str) -> tuple[int, ...]:
    try:
        numbers = tuple(int(part) for part in text.strip("()[] ").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != example.count(",") + 1:
        raise ModelError(
            f"{option} is {text!r}; it takes {example.count(',') + 1} whole numbers, such as {option} {example}."
        )
    return numbers


def orders(order: str, seasonal: str | None) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return whole_numbers(order, "--order", "2,0,0"), whole_numbers(seasonal or "0,0,0,0", "--seasonal", "0,1,1,12")


def power(text: str | None) -> float | str | None:
    try:
        return None if text in (None, "none") else float(text)
    except ValueError:
        return text


def period(value: float | None) -> Any:
    """Only an analysis takes a fraction."""
    return int(value) if value is not None and value % 1 == 0 else value
