"""Results go to standard output; progress and notes go to standard error."""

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
    from armacheck.analyses.crosscheck import CrossCheck


def tell(message: str, style: str = "dim") -> None:
    console().print(Text(printable(message), style=style), soft_wrap=True)


class Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def show(summary: Summary) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    Console(width=None if sys.stdout.isatty() else 120).print(summary)


def show_json(result: dict[str, Any]) -> None:
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so those become null."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("index"))
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, dict | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fit_fields(fit: BaseFit) -> dict[str, Any]:
    names = "order seasonal_order params std_errors loglik nobs aic aicc bic converged findings"
    return {name: getattr(fit, name) for name in names.split()}


def check_fields(check: "CrossCheck") -> dict[str, Any]:
    ends = dict(zip(check.intervals.index, check.intervals[["lower", "upper"]].to_numpy().tolist(), strict=True))
    first = {"verdict": check.verdict, "intervals": ends, "interval_methods": check.intervals["method"]}
    return first | fit_fields(check.fit) | {name: getattr(check, name) for name in ("findings", "table", "joint")}


def forecast_fields(table: pd.DataFrame, level: float) -> dict[str, Any]:
    rows = table.set_axis(pd.Index(list(table.index.astype(str)), name="time")).reset_index().to_dict("records")
    return {"level": level, "forecast": rows} | dict(table.attrs)


def forecast_summary(title: str, table: pd.DataFrame, level: float) -> Summary:
    text = table.map(number, error=table["se"].iloc[0]).set_axis(list(table.index.astype(str)))
    return Summary(title, [f"Forecasts with {level:.0%} intervals"], text)
