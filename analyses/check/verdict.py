"""The verdict on a fit's standard errors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.fit import Fit
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise
from armacheck.posterior.priors import Priors
from armacheck.posterior.result import Draws, Posterior, draws_of
from armacheck.posterior.sampling import quick_draws, sample

from . import causes
from .agreement import joint_figures, parameter_table, rows_agree
from .intervals import LAPLACE, WALD, intervals
from .overfitting import underfitting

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
ABOUT_THE_MODEL = {"autocorrelated_residuals", "heteroskedastic", "non_gaussian", "outliers", "underfitted"}
HIGHER = 1e-3
# The fewest and most quick draws, and the rows that they may pass over in all.
QUICK, QUICK_ROWS = (200, 4000), 4e6
ADVICE = "Report the intervals given here (check.intervals) in place of the standard errors."


@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict and its grounds. `CrossCheck` describes the fields."""

    verdict: str
    findings: list[Finding]
    table: pd.DataFrame
    joint: pd.Series
    refit: Fit | None
    intervals: pd.DataFrame
    estimator: str = "ML"

    @property
    def headline(self) -> str:
        if self.verdict == "inconclusive":
            return f"The sampler failed, so the {self.estimator} table could not be checked."
        if self.verdict == "disagree":
            return f"The {self.estimator} table should not be reported as it stands."
        if any(finding.code in ABOUT_THE_MODEL for finding in self.findings):
            return (
                f"The {self.estimator} table matches the posterior, but the residuals cast doubt on the model itself."
            )
        if any(finding.code == "prior_sensitive" for finding in self.findings):
            return (
                "The standard errors describe the likelihood, but the posterior differs: it also reflects its priors."
            )
        if not self.intervals["method"].isin([WALD, LAPLACE]).all():
            return (
                "The standard errors hold, but report the intervals given here: some Wald intervals are a little off."
            )
        return f"The {self.estimator} table can be reported as it stands."


def judge(fit: Fit, posterior: Posterior) -> Judgement:
    """Both must be of one model and its data."""
    estimate, flat = record_of(fit).estimate, _without_priors(fit, posterior)
    draws, table = draws_of(flat), parameter_table(fit, flat)
    joint = joint_figures(estimate, draws, float(table["ess_bulk"].min()))
    refit, findings = None, list(fit.findings)
    highest = max(draws, draws_of(posterior), key=lambda each: each.logliks.max())
    if (gain := highest.logliks.max() - fit.loglik) > HIGHER:
        best = highest.params[highest.logliks.argmax(), estimate.design.specification.coefficient_slice]
        refit = Fit(FitRecord(maximise(estimate.design, first=[best])))
        message = (
            f"A posterior draw beats the fit's log-likelihood by {gain:.3f}, so the fit is not the maximum. The "
            f"search from that draw reaches {refit.loglik:.3f}, up from {fit.loglik:.3f}: use check.refit."
        )
        findings.insert(0, Finding("better_maximum", message))
    else:
        findings += underfitting(estimate)
    failure, codes = posterior.findings or flat.findings, {finding.code for finding in findings}
    found = intervals(fit, table, draws.params, not failure and is_agreed(table, joint, findings), codes)
    judgement = Judgement("", findings, table, joint, refit, found)
    if flat is posterior:
        return conclude(judgement, draws, failure, [] if failure else list(causes.prior_sensitivity(posterior)))
    # The figures that are shown are those of the posterior that was given.
    shown = parameter_table(fit, posterior).assign(agrees=table["agrees"])
    shown_joint = joint_figures(estimate, draws_of(posterior), float(shown["ess_bulk"].min()))
    shown_joint["agrees"] = joint["agrees"]
    pull = [] if failure else list(causes.prior_pull(shown, draws)) or list(causes.prior_sensitivity(posterior))
    return replace(conclude(judgement, draws, failure, pull), table=shown, joint=shown_joint)


def is_agreed(table: pd.DataFrame, joint: pd.Series, findings: list[Finding]) -> bool:
    return bool(table["agrees"].all() and joint["agrees"] and not any(each.code in DISQUALIFYING for each in findings))


def conclude(grounds: Judgement, draws: Draws, failure: list[Finding], pull: list[Finding]) -> Judgement:
    """With its verdict, and its findings completed by the sampler's `failure`, the priors' `pull` and the causes."""
    findings, codes = grounds.findings, {finding.code for finding in grounds.findings}
    if failure:
        return replace(grounds, verdict="inconclusive", findings=failure + findings)
    if is_agreed(grounds.table, grounds.joint, findings):
        # A rival maximum that holds next to none of the posterior does no harm.
        return replace(grounds, verdict="agree", findings=pull + [f for f in findings if f.code != "multimodal"])
    reasons = [
        *(each for each in findings if each.code not in ABOUT_THE_MODEL),
        *(each for each in causes.shape_causes(draws) if each.code not in codes),
        *causes.mismatch(grounds.table, grounds.joint, grounds.estimator),
    ]
    if grounds.refit is None:
        reasons[-1] = replace(reasons[-1], message=f"{reasons[-1].message} {ADVICE}")
    doubts = [each for each in findings if each.code in ABOUT_THE_MODEL]
    return replace(grounds, verdict="disagree", findings=reasons + pull + doubts)


def is_regular(fit: Fit, generator: np.random.Generator) -> bool:
    """Whether the posterior is likely to agree: by the verdict's own limits, on draws that take milliseconds."""
    estimate = record_of(fit).estimate
    count = int(np.clip(QUICK_ROWS / estimate.design.nobs, *QUICK))
    draws = quick_draws(estimate.likelihood, estimate.maxima, count, generator, logliks=True)
    return bool(rows_agree(estimate, draws.params, count).all() and joint_figures(estimate, draws, count)["agrees"])


def _without_priors(fit: Fit, posterior: Posterior) -> Posterior:
    """ML answers for the likelihood's shape alone, so under a user's priors that is sampled as well."""
    if not posterior.idata.attrs["priors"]:
        return posterior
    estimate, (chains, draws, _) = record_of(fit).estimate, draws_of(posterior).chains.shape
    return sample(estimate, Priors(estimate.likelihood, {}), draws, chains, posterior.seed, "nuts")
