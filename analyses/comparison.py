"""Comparing models by prediction, by marginal likelihood and by information criteria."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import SamplingWrapper, lfo_cv

from armacheck.mle.fit import Fit
from armacheck.mle.objectives import Likelihood
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise
from armacheck.models.data import Design, build_design
from armacheck.posterior import tree
from armacheck.posterior.evidence import log_marginal_likelihood
from armacheck.posterior.priors import OBSERVED, Priors
from armacheck.posterior.result import Posterior, draws_of
from armacheck.posterior.sampling import sample
from armacheck.support.basics import DataError, Integers, ModelError, check_count

PRIOR_NOTE = (
    "log_marginal depends on the priors: widening one tenfold costs its model about 2.3. The defaults for the "
    "mean, regressors and sigma2 are very wide, so with them compare only models that share those terms."
)


def compare(posteriors: Mapping[str, Posterior], *, min_observations: int | None = None, seed: int = 0) -> pd.DataFrame:
    """A row for each model of the same data, best first by `elpd`.

    `elpd` is the leave-future-out log predictive density of each value after the first `min_observations`
    (half, by default), with its standard error `elpd_se`; `elpd_diff` and its error are against the best.
    It scores the same rows on the data's scale, so the models may differ in differencing and transform.
    `log_marginal` has a Monte Carlo error, and depends on the priors as `.attrs["note"]` says. `aicc` and `bic`
    are those of the ML fit. `reliable` is false if the sampler failed, on the whole sample or in a refit.
    Those three are NaN if the models use up different first rows.
    """
    if not (
        isinstance(posteriors, Mapping)
        and posteriors
        and all(isinstance(each, Posterior) for each in posteriors.values())
    ):
        raise TypeError("compare takes a dict from names to results of model.sample().")
    first = draws_of(next(iter(posteriors.values()))).design
    for name, posterior in posteriors.items():
        if not first.observations.equals(draws_of(posterior).design.observations):
            raise DataError("The models are of different data, so their predictions cannot be compared.")
        if "log_likelihood" not in posterior.idata:
            raise ModelError(f"{name} has too many draws times observations to keep each term. Sample fewer draws.")
        if posterior.idata.attrs["priors"] != draws_of(posterior).priors.describe():
            raise ModelError(
                f"{name} was loaded from a file, which holds only a description of its priors. Sample it again."
            )
    designs = [draws_of(posterior).design for posterior in posteriors.values()]
    scored = _common_rows(designs)
    given = (
        scored.size // 2
        if min_observations is None
        else check_count(min_observations, "min_observations", 1, scored.size - 2)
    )
    rows, pointwise = {}, {}
    for name, posterior in posteriors.items():
        draws = draws_of(posterior)
        refitter, fit = _Refitter(posterior, seed), Fit(FitRecord(maximise(draws.design)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That refits were frequent, which costs time but not accuracy.
            future = lfo_cv(posterior.idata, refitter, draws.design.nobs - scored.size + given, 1, pointwise=True)
        by_chain = draws.params.reshape(*draws.chains.shape[:2], -1)
        evidence = log_marginal_likelihood(draws.priors, by_chain, np.random.default_rng(seed))
        pointwise[name] = future.elpd_i.to_numpy()
        rows[name] = [float(future.elpd), float(future.se), *evidence, fit.aicc, fit.bic, refitter.reliable]
    columns = ["elpd", "elpd_se", "log_marginal", "log_marginal_se", "aicc", "bic", "reliable"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).sort_values("elpd", ascending=False)
    gaps = np.array([pointwise[name] - pointwise[table.index[0]] for name in table.index])
    table.insert(2, "elpd_diff", gaps.sum(axis=1))
    table.insert(3, "elpd_diff_se", gaps.std(axis=1) * np.sqrt(gaps.shape[1]))
    table.attrs["note"] = PRIOR_NOTE
    if any(design.nobs != scored.size for design in designs):
        table[["log_marginal", "log_marginal_se", "aicc", "bic"]] = np.nan
        table.attrs["note"] = "The likelihoods are densities of different rows, so only elpd compares these models."
    return table


def _common_rows(designs: list[Design]) -> Integers:
    """The last rows, as far back as every likelihood has a term in the same ones."""
    size = min(design.nobs for design in designs)
    tails = np.array([design.likelihood_rows[-size:] for design in designs])
    differing = np.flatnonzero((tails != tails[0]).any(axis=0))
    if (rows := tails[0, differing.max(initial=-1) + 1 :]).size < 4:
        raise DataError("The models have too few rows in common to compare their predictions.")
    return np.asarray(rows)


class _Refitter(SamplingWrapper):  # type: ignore[misc]
    """Samples the model on the start of its series, when ArviZ's importance weights wear out."""

    def __init__(self, posterior: Posterior, seed: int) -> None:
        super().__init__(model=None, idata_orig=posterior.idata)
        self.whole = self.latest = draws_of(posterior)
        self.seed, self.reliable = seed, not posterior.findings

    def sel_observations(self, idx: np.ndarray) -> tuple[int, np.ndarray]:
        return int(self.whole.design.likelihood_rows[idx[0]]), idx

    def sample(self, modified_observed_data: int) -> Posterior:
        whole, rows = self.whole.design, modified_observed_data
        try:
            estimate = maximise(build_design(whole.specification, whole.observations.head(rows)))
        except DataError as error:
            raise DataError(
                f"The first {rows} rows cannot be fitted alone, so raise min_observations. {error}"
            ) from None
        chains, draws, _ = self.whole.chains.shape
        priors = Priors(estimate.likelihood, self.whole.priors.given)
        return sample(estimate, priors, draws, chains, self.seed + rows, "nuts")

    def get_inference_data(self, fitted_model: Posterior) -> xr.DataTree:
        self.latest, self.reliable = draws_of(fitted_model), self.reliable and not fitted_model.findings
        return fitted_model.idata

    def log_likelihood__i(self, excluded_obs: np.ndarray, idata__i: Any) -> xr.DataArray:
        likelihood: Likelihood = self.whole.priors.likelihood
        _, terms = tree.likelihood_terms(likelihood, likelihood.to_point(self.latest.params))
        return tree.by_draw_and_time(likelihood.design, terms, len(self.latest.chains))[OBSERVED].isel(
            time=excluded_obs
        )
