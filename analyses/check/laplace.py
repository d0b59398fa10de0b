"""The verdict on MAP's Laplace errors, by the posterior under the same priors."""

import numpy as np

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.posterior.map import MapFit, priors_of
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import ModelError, Vector

from .agreement import joint_figures, parameter_table
from .intervals import credible_intervals
from .verdict import HIGHER, Judgement, conclude, is_agreed

COMPARED = 20


def judge_laplace(best: MapFit, posterior: Posterior) -> Judgement:
    """Both must be of one model and its data."""
    estimate, draws, priors = record_of(best).estimate, draws_of(posterior), _log_priors(best, posterior)
    table, findings = parameter_table(best, posterior), list(best.findings)
    joint = joint_figures(estimate, draws, float(table["ess_bulk"].min()), priors)
    if (gain := (draws.logliks + priors).max() - best.loglik) > HIGHER:
        message = f"A draw beats the estimate's log-posterior by {gain:.3f}, so MAP did not find the maximum."
        findings.insert(0, Finding("better_maximum", message))
    agreed = not posterior.findings and is_agreed(table, joint, findings)
    judgement = Judgement("", findings, table, joint, None, credible_intervals(table, draws, agreed), "MAP")
    return conclude(judgement, draws, posterior.findings, [])


def _log_priors(best: MapFit, posterior: Posterior) -> Vector:
    """Each draw's, less the estimate's. Descriptions round their numbers, so the priors are compared by value."""
    from armacheck.posterior.model import PriorDensity

    priors, theirs = priors_of(best), posterior.idata["log_prior"]["all"].to_numpy().ravel()
    points = priors.likelihood.to_point(draws_of(posterior).params[:COMPARED])
    ours = PriorDensity(priors).values(np.vstack([points, record_of(best).estimate.point])) - priors.log_volume
    if not np.allclose(ours[:-1], theirs[:COMPARED], rtol=1e-6, atol=1e-6):
        first, second = (text or "the defaults" for text in (priors.describe(), posterior.idata.attrs["priors"]))
        raise ModelError(
            f"The MAP estimate and the posterior have different priors ({first}; and {second}), so a gap between "
            "them would say nothing about the Laplace errors. Give both the same priors."
        )
    # An estimate on a prior's bound may lie a rounding error outside it.
    return np.asarray(theirs - (ours[-1] if np.isfinite(ours[-1]) else theirs.max()))
