"""Maximum likelihood beside the posterior: the result that users hold."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.display import Summary, as_html, interval, number
from armacheck.mle.fit import Fit
from armacheck.models.data import describe
from armacheck.posterior.map import MapFit
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import PROGRESS_DELAY, DataError, ModelError, showing_progress
from armacheck.support.native import reusing_workspace

from .check import Judgement, judge, judge_laplace


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """Whether a fit's table can be reported as it stands. `cross_check` makes one."""

    fit: Fit | MapFit
    posterior: Posterior
    verdict: str
    """"agree", "disagree", or "inconclusive" if the sampler failed."""
    findings: list[Finding]
    """Why, and what to report instead."""
    table: pd.DataFrame
    """Rows as `Fit.params`. ML: estimate, std_error, wald_ and profile_ lower and upper. Then `Posterior.summary`.

    Then `shift` (mean less estimate, in posterior sds), `width_ratio` (the posterior's interval over Wald's),
    the posterior's mass in each ML interval, and whether the row `agrees`.
    """
    joint: pd.Series
    """For all free `parameters` together. Twice a draw's drop in log-likelihood should be chi-square: its
    `mean_deviance` near their number, and the `deviance_mass` under its 95% point near 0.95. Without sigma2:
    the `ellipse_mass` in ML's 95% ellipsoid, and the `normal_distance`, a Kullback-Leibler divergence in nats.
    """
    refit: Fit | None = None
    """The better fit, if a draw had a higher likelihood than `fit`."""
    intervals: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The 95% intervals to report, a row a free parameter: `estimate`, `lower`, `upper` and `method`.

    That is "wald" where Wald's holds; "profile+posterior", which spans those two; or "sandwich", where the noise
    has heavy tails or a changing variance. They are confidence intervals, so a user's priors do not enter them.
    For MAP they are credible intervals, by "laplace" or "posterior".
    """

    @property
    def headline(self) -> str:
        """The verdict in plain words."""
        return judgement_of(self).headline

    def summary(self) -> Summary:
        """The verdict, the intervals to report, their grounds and the findings, for a terminal or a notebook."""
        design = record_of(self.fit).design
        rows = {
            name: [
                number(row["estimate"], row["sd"]),
                interval(self.intervals.loc[name, "lower"], self.intervals.loc[name, "upper"], row["sd"]),
                self.intervals.loc[name, "method"],
                *(number(row[column], row["sd"]) for column in ("std_error", "mean", "sd")),
                f"{row['wald_mass']:.0%}" + (" " if row["agrees"] else "!"),
            ]
            for name, row in self.table[design.specification.free].iterrows()
        }
        columns = [
            f"{judgement_of(self).estimator}\nestimate",
            "95% interval\nto report",
            "method",
            "std.\nerror",
            "posterior\nmean",
            "sd",
        ]
        columns.append("mass in\nWald")
        worst = self.table["r_hat"].max(), self.table["ess_bulk"].min()
        health = "R-hat is at most {:.3f}, and bulk ESS at least {:,.0f}.".format(*worst)
        lines = [
            f"Verdict: {self.verdict}. {self.headline}",
            health,
            *filter(None, [design.observations.note]),
        ]
        return Summary(describe(design), lines, pd.DataFrame.from_dict(rows, "index", columns=columns), self.findings)

    def to_html(
        self, path: str | os.PathLike[str], *, steps: int | None = None, exog: Any = None, command: str | None = None
    ) -> None:
        """Write the report: one file that works offline.

        Args:
            steps: How far to forecast. None: two seasons, or a sixth of the sample.
            exog: The regressors' future values, without which a model that has any shows no forecast.
            command: What reproduces the result, to be shown in place of the equivalent Python.
        """
        from .report import write_report

        write_report(self.fit, self.posterior, judgement_of(self), path, steps, exog, command)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def judgement_of(check: CrossCheck) -> Judgement:
    return Judgement(
        check.verdict,
        check.findings,
        check.table,
        check.joint,
        check.refit,
        check.intervals,
        "ML" if isinstance(check.fit, Fit) else "MAP",
    )


def cross_check(fit: Fit | MapFit, posterior: Posterior) -> CrossCheck:
    """Judge a fit's standard errors by the posterior of the same model and data.

    Under a user's priors, ML is judged by the likelihood alone, and a finding gives the priors' pull. A MAP estimate's
    Laplace errors are judged by the posterior as it is, which must have the same priors.
    """
    _require_same(fit, posterior)
    with showing_progress("Checking", delay=PROGRESS_DELAY), reusing_workspace():
        found = judge(fit, posterior) if isinstance(fit, Fit) else judge_laplace(fit, posterior)
    return CrossCheck(
        fit, posterior, found.verdict, found.findings, found.table, found.joint, found.refit, found.intervals
    )


def _require_same(fit: Fit | MapFit, posterior: Posterior) -> None:
    if not (isinstance(fit, Fit | MapFit) and isinstance(posterior, Posterior)):
        raise TypeError(
            "cross_check takes the result of model.fit() or model.fit_map(), and then that of model.sample()."
        )
    ours, theirs = record_of(fit).estimate.design, draws_of(posterior).design
    if ours.specification != theirs.specification:
        details = [f"{describe(each)}, in {', '.join(each.specification.free_names)}" for each in (ours, theirs)]
        raise ModelError(
            f"The fit and the posterior are of different models: {details[0]}; and {details[1]}. "
            "Make both from one ARIMA."
        )
    same = ours.observations.equals(theirs.observations) and np.array_equal(
        ours.observations.exog, theirs.observations.exog, equal_nan=True
    )
    if not same or record_of(fit).appended is not None:
        raise DataError("The fit and the posterior are of different data. Make both from one ARIMA.")
