"""The result of sampling."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from armacheck.mle.checks import Finding
from armacheck.mle.forecast import explained
from armacheck.models.data import Design, describe
from armacheck.support.basics import Array3D, Matrix, Vector, check_level, check_seed

from . import predictive, storage, tree
from .priors import Priors, variable_name
from .samplers import Health, ess, r_hat


@dataclass(frozen=True, eq=False)
class Draws:
    """A posterior as a plain record, for the code that works on it. All is in the data's units."""

    priors: Priors
    chains: Array3D
    """(chains, draws, free parameters)."""
    logliks: Vector
    """(all draws,), chain after chain."""

    @property
    def design(self) -> Design:
        return self.priors.likelihood.design

    @cached_property
    def params(self) -> Matrix:
        """(all draws, all parameters)."""
        specification, free = self.design.specification, self.chains.reshape(-1, self.chains.shape[2])
        params = np.tile([specification.fixed_values.get(name, 0.0) for name in specification.names], (len(free), 1))
        params[:, specification.free] = free
        return params

    def coefficients(self, about: int) -> Matrix:
        """The ARMA coefficients of about so many draws, evenly spaced."""
        return self.params[:: max(1, len(self.params) // about), self.design.specification.coefficient_slice]


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from the posterior. `ARIMA.sample` makes one."""

    idata: xr.DataTree
    """ArviZ's groups: posterior, sample_stats, log_likelihood (one-step terms), log_prior and observed_data."""
    _priors: Priors

    @cached_property
    def _record(self) -> Draws:
        names = map(variable_name, self._priors.specification.free_names)
        chains = np.stack([self.idata["posterior"][name].to_numpy() for name in names], -1)
        return Draws(self._priors, chains, np.asarray(self.idata["sample_stats"]["loglik"]).ravel())

    @property
    def seed(self) -> int:
        """The seed that reproduces these draws, also when none was given."""
        return int(self.idata.attrs["seed"])

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw, chain after chain; columns as `Fit.params`."""
        return pd.DataFrame(self._record.params, columns=list(self._record.design.specification.names), copy=True)

    @property
    def findings(self) -> list[Finding]:
        """A `sampler_failed` finding if the draws cannot be trusted, and otherwise nothing."""
        problems = Health(*(float(self.idata.attrs[field.name]) for field in fields(Health))).problems
        other = "sampler='smc'" if self.idata.attrs["sampler"] == "nuts" else "sampler='nuts'"
        message = (
            f"The draws cannot be trusted: {'; '.join(problems)}. Try more draws, {other}, or a smaller "
            "model; a posterior this awkward usually means more terms than the data support."
        )
        return [Finding("sampler_failed", message)] if problems else []

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Rows as `Fit.params`: mean, sd, median, the central interval (lower, upper), and the diagnostics.

        A fixed parameter has sd 0, R-hat 1 and as many effective draws as there are draws.
        """
        specification, chains, tail = (
            self._record.design.specification,
            self._record.chains,
            (1 - check_level(level)) / 2,
        )
        lower, median, upper = np.quantile(self._record.params, [tail, 0.5, 1 - tail], axis=0)
        mean = np.where(specification.free, self._record.params.mean(axis=0), self._record.params[0])
        sd = self._record.params.std(axis=0, ddof=1) * specification.free
        table = pd.DataFrame(
            {"mean": mean, "sd": sd, "median": median, "lower": lower, "upper": upper}, list(specification.names)
        )
        count = float(len(self._record.params))
        diagnostics = {
            "mcse_mean": (0.0, sd[specification.free] / np.sqrt(ess(chains, "mean"))),
            "ess_bulk": (count, ess(chains)),
            "ess_tail": (count, ess(chains, "tail")),
            "r_hat": (1.0, r_hat(chains)),
        }
        for name, (if_fixed, values) in diagnostics.items():
            table[name] = if_fixed
            table.loc[specification.free, name] = values
        return table

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """As `Fit.forecast`, but averaged over the draws, so that it carries the parameters' uncertainty."""
        design, params = self._record.design, self._record.params
        return explained(predictive.forecast(design, params, steps, exog, check_level(level)), design, params)

    def forecast_paths(self, steps: int, exog: Any = None, seed: int | None = None) -> pd.DataFrame:
        """One possible future for each draw, in columns, by date. `seed` defaults to the posterior's own."""
        return predictive.forecast_paths(self._record.design, self._record.params, steps, exog, self._generator(seed))

    def predictive(self, seed: int | None = None) -> xr.DataTree:
        """`idata` with a posterior_predictive group: a whole new series "y" for each draw, as `Fit.simulate` makes."""
        series = predictive.replicate(self._record.design, self._record.params, self._generator(seed))
        idata = self.idata.copy()
        idata["posterior_predictive"] = tree.by_draw_and_time(self._record.design, series, len(self._record.chains))
        return idata

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write netCDF that `armacheck.load` and ArviZ both open. An earlier file survives any failure."""
        storage.save(self.idata, self._priors, path)

    def _generator(self, seed: int | None) -> np.random.Generator:
        return np.random.default_rng([self.seed if seed is None else check_seed(seed), 1])

    def __repr__(self) -> str:
        chains, draws, _ = self._record.chains.shape
        return f"<Posterior: {describe(self._record.design)}, {chains} × {draws:,} draws>"


def draws_of(posterior: Posterior) -> Draws:
    """What a posterior holds: the one way in for other code, as `record_of` is for a fit."""
    return posterior._record  # noqa: SLF001
