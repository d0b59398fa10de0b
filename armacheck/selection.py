"""Automatic choice of orders."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.display import Summary, as_html
from armacheck.mle.fit import Fit
from armacheck.mle.inference import CRITERIA
from armacheck.mle.record import FitRecord
from armacheck.mle.selection import Request, select
from armacheck.models.data import as_observations
from armacheck.models.process import MAX_LAG
from armacheck.models.terms import Term
from armacheck.support.basics import ModelError, check_choice, check_count, showing_progress
from armacheck.support.dates import usual_period


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The models that were compared, and the one chosen. `select_order` makes one."""

    table: pd.DataFrame
    """A row a model, best first and spikes last: the orders, `loglik`, `aic`, `aicc`, `bic` and `spike`."""
    best: Fit
    criterion: str

    def summary(self, rows: int = 10) -> Summary:
        """The first rows of `table`, for a terminal or a notebook."""
        text = {
            row["model"]: [*(f"{row[name]:.2f}" for name in ("loglik", *CRITERIA)), "spike" * row["spike"]]
            for row in self.table.head(rows).to_dict("records")
        }
        table = pd.DataFrame.from_dict(text, "index", columns=["log-likelihood", "AIC", "AICc", "BIC", ""])
        specification = record_of(self.best).specification
        constant = f" with {specification.constant_name}" * specification.constant
        title = f"{specification}{constant} was chosen by {self.criterion.upper().replace('CC', 'Cc')}"
        lines = [f"{len(self.table)} models were compared."]
        if spikes := int(self.table["spike"].sum()):
            lines[0] += f" In {spikes} the maximum is a spike: roots at the unit circle that fit one frequency."
        return Summary(title, lines, table)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def select_order(
    y: Any,
    max_p: int = 3,
    max_q: int = 3,
    d: int | None = None,
    period: int | None = None,
    criterion: str = "aicc",
    *,
    exog: Any = None,
    max_seasonal_p: int = 1,
    max_seasonal_q: int = 1,
    seasonal_d: int | None = None,
    constant: bool | None = None,
    boxcox: float | str | None = None,
    allow_spikes: bool = False,
    progress: bool = True,
    terms: Iterable[Term] = (),
) -> Selection:
    """Choose the differencing by tests, and then the other orders by an information criterion.

    Every (p, q) up to the limits is fitted by exact maximum likelihood with the global search, at the most
    promising seasonal orders; then every (P, Q) at the best (p, q).

    Args:
        y: The series, as `ARIMA` takes it. So are `exog`, `boxcox` and `terms`.
        d: The number of differences. None: by KPSS tests, up to 2.
        period: The seasonal period, or 1 for none. None: from the dates, such as 12 for monthly ones.
        criterion: "aicc", "aic" or "bic".
        seasonal_d: The number of seasonal differences. None: 1 if the season is strong.
        constant: None: a mean if nothing is differenced, and a drift after one difference if it pays.
        allow_spikes: Whether a model may win with roots at the unit circle that fit one frequency of the noise.
        progress: Whether to show progress in a terminal or a notebook.
    """
    observations = as_observations(y, exog, terms)
    period = usual_period(observations.index) if period is None else check_count(period, "period", 0, MAX_LAG // 4)
    limits = {
        "max_p": (max_p, 12),
        "max_q": (max_q, 12),
        "max_seasonal_p": (max_seasonal_p, 3),
        "max_seasonal_q": (max_seasonal_q, 3),
    }
    p, q, seasonal_p, seasonal_q = (check_count(value, name, 0, most) for name, (value, most) in limits.items())
    d, seasonal_d = (
        None if value is None else check_count(value, name, 0, 5)
        for name, value in (("d", d), ("seasonal_d", seasonal_d))
    )
    if seasonal_d and period < 2:
        raise ModelError("A seasonal difference needs a period. Give period, such as 12 for months.")
    criterion = check_choice(criterion, "criterion", CRITERIA)
    request = Request((p, q, seasonal_p, seasonal_q), d, seasonal_d, period, criterion, constant, boxcox, allow_spikes)
    with showing_progress("Selecting", shown=progress) as report:
        estimate, table = select(observations, request, report)
    return Selection(table, Fit(FitRecord(estimate, order_table=table.copy())), criterion)
