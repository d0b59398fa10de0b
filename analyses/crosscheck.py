"""The public face of the cross-check: the function `cross_check` and its result. The work is done in `check`."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.display import Summary, as_html, interval, number
from armacheck.mle.fit import Fit
from armacheck.models.data import Design, describe
from armacheck.posterior.external import describe_sampler
from armacheck.posterior.from_tree import posterior_from_tree
from armacheck.posterior.map import MapFit, priors_of
from armacheck.posterior.priors import Priors
from armacheck.posterior.result import Posterior, draws_of, groups_of
from armacheck.support.basics import PROGRESS_DELAY, DataError, ModelError, keeping_warning_filters, showing_progress
from armacheck.support.native import reusing_workspace

from .check import (
    CheckedFit,
    Judgement,
    Verdict,
    for_given_model,
    impulse_response,
    judge_laplace,
    judge_maximum_likelihood,
    quantity,
    under_flat_priors,
    under_priors_of,
)


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The verdict on whether a fit's standard errors can be reported, with the intervals to report.

    `cross_check` makes one. Print it for a summary, or write the full report with `to_html`.

    Attributes:
        fit: The fit that was checked.
        posterior: The posterior that it was checked against.
        verdict: "agree" if the standard errors hold, "disagree" if they do not, or "inconclusive" if the sampler
            failed or its draws are not from this posterior.
        findings: The reasons for the verdict and any other warnings, each with what to do about it.
        table: The evidence on each parameter, with the rows of `Fit.params`. The columns are:

            - `estimate` and `std_error`, from the fit;
            - `wald_lower`, `wald_upper`, `profile_lower` and `profile_upper`, the ends of its 95% intervals (a MAP fit
              has no profile interval);
            - the columns of `Posterior.summary`;
            - `shift`, the posterior mean minus the estimate, in posterior standard deviations;
            - `width_ratio`, the width of the posterior's 95% interval divided by that of the Wald interval;
            - `wald_mass` and `profile_mass`, the share of the draws in each of the fit's intervals;
            - `agrees`, whether this parameter passes the check.

        joint: The evidence on all the free parameters together. A draw's deviance is twice the amount by which its
            log-likelihood is below the maximum, and should have a chi-square distribution. The entries are:

            - `parameters`, the number of free parameters;
            - `mean_deviance`, which should be close to that number;
            - `deviance_mass`, the share of the draws in the 95% likelihood-ratio region;
            - `ellipse_mass`, the share in the 95% Wald ellipsoid of the parameters other than sigma2;
            - `normal_distance`, the Kullback-Leibler divergence in nats between a normal distribution fitted to the
              draws of those parameters and the fit's normal approximation;
            - `agrees`, whether both shares are large enough.

        refit: A better fit, if some draw had a higher likelihood than `fit`. Otherwise None.
        intervals: The 95% intervals to report, whatever the verdict. There is a row for each free parameter, with the
            columns `estimate`, `lower`, `upper` and `method`. For a maximum likelihood fit they are confidence
            intervals, which your priors do not affect, and the method is one of:

            - "wald", the estimate ± 1.96 standard errors, where that is accurate;
            - "profile+posterior", the shortest interval that contains the profile-likelihood interval and the
              posterior interval;
            - "sandwich", which also allows for noise with heavy tails or a changing variance;
            - "averaged", only in `Analysis.check`: a row of `Analysis.effects`, which allows for the choice of model.

            For a MAP fit they are credible intervals, and the method is "laplace" or "posterior".
    """

    fit: Fit | MapFit
    posterior: Posterior
    verdict: Verdict
    findings: list[Finding]
    table: pd.DataFrame
    joint: pd.Series
    refit: Fit | None = None
    intervals: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def headline(self) -> str:
        """The verdict in one plain sentence."""
        return judgement_of(self).headline

    def summary(self) -> Summary:
        """Summarise the verdict, the intervals to report, the evidence and the findings.

        Returns:
            A summary that prints as text in a terminal and displays as a table in a notebook. An exclamation mark
            follows each parameter that fails the check.
        """
        design = record_of(self.fit).design
        headings = [
            f"{judgement_of(self).estimator}\nestimate",
            "95% interval\nto report",
            "method",
            "std.\nerror",
            "posterior\nmean",
            "sd",
            "mass in\nWald",
        ]
        free_rows = self.table[design.specification.free]
        cells = {name: _summary_cells(row, self.intervals.loc[name]) for name, row in free_rows.iterrows()}
        table = pd.DataFrame.from_dict(cells, "index", columns=headings)

        max_r_hat = self.table["r_hat"].max()
        min_ess = self.table["ess_bulk"].min()
        n_chains, n_draws, _ = draws_of(self.posterior).chains.shape
        lines = [
            f"Verdict: {self.verdict}. {self.headline}",
            f"{n_chains} × {n_draws:,} draws by {describe_sampler(groups_of(self.posterior).attrs)}.",
            f"R-hat is at most {max_r_hat:.3f}, and bulk ESS at least {min_ess:,.0f}.",
        ]
        if design.observations.remarks:
            lines.append(design.observations.remarks)
        return Summary(describe(design), lines, table, self.findings)

    def impulse_response(self, steps: int) -> pd.DataFrame:
        """Estimate the effect on the series of one unit of noise, at each later period, with 95% intervals.

        The response is that of the undifferenced series, after any Box-Cox transform. Each interval is for its own lag,
        and is chosen as in `quantity`.

        Args:
            steps: The highest lag, at most 2,000.

        Returns:
            A DataFrame indexed by the lags 0, …, `steps`, with the columns `estimate`, `lower` and `upper`. The
            estimates are `Fit.psi_weights`.

        Raises:
            ModelError: `steps` is not a whole number from 1 to 2,000, or the response of an explosive model overflows.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
            >>> check = ac.cross_check(model.fit(), model.sample(seed=1))
            >>> check.impulse_response(3)["estimate"].round(2).tolist()
            [1.0, 1.04, 0.84, 0.62]
        """
        return impulse_response(self._checked_fit, steps)

    def quantity(self, expression: str | Callable[[pd.Series], float]) -> pd.Series:
        """Estimate a smooth function of the parameters, with its standard error and the 95% interval to report.

        Args:
            expression: A formula in the parameters' names, with numbers, `+ - * / ^`, `log`, `exp` and `sqrt`. A name
                that is not a plain word goes between backticks. Or a function that takes the parameters as a Series
                and returns one number, which is NaN where the quantity is undefined.

        Returns:
            A Series with the entries `estimate`, `std_error` (by the delta method), `lower`, `upper` and `method`. A
            parameter by itself has its row of `intervals`. Otherwise, for a maximum likelihood fit, the method is:

            - "wald", the estimate ± 1.96 standard errors, where that is accurate;
            - "wald+posterior", the shortest interval that contains that one and the posterior's under flat priors;
            - "posterior", the posterior's alone, if there is no standard error;
            - "sandwich", which also contains the robust interval, if a parameter in the quantity has that method.

            For a MAP fit it is "laplace" or "posterior".

        Raises:
            ModelError: The formula cannot be read or has an unknown name; the function does not return one
                number; or the quantity is undefined at the estimates or in more than 2.5% of the posterior.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
            >>> check = ac.cross_check(model.fit(), model.sample(seed=1))
            >>> persistence = check.quantity("ar1 + ar2")
            >>> print(f"{persistence['estimate']:.3f} ({persistence['std_error']:.3f})")
            0.794 (0.056)
        """
        return quantity(self._checked_fit, expression)

    def to_html(
        self, path: str | os.PathLike[str], *, steps: int | None = None, exog: Any = None, command: str | None = None
    ) -> None:
        """Write the full report, with its figures, as one HTML file that works offline.

        Args:
            path: The file to write. An existing file is replaced only once the new one is complete.
            steps: The number of steps to forecast. None takes one step for each row of `exog`. Without `exog` it
                takes two seasonal cycles, or a sixth of the sample (up to 24 steps) if that is more.
            exog: The regressors' future values. If the model has regressors and this is None, the report shows
                one-step predictions in place of forecasts.
            command: The command that reproduces the result. None shows the equivalent Python.

        Raises:
            DataError: `exog` does not match the model's regressors or the number of steps.
            ModelError: `steps` is not a positive whole number.
            OSError: The file cannot be written.
        """
        from .report import write_report  # It imports matplotlib and ArviZ, which are slow to load.

        write_report(self.fit, self.posterior, judgement_of(self), path, steps, exog, command)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    @cached_property
    def _checked_fit(self) -> CheckedFit:
        """The fit with the draws that it was judged by, which for maximum likelihood are those under flat priors."""
        if isinstance(self.fit, Fit):
            posterior = under_flat_priors(self.fit, self.posterior)
        else:
            posterior = under_priors_of(self.fit, self.posterior)
        return CheckedFit(self.fit, draws_of(posterior).params, self.verdict == "agree", self.intervals)


def _summary_cells(row: pd.Series, reported: pd.Series) -> list[str]:
    """Format one parameter's line of the summary, from its rows of `CrossCheck.table` and `CrossCheck.intervals`."""
    sd = row["sd"]  # The posterior standard deviation decides how many digits are worth showing.
    flag = " " if row["agrees"] else "!"
    return [
        number(row["estimate"], sd),
        interval(reported["lower"], reported["upper"], sd),
        reported["method"],
        number(row["std_error"], sd),
        number(row["mean"], sd),
        number(sd, sd),
        f"{row['wald_mass']:.0%}{flag}",
    ]


def judgement_of(check: CrossCheck) -> Judgement:
    """Return the outcome of a cross-check as the plain record that the report is written from."""
    return Judgement(
        verdict=check.verdict,
        findings=check.findings,
        table=check.table,
        joint=check.joint,
        refit=check.refit,
        intervals=check.intervals,
        estimator="ML" if isinstance(check.fit, Fit) else "MAP",
    )


@keeping_warning_filters
def cross_check(fit: Fit | MapFit, posterior: Posterior | xr.DataTree) -> CrossCheck:
    """Check a fit's standard errors against the posterior of the same model and data.

    Standard errors assume that the likelihood has the shape of a normal density. Under the default flat priors the
    posterior is the normalised likelihood, so its draws show whether that is true. The verdict is "inconclusive" if
    the sampler failed, or if its draws are not from this posterior. It is "agree" if all of the following hold, within
    Monte Carlo error, and otherwise "disagree":

    - Each parameter's 95% Wald interval holds at least 91% of the posterior. The posterior's own interval is at least
      0.75 times as wide, and its median is within 0.75 standard errors of the estimate. (sigma2 is always skewed, so
      it is compared with an inverse gamma distribution instead.)
    - The joint 95% likelihood-ratio region and the 95% Wald ellipsoid each hold at least 85% of the posterior.
    - The fit has converged, its Hessian is not singular, no root is near the unit circle or nearly cancels another,
      and no draw has a higher likelihood.

    Args:
        fit: The result of `ARIMA.fit` or `ARIMA.fit_map`.
        posterior: The result of `ARIMA.sample` on the same model. If it has priors of your own, a maximum likelihood
            fit is judged by a second run under the default priors, and a finding says how far your priors move the
            posterior. A MAP fit is judged by this posterior as it is, and must have the same priors. This may also be
            any sampler's DataTree, as for `ARIMA.posterior_from`. Its draws are then taken to be under the priors of a
            MAP fit, or under the default priors for a maximum likelihood fit.

    Returns:
        The verdict, its reasons, and a 95% interval to report for each free parameter.

    Raises:
        TypeError: The arguments are not a fit and a posterior, in that order.
        ModelError: The two are of different models, a MAP fit and the posterior have different priors, or the fit is
            by the restricted likelihood.
        DataError: The two are of different data, observations have been appended to the fit, or a DataTree lacks
            usable draws of a parameter.

    Examples:
        Lake Huron's level is so persistent that the Wald interval for its mean is too short.

        >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
        >>> check = ac.cross_check(model.fit(), model.sample(seed=1))
        >>> check.verdict
        'disagree'
        >>> check.intervals.loc["mean", "method"]
        'profile+posterior'
    """
    _require_checkable(fit, posterior)
    if isinstance(posterior, xr.DataTree):
        priors = priors_of(fit) if isinstance(fit, MapFit) else Priors(record_of(fit).estimate.likelihood, {})
        posterior = posterior_from_tree(posterior, priors)
    _require_same_model_and_data(fit, posterior)

    with showing_progress("Checking", delay=PROGRESS_DELAY), reusing_workspace():
        if isinstance(fit, Fit):
            judgement = for_given_model(judge_maximum_likelihood(fit, posterior), fit, posterior.seed)
        else:
            judgement = judge_laplace(fit, posterior)
    return as_cross_check(fit, posterior, judgement)


def as_cross_check(fit: Fit | MapFit, posterior: Posterior, judgement: Judgement) -> CrossCheck:
    """Join the outcome of a cross-check to the fit and the posterior that it is about."""
    return CrossCheck(
        fit=fit,
        posterior=posterior,
        verdict=judgement.verdict,
        findings=judgement.findings,
        table=judgement.table,
        joint=judgement.joint,
        refit=judgement.refit,
        intervals=judgement.intervals,
    )


def _require_checkable(fit: Fit | MapFit, posterior: Posterior | xr.DataTree) -> None:
    """Raise an error unless the arguments are a fit that a posterior can check, and then some draws."""
    if not (isinstance(fit, Fit | MapFit) and isinstance(posterior, Posterior | xr.DataTree)):
        raise TypeError(
            "cross_check takes the result of model.fit() or model.fit_map(), and then that of model.sample() or "
            "pm.sample()."
        )
    if record_of(fit).estimate.design.specification.is_restricted:
        raise ModelError(
            "The cross-check compares the maximum of the likelihood of all the parameters with their posterior, and "
            "the restricted likelihood leaves out the mean and the regression coefficients. Check the fit with "
            "likelihood='exact': its posterior integrates them out, as REML does."
        )


def _require_same_model_and_data(fit: Fit | MapFit, posterior: Posterior) -> None:
    """Raise an error unless a fit and a posterior are of one model and one set of data."""
    fitted = record_of(fit).estimate.design
    sampled = draws_of(posterior).design
    if fitted.specification != sampled.specification:
        raise ModelError(
            f"The fit and the posterior are of different models: {_describe_with_parameters(fitted)}; and "
            f"{_describe_with_parameters(sampled)}. Make both from one ARIMA."
        )

    same_series = fitted.observations.equals(sampled.observations)
    same_regressors = np.array_equal(fitted.observations.exog, sampled.observations.exog, equal_nan=True)
    has_appended_data = record_of(fit).appended is not None
    if not same_series or not same_regressors or has_appended_data:
        raise DataError("The fit and the posterior are of different data. Make both from one ARIMA.")


def _describe_with_parameters(design: Design) -> str:
    """Describe a model and list its free parameters, since two models may differ only in which ones are fixed."""
    return f"{describe(design)}, in {', '.join(design.specification.free_names)}"
