"""Maximum likelihood beside the posterior, and the verdict."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..mle.display import Summary, interval, number
from ..mle.findings import Finding
from ..mle.fitted import describe
from ..mle.maximum import maximise
from ..mle.result import Fit
from ..models.errors import DataError, ModelError
from ..posterior.result import Posterior
from . import causes
from .agreement import joint_figures, parameter_table

# With any of these the usual errors do not hold, however normal the posterior may look.
DISQUALIFYING = {
    "better_maximum",
    "boundary",
    "near_cancellation",
    "near_unit_root",
    "not_converged",
    "singular_hessian",
}
# Both inferences assume the model, so their agreement says nothing about these.
ABOUT_THE_MODEL = {"autocorrelated_residuals", "non_gaussian"}
HIGHER = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """Whether a fit's table can be reported as it stands. `cross_check` makes one."""

    fit: Fit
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

    @property
    def headline(self) -> str:
        """The verdict in plain words."""
        if self.verdict == "inconclusive":
            return "The sampler failed, so the ML table could not be checked."
        if self.verdict == "disagree":
            return "The ML table should not be reported as it stands."
        if any(finding.code in ABOUT_THE_MODEL for finding in self.findings):
            return "The ML table matches the posterior, but the residuals cast doubt on the model itself."
        return "The ML table can be reported as it stands."

    def summary(self) -> Summary:
        """The verdict, the main columns of `table` and the findings, for a terminal or a notebook."""
        rows = {
            name: [
                *(number(row[column], row["sd"]) for column in ("estimate", "std_error")),
                interval(row["wald_lower"], row["wald_upper"], row["sd"]),
                *(number(row[column], row["sd"]) for column in ("mean", "sd")),
                interval(row["lower"], row["upper"], row["sd"]),
                f"{row['wald_mass']:.0%}" + (" " if row["agrees"] else "!"),
            ]
            for name, row in self.table[self.fit._specification.free].iterrows()
        }
        columns = [
            "ML\nestimate",
            "std.\nerror",
            "Wald\n95%",
            "posterior\nmean",
            "sd",
            "posterior\n95%",
            "mass in\nWald",
        ]
        worst = self.table["r_hat"].max(), self.table["ess_bulk"].min()
        health = "R-hat is at most {:.3f}, and bulk ESS at least {:,.0f}.".format(*worst)
        lines = [
            f"Verdict: {self.verdict}. {self.headline}",
            health,
            *filter(None, [self.fit._design.observations.note]),
        ]
        return Summary(
            describe(self.fit._design), lines, pd.DataFrame.from_dict(rows, "index", columns=columns), self.findings
        )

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

        write_report(self, path, steps, exog, command)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def cross_check(fit: Fit, posterior: Posterior) -> CrossCheck:
    """Judge a fit's standard errors by the posterior of the same model and data."""
    _require_same(fit, posterior)
    table = parameter_table(fit, posterior)
    joint = joint_figures(fit, posterior, float(table["ess_bulk"].min()))
    refit, findings = None, list(fit.findings)
    if (gain := posterior._logliks.max() - fit.loglik) > HIGHER:
        best = posterior._params[posterior._logliks.argmax(), fit._specification.coefficients]
        refit = Fit(maximise(fit._design, first=[best]))
        message = (
            f"A posterior draw beats the fit's log-likelihood by {gain:.3f}, so the fit is not the maximum. The "
            f"search from that draw reaches {refit.loglik:.3f}, up from {fit.loglik:.3f}: use check.refit."
        )
        findings.insert(0, Finding("better_maximum", message))
    if posterior.findings:
        return CrossCheck(fit, posterior, "inconclusive", posterior.findings + findings, table, joint, refit)

    codes, sensitivity = {finding.code for finding in findings}, list(causes.prior_sensitivity(fit, posterior))
    if table["agrees"].all() and joint["agrees"] and not codes & DISQUALIFYING:
        # A rival maximum that holds next to none of the posterior does no harm.
        harmless = [finding for finding in findings if finding.code != "multimodal"]
        return CrossCheck(fit, posterior, "agree", sensitivity + harmless, table, joint)
    shapes = [finding for finding in causes.shape_causes(fit, posterior) if finding.code not in codes]
    reasons = [
        *(each for each in findings if each.code not in ABOUT_THE_MODEL),
        *shapes,
        *sensitivity,
        *causes.mismatch(table, joint),
    ]
    if refit is None:
        reasons[-1] = replace(reasons[-1], message=f"{reasons[-1].message} {causes.advice(table)}")
    findings = reasons + [finding for finding in findings if finding.code in ABOUT_THE_MODEL]
    return CrossCheck(fit, posterior, "disagree", findings, table, joint, refit)


def _require_same(fit: Fit, posterior: Posterior) -> None:
    if not (isinstance(fit, Fit) and isinstance(posterior, Posterior)):
        raise TypeError("cross_check takes the result of model.fit(), and then that of model.sample().")
    ours, theirs = fit._estimate.design, posterior._design
    if ours.specification != theirs.specification:
        details = [f"{describe(each)}, in {', '.join(each.specification.free_names)}" for each in (ours, theirs)]
        raise ModelError(
            f"The fit and the posterior are of different models: {details[0]}; and {details[1]}. "
            "Make both from one ARIMA."
        )
    same = ours.observations.equals(theirs.observations) and np.array_equal(
        ours.observations.exog, theirs.observations.exog, equal_nan=True
    )
    if not same or fit._extended is not None:
        raise DataError("The fit and the posterior are of different data. Make both from one ARIMA.")
