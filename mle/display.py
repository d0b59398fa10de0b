"""Formatting numbers and tables of results for a terminal or a notebook.

The library rich, which lays out the text, is imported only when something is printed.
"""

import html
import io
import math
import sys
import unicodedata
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .checks import Finding

if TYPE_CHECKING:
    from rich.console import Group

# A number is written without an exponent if it is below this size, and its last significant digit lies between these
# decimal places. The place −4 is that of the ten thousands.
MAX_FIXED_POINT_SIZE = 1e13
MIN_DECIMALS = -4
MAX_DECIMALS = 7
# The limits on the decimals of a number that is written with an exponent.
MIN_MANTISSA_DECIMALS = 2
MAX_MANTISSA_DECIMALS = 12

# The width of a normal distribution's central 95% interval, in standard deviations: 2 × 1.96.
NORMAL_INTERVAL_WIDTH = 3.92

# The width of a summary as plain text, in characters.
TEXT_WIDTH = 110
# What is printed for our own symbols where the output's encoding lacks them. Each keeps the width of a table.
ASCII_SUBSTITUTES = str.maketrans("─−–×’“”", '---x\'""')


def number(value: float, error: float = math.nan) -> str:
    """Format `value` to the third significant digit of its standard error, or to five digits if it has none."""
    if not math.isfinite(value):
        return str(value).replace("nan", "NaN")
    if not (math.isfinite(error) and error > 0):
        return f"{value:.5g}"

    n_decimals = 2 - math.floor(math.log10(error))
    if MIN_DECIMALS <= n_decimals <= MAX_DECIMALS and abs(value) < MAX_FIXED_POINT_SIZE:
        return f"{value:z.{max(n_decimals, 0)}f}"  # The option z drops the sign of a negative zero.

    magnitude = error if value == 0 else abs(value)
    exponent = math.floor(math.log10(magnitude))
    n_mantissa_decimals = min(MAX_MANTISSA_DECIMALS, max(MIN_MANTISSA_DECIMALS, n_decimals + exponent))
    return f"{value:.{n_mantissa_decimals}e}"


def probability(value: float) -> str:
    """Format a probability to three decimals, or as "<0.001"."""
    if value < 0.001:
        return "<0.001"
    return f"{value:.3f}".replace("nan", "NaN")


def interval(lower: float, upper: float, error: float) -> str:
    """Format an interval as "[lower, upper]", to the second significant digit of the standard error."""
    return f"[{number(lower, 10 * error)}, {number(upper, 10 * error)}]"


def printable(text: object) -> str:
    """Replace control characters other than newlines by "?", so that a name in the data cannot alter the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in str(text))


def encodable(text: str) -> str:
    """Replace each character that standard output cannot encode by a similar one, or else by "?".

    Windows writes redirected output in a legacy encoding such as cp1252, and `print` fails on any other character.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def substitute(character: str) -> str:
        # The decomposition starts with the plain form of a character, such as e for é, or 2 for ².
        plain_form = unicodedata.normalize("NFKD", character)[0].translate(ASCII_SUBSTITUTES)
        for choice in (character, plain_form):
            if choice.encode(encoding, errors="ignore"):
                return choice
        return "?"

    return text.translate({ord(character): substitute(character) for character in set(text)})


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A formatted table of results, which the `summary` methods return.

    Print it, or let a notebook display it.

    Attributes:
        title: The heading, which usually names the model.
        lines: The lines of text between the heading and the table.
        table: The table, whose cells are already formatted as text.
        findings: The warnings that are listed below the table.
    """

    title: str
    lines: Sequence[str]
    table: pd.DataFrame
    findings: Iterable[Finding] = ()

    def __rich__(self) -> "Group":
        """Lay the summary out for the library rich."""
        from rich import box
        from rich.console import Group
        from rich.table import Table
        from rich.text import Text

        # Every string is wrapped in Text, so that brackets in users' names are not read as markup.
        title = Text(printable(self.title), style="bold")
        lines = [Text(printable(line)) for line in self.lines]

        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        table.add_column(Text(printable(self.table.index.name or "")), style="bold", overflow="fold")
        for column in self.table.columns:
            table.add_column(Text(printable(column)), justify="right", overflow="fold")
        for row in self.table.itertuples():
            table.add_row(*(Text(printable(cell)) for cell in row))

        findings = [
            Text.assemble((f"{finding.code}: ", "bold yellow"), printable(finding.message)) for finding in self.findings
        ]
        return Group(title, *lines, table, *findings)

    def __repr__(self) -> str:
        from rich.console import Console

        buffer = io.StringIO()
        Console(file=buffer, width=TEXT_WIDTH, color_system=None, force_jupyter=False).print(self)
        lines = buffer.getvalue().rstrip().splitlines()
        return encodable("\n".join(line.rstrip() for line in lines))

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook displays."""
        return as_html(self)


def as_html(summary: Summary) -> str:
    """Lay a summary out as a fragment of HTML."""
    title = html.escape(summary.title)
    lines = "<br>".join(html.escape(line) for line in summary.lines)
    table = summary.table.rename(columns=lambda name: str(name).replace("\n", " ")).to_html(border=0)
    findings = "".join(
        f"<li><b>{html.escape(finding.code)}</b>: {html.escape(finding.message)}</li>" for finding in summary.findings
    )
    return f"<div><p><b>{title}</b><br>{lines}</p>{table}<ul>{findings}</ul></div>"


def estimates_table(
    params: pd.Series, std_errors: pd.Series, intervals: pd.DataFrame, fixed_names: Container[str]
) -> pd.DataFrame:
    """Format each estimate with its standard error, its z test and its 95% interval, as a table of text."""
    rows = {}
    for (name, value), std_error, (lower, upper) in zip(params.items(), std_errors, intervals.to_numpy(), strict=True):
        if name in fixed_names:
            rows[name] = [number(value), "fixed", "", "", ""]
            continue

        z = value / std_error
        two_sided_pvalue = math.erfc(abs(z) / 2**0.5)
        # A variance of zero is not a hypothesis to test.
        z_test = ["", ""] if name == "sigma2" else [f"{z:.2f}", probability(two_sided_pvalue)]
        estimate_and_error = [number(value, std_error), number(std_error, std_error)]
        rows[name] = [*estimate_and_error, *z_test, interval(lower, upper, std_error)]
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "std. error", "z", "p", "95% interval"])
