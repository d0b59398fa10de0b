"""Printing for the command line. Results go to standard output, and progress and messages go to standard error."""

import json
import logging
import math
import sys
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.text import Text

from armacheck.mle.base_fit import BaseFit
from armacheck.mle.display import Summary, number, printable
from armacheck.support.basics import console

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.crosscheck import CrossCheck

# The width of tables, in characters, when the output goes to a file or a pipe.
REDIRECTED_WIDTH = 120
# The attributes of a fit that its JSON object holds, in order.
FIT_JSON_KEYS = (
    "order",
    "seasonal_order",
    "params",
    "std_errors",
    "loglik",
    "nobs",
    "aic",
    "aicc",
    "bic",
    "converged",
    "findings",
)


def print_message(message: str, style: str = "dim") -> None:
    """Print a message to standard error, in a style of the rich library. The style "" is ordinary text."""
    console().print(Text(printable(message), style=style), soft_wrap=True)


class MessageHandler(logging.Handler):
    """A logging handler that shows the library's log records as messages."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one log record."""
        print_message(record.getMessage())


def print_summary(summary: Summary) -> None:
    """Print a summary to standard output, replacing any character that its encoding lacks."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    width = None if sys.stdout.isatty() else REDIRECTED_WIDTH
    Console(width=width).print(summary)


def print_json(result: dict[str, Any]) -> None:
    """Print a result to standard output as strict JSON."""
    print(json.dumps(_as_json_value(result), indent=2, allow_nan=False))


def _as_json_value(value: Any) -> Any:
    """Convert tables, records and NumPy numbers to JSON's types. NaN and infinity, which JSON lacks, become null."""
    if isinstance(value, pd.DataFrame):
        return _as_json_value(value.to_dict("index"))
    if is_dataclass(value) and not isinstance(value, type):
        return _as_json_value(asdict(value))
    if isinstance(value, dict | pd.Series):
        return {str(key): _as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_value(item) for item in value]

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def fit_fields(fit: BaseFit) -> dict[str, Any]:
    """Return the JSON fields that describe a fit."""
    return {name: getattr(fit, name) for name in FIT_JSON_KEYS}


def check_fields(check: "CrossCheck") -> dict[str, Any]:
    """Return the JSON fields that describe a cross-check and its fit."""
    from armacheck.posterior.result import groups_of  # It loads the samplers, which most commands do not need.

    interval_ends = check.intervals[["lower", "upper"]].to_numpy().tolist()
    fields: dict[str, Any] = {
        "verdict": check.verdict,
        "intervals": dict(zip(check.intervals.index, interval_ends, strict=True)),
        "interval_methods": check.intervals["method"],
    }
    fields |= fit_fields(check.fit)
    fields["findings"] = check.findings  # These take the place of the fit's own.
    fields["table"] = check.table
    fields["joint"] = check.joint
    fields["sampler"] = groups_of(check.posterior).attrs["sampler"]
    return fields


def analysis_fields(analysis: "Analysis") -> dict[str, Any]:
    """Return the JSON fields that describe how an analysis chose its model, and the effects that it found."""
    from armacheck.analyses.analysis import effects_of  # It loads the samplers, which most commands do not need.

    effects = analysis.effects
    fields = {
        "decisions": analysis.decisions.to_dict("records"),
        "outliers": analysis.outliers.astype({"time": str}).to_dict("records"),
        "candidates": analysis.candidates.to_dict("records"),
        "boxcox": analysis.fit.boxcox,
        "shift": analysis.fit.shift,
        "code": analysis.code,
        "effects": effects,
        "effects_method": effects.attrs["method"],
        "effects_units": effects.attrs["units"],
    }
    if effects_of(analysis).events:
        fields["impact"] = _timed_rows(analysis.impact())
    return fields


def _timed_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows of a table that is indexed by time, each with its `time` as text."""
    times = pd.Index(list(table.index.astype(str)), name="time")
    return list(table.set_axis(times).reset_index().to_dict("records"))


def forecast_fields(table: pd.DataFrame, level: float) -> dict[str, Any]:
    """Return the JSON fields that describe a table of forecasts, with its times as text."""
    return {"level": level, "forecast": _timed_rows(table), **table.attrs}


def forecast_summary(title: str, table: pd.DataFrame, level: float) -> Summary:
    """Format a table of forecasts, with as many digits as the first step's standard error justifies."""
    first_standard_error = table["se"].iloc[0]
    cells = table.map(number, error=first_standard_error)
    cells = cells.set_axis(list(table.index.astype(str)))
    return Summary(title, [f"Forecasts with {level:.0%} intervals"], cells)
