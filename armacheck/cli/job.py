"""From the shared options to data and a fit."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from armacheck import datasets
from armacheck.arima import ARIMA
from armacheck.automatic import analyze
from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.reading import read_table
from armacheck.selection import Selection, select_order
from armacheck.support.basics import DataError, ModelError, check_count, showing_progress
from armacheck.support.dates import is_dated, next_dates_among

from . import options as o

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis

logger = logging.getLogger("armacheck")


@dataclass(frozen=True)
class Job:
    """Each field is an option of every command that takes one series."""

    file: o.File = None
    example: o.Example = None
    column: o.Column = None
    time: o.Time = None
    exog: o.Exog = None
    sheet: o.Sheet = None
    decimal: o.Decimal = None
    day_first: o.DayFirst = None
    encoding: o.Encoding = None
    missing: o.Missing = None
    where: o.Where = None
    frequency: o.Frequency = None
    order: o.Order = None
    seasonal: o.Seasonal = None
    period: o.Period = None
    likelihood: o.Likelihood = "exact"
    constant: o.Constant = None
    boxcox: o.BoxCox = None
    terms: o.Terms = None
    seed: o.Seed = 1
    as_json: o.Json = False

    @cached_property
    def _table(self) -> pd.DataFrame:
        if self.file is not None and self.example is None:
            reading = {
                "sheet": self.sheet,
                "decimal": self.decimal,
                "day_first": self.day_first,
                "encoding": self.encoding,
                "missing": self.missing or None,
                "where": o.conditions(self.where),
                "frequency": self.frequency,
            }
            return read_table(str(self.file), self.column, self.time, o.names(self.exog), **reading)  # type: ignore[arg-type]
        if self.example is None or self.file is not None:
            raise DataError("Give either a FILE or --example NAME, such as --example lake_huron.")
        if self.column or self.time or self.exog or self.where or self.frequency or self.missing:
            raise DataError(
                "--column, --time, --exog, --where, --frequency and --missing are for a FILE, not an example."
            )
        return datasets.load(self.example).to_frame()

    @cached_property
    def _past(self) -> int:
        """With regressors, the rows after the series' last value hold their future."""
        observed = np.flatnonzero(self._table.iloc[:, 0].notna())
        return int(observed[-1]) + 1 if self.exog and observed.size else len(self._table)

    @property
    def y(self) -> pd.Series:
        return self._table.iloc[: self._past, 0]

    @property
    def regressors(self) -> pd.DataFrame | None:
        return self._table.iloc[: self._past, 1:] if self.exog else None

    @property
    def future(self) -> pd.DataFrame | None:
        rows = self._table.iloc[self._past :, 1:]
        complete = rows[rows.notna().all(axis=1).cummin()]
        if not len(complete):
            return None
        # Their dates know of holidays, which the series' own cannot foretell.
        follows = is_dated(rows.index) and next_dates_among(self.y.index, complete.index, len(complete)) is not None
        return complete if follows else complete.reset_index(drop=True)

    def select(self, **limits: Any) -> Selection:
        if self.order is not None or self.seasonal is not None:
            raise ModelError(
                "Selection chooses every order. Give --period in place of --seasonal, or give --order too."
            )
        if self.likelihood != "exact":
            raise ModelError("Orders are selected by the exact likelihood. Give --order to use another.")
        return select_order(
            self.y,
            period=o.period(self.period),
            exog=self.regressors,
            constant=self.constant,
            boxcox=o.power(self.boxcox),
            terms=o.parse_terms(self.terms),
            **limits,
        )

    def analyze(self, outliers: bool, calendar: bool) -> "Analysis":
        if self.constant is not None or self.likelihood != "exact":
            raise ModelError(
                "An analysis chooses the constant, by the exact likelihood. For your own model, use check."
            )
        order, seasonal = o.orders(self.order or "0,0,0", self.seasonal)
        return analyze(
            self.y,
            self.regressors,
            self.period,
            order=None if self.order is None else order,
            seasonal_order=None if self.seasonal is None else seasonal,
            boxcox=o.power(self.boxcox or "auto"),
            terms=o.parse_terms(self.terms),
            outliers=outliers,
            calendar=calendar,
            seed=self.seed,
        )

    def future_for(self, steps: int) -> pd.DataFrame | None:
        future = self.future
        if self.exog and (known := 0 if future is None else len(future)) < check_count(steps, "--steps"):
            raise DataError(
                f"Forecasting {steps} steps needs {self.exog} for each, but FILE has them for {known}. Add rows at "
                "its end with the series left empty, or lower --steps."
            )
        return None if future is None else future.head(steps)

    def fit(self) -> Fit:
        """Of the orders given, or else of the ones selected."""
        if self.order is None:
            best = self.select().best
            logger.info("No --order was given, so %s was selected by AICc.", record_of(best).specification)
            return best
        if self.period is not None:
            raise ModelError("--period is for selecting orders. With --order, give --seasonal P,D,Q,s.")
        orders = o.orders(self.order, self.seasonal)
        power, terms = o.power(self.boxcox), o.parse_terms(self.terms)
        model = ARIMA(self.y, *orders, self.regressors, self.constant, self.likelihood, None, power, terms)
        with showing_progress("Fitting"):
            return model.fit()


def takes_job(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `Job` in place of the command's first parameter."""
    shared = inspect.signature(Job).parameters
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def wrapped(**given: Any) -> None:
        command(Job(**{name: given.pop(name) for name in shared}), **given)

    parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in (*shared.values(), *own)]
    vars(wrapped)["__signature__"] = inspect.Signature(parameters)
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped
