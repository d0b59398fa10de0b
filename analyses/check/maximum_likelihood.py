"""The steps of the cross-check of a maximum likelihood fit.

Maximum likelihood makes a claim about the likelihood alone. It is therefore always compared with the posterior under
the default flat priors, called the "flat posterior" here, even if the user sampled under other priors.
"""

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.fit import Fit
from armacheck.mle.objectives import concentrate
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise
from armacheck.posterior.approximate import approximate_draws
from armacheck.posterior.external import is_mismatched
from armacheck.posterior.priors import Priors
from armacheck.posterior.result import Draws, Posterior, draws_of, groups_of
from armacheck.posterior.sampling import sample_again

from .agreement import joint_statistics, parameter_table, parameters_agree
from .intervals import confidence_intervals
from .overfitting import underfitting_findings
from .prior_effects import power_scaling_findings, prior_shift_findings
from .thresholds import AGREEMENT
from .verdict import Evidence, Judgement, decide_verdict, explain_verdict

# `is_likely_to_agree` must be quick, and each draw costs one pass over the series. It takes as many draws as keep
# draws × multiplications within the budget, but no fewer and no more than these limits.
QUICK_CHECK_BUDGET = 2e7
MIN_QUICK_DRAWS = 200
MAX_QUICK_DRAWS = 4000


def judge_maximum_likelihood(fit: Fit, posterior: Posterior) -> Judgement:
    """Cross-check a maximum likelihood fit against a posterior of the same model and data."""
    flat_posterior = under_flat_priors(fit, posterior)
    is_resampled = flat_posterior is not posterior

    evidence = _gather_evidence(fit, flat_posterior, posterior)
    verdict = decide_verdict(evidence)
    intervals = confidence_intervals(
        fit, evidence.table, evidence.draws.params, evidence.finding_codes, agrees=verdict == "agree"
    )

    table = evidence.table
    joint = evidence.joint
    if is_resampled:
        table, joint = _tables_of_user_draws(fit, posterior, evidence)

    prior_findings: list[Finding] = []
    if verdict != "inconclusive":
        # A shift from the flat posterior is the more direct sign, so power scaling is tried only if there is none.
        if is_resampled:
            prior_findings = prior_shift_findings(table, evidence.draws)
        if not prior_findings:
            prior_findings = power_scaling_findings(posterior)

    return Judgement(
        verdict=verdict,
        findings=explain_verdict(verdict, evidence, prior_findings),
        table=table,
        joint=joint,
        refit=evidence.refit,
        intervals=intervals,
        estimator="ML",
    )


def under_flat_priors(fit: Fit, posterior: Posterior) -> Posterior:
    """Return `posterior` if its draws are from the posterior under the default priors, and otherwise sample that."""
    attrs = groups_of(posterior).attrs
    if not attrs["priors"] and not is_mismatched(attrs):
        return posterior

    estimate = record_of(fit).estimate
    default_priors = Priors(estimate.likelihood, {})
    return sample_again(posterior, estimate, default_priors, posterior.seed)


def _gather_evidence(fit: Fit, flat_posterior: Posterior, user_posterior: Posterior) -> Evidence:
    """Compare the fit with the flat posterior, and look for a higher maximum or a better model.

    The two posteriors are the same object unless the user gave priors, or brought draws from another distribution.
    """
    estimate = record_of(fit).estimate
    flat_draws = draws_of(flat_posterior)
    table = parameter_table(fit, flat_posterior)
    joint = joint_statistics(estimate, flat_draws, float(table["ess_bulk"].min()))

    # A draw from either posterior can show that the fit is not the maximum, unless it may be outside the region.
    higher_draws = flat_draws
    if not is_mismatched(groups_of(user_posterior).attrs):
        higher_draws = max(flat_draws, draws_of(user_posterior), key=lambda draws: draws.logliks.max())
    gain = higher_draws.logliks.max() - fit.loglik
    refit = None
    if gain > AGREEMENT.max_gain_of_a_draw:
        refit = _refit_from_best_draw(fit, higher_draws)
        message = (
            f"A posterior draw beats the fit's log-likelihood by {gain:.3f}, so the fit is not the maximum. The "
            f"search from that draw reaches {refit.loglik:.3f}, up from {fit.loglik:.3f}: use check.refit."
        )
        findings = [Finding("better_maximum", message), *fit.findings]
    else:
        findings = [*fit.findings, *underfitting_findings(estimate)]

    return Evidence(
        estimator="ML",
        draws=flat_draws,
        table=table,
        joint=joint,
        fit_findings=findings,
        sampler_failures=user_posterior.findings or flat_posterior.findings,
        refit=refit,
    )


def _refit_from_best_draw(fit: Fit, draws: Draws) -> Fit:
    """Maximise the likelihood again, starting first from the draw with the highest likelihood."""
    design = record_of(fit).estimate.design
    coefficients = draws.params[draws.logliks.argmax(), design.specification.coefficient_slice]
    return Fit(FitRecord(maximise(design, first=[coefficients])))


def _tables_of_user_draws(fit: Fit, posterior: Posterior, evidence: Evidence) -> tuple[pd.DataFrame, pd.Series]:
    """Return the parameter table and the joint statistics to show when the user's draws are not the flat ones.

    Their numbers describe the user's own posterior. Their `agrees` entries come from the flat posterior in
    `evidence`, as the verdict does.
    """
    table = parameter_table(fit, posterior).assign(agrees=evidence.table["agrees"])
    joint = joint_statistics(record_of(fit).estimate, draws_of(posterior), float(table["ess_bulk"].min()))
    joint["agrees"] = evidence.joint["agrees"]
    return table, joint


def is_likely_to_agree(fit: Fit, generator: np.random.Generator) -> bool:
    """Predict, in milliseconds, whether the posterior is close to the fit's normal approximation.

    This applies the verdict's limits on each parameter and on all of them jointly, but to approximate draws, which it
    treats as independent. It does not look at the fit's findings.
    """
    estimate = record_of(fit).estimate
    n_draws = int(np.clip(QUICK_CHECK_BUDGET / concentrate(estimate.likelihood).cost, MIN_QUICK_DRAWS, MAX_QUICK_DRAWS))
    draws = approximate_draws(estimate.likelihood, estimate.maxima, n_draws, generator, logliks=True)

    if not parameters_agree(estimate, draws.params, ess=n_draws).all():
        return False
    return bool(joint_statistics(estimate, draws, ess=n_draws)["agrees"])
