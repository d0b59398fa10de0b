"""`select_order`, which chooses a model's orders by an information criterion, and its result `Selection`.

This module checks the arguments and presents the result. The search itself is in `mle/selection`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Searched
from armacheck.mle.display import Summary, as_html
from armacheck.mle.fit import Fit
from armacheck.mle.inference import CRITERIA
from armacheck.mle.record import FitRecord
from armacheck.mle.selection import Orders, SelectionOptions, search_orders
from armacheck.models.data import as_observations
from armacheck.models.process import MAX_LAG
from armacheck.models.terms import Term
from armacheck.support.basics import ModelError, check_choice, check_count, keeping_warning_filters, showing_progress
from armacheck.support.dates import usual_period

Criterion = Literal["aicc", "aic", "bic"]
CRITERION_LABELS = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}

# The largest values that `select_order` accepts for its arguments.
MAX_ORDER = 12
MAX_SEASONAL_ORDER = 3
MAX_DIFFERENCES = 5
MAX_PERIOD = MAX_LAG // 4


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of `select_order`: the models that were compared, and the one chosen.

    Attributes:
        table: One row for each model, best first. The columns are `model` (its name), the orders `p`, `d`, `q`,
            `P`, `D` and `Q`, the period `s`, `constant`, `loglik`, `aic`, `aicc`, `bic` and `spike`. A spike is a
            maximum with roots at the unit circle that fit one frequency of the noise. Such models come last, unless
            spikes were allowed.
        best: The fit of the chosen model.
        criterion: The criterion that ranked the models: "aicc", "aic" or "bic".
    """

    table: pd.DataFrame
    best: Fit
    criterion: str

    def summary(self, rows: int = 10) -> Summary:
        """Summarise the best models, for a terminal or a notebook.

        Args:
            rows: How many models to list.

        Returns:
            A printable summary that names the chosen model, and lists each model's log-likelihood and criteria.
        """
        cells = {}
        for row in self.table.head(rows).to_dict("records"):
            figures = [f"{row[column]:.2f}" for column in ("loglik", *CRITERION_LABELS)]
            cells[row["model"]] = [*figures, "spike" if row["spike"] else ""]
        table = pd.DataFrame.from_dict(cells, "index", columns=["log-likelihood", *CRITERION_LABELS.values(), ""])

        specification = record_of(self.best).specification
        constant = f" with {specification.constant_name}" if specification.constant else ""
        title = f"{specification}{constant} was chosen by {CRITERION_LABELS[self.criterion]}"

        note = f"{len(self.table)} models were compared."
        n_spikes = int(self.table["spike"].sum())
        if n_spikes:
            note += f" In {n_spikes} the maximum is a spike: roots at the unit circle that fit one frequency."
        return Summary(title, [note], table)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


@keeping_warning_filters
def select_order(
    y: Any,
    max_p: int = 3,
    max_q: int = 3,
    d: int | None = None,
    period: int | None = None,
    criterion: Criterion = "aicc",
    *,
    exog: Any = None,
    max_seasonal_p: int = 1,
    max_seasonal_q: int = 1,
    seasonal_d: int | None = None,
    constant: bool | None = None,
    boxcox: float | Literal["mle"] | None = None,
    allow_spikes: bool = False,
    progress: bool = True,
    terms: Iterable[Term] = (),
) -> Selection:
    """Choose the differencing by tests, and then the other orders by an information criterion.

    Quick fits first propose the seasonal orders (P, Q). At those, every (p, q) up to the limits is fitted by exact
    maximum likelihood with the global search. Then every (P, Q) is fitted at the best (p, q). To choose the
    transform, outliers and calendar effects as well, use `analyze`.

    Args:
        y: The series, in any form that `ARIMA` takes.
        max_p: The largest AR order to try, at most 12.
        max_q: The largest MA order to try, at most 12.
        d: The number of ordinary differences. None takes up to 2, as KPSS tests decide.
        period: The seasonal period, or 1 for none. None reads it from the dates, such as 12 for monthly ones.
        criterion: The information criterion that ranks the models: "aicc", "aic" or "bic".
        exog: Regressors for every model, with one row for each value of `y`.
        max_seasonal_p: The largest seasonal AR order to try, at most 3.
        max_seasonal_q: The largest seasonal MA order to try, at most 3.
        seasonal_d: The number of seasonal differences. None takes one if the season is strong.
        constant: Whether the models have a mean or a drift. None gives a mean if nothing is differenced, and a
            drift after one difference if that improves the criterion.
        boxcox: The Box-Cox power of every model: 0 for logs, None for no transform, or "mle" to estimate it.
        allow_spikes: Whether a model may be chosen if its maximum is a spike, with roots at the unit circle that fit
            one frequency of the noise. Such a maximum usually arises by chance.
        progress: Whether to show progress in a terminal or a notebook.
        terms: Regressors from `armacheck.terms` for every model, such as a trend or a level shift.

    Returns:
        A `Selection`, with the chosen model's fit in `best` and all the models in `table`.

    Raises:
        DataError: The series or its regressors cannot be used, or the series is too short or deterministic.
        ModelError: An argument is out of range, or a seasonal difference is asked for without a period.

    Examples:
        >>> selection = ac.select_order(ac.datasets.load("lake_huron"), max_p=2, max_q=1, d=0)
        >>> selection.best.order
        (1, 0, 1)
        >>> selection.table["aicc"].head(2).round(1).tolist()
        [214.9, 215.7]
    """
    observations = as_observations(y, exog, terms)
    period = usual_period(observations.index) if period is None else check_count(period, "period", 0, MAX_PERIOD)
    max_orders = Orders(
        p=check_count(max_p, "max_p", 0, MAX_ORDER),
        q=check_count(max_q, "max_q", 0, MAX_ORDER),
        seasonal_p=check_count(max_seasonal_p, "max_seasonal_p", 0, MAX_SEASONAL_ORDER),
        seasonal_q=check_count(max_seasonal_q, "max_seasonal_q", 0, MAX_SEASONAL_ORDER),
    )
    if d is not None:
        d = check_count(d, "d", 0, MAX_DIFFERENCES)
    if seasonal_d is not None:
        seasonal_d = check_count(seasonal_d, "seasonal_d", 0, MAX_DIFFERENCES)
    if seasonal_d and period < 2:
        raise ModelError("A seasonal difference needs a period. Give period, such as 12 for months.")

    options = SelectionOptions(
        max_orders=max_orders,
        d=d,
        seasonal_d=seasonal_d,
        period=period,
        criterion=check_choice(criterion, "criterion", CRITERIA),
        constant=constant,
        boxcox=boxcox,
        allow_spikes=allow_spikes,
    )
    with showing_progress("Selecting", shown=progress) as report_progress:
        estimate, table = search_orders(observations, options, report_progress)

    best = Fit(FitRecord(estimate, order_table=table.copy(), searched=Searched(orders=True)))
    return Selection(table, best, criterion)
