"""The rule that turns the evidence of a cross-check into a verdict, and the findings that go with each verdict."""

from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from armacheck.analyses.effects import AVERAGED, NEIGHBOURS_CODE
from armacheck.mle.checks import Finding
from armacheck.mle.fit import Fit
from armacheck.posterior.external import WRONG_POSTERIOR
from armacheck.posterior.result import Draws

from .causes import non_normality_findings, root_findings
from .intervals import LAPLACE, WALD

Verdict = Literal["agree", "disagree", "inconclusive"]
Estimator = Literal["ML", "MAP"]

# With a finding of one of these codes the usual standard errors do not hold, however normal the posterior may look.
DISQUALIFYING_CODES = {
    "better_maximum",
    "boundary",
    "near_cancellation",
    "near_unit_root",
    "not_converged",
    "singular_hessian",
    "unidentified_rate",
}
# These codes say that the model itself may be wrong. The fit and the posterior both assume the model, so their
# agreement says nothing about that. Such findings change the headline, and never the verdict.
MISSPECIFICATION = {"autocorrelated_residuals", "heteroskedastic", "non_gaussian", "outliers", "underfitted"}

ADVICE_ON_DISAGREEMENT = "Report the intervals given here (check.intervals) in place of the standard errors."


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that a verdict and its explanation are based on.

    Attributes:
        estimator: Whether the fit is by maximum likelihood ("ML") or maximum a posteriori ("MAP").
        draws: The posterior draws that the fit is compared with.
        table: The comparison of each parameter, from `parameter_table`.
        joint: The comparison of all parameters together, from `joint_statistics`.
        fit_findings: The fit's own findings, with `better_maximum` or `underfitted` if the cross-check found them.
        sampler_failures: The findings that say that the draws cannot be trusted. It is empty if they can.
        refit: The better fit, if a draw had a higher likelihood than a maximum likelihood fit.
    """

    estimator: Estimator
    draws: Draws
    table: pd.DataFrame
    joint: pd.Series
    fit_findings: list[Finding]
    sampler_failures: list[Finding]
    refit: Fit | None = None

    @property
    def finding_codes(self) -> set[str]:
        """The codes of the findings about the fit."""
        return {finding.code for finding in self.fit_findings}


def decide_verdict(evidence: Evidence) -> Verdict:
    """Decide whether the fit's standard errors can be reported. `AgreementThresholds` holds the limits."""
    if evidence.sampler_failures:
        return "inconclusive"

    every_parameter_agrees = evidence.table["agrees"].all()
    agrees_jointly = evidence.joint["agrees"]
    is_disqualified = bool(evidence.finding_codes & DISQUALIFYING_CODES)
    if every_parameter_agrees and agrees_jointly and not is_disqualified:
        return "agree"
    return "disagree"


def explain_verdict(verdict: Verdict, evidence: Evidence, prior_findings: list[Finding]) -> list[Finding]:
    """List the findings to show with a verdict, the most important first.

    Args:
        verdict: The result of `decide_verdict`.
        evidence: What that verdict is based on.
        prior_findings: The findings on the influence of the priors.
    """
    if verdict == "inconclusive":
        return evidence.sampler_failures + evidence.fit_findings

    if verdict == "agree":
        # The posterior is close to normal, so any other local maximum holds too little of it to matter.
        relevant = [finding for finding in evidence.fit_findings if finding.code != "multimodal"]
        return prior_findings + relevant

    misspecification = [finding for finding in evidence.fit_findings if finding.code in MISSPECIFICATION]
    return _causes_of_disagreement(evidence) + prior_findings + misspecification


def _causes_of_disagreement(evidence: Evidence) -> list[Finding]:
    """List the causes seen at the estimate, then those seen only in the draws, and then the intervals that fail."""
    causes = [finding for finding in evidence.fit_findings if finding.code not in MISSPECIFICATION]
    causes += [finding for finding in root_findings(evidence.draws) if finding.code not in evidence.finding_codes]
    causes += non_normality_findings(evidence.table, evidence.joint, evidence.estimator)

    # The last cause ends by saying what to do. If there is a better fit, its finding has already said to use that.
    if evidence.refit is None:
        last = causes[-1]
        causes[-1] = replace(last, message=f"{last.message} {ADVICE_ON_DISAGREEMENT}")
    return causes


@dataclass(frozen=True, eq=False)
class Judgement:
    """The outcome of a cross-check, without the fit and the posterior. `CrossCheck` describes the tables in full.

    Attributes:
        verdict: "agree", "disagree" or "inconclusive".
        findings: The reasons for the verdict, and any other warnings.
        table: The comparison of each parameter's estimate with its posterior.
        joint: The comparison of all parameters together.
        refit: The better fit, if a draw had a higher likelihood than a maximum likelihood fit.
        intervals: The 95% intervals to report.
        estimator: Whether the fit is by maximum likelihood ("ML") or maximum a posteriori ("MAP").
    """

    verdict: Verdict
    findings: list[Finding]
    table: pd.DataFrame
    joint: pd.Series
    refit: Fit | None
    intervals: pd.DataFrame
    estimator: Estimator

    @property
    def headline(self) -> str:
        """The verdict in one sentence. After "agree" it gives the most serious reservation, if there is one."""
        codes = {finding.code for finding in self.findings}
        if WRONG_POSTERIOR in codes:
            return f"The draws are not from this posterior, so the {self.estimator} table could not be checked."
        if self.verdict == "inconclusive":
            return f"The sampler failed, so the {self.estimator} table could not be checked."
        if self.verdict == "disagree":
            return f"The {self.estimator} table should not be reported as it stands."

        if codes & MISSPECIFICATION:
            return (
                f"The {self.estimator} table matches the posterior, but the residuals cast doubt on the model itself."
            )
        if NEIGHBOURS_CODE in codes:
            return "The standard errors hold if the orders are right, but other likely orders give other intervals."
        if (self.intervals["method"] == AVERAGED).any():
            return "The standard errors hold for the chosen model. Report the intervals here, which count the choosing."
        if "prior_sensitive" in codes:
            return (
                "The standard errors describe the likelihood, but the posterior differs: it also reflects its priors."
            )
        if not self.intervals["method"].isin([WALD, LAPLACE]).all():
            return (
                "The standard errors hold, but report the intervals given here: some Wald intervals are a little off."
            )
        return f"The {self.estimator} table can be reported as it stands."
