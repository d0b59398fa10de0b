"""Results laid out for a terminal or a notebook."""

import html
import io
import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .checks import Finding

if TYPE_CHECKING:
    from rich.console import Group


def number(value: float, error: float = math.nan) -> str:
    """`value` to the third significant digit of `error`, or else to five of its own."""
    if not math.isfinite(value):
        return str(value).replace("nan", "NaN")
    if not (math.isfinite(error) and error > 0):
        return f"{value:.5g}"
    decimals = 2 - math.floor(math.log10(error))
    if -4 <= decimals <= 7 and abs(value) < 1e13:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.{min(12, max(2, decimals + math.floor(math.log10(abs(value) or error))))}e}"


def probability(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}".replace("nan", "NaN")


def interval(lower: float, upper: float, error: float) -> str:
    return f"[{number(lower, 10 * error)}, {number(upper, 10 * error)}]"


def printable(text: object) -> str:
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in str(text))


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A titled table of text, with lines above and findings below. Print it, or let a notebook show it."""

    title: str
    lines: Sequence[str]
    table: pd.DataFrame
    findings: Iterable[Finding] = ()

    def __rich__(self) -> "Group":
        from rich import box
        from rich.console import Group
        from rich.table import Table
        from rich.text import Text

        # Text objects, so that brackets in users' names are not read as markup.
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        table.add_column(Text(printable(self.table.index.name or "")), style="bold", overflow="fold")
        for column in self.table.columns:
            table.add_column(Text(printable(column)), justify="right", overflow="fold")
        for row in self.table.itertuples():
            table.add_row(*(Text(printable(cell)) for cell in row))
        notes = [Text.assemble((f"{each.code}: ", "bold yellow"), printable(each.message)) for each in self.findings]
        lines = [Text(printable(line)) for line in self.lines]
        return Group(Text(printable(self.title), style="bold"), *lines, table, *notes)

    def __repr__(self) -> str:
        from rich.console import Console

        buffer = io.StringIO()
        Console(file=buffer, width=110, color_system=None, force_jupyter=False).print(self)
        return "\n".join(line.rstrip() for line in buffer.getvalue().rstrip().splitlines())

    def _repr_html_(self) -> str:
        return as_html(self)


def as_html(summary: Summary) -> str:
    lines = "<br>".join(html.escape(line) for line in summary.lines)
    notes = "".join(
        f"<li><b>{html.escape(each.code)}</b>: {html.escape(each.message)}</li>" for each in summary.findings
    )
    table = summary.table.rename(columns=lambda name: str(name).replace("\n", " ")).to_html(border=0)
    return f"<div><p><b>{html.escape(summary.title)}</b><br>{lines}</p>{table}<ul>{notes}</ul></div>"


def estimates_table(
    params: pd.Series, errors: pd.Series, intervals: pd.DataFrame, fixed: Container[str]
) -> pd.DataFrame:
    """As text, with a z test for each parameter but sigma2."""
    rows = {}
    for (name, value), error, (lower, upper) in zip(params.items(), errors, intervals.to_numpy(), strict=True):
        if name in fixed:
            rows[name] = [number(value), "fixed", "", "", ""]
            continue
        ratio = value / error
        test = ["", ""] if name == "sigma2" else [f"{ratio:.2f}", probability(math.erfc(abs(ratio) / 2**0.5))]
        rows[name] = [number(value, error), number(error, error), *test, interval(lower, upper, error)]
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "std. error", "z", "p", "95% interval"])
