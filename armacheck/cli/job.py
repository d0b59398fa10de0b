"""Turning the options that all commands for one series share into data, and into a fit or an analysis."""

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
from armacheck.support.basics import DataError, ModelError, check_choice, check_count, showing_progress
from armacheck.support.dates import is_dated, next_dates_among

from . import options
from .parsing import (
    parse_argument,
    parse_bounds,
    parse_boxcox,
    parse_conditions,
    parse_list,
    parse_order,
    parse_period,
    parse_seasonal_order,
    parse_terms,
    parse_values,
)

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis

logger = logging.getLogger("armacheck")


@dataclass(frozen=True)
class Job:
    """The data and the model that the user asked for, as the unparsed options.

    Each field is an option of every command for one series, and its help text in `options.py` describes it.
    """

    file: options.File = None
    example: options.Example = None
    column: options.Column = None
    time: options.Time = None
    exog: options.Exog = None
    sheet: options.Sheet = None
    decimal: options.Decimal = None
    day_first: options.DayFirst = None
    encoding: options.Encoding = None
    missing: options.Missing = None
    where: options.Where = None
    frequency: options.Frequency = None
    dated_by: options.DatedBy = None
    values: options.Values = None
    repeated: options.Repeated = None
    order: options.Order = None
    seasonal: options.Seasonal = None
    period: options.Period = None
    likelihood: options.Likelihood = "exact"
    constant: options.Constant = None
    boxcox: options.BoxCox = None
    shift: options.Shift = 0.0
    terms: options.Terms = None
    seed: options.Seed = 1
    as_json: options.Json = False

    @cached_property
    def _table(self) -> pd.DataFrame:
        """The series in the first column and the regressors in the others, from the file or the example."""
        if self.file is not None and self.example is None:
            reading_options: dict[str, Any] = {
                "sheet": self.sheet,
                "decimal": self.decimal,
                "day_first": self.day_first,
                "encoding": self.encoding,
                "missing": self.missing or None,
                "where": parse_conditions(self.where),
                "frequency": self.frequency,
                "values": parse_values(self.values),
                "repeated": self.repeated,
            }
            return read_table(str(self.file), self.column, self.time, parse_list(self.exog), **reading_options)

        if self.example is None or self.file is not None:
            raise DataError("Give either a FILE or --example NAME, such as --example lake_huron.")
        if any(
            (self.column, self.time, self.exog, self.where, self.frequency, self.missing, self.values, self.repeated)
        ):
            raise DataError(
                "--column, --time, --exog, --where, --frequency, --missing, --value and --repeated are for a FILE, "
                "not an example."
            )
        example_name: Any = self.example  # The library checks the name.
        return datasets.load(example_name).to_frame()

    @cached_property
    def _n_sample_rows(self) -> int:
        """The number of rows to fit. With regressors, the rows after the series' last value hold their future."""
        observed_rows = np.flatnonzero(self._table.iloc[:, 0].notna())
        if self.exog and observed_rows.size:
            return int(observed_rows[-1]) + 1
        return len(self._table)

    @property
    def y(self) -> pd.Series:
        """The series to fit."""
        series = self._table.iloc[: self._n_sample_rows, 0]
        if self.dated_by is not None:
            series.attrs["dated_by"] = check_choice(self.dated_by, "--dated-by", ("start", "end"))
        return series

    @property
    def regressors(self) -> pd.DataFrame | None:
        """The regressors for the rows of `y`, or None if there are none."""
        return self._table.iloc[: self._n_sample_rows, 1:] if self.exog else None

    @property
    def future_regressors(self) -> pd.DataFrame | None:
        """The regressors after the series' last value, up to the first incomplete row, or None if there are none."""
        future_rows = self._table.iloc[self._n_sample_rows :, 1:]
        is_complete_so_far = future_rows.notna().all(axis=1).cummin()
        future = future_rows[is_complete_so_far]
        if not len(future):
            return None

        # Their dates are kept if they continue the series, since they show holidays that its own dates cannot foretell.
        if is_dated(future.index) and next_dates_among(self.y.index, future.index, len(future)) is not None:
            return future
        return future.reset_index(drop=True)

    def regressors_for_forecast(self, steps: int) -> pd.DataFrame | None:
        """Return the regressors for `steps` periods ahead, and refuse a file that does not have them all."""
        future = self.future_regressors
        n_future_rows = 0 if future is None else len(future)
        if self.exog and n_future_rows < check_count(steps, "--steps"):
            raise DataError(
                f"Forecasting {steps} steps needs {self.exog} for each, but FILE has them for {n_future_rows}. Add "
                "rows at its end with the series left empty, or lower --steps."
            )
        return None if future is None else future.head(steps)

    def select(self, **search_options: Any) -> Selection:
        """Select the orders. Further keyword arguments, such as `max_p`, are passed to `select_order`."""
        if self.order is not None or self.seasonal is not None:
            raise ModelError(
                "Selection chooses every order. Give --period in place of --seasonal, or give --order too."
            )
        if self.shift:
            raise ModelError("--shift is for a model whose orders you give. Give --order too.")
        if self.likelihood != "exact":
            raise ModelError(
                "Orders are selected by the exact likelihood, since the others cannot compare every pair of "
                "candidates: those may differ in their first values or their constant. Give --order to use another."
            )
        return select_order(
            self.y,
            period=parse_period(self.period),
            exog=self.regressors,
            constant=self.constant,
            boxcox=parse_boxcox(self.boxcox),
            terms=parse_terms(self.terms, self.day_first),
            **search_options,
        )

    def analyze(
        self, outliers: bool, calendar: bool, intervention: str | None, holidays: str | None, bounds: str
    ) -> "Analysis":
        """Run the automatic analysis. The arguments are the options that only the command `analyze` has."""
        if self.constant is not None or self.likelihood != "exact":
            raise ModelError(
                "An analysis chooses the constant, by the exact likelihood. For your own model, use check."
            )
        if self.shift:
            raise ModelError(
                "An analysis chooses its own shift, if the series has zeros. Leave out --shift and --boxcox."
            )
        order = None if self.order is None else parse_order(self.order or "0,0,0")
        seasonal_order = None if self.seasonal is None else parse_seasonal_order(self.seasonal)
        return analyze(
            self.y,
            self.regressors,
            parse_period(self.period),
            order=order,
            seasonal_order=seasonal_order,
            boxcox=parse_boxcox(self.boxcox or "auto"),
            terms=parse_terms(self.terms, self.day_first),
            outliers=outliers,
            calendar=calendar,
            seed=self.seed,
            intervention=None if intervention is None else parse_argument(intervention, self.day_first),
            holidays=holidays,
            bounds=parse_bounds(bounds),
        )

    def fit(self) -> Fit:
        """Fit the model with the given orders, or with selected ones if --order was not given."""
        if self.order is None:
            best_fit = self.select().best
            logger.info("No --order was given, so %s was selected by AICc.", record_of(best_fit).specification)
            return best_fit
        if self.period is not None:
            raise ModelError("--period is for selecting orders. With --order, give --seasonal P,D,Q,s.")

        order = parse_order(self.order)
        seasonal_order = parse_seasonal_order(self.seasonal)
        terms = parse_terms(self.terms, self.day_first)
        likelihood: Any = self.likelihood  # The library checks the word.
        model = ARIMA(
            self.y,
            order,
            seasonal_order,
            exog=self.regressors,
            constant=self.constant,
            likelihood=likelihood,
            boxcox=parse_boxcox(self.boxcox),
            terms=terms,
            shift=self.shift,
        )
        with showing_progress("Fitting"):
            return model.fit()


def with_job_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every field of `Job` as an option, and pass them to it as one `Job` in its first argument.

    Typer builds the options from a function's signature, so the wrapper is given a signature that lists them all.
    """
    job_parameters = inspect.signature(Job).parameters
    _, *own_parameters = inspect.signature(command).parameters.values()

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        job_arguments = {name: arguments.pop(name) for name in job_parameters}
        command(Job(**job_arguments), **arguments)

    all_parameters = [*job_parameters.values(), *own_parameters]
    keyword_parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in all_parameters]
    vars(wrapper)["__signature__"] = inspect.Signature(keyword_parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in keyword_parameters}
    return wrapper
