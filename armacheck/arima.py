"""The model that users build."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from armacheck.mle.backtest import backtest
from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.inference import TestResult, hessian, lagrange_multiplier, score
from armacheck.mle.objectives import Likelihood
from armacheck.mle.optimizers import OPTIMIZERS
from armacheck.mle.preliminary import Preliminary, estimate
from armacheck.mle.record import FitRecord
from armacheck.mle.search import Estimate, maximise
from armacheck.models.data import as_observations, build_design, describe
from armacheck.models.process import specify
from armacheck.models.terms import Term
from armacheck.support.basics import PROGRESS_DELAY, check_choice, check_count, showing_progress

if TYPE_CHECKING:
    from xarray import DataTree

    from armacheck.posterior.map import MapFit
    from armacheck.posterior.priors import Priors
    from armacheck.posterior.result import Posterior

# A fit of fewer multiplications a pass is over before progress could be set up.
SLOW = 100_000


class ARIMA:
    """A regression with seasonal ARIMA errors, and its data.

        φ(L) Φ(Lˢ) (w_t − mean) = θ(L) Θ(Lˢ) ε_t,   w_t = (1−L)ᵈ (1−Lˢ)ᴰ (y_t − x_t′β),   ε_t ~ N(0, sigma2)

    with φ(L) = 1 − ar1 L − … and θ(L) = 1 + ma1 L + ….

    Args:
        y: A list, array or Series (pandas or polars), oldest first. NaN, None and NA are missing values.
        order: (p, d, q).
        seasonal_order: (P, D, Q, s).
        exog: Regressors, with a row for each row of `y`. Parameters take their column names, or x1, x2, ….
        constant: Whether to estimate `mean` (called `drift` under differencing). None: only when nothing
            is differenced.
        likelihood: "exact"; "conditional", which takes the first p values as given; or "conditional-mean",
            which sets earlier values to the mean.
        fixed: Parameters to hold at given values, such as {"ar2": 0}.
        boxcox: A Box-Cox power for `y` (0 takes logs), or "mle" to estimate it as the parameter `lambda`.
        terms: Regressors from `armacheck.terms`, which know their own future. Their parameters follow `exog`'s.

    Raises:
        DataError: The data cannot be used.
        ModelError: The specification is impossible.
    """

    def __init__(
        self,
        y: Any,
        order: Iterable[int],
        seasonal_order: Iterable[int] = (0, 0, 0, 0),
        exog: Any = None,
        constant: bool | None = None,
        likelihood: str = "exact",
        fixed: Mapping[str, float] | None = None,
        boxcox: float | str | None = None,
        terms: Iterable[Term] = (),
    ) -> None:
        observations = as_observations(y, exog, terms)
        specification = specify(order, seasonal_order, constant, observations.regressors, likelihood, fixed, boxcox)
        self._design = build_design(specification, observations)

    @classmethod
    def from_fit(cls, fit: "Fit | MapFit") -> "ARIMA":
        """The model and data of a fit, such as one that was selected or loaded."""
        model = cls.__new__(cls)
        model._design = record_of(fit).design  # noqa: SLF001  Its own class's.
        return model

    def __repr__(self) -> str:
        return f"<{describe(self._design)}>"

    @cached_property
    def _estimate(self) -> Estimate:
        return maximise(self._design)

    def loglik(self, params: Mapping[str, float]) -> float:
        """The log-likelihood at `params`, by name; −inf where they are impossible."""
        likelihood = Likelihood(self._design)
        with np.errstate(all="ignore"):
            return likelihood.value_and_gradient(likelihood.to_point(self._design.specification.to_vector(params)))[0]

    def score(self, params: Mapping[str, float]) -> pd.Series:
        """The log-likelihood's gradient at `params`, in the free parameters."""
        specification = self._design.specification
        gradient = score(Likelihood(self._design), specification.to_vector(params))
        return pd.Series(gradient, list(specification.free_names), name="score")

    def hessian(self, params: Mapping[str, float]) -> pd.DataFrame:
        """Its matrix of second derivatives there. Minus its inverse at the estimates is `Fit.cov()`."""
        specification, names = self._design.specification, list(self._design.specification.free_names)
        return pd.DataFrame(hessian(Likelihood(self._design), specification.to_vector(params)), names, names)

    def fit(
        self, *, starts: int | None = None, start: Mapping[str, float] | None = None, optimizer: str = "bfgs"
    ) -> Fit:
        """Maximum likelihood, by a deterministic search for the highest maximum.

        Args:
            starts: How many climbs to make. None: as many as this likelihood turns out to need.
            start: Coefficients by name for the first climb; those left out start at 0.
            optimizer: "bfgs", "newton", "bhhh", "dfp", "steepest", or "grid" for up to three coefficients.
                It climbs from the start that the search found best, and `Fit.trace` shows its steps.
        """
        specification, first = self._design.specification, []
        starts = None if starts is None else check_count(starts, "starts", most=100_000)
        if start is not None:
            values = specification.parse_values(start, "start")
            first = [np.array([values.get(name, 0.0) for name in specification.coefficient_names])]
        check_choice(optimizer, "optimizer", OPTIMIZERS)
        with showing_progress("Fitting", shown=self._design.cost * (starts or 1) > SLOW, delay=PROGRESS_DELAY):
            return Fit(FitRecord(maximise(self._design, starts, first, optimizer)))

    def lm_test(self, restrictions: str, kind: str = "expected") -> TestResult:
        """The Lagrange-multiplier (score) test of linear equations, which fits the restricted model alone.

        `kind` is the information that it uses: "expected", "hessian" or "opg" (the scores' outer product).
        """
        return lagrange_multiplier(Likelihood(self._design), restrictions, kind)

    def backtest(self, steps: int = 1, origins: Any = 20, refit: bool = True, level: float = 0.95) -> pd.DataFrame:
        """Forecasts from earlier rows, a row each: `origin`, `step`, `actual`, `mean`, `lower` and `upper`.

        No value of y after an origin enters its forecasts; the regressors' later values are taken as known.

        Args:
            origins: So many of the latest that leave room for all the `steps`; or a list of dates or positions.
            refit: Whether to estimate at each origin, or only at the first.
        """
        return backtest(self._design, steps, origins, bool(refit), level)

    def estimate(self, method: str, *, lags: int | None = None) -> Preliminary:
        """A classical estimate other than maximum likelihood.

        Args:
            method: "yule-walker", "burg" or "ols" for autoregressions; "moments", "innovations" or
                "hannan-rissanen" for models without seasonal terms; "css" or "least-squares" for any.
            lags: The depth of "innovations" (17), or the long autoregression of "hannan-rissanen"
                (20 + p + q). Both defaults shrink for a short series.
        """
        return estimate(self._design, method, lags)

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        *,
        priors: Mapping[str, Any] | None = None,
        sampler: str = "nuts",
        tune: int | None = None,
        target_accept: float | None = None,
    ) -> "Posterior":
        """Draw from the posterior of `to_pymc(priors)`.

        Args:
            draws: The draws to keep from each chain. A difficult posterior gets a longer run, thinned to this.
            chains: The number of chains. They start at the likelihood's different maxima, if it has several.
            seed: Makes the draws reproducible. None takes a fresh one, kept as `Posterior.seed`.
            priors: PyMC distributions made with `.dist()`, in the data's units, by parameter name or by
                block ("ar", "ma", "sar", "sma"). They are cut to the stationary and invertible region.
            sampler: "nuts" (nutpie's, or for ridges and rival modes, jumps and Hamiltonian steps), or "smc"
                (PyMC's sequential Monte Carlo), which is far slower.
            tune: The steps that each chain spends on adapting, and `target_accept` the acceptance rate that it
                aims for. None: as the posterior needs. A retry takes more care than this, and never less.
        """
        from armacheck.posterior.sampling import sample

        return sample(self._estimate, self._priors(priors), draws, chains, seed, sampler, tune, target_accept)

    def sample_prior(
        self, draws: int = 500, seed: int | None = None, *, priors: Mapping[str, Any] | None = None
    ) -> "DataTree":
        """ArviZ's groups prior and prior_predictive. With the wide default priors, these look nothing like data."""
        from armacheck.posterior.sampling import sample_prior

        return sample_prior(self._priors(priors), draws, seed)

    def fit_map(self, priors: Mapping[str, Any] | None = None) -> "MapFit":
        """The maximum of likelihood times prior on the natural scale, with Laplace errors. Flat priors give the MLE."""
        from armacheck.posterior.map import fit_map

        return fit_map(self._priors(priors), self._estimate)

    def to_pymc(self, priors: Mapping[str, Any] | None = None) -> Any:
        """The `pm.Model` that `sample` samples: the observed variable "y", and a deterministic for each parameter."""
        from armacheck.posterior.model import build_model

        return build_model(self._priors(priors))

    def _priors(self, priors: Mapping[str, Any] | None) -> "Priors":
        from armacheck.posterior.priors import check_priors

        return check_priors(Likelihood(self._design), priors)
