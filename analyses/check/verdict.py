"""The verdict on a fit's standard errors."""

from dataclasses import dataclass, replace

import pandas as pd

from ...mle.checks import Finding
from ...mle.fit import Fit, record_of
from ...mle.record import FitRecord
from ...mle.search import maximise
from ...posterior.result import Posterior, draws_of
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


@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict and its grounds. `CrossCheck` describes the fields."""

    verdict: str
    findings: list[Finding]
    table: pd.DataFrame
    joint: pd.Series
    refit: Fit | None = None

    @property
    def headline(self) -> str:
        if self.verdict == "inconclusive":
            return "The sampler failed, so the ML table could not be checked."
        if self.verdict == "disagree":
            return "The ML table should not be reported as it stands."
        if any(finding.code in ABOUT_THE_MODEL for finding in self.findings):
            return "The ML table matches the posterior, but the residuals cast doubt on the model itself."
        return "The ML table can be reported as it stands."


def judge(fit: Fit, posterior: Posterior) -> Judgement:
    """Both must be of one model and its data."""
    estimate, draws, table = record_of(fit).estimate, draws_of(posterior), parameter_table(fit, posterior)
    joint = joint_figures(estimate, draws, float(table["ess_bulk"].min()))
    refit, findings = None, list(fit.findings)
    if (gain := draws.logliks.max() - fit.loglik) > HIGHER:
        best = draws.params[draws.logliks.argmax(), estimate.design.specification.coefficients]
        refit = Fit(FitRecord(maximise(estimate.design, first=[best])))
        message = (
            f"A posterior draw beats the fit's log-likelihood by {gain:.3f}, so the fit is not the maximum. The "
            f"search from that draw reaches {refit.loglik:.3f}, up from {fit.loglik:.3f}: use check.refit."
        )
        findings.insert(0, Finding("better_maximum", message))
    if posterior.findings:
        return Judgement("inconclusive", posterior.findings + findings, table, joint, refit)

    codes, sensitivity = {finding.code for finding in findings}, list(causes.prior_sensitivity(posterior))
    if table["agrees"].all() and joint["agrees"] and not codes & DISQUALIFYING:
        # A rival maximum that holds next to none of the posterior does no harm.
        harmless = [finding for finding in findings if finding.code != "multimodal"]
        return Judgement("agree", sensitivity + harmless, table, joint)
    shapes = [finding for finding in causes.shape_causes(draws) if finding.code not in codes]
    reasons = [
        *(each for each in findings if each.code not in ABOUT_THE_MODEL),
        *shapes,
        *sensitivity,
        *causes.mismatch(table, joint),
    ]
    if refit is None:
        reasons[-1] = replace(reasons[-1], message=f"{reasons[-1].message} {causes.advice(table)}")
    findings = reasons + [finding for finding in findings if finding.code in ABOUT_THE_MODEL]
    return Judgement("disagree", findings, table, joint, refit)
