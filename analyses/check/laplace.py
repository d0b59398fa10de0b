"""The steps of the cross-check of a maximum a posteriori (MAP) fit.

The standard errors of a MAP fit come from the Laplace approximation: a normal distribution at the posterior mode, with
the curvature of the log-posterior there. They are compared with draws from the posterior under the same priors.
"""

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.search import maximise
from armacheck.posterior.external import is_mismatched
from armacheck.posterior.map import MapFit, priors_of
from armacheck.posterior.result import Posterior, draws_of, groups_of
from armacheck.posterior.sampling import sample_again
from armacheck.support.basics import ModelError, Vector

from .agreement import joint_statistics, parameter_table
from .intervals import credible_intervals
from .thresholds import AGREEMENT
from .verdict import Evidence, Judgement, decide_verdict, explain_verdict

# Two sets of priors count as the same if their log-densities match at this many draws, to this tolerance.
N_DRAWS_COMPARED = 20
LOG_PRIOR_TOLERANCE = 1e-6


def judge_laplace(fit: MapFit, posterior: Posterior) -> Judgement:
    """Cross-check a MAP fit against a posterior of the same model and data.

    Raises:
        ModelError: The fit and the posterior have different priors.
    """
    checked_posterior = under_priors_of(fit, posterior)
    draws = draws_of(checked_posterior)
    table, joint, log_prior_ratios = _compare(fit, checked_posterior)

    findings = list(fit.findings)
    gain = (draws.logliks + log_prior_ratios).max() - fit.loglik
    if gain > AGREEMENT.max_gain_of_a_draw:
        message = f"A draw beats the estimate's log-posterior by {gain:.3f}, so MAP did not find the maximum."
        findings.insert(0, Finding("better_maximum", message))

    evidence = Evidence(
        estimator="MAP",
        draws=draws,
        table=table,
        joint=joint,
        fit_findings=findings,
        sampler_failures=posterior.findings or checked_posterior.findings,
    )
    verdict = decide_verdict(evidence)
    intervals = credible_intervals(table, draws, agrees=verdict == "agree")

    if checked_posterior is not posterior:
        # The numbers that are shown describe the user's own draws, but the fit is not marked down for them.
        table, joint, _ = _compare(fit, posterior)
        table["agrees"] = evidence.table["agrees"]
        joint["agrees"] = evidence.joint["agrees"]

    return Judgement(
        verdict=verdict,
        findings=explain_verdict(verdict, evidence, prior_findings=[]),
        table=table,
        joint=joint,
        refit=None,
        intervals=intervals,
        estimator="MAP",
    )


def under_priors_of(fit: MapFit, posterior: Posterior) -> Posterior:
    """Return `posterior`, unless its draws were found not to be from it. Then sample under the fit's priors."""
    if not is_mismatched(groups_of(posterior).attrs):
        return posterior
    priors = priors_of(fit)
    return sample_again(posterior, maximise(priors.likelihood.design), priors, posterior.seed)


def _compare(fit: MapFit, posterior: Posterior) -> tuple[pd.DataFrame, pd.Series, Vector]:
    """Return the parameter table, the joint statistics, and each draw's log-prior minus the estimate's."""
    log_prior_ratios = _log_prior_ratios(fit, posterior)
    table = parameter_table(fit, posterior)
    min_ess = float(table["ess_bulk"].min())
    joint = joint_statistics(record_of(fit).estimate, draws_of(posterior), min_ess, log_prior_ratios)
    return table, joint, log_prior_ratios


def _log_prior_ratios(fit: MapFit, posterior: Posterior) -> Vector:
    """Return each draw's log-prior minus the estimate's, after checking that both have the same priors.

    The priors are compared by their densities, because their descriptions round the numbers.
    """
    from armacheck.posterior.model import PriorDensity  # It imports PyMC, which only a MAP cross-check needs.

    priors = priors_of(fit)
    stored_log_priors = groups_of(posterior)["log_prior"]["all"].to_numpy().ravel()

    # Evaluate the fit's priors at the first few draws, and then at the estimate. The density is that of the parameters
    # of the standardised data; subtracting `log_volume` gives it in the data's units, as the posterior stores it.
    draw_points = priors.likelihood.to_point(draws_of(posterior).params[:N_DRAWS_COMPARED])
    points = np.vstack([draw_points, record_of(fit).estimate.point])
    log_priors = PriorDensity(priors).values(points) - priors.log_volume
    at_draws = log_priors[:-1]
    at_estimate = log_priors[-1]

    expected = stored_log_priors[:N_DRAWS_COMPARED]
    if not np.allclose(at_draws, expected, rtol=LOG_PRIOR_TOLERANCE, atol=LOG_PRIOR_TOLERANCE):
        fit_priors = priors.describe() or "the defaults"
        posterior_priors = groups_of(posterior).attrs["priors"] or "the defaults"
        raise ModelError(
            f"The MAP estimate and the posterior have different priors ({fit_priors}; and {posterior_priors}), so a "
            "difference between them would say nothing about the Laplace errors. Give both the same priors."
        )

    # An estimate on the bound of a prior may lie a rounding error outside it, where the density is zero.
    if not np.isfinite(at_estimate):
        at_estimate = stored_log_priors.max()
    return np.asarray(stored_log_priors - at_estimate)
