"""Comparison of models by their predictions, their marginal likelihoods and their information criteria.

Predictions are scored by the expected log predictive density (elpd) under leave-future-out cross-validation: each
observation is predicted from the posterior given the observations before it. ArviZ approximates those posteriors by
importance sampling, and asks for a new run of the sampler only when the approximation fails. See Bürkner, Gabry and
Vehtari (2020), "Approximate leave-future-out cross-validation for Bayesian time series models".
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import SamplingWrapper, lfo_cv

from armacheck.mle.fit import Fit
from armacheck.mle.record import FitRecord
from armacheck.mle.search import maximise
from armacheck.models.data import Design, build_design
from armacheck.posterior import tree
from armacheck.posterior.evidence import log_marginal_likelihood
from armacheck.posterior.external import is_mismatched, require_possible_draws
from armacheck.posterior.priors import OBSERVED, Priors
from armacheck.posterior.result import Posterior, draws_of
from armacheck.posterior.sampling import sample_again
from armacheck.support.basics import DataError, ModelError, Vector, check_count, ignoring_warnings

# The likelihoods must share this many observations, and at least two of those must be left to predict.
MIN_COMMON_OBSERVATIONS = 4
MIN_PREDICTED_OBSERVATIONS = 2

NOTE_ON_PRIORS = (
    "log_marginal depends on the priors: widening one tenfold costs its model about 2.3. The defaults for the "
    "mean, regressors and sigma2 are very wide, so with them compare only models that share those terms."
)
NOTE_ON_DIFFERENT_ROWS = "The likelihoods are densities of different rows, so only elpd compares these models."


class _ModelResult(NamedTuple):
    """The measures of one model.

    Attributes:
        row: The model's row of the table that `compare` returns, without the differences from the best model.
        pointwise_elpd: The log predictive density of each predicted observation, with shape (n_predicted,).
    """

    row: dict[str, float | bool]
    pointwise_elpd: Vector


def compare(posteriors: Mapping[str, Posterior], *, min_observations: int | None = None, seed: int = 0) -> pd.DataFrame:
    """Rank models of the same series by how well they predict its later values from its earlier ones.

    Every model predicts the same observations on the scale of the data, so the models may differ in their
    differencing and their Box-Cox transform.

    Args:
        posteriors: The results of `ARIMA.sample`, each under a name of your choice.
        min_observations: The number of observations that are only used for fitting. Each later one is predicted one
            step ahead. None takes half of the observations that all the likelihoods have in common.
        seed: The seed for the marginal likelihoods, and for any runs of the sampler on a part of the series.

    Returns:
        A DataFrame with a row for each model, the best `elpd` first. Its columns are:

        - `elpd` and `elpd_se`, the leave-future-out log predictive density and its standard error;
        - `elpd_diff` and `elpd_diff_se`, the difference from the best model and its standard error;
        - `log_marginal` and `log_marginal_se`, the log marginal likelihood and its Monte Carlo error. It depends on
          the priors, as `.attrs["note"]` explains;
        - `aicc` and `bic`, from the maximum likelihood fit;
        - `reliable`, which is False if the sampler failed on the whole series or on a part of it, or if the draws are
          not from the posterior.

        The marginal likelihood, `aicc` and `bic` are NaN if the likelihoods cover different observations, as when the
        models differ in their differencing.

    Raises:
        TypeError: `posteriors` is not a non-empty mapping from names to posteriors.
        DataError: The models are of different data or share too few observations, or the first `min_observations`
            are too few to fit.
        ModelError: `min_observations` is out of range, a posterior was too large to keep its pointwise log-likelihood,
            or a posterior with priors of your own was loaded from a file.
    """
    _require_comparable(posteriors)
    designs = [draws_of(posterior).design for posterior in posteriors.values()]
    n_common = _count_common_observations(designs)
    if min_observations is None:
        n_initial = n_common // 2
    else:
        n_initial = check_count(min_observations, "min_observations", 1, n_common - MIN_PREDICTED_OBSERVATIONS)
    n_predicted = n_common - n_initial

    results = {name: _evaluate_model(posterior, n_predicted, seed) for name, posterior in posteriors.items()}
    rows = {name: result.row for name, result in results.items()}
    table = pd.DataFrame.from_dict(rows, "index").sort_values("elpd", ascending=False)

    # The models predict the same observations, so the error of a difference comes from the paired differences.
    best = results[table.index[0]]
    differences = np.array([results[name].pointwise_elpd - best.pointwise_elpd for name in table.index])
    table.insert(2, "elpd_diff", differences.sum(axis=1))
    table.insert(3, "elpd_diff_se", differences.std(axis=1) * np.sqrt(differences.shape[1]))

    if all(design.nobs == n_common for design in designs):
        table.attrs["note"] = NOTE_ON_PRIORS
    else:
        table[["log_marginal", "log_marginal_se", "aicc", "bic"]] = np.nan
        table.attrs["note"] = NOTE_ON_DIFFERENT_ROWS
    return table


def _require_comparable(posteriors: Mapping[str, Posterior]) -> None:
    """Raise an error unless the posteriors are of the same data and hold all that cross-validation needs."""
    values = list(posteriors.values()) if isinstance(posteriors, Mapping) else []
    if not values or not all(isinstance(value, Posterior) for value in values):
        raise TypeError("compare takes a dict from names to results of model.sample().")

    observations = draws_of(values[0]).design.observations
    for name, posterior in posteriors.items():
        draws = draws_of(posterior)
        if not observations.equals(draws.design.observations):
            raise DataError("The models are of different data, so their predictions cannot be compared.")
        if is_mismatched(posterior.idata.attrs):
            require_possible_draws(draws.priors, draws.params)
        if "log_likelihood" not in posterior.idata:
            raise ModelError(
                f"{name} has too many draws times observations to keep the pointwise log-likelihood. "
                "Sample fewer draws."
            )
        if posterior.idata.attrs["priors"] != draws.priors.describe():
            raise ModelError(
                f"{name} was loaded from a file, which holds only a description of its priors. Sample it again."
            )


def _count_common_observations(designs: list[Design]) -> int:
    """Count the observations, back from the end of the series, that enter the likelihood of every model.

    Differencing and conditioning use up the first observations, so the likelihoods may start at different rows.
    """
    n_shortest = min(design.nobs for design in designs)
    last_rows = np.array([design.likelihood_rows[-n_shortest:] for design in designs])

    differing_positions = np.flatnonzero((last_rows != last_rows[0]).any(axis=0))
    first_common = int(differing_positions.max(initial=-1)) + 1
    n_common = n_shortest - first_common
    if n_common < MIN_COMMON_OBSERVATIONS:
        raise DataError("The models have too few rows in common to compare their predictions.")
    return n_common


def _evaluate_model(posterior: Posterior, n_predicted: int, seed: int) -> _ModelResult:
    """Cross-validate one model on its last `n_predicted` observations, and compute its other measures."""
    draws = draws_of(posterior)
    refitter = _Refitter(posterior, seed)
    fit = Fit(FitRecord(maximise(draws.design)))

    n_initial = draws.design.nobs - n_predicted
    steps_ahead = 1
    with ignoring_warnings():
        # ArviZ warns when refits are frequent, which costs time but not accuracy.
        validation = lfo_cv(posterior.idata, refitter, n_initial, steps_ahead, pointwise=True)

    n_chains, n_draws, _ = draws.chains.shape
    params_by_chain = draws.params.reshape(n_chains, n_draws, -1)
    log_marginal, log_marginal_se = log_marginal_likelihood(draws.priors, params_by_chain, np.random.default_rng(seed))

    row = {
        "elpd": float(validation.elpd),
        "elpd_se": float(validation.se),
        "log_marginal": log_marginal,
        "log_marginal_se": log_marginal_se,
        "aicc": fit.aicc,
        "bic": fit.bic,
        "reliable": refitter.reliable,
    }
    return _ModelResult(row, validation.elpd_i.to_numpy())


class _Refitter(SamplingWrapper):  # type: ignore[misc]
    """Samples a model on the start of its series whenever ArviZ's importance sampling is no longer accurate.

    ArviZ calls the four methods below in their order here, and dictates their names and those of their arguments.

    Attributes:
        posterior: The posterior given the whole series.
        full_draws: Its draws.
        latest_draws: The draws from the most recent run of the sampler.
        seed: Each run is seeded with this number plus the number of rows that it is given.
        reliable: Whether every run so far has passed the sampler's diagnostics.
    """

    def __init__(self, posterior: Posterior, seed: int) -> None:
        super().__init__(model=None, idata_orig=posterior.idata)
        self.posterior = posterior
        self.full_draws = draws_of(posterior)
        self.latest_draws = self.full_draws
        self.seed = seed
        self.reliable = not posterior.findings

    def sel_observations(self, idx: np.ndarray) -> tuple[int, np.ndarray]:
        """Return the number of rows of the series before the held-out observations `idx`, and then `idx` itself."""
        first_held_out_row = int(self.full_draws.design.likelihood_rows[idx[0]])
        return first_held_out_row, idx

    def sample(self, modified_observed_data: int) -> Posterior:
        """Sample the posterior given the first rows of the series. The argument is their number."""
        n_rows = modified_observed_data
        design = self.full_draws.design
        try:
            estimate = maximise(build_design(design.specification, design.observations.head(n_rows)))
        except DataError as error:
            raise DataError(
                f"The first {n_rows} rows cannot be fitted alone, so raise min_observations. {error}"
            ) from None

        priors = Priors(estimate.likelihood, self.full_draws.priors.given)
        return sample_again(self.posterior, estimate, priors, self.seed + n_rows)

    def get_inference_data(self, fitted_model: Posterior) -> xr.DataTree:
        """Record the result of `sample` as the latest run, and return its draws in ArviZ's format."""
        self.latest_draws = draws_of(fitted_model)
        if fitted_model.findings:
            self.reliable = False
        return fitted_model.idata

    def log_likelihood__i(self, excluded_obs: np.ndarray, idata__i: Any) -> xr.DataArray:
        """Return the pointwise log-likelihood of the held-out observations at each draw of the latest run."""
        likelihood = self.full_draws.priors.likelihood
        points = likelihood.to_point(self.latest_draws.params)
        _, pointwise_logliks = tree.total_and_pointwise_loglik(likelihood, points)

        n_chains = len(self.latest_draws.chains)
        dataset = tree.by_draw_and_time(likelihood.design, pointwise_logliks, n_chains)
        return dataset[OBSERVED].isel(time=excluded_obs)
