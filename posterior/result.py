"""The result of sampling: `Posterior`, which users hold, and `Draws`, the plain arrays that other code works on."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from armacheck.mle.checks import Finding
from armacheck.mle.forecast import note_infinite_limits
from armacheck.models.data import Design, describe
from armacheck.support.basics import Array3D, Matrix, Vector, check_level, check_seed, keeping_warning_filters

from . import predictive, storage, tree
from .external import WRONG_POSTERIOR, advice_on_failure, advice_on_mismatch, is_mismatched, require_possible_draws
from .priors import Priors, variable_name
from .samplers import ChainDiagnostics, ess, r_hat

# Predictions are seeded with the pair (seed, this), so that their random numbers differ from the sampler's.
_PREDICTION_STREAM = 1


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws from a posterior as plain arrays, in the data's units.

    Attributes:
        priors: The priors, which also hold the model and its data.
        chains: (chains, draws, free parameters). The draws.
        logliks: (all draws,). The log-likelihood of each draw, one chain after another.
    """

    priors: Priors
    chains: Array3D
    logliks: Vector

    @property
    def design(self) -> Design:
        """The model and its data."""
        return self.priors.likelihood.design

    @cached_property
    def params(self) -> Matrix:
        """The draws as (all draws, all parameters), one chain after another, with the fixed parameters filled in."""
        specification = self.design.specification
        free_params = self.chains.reshape(-1, self.chains.shape[2])
        fixed_params = [specification.fixed_values.get(name, 0.0) for name in specification.names]

        params = np.tile(fixed_params, (len(free_params), 1))
        params[:, specification.free] = free_params
        return params

    def coefficients(self, n_draws: int) -> Matrix:
        """Return the ARMA coefficients of about `n_draws` evenly spaced draws, with a row for each."""
        spacing = max(1, len(self.params) // n_draws)
        return self.params[::spacing, self.design.specification.coefficient_slice]


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from the posterior distribution of an ARIMA model's parameters.

    `ARIMA.sample` returns one, and so does `ARIMA.posterior_from`. Check that `findings` is empty before you rely on
    the draws.
    """

    _groups: "tree.Groups | xr.DataTree"
    _priors: Priors

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws as an `xarray.DataTree` for ArviZ.

        Its groups are posterior, sample_stats, log_likelihood, log_prior and observed_data. The log_likelihood group
        holds the log-density of each observation given the earlier ones, and is left out if it would exceed 10⁸
        numbers. The log_prior group has a variable for each free parameter, and their sum as the coordinate "all".
        For a polynomial of more than two coefficients, the posterior group also has its partial autocorrelations.
        """
        return self._groups if isinstance(self._groups, xr.DataTree) else self._groups.to_tree()

    @cached_property
    def _record(self) -> Draws:
        """The draws as plain arrays."""
        names = [variable_name(name) for name in self._priors.specification.free_names]
        groups = groups_of(self)
        chains = np.stack([groups["posterior"][name].to_numpy() for name in names], axis=-1)
        logliks = np.asarray(groups["sample_stats"]["loglik"]).ravel()
        return Draws(self._priors, chains, logliks)

    @property
    def seed(self) -> int:
        """The seed that reproduces these draws, even if none was given. It is 0 after `ARIMA.posterior_from`."""
        return int(groups_of(self).attrs["seed"])

    @property
    def draws(self) -> pd.DataFrame:
        """The draws as a table, with a column for each parameter of `Fit.params`.

        There is a row for each draw, and one chain follows another.
        """
        names = list(self._record.design.specification.names)
        return pd.DataFrame(self._record.params, columns=names, copy=True)

    @property
    def findings(self) -> list[Finding]:
        """The reasons why the draws cannot be trusted. The list is empty if they can.

        The finding `sampler_failed` comes from R-hat, the effective sample size, divergent transitions, and modes that
        no chain visited. The finding `wrong_posterior` says that another sampler's draws are not from this posterior.
        """
        attrs = groups_of(self).attrs
        findings = []
        if is_mismatched(attrs):
            message = f"The draws are not from this posterior: {attrs['mismatch']}. {advice_on_mismatch(attrs)}"
            findings.append(Finding(WRONG_POSTERIOR, message))

        names = [field.name for field in fields(ChainDiagnostics) if field.name in attrs]
        problems = ChainDiagnostics(**{name: float(attrs[name]) for name in names}).problems
        if problems:
            message = f"The draws cannot be trusted: {'; '.join(problems)}. {advice_on_failure(attrs)}"
            findings.append(Finding("sampler_failed", message))
        return findings

    @keeping_warning_filters
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior of each parameter, with its convergence diagnostics.

        Args:
            level: The probability of the central credible interval, between 0 and 1.

        Returns:
            A DataFrame with a row for each parameter of `Fit.params`. The columns `mean`, `sd` and `median` describe
            the posterior, and `lower` and `upper` are the limits of the interval. `mcse_mean` is the Monte Carlo
            standard error of the mean, `ess_bulk` and `ess_tail` are effective sample sizes, and `r_hat` is the
            rank-normalised R-hat. A fixed parameter has an sd of 0, an R-hat of 1, and as many effective draws as
            there are draws.

        Raises:
            ModelError: If `level` is not between 0 and 1.

        Examples:
            >>> posterior = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).sample(seed=1)
            >>> table = posterior.summary()
            >>> table.index.tolist()
            ['mean', 'ar1', 'ar2', 'sigma2']
            >>> table.loc["sigma2", ["mean", "sd"]].round(1).tolist()
            [0.5, 0.1]
        """
        specification = self._record.design.specification
        is_free = specification.free
        params = self._record.params
        chains = self._record.chains

        tail_probability = (1 - check_level(level)) / 2
        lower, median, upper = np.quantile(params, [tail_probability, 0.5, 1 - tail_probability], axis=0)
        # Rounding would otherwise move a fixed parameter's mean off its value, and its sd off 0.
        mean = np.where(is_free, params.mean(axis=0), params[0])
        sd = np.where(is_free, params.std(axis=0, ddof=1), 0.0)
        columns = {"mean": mean, "sd": sd, "median": median, "lower": lower, "upper": upper}
        table = pd.DataFrame(columns, index=list(specification.names))

        def add_diagnostic(name: str, free_values: Vector, if_fixed: float) -> None:
            table[name] = if_fixed
            table.loc[is_free, name] = free_values

        n_draws = float(len(params))
        add_diagnostic("mcse_mean", sd[is_free] / np.sqrt(ess(chains, "mean")), if_fixed=0.0)
        add_diagnostic("ess_bulk", ess(chains, "bulk"), if_fixed=n_draws)
        add_diagnostic("ess_tail", ess(chains, "tail"), if_fixed=n_draws)
        add_diagnostic("r_hat", r_hat(chains), if_fixed=1.0)
        return table

    @keeping_warning_filters
    def forecast(self, steps: int, exog: Any = None, level: float = 0.95, *, origin: Any = None) -> pd.DataFrame:
        """Forecast from the posterior predictive distribution.

        Unlike `Fit.forecast`, this averages over the draws, so its intervals include the parameters' uncertainty.

        Args:
            steps: The number of periods to forecast.
            exog: The future values of the regressors, with a row for each step, if the model has any.
            level: The probability of the central prediction interval, between 0 and 1.
            origin: A date, label or position from which to forecast, in place of the end of the series. Only the values
                up to that row enter the forecast, but the draws are still those given the whole series. The
                regressors then take their values in the sample, unless `exog` gives them for every step.

        Returns:
            A DataFrame with a row for each future period, in the data's units. Its columns are `mean`, `se`, `lower`
            and `upper`, and also `median` under a Box-Cox transform. If the mean does not exist or a limit is infinite,
            `attrs["note"]` explains why.

        Raises:
            ModelError: If `steps`, `level` or `origin` is not valid.
            DataError: If the future regressors are absent, incomplete or of the wrong shape, or if `origin` names no
                row or is too early.
        """
        design = self._record.design
        params = self._params_to_predict_from()
        table = predictive.forecast(design, params, steps, exog, check_level(level), origin)
        return note_infinite_limits(table, design, params)

    def forecast_paths(self, steps: int, exog: Any = None, seed: int | None = None) -> pd.DataFrame:
        """Simulate one possible future for each draw.

        Use the paths for questions about several periods together, such as a total or a maximum.

        Args:
            steps: The number of periods to simulate.
            exog: The future values of the regressors, with a row for each step, if the model has any.
            seed: The seed of the simulation. By default it is the posterior's own.

        Returns:
            A DataFrame in the data's units, with a row for each future period and a column for each draw.

        Raises:
            ModelError: If `steps` or `seed` is out of range.
            DataError: If the future regressors are absent, incomplete or of the wrong shape.
        """
        params = self._params_to_predict_from()
        return predictive.forecast_paths(self._record.design, params, steps, exog, self._generator(seed))

    def predictive(self, seed: int | None = None, *, one_step: bool = False) -> xr.DataTree:
        """Simulate the data again for each draw, for posterior predictive checks.

        Args:
            seed: The seed of the simulation. By default it is the posterior's own.
            one_step: False gives whole new series, as `Fit.simulate` does. They suit checks of a statistic of the whole
                series, such as its range. True draws each value given the observed ones before it, as the terms of the
                log_likelihood group are. Use that for all of ArviZ's metrics and plots that compare time by time.

        Returns:
            A copy of `idata` with the group posterior_predictive. Its variable "y" has the dimensions chain, draw and
            time.

        Raises:
            ModelError: If `seed` is not a whole number of at least 0.
        """
        design = self._record.design
        simulate = predictive.one_step_draws if one_step else predictive.replicate
        series = simulate(design, self._params_to_predict_from(), self._generator(seed))

        idata = self.idata.copy()
        idata["posterior_predictive"] = tree.by_draw_and_time(design, series, n_chains=len(self._record.chains))
        return idata

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the posterior to a netCDF file, which both `armacheck.load` and ArviZ can open.

        The file holds the draws, the model and the data. Of your own priors it holds only a description.

        Args:
            path: The file to write, usually with the suffix ".nc". If writing fails, an existing file is unharmed.

        Raises:
            OSError: If the file cannot be written.
        """
        storage.save(self.idata, self._priors, path)

    def _params_to_predict_from(self) -> Matrix:
        """Return the draws, or raise `DataError` if another sampler has put some outside the posterior's support."""
        if is_mismatched(groups_of(self).attrs):
            require_possible_draws(self._priors, self._record.params)
        return self._record.params

    def _generator(self, seed: int | None) -> np.random.Generator:
        """Return the source of random numbers for a prediction, from the user's seed or else the posterior's."""
        seed = self.seed if seed is None else check_seed(seed)
        return np.random.default_rng([seed, _PREDICTION_STREAM])

    def __repr__(self) -> str:
        n_chains, n_draws, _ = self._record.chains.shape
        return f"<Posterior: {describe(self._record.design)}, {n_chains} × {n_draws:,} draws>"


def groups_of(posterior: Posterior) -> "tree.Groups | xr.DataTree":
    """Return a posterior's groups and attributes, without building its `idata`. See `tree.Groups` for the reason."""
    # Once the user has asked for the tree, it is the one that counts, since they may have changed it.
    return vars(posterior).get("idata", posterior._groups)  # type: ignore[no-any-return]  # noqa: SLF001


def draws_of(posterior: Posterior) -> Draws:
    """Return a posterior's draws as plain arrays. Code in other files uses this, and not the private attributes."""
    if not isinstance(posterior, Posterior):
        raise TypeError(f"Expected a posterior, the result of model.sample(), but got {type(posterior).__name__}.")
    return posterior._record  # noqa: SLF001
