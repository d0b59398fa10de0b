"""The steps from another sampler's draws to a `Posterior`: read them, diagnose them, and test them.

Nothing in a tree proves that its draws are from this posterior. They may be from an approximation, or from another
series, model or prior, and a cross-check would blame the difference on maximum likelihood. So they are compared with a
run of our own sampler, and any difference becomes a finding of the `Posterior`.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from armacheck.mle.search import Estimate, maximise
from armacheck.support.basics import Array3D
from armacheck.support.native import reusing_workspace

from . import tree
from .external import (
    Origin,
    describe_impossible_draws,
    describe_mismatches,
    divergent_fraction,
    identify_origin,
    read_parameters,
    read_statistics,
    undo_rounding,
)
from .priors import CoefficientLayout, Priors
from .result import Draws, Posterior, draws_of, groups_of
from .samplers import ChainDiagnostics, Run, diagnose_chains
from .sampling import DEFAULT_CHAINS, DEFAULT_DRAWS, MIN_DRAWS, as_posterior, sample

# The seed of the reference draws and of later predictions, for draws whose own seed is not known.
DEFAULT_SEED = 0
# Our own sampler tries again until it meets stricter limits. Draws that are right but autocorrelated often miss those
# by chance, and here the comparison with the reference draws gives the stronger evidence.
MAX_R_HAT = 1.05
MIN_ESS = 200


def posterior_from_tree(
    idata: xr.DataTree,
    priors: Priors,
    sampler: str | None = None,
    seed: int = DEFAULT_SEED,
    estimate: Estimate | None = None,
) -> Posterior:
    """Make a `Posterior` from any sampler's draws. This does the work of `ARIMA.posterior_from`.

    Args:
        idata: A tree whose posterior group has the free parameters by name. It is not changed.
        priors: The priors under which the draws are said to be made, which also hold the model and its data.
        sampler: The argument of `ARIMA.sample`, if that had one of PyMC's NUTS samplers make the draws. None means
            that the user brought them.
        seed: The seed of the reference draws and of later predictions.
        estimate: The maximum-likelihood fit of the same model, if the caller has it already.

    Raises:
        TypeError: `idata` is not a DataTree.
        DataError: The tree lacks usable draws of a parameter, or the model cannot be fitted to the data.
        ModelError: Every parameter is fixed.
    """
    priors.check_any_free()
    names = priors.specification.free_names
    chains = read_parameters(idata, names, MIN_DRAWS)
    params = undo_rounding(priors, Draws(priors, chains, logliks=np.empty(0)).params)
    origin = identify_origin(idata) if sampler is None else Origin(sampler, "nuts")

    # Draws outside the support give NaN and infinities, which the findings will explain.
    with reusing_workspace(), np.errstate(all="ignore"):
        points = priors.likelihood.to_point(params).reshape(chains.shape)
        run = Run(points, statistics={}, diagnostics=_diagnose(chains, idata, priors))
        computed = groups_of(as_posterior(run, priors, origin.sampler, seed))
    assert isinstance(computed, tree.Groups)

    # The conversion to points and back changes the last digits, so the user's own numbers are put in their place.
    groups = dict(computed)
    groups["posterior"] = groups["posterior"].assign(tree.parameters(priors.likelihood.design, params, len(chains)))
    logliks = groups["sample_stats"]["loglik"].fillna(-np.inf)
    groups["sample_stats"] = read_statistics(idata).assign(loglik=logliks)

    mismatches = describe_impossible_draws(priors, params)
    if not mismatches:
        draws = Draws(priors, params[:, priors.specification.free].reshape(chains.shape), logliks.to_numpy().ravel())
        reference = _reference_draws(draws, estimate or maximise(draws.design), seed)
        mismatches = describe_mismatches(names, _with_logliks(draws), _with_logliks(reference))

    attrs = computed.attrs | {
        "moves": origin.moves,
        "source": "tree" if sampler is None else "pymc",
        "mismatch": "; ".join(mismatches),
    }
    return Posterior(tree.Groups(groups, attrs), priors)


def _diagnose(chains: Array3D, idata: xr.DataTree, priors: Priors) -> ChainDiagnostics:
    """Compute the convergence diagnostics of the draws. A missed mode is left to the comparison with the reference."""
    can_leave_region = bool(CoefficientLayout(priors).is_boxed.any())
    diagnostics = diagnose_chains(chains, divergent_fraction(idata, can_leave_region), missed_probability=0.0)
    return replace(diagnostics, wanted_ess=MIN_ESS, max_r_hat=MAX_R_HAT)


def _reference_draws(draws: Draws, estimate: Estimate, seed: int) -> Draws:
    """Sample the posterior with our own sampler, whose chains start at the maxima of the likelihood."""
    best = draws.logliks.argmax()
    if draws.logliks[best] > estimate.maxima[0].loglik:
        # The draws have found a maximum that the search missed, and the reference must not miss it too.
        coefficients = draws.params[best, draws.design.specification.coefficient_slice]
        estimate = maximise(draws.design, first=[coefficients])
    return draws_of(sample(estimate, draws.priors, DEFAULT_DRAWS, DEFAULT_CHAINS, seed, "nuts"))


def _with_logliks(draws: Draws) -> Array3D:
    """Return the draws as (chains, draws, free parameters + 1), with each one's log-likelihood last."""
    return np.dstack([draws.chains, draws.logliks.reshape(draws.chains.shape[:2])])
