"""The class `ARIMA`, which joins a model to its data and leads to every kind of inference.

Its methods check their arguments and hand the work to `armacheck.mle` or `armacheck.posterior`. The latter is imported
inside the methods that need it, so that maximum likelihood never waits for the Bayesian libraries to load.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from armacheck.mle.backtest import backtest
from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.inference import InformationKind, TestResult, hessian, lagrange_multiplier, loglik, score
from armacheck.mle.objectives import Likelihood
from armacheck.mle.optimizers import OPTIMIZERS, Optimizer
from armacheck.mle.preliminary import EstimationMethod, Preliminary, estimate
from armacheck.mle.record import FitRecord
from armacheck.mle.search import Estimate, maximise
from armacheck.models.data import Design, as_observations, build_design, describe
from armacheck.models.process import specify
from armacheck.models.terms import Term
from armacheck.support.basics import (
    PROGRESS_DELAY,
    check_choice,
    check_count,
    keeping_warning_filters,
    showing_progress,
)

if TYPE_CHECKING:
    from xarray import DataTree

    from armacheck.posterior.map import MapFit
    from armacheck.posterior.priors import Priors
    from armacheck.posterior.result import Posterior

# A fit shows its progress only if the multiplications in one evaluation of the likelihood, times the number of starts,
# exceed this. A smaller fit is over before the display could be set up.
MIN_COST_FOR_PROGRESS = 100_000
# The largest number of starting points that a user may ask for.
MAX_STARTS = 100_000


class ARIMA:
    """A seasonal ARIMA model, with optional regressors, together with its data.

    Building the model checks the data and the orders, but estimates nothing. Call `fit` for maximum likelihood and
    `sample` for the Bayesian posterior, and pass both results to `armacheck.cross_check` to learn whether the standard
    errors can be trusted.

    The model is a regression with ARIMA(p, d, q)(P, D, Q)[s] errors, as in Box and Jenkins (1976)::

        w_t = (1 − L)ᵈ (1 − Lˢ)ᴰ (y_t − x_t′β)
        φ(L) Φ(Lˢ) (w_t − mean) = θ(L) Θ(Lˢ) ε_t,    ε_t independent N(0, sigma2)

    where L is the lag operator, x_t holds the regressors, and the polynomials are::

        φ(L) = 1 − ar1 L − ar2 L² − …        Φ(Lˢ) = 1 − sar1 Lˢ − …
        θ(L) = 1 + ma1 L + ma2 L² + …        Θ(Lˢ) = 1 + sma1 Lˢ + …

    The MA coefficients have plus signs, as in R and statsmodels; Box and Jenkins use minus signs. The parameters are
    named as in these equations, and come in this order: `mean` (or `drift`), the regression coefficients, `ar1`, …,
    `ma1`, …, `sar1`, …, `sma1`, …, `sigma2`, the estimated rates of any terms, and `lambda` if the Box-Cox power is
    estimated.

    Args:
        y: The series, oldest first, as a list, an array, or a pandas or polars Series. NaN, None and NA are missing
            values. If it is indexed by dates, forecasts continue them.
        order: (p, d, q): the AR order, the number of differences, and the MA order.
        seasonal_order: (P, D, Q, s): the seasonal AR order, the number of seasonal differences, the seasonal MA order,
            and the period, such as 12 for monthly data.
        exog: The regressors, with a row for each row of `y`. Their coefficients take the names of the columns, or
            else x1, x2, and so on. A forecast needs their future values.
        constant: Whether to estimate the mean of the differenced series w. It is called `mean`, or `drift` if the
            model has differences. None estimates it only if there are no differences.
        likelihood: "exact" is the Gaussian density of the whole differenced series. "conditional" takes the first
            p + sP values of that series as given, and sets the earlier errors to zero. "conditional-mean" instead
            sets the values before the sample to the mean. "restricted" (REML) is the exact likelihood of the contrasts
            that are free of the mean and the regression coefficients, and gives less biased estimates of the other
            parameters. The Bayesian methods then use the exact likelihood, since a posterior integrates over those
            coefficients already.
        fixed: Parameters to fix at given values instead of estimating them, such as `{"ar2": 0}`.
        boxcox: The power of a Box-Cox transform of `y`, where 0 takes logs; or "mle" to estimate the power as the
            parameter `lambda`. None applies no transform. The log-likelihood and the forecasts refer to the
            original `y` in every case.
        terms: Regressors from `armacheck.terms`, such as a trend or a level shift, whose future values are known.
            Their coefficients follow those of `exog`.
        shift: A number that is added to `y` before the Box-Cox transform, and taken off the forecasts again. With
            `boxcox=0` and `shift=1`, the model is for log(y + 1), which suits counts that can be zero.

    Raises:
        DataError: The data cannot be used, for example because they are not numbers or are too few.
        ModelError: The specification is impossible, for example because an order is negative.

    Examples:
        Box and Jenkins' airline model, for the logs of a monthly series:

        >>> y = ac.datasets.load("airline")
        >>> model = ac.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), boxcox=0)
        >>> model.fit().params[["ma1", "sma1"]].round(2).to_dict()
        {'ma1': -0.4, 'sma1': -0.56}

        A linear trend with AR(2) errors:

        >>> y = ac.datasets.load("lake_huron")
        >>> model = ac.ARIMA(y, order=(2, 0, 0), terms=[ac.terms.trend()])
        >>> list(model.fit().params.index)
        ['mean', 'trend', 'ar1', 'ar2', 'sigma2']
    """

    def __init__(
        self,
        y: Any,
        order: Iterable[int],
        seasonal_order: Iterable[int] = (0, 0, 0, 0),
        exog: Any = None,
        constant: bool | None = None,
        likelihood: Literal["exact", "conditional", "conditional-mean", "restricted"] = "exact",
        fixed: Mapping[str, float] | None = None,
        boxcox: float | Literal["mle"] | None = None,
        terms: Iterable[Term] = (),
        shift: float = 0.0,
    ) -> None:
        observations = as_observations(y, exog, terms)
        regressors = observations.regressors
        rates = observations.rate_names
        specification = specify(order, seasonal_order, constant, regressors, likelihood, fixed, boxcox, rates, shift)
        self._design = build_design(specification, observations)

    @classmethod
    def from_fit(cls, fit: "Fit | MapFit") -> "ARIMA":
        """Rebuild the model and the data of a fit, for example to sample a model that was selected or loaded.

        Args:
            fit: A maximum likelihood or MAP fit. Any observations that were appended to it are included.

        Returns:
            The model, with its data.

        Raises:
            TypeError: `fit` is not a fit.
        """
        model = cls.__new__(cls)  # The data were checked when the fit was made, so `__init__` is skipped.
        model._design = record_of(fit).design  # noqa: SLF001
        return model

    def __repr__(self) -> str:
        return f"<{describe(self._design)}>"

    def loglik(self, params: Mapping[str, float]) -> float:
        """Evaluate the log-likelihood at given parameter values.

        Args:
            params: The value of every parameter by name, as a dict or a Series such as `Fit.params`. Fixed parameters
                may be left out.

        Returns:
            The log-likelihood. It is −inf at impossible values, such as a negative sigma2 or, under the exact
            likelihood, an AR part that is not stationary. The restricted log-likelihood is the same for all values of
            the mean and the regression coefficients.

        Raises:
            ModelError: A parameter is missing, unknown or not finite, or differs from its fixed value.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lh"), order=(1, 0, 0))
            >>> round(model.loglik({"mean": 2.41, "ar1": 0.57, "sigma2": 0.2}), 1)
            -29.4
            >>> model.loglik({"mean": 2.41, "ar1": 1.5, "sigma2": 0.2})
            -inf
        """
        return loglik(Likelihood(self._design), self._design.specification.to_vector(params))

    def score(self, params: Mapping[str, float]) -> pd.Series:
        """Evaluate the score, which is the gradient of the log-likelihood, at given parameter values.

        Args:
            params: The value of every parameter by name. Fixed parameters may be left out.

        Returns:
            The derivative with respect to each free parameter, indexed by name.

        Raises:
            ModelError: A parameter is missing, unknown or not finite, or differs from its fixed value; or the
                log-likelihood is −inf at these values.
        """
        specification = self._design.specification
        gradient = score(Likelihood(self._design), specification.to_vector(params))
        return pd.Series(gradient, index=list(specification.free_names), name="score")

    def hessian(self, params: Mapping[str, float]) -> pd.DataFrame:
        """Evaluate the matrix of second derivatives of the log-likelihood at given parameter values.

        At the maximum likelihood estimates, the inverse of minus this matrix is `Fit.cov()`. Under the restricted
        likelihood, the rows and columns of the mean and the regression coefficients are zero.

        Args:
            params: The value of every parameter by name. Fixed parameters may be left out.

        Returns:
            A symmetric DataFrame with a row and a column for each free parameter.

        Raises:
            ModelError: A parameter is missing, unknown or not finite, or differs from its fixed value; or the
                log-likelihood is −inf at these values.
        """
        specification = self._design.specification
        names = list(specification.free_names)
        second_derivatives = hessian(Likelihood(self._design), specification.to_vector(params))
        return pd.DataFrame(second_derivatives, index=names, columns=names)

    @keeping_warning_filters
    def fit(
        self, *, starts: int | None = None, start: Mapping[str, float] | None = None, optimizer: Optimizer = "bfgs"
    ) -> Fit:
        """Estimate the parameters by maximum likelihood.

        An ARMA likelihood often has several local maxima, so the search optimises from many starting points and keeps
        the highest. It is deterministic: the same data always give the same fit. Trouble such as a failure to converge
        or a root near the unit circle does not raise an error, and is reported in `Fit.findings`.

        Args:
            starts: The number of starting points. None uses as many as this likelihood turns out to need.
            start: The first starting point, as AR and MA coefficients by name. Those left out start at 0.
            optimizer: The algorithm whose steps `Fit.trace` shows: "bfgs", "newton" (Newton-Raphson), "bhhh"
                (Berndt-Hall-Hall-Hausman), "dfp" (Davidon-Fletcher-Powell), "steepest" (steepest ascent), or "grid"
                (a grid search, for up to three coefficients). It runs from the best starting point of the search.

        Returns:
            The fit, with its estimates, standard errors, tests and forecasts.

        Raises:
            DataError: There are too few observations, or the likelihood has no maximum because the model fits the
                series exactly.
            ModelError: An argument is invalid, or `start` names a parameter that the model does not have.

        Examples:
            >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
            >>> fit.params.round(2).to_dict()
            {'mean': 579.05, 'ar1': 1.04, 'ar2': -0.25, 'sigma2': 0.48}
            >>> round(fit.loglik, 2)
            -103.63
        """
        specification = self._design.specification
        if starts is not None:
            starts = check_count(starts, "starts", most=MAX_STARTS)

        first_starts = []
        if start is not None:
            given = specification.parse_values(start, "start")
            coefficients = [given.get(name, 0.0) for name in specification.coefficient_names]
            first_starts.append(np.array(coefficients))
        check_choice(optimizer, "optimizer", OPTIMIZERS)

        may_be_slow = self._design.cost * (starts or 1) > MIN_COST_FOR_PROGRESS
        with showing_progress("Fitting", shown=may_be_slow, delay=PROGRESS_DELAY):
            ml_estimate = maximise(self._design, starts, first_starts, optimizer)
            return Fit(FitRecord(ml_estimate))

    def lm_test(self, restrictions: str, kind: InformationKind = "expected") -> TestResult:
        """Test linear restrictions by the Lagrange multiplier (score) test.

        Only the restricted model is fitted. The statistic is s′ I⁻¹ s, where s is the score and I the information
        matrix, both at the restricted estimates. Under the null hypothesis it is asymptotically chi-square.

        Args:
            restrictions: Linear equations in the parameters' names, separated by commas, such as
                "ar2 = 0, ma1 = ar1 + 0.3".
            kind: The estimate of the information matrix: "expected" (the expected information), "hessian" (the observed
                information), or "opg" (the outer product of the observations' scores).

        Returns:
            The statistic, its degrees of freedom and its p-value, with any warnings about the test.

        Raises:
            ModelError: The restrictions are not linear equations in the parameters or cannot be met, `kind` is unknown,
                or the test does not exist at the restricted estimates, as with an MA root on the unit circle.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
            >>> bool(model.lm_test("ar2 = 0").pvalue < 0.05)
            True
        """
        return lagrange_multiplier(Likelihood(self._design), restrictions, kind)

    @keeping_warning_filters
    def backtest(self, steps: int = 1, origins: Any = 20, refit: bool = True, level: float = 0.95) -> pd.DataFrame:
        """Forecast from earlier times in the series, and set the forecasts beside what happened.

        An origin is the last time whose observation a forecast may use. No later value of `y` affects the forecast or
        the estimates behind it. The later values of the regressors are taken as known.

        Args:
            steps: The number of steps to forecast from each origin.
            origins: A number, to use that many of the latest times that are followed by `steps` observations; or a
                list of dates or positions.
            refit: Whether to estimate the parameters again at each origin. If False, the estimates at the first origin
                are used throughout.
            level: The coverage of the prediction intervals, between 0 and 1.

        Returns:
            A DataFrame with a row for each origin and step. Its columns are `origin`, `step`, the observed value
            `actual`, the forecast `mean`, and the interval's ends `lower` and `upper`. A Box-Cox model also has the
            forecast `median`. `armacheck.accuracy` scores the table.

        Raises:
            DataError: The series is too short for these origins, or does not contain one of them.
            ModelError: An argument is invalid, or an origin has no observation after it.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
            >>> model.backtest(steps=2, origins=3)["step"].tolist()
            [1, 2, 1, 2, 1, 2]
        """
        return backtest(self._design, steps, origins, bool(refit), level)

    def estimate(self, method: EstimationMethod, *, lags: int | None = None) -> Preliminary:
        """Estimate the parameters by a classical method other than maximum likelihood.

        Args:
            method: The estimator. For pure autoregressions there are "yule-walker", "burg" and "ols" (ordinary least
                squares). For ARMA models without seasonal coefficients there are "moments" (the method of moments),
                "innovations" (the innovations algorithm) and "hannan-rissanen". For any model there are "css"
                (conditional sum of squares) and "least-squares" (unconditional least squares).
            lags: The number of steps of the innovations algorithm (by default 17), or the order of the long
                autoregression in the Hannan-Rissanen method (by default 20 + p + q). Both defaults are smaller for a
                short series. The other methods take no `lags`.

        Returns:
            The method's name and its estimates, `params`, which are named as in `Fit.params`. There are no standard
            errors.

        Raises:
            ModelError: The method is unknown or is not defined for this model, or it takes no `lags`.
            DataError: The method has no solution for this series, or does not allow its missing values.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
            >>> model.estimate("yule-walker").params[["ar1", "ar2"]].round(2).tolist()
            [1.05, -0.27]
        """
        return estimate(self._design, method, lags)

    @keeping_warning_filters
    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        *,
        priors: Mapping[str, Any] | None = None,
        sampler: Literal["nuts", "smc", "pymc", "nutpie", "numpyro", "blackjax"] = "nuts",
        tune: int | None = None,
        target_accept: float | None = None,
    ) -> "Posterior":
        """Draw from the posterior distribution of the parameters.

        The likelihood is the one that `fit` maximises, or the exact one if that is restricted. The default priors are
        flat over the stationary and invertible region, and very wide for the other parameters. If the draws fail the
        convergence diagnostics, the sampler tries again with more cautious settings. A final failure raises no error,
        and is reported in `Posterior.findings`.

        Args:
            draws: The number of draws to keep from each chain. A difficult posterior gets a longer run, which is
                thinned to this number.
            chains: The number of chains. If the likelihood has several maxima, the chains start at different ones.
            seed: A whole number that makes the draws reproducible. None takes a fresh one, which is kept as
                `Posterior.seed`.
            priors: Priors that replace the defaults, as PyMC distributions made with `.dist()`, in the units of the
                data. Each key is a parameter's name, or "ar", "ma", "sar" or "sma" for all the coefficients of that
                polynomial: `{"ar1": pm.Normal.dist(0, 0.5)}`. They are truncated to the stationary and invertible
                region.
            sampler: "nuts" uses nutpie's No-U-Turn sampler. For a posterior with ridges or several modes it uses
                independence Metropolis and Hamiltonian steps instead. "smc" uses PyMC's sequential Monte Carlo, which
                is far slower. "pymc", "nutpie", "numpyro" and "blackjax" run `pm.sample` on `to_pymc()` with that
                library's NUTS, in one attempt, and test the draws as `posterior_from` does. The last two need
                armacheck's extra `jax`.
            tune: The number of warm-up steps in each chain, for all but "smc". None chooses it to suit the posterior,
                or takes PyMC's default for its samplers. A second attempt may use more, but never fewer.
            target_accept: The acceptance rate that the warm-up aims for, between 0 and 1, for all but "smc". None
                chooses it in the same way. A second attempt may use a higher one, but never a lower.

        Returns:
            The posterior, with its draws, summaries, diagnostics and forecasts.

        Raises:
            DataError: The model cannot be fitted to the data; see `fit`.
            ModelError: An argument or a prior is invalid, or the sampler is not installed.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lh"), order=(1, 0, 0))
            >>> posterior = model.sample(seed=1)
            >>> posterior.draws.shape
            (4000, 3)
            >>> round(float(posterior.draws["ar1"].mean()), 1)
            0.6
        """
        from armacheck.posterior.pymc_nuts import PYMC_SAMPLERS
        from armacheck.posterior.sampling import sample
        from armacheck.posterior.through_pymc import sample_through_pymc

        sample_by = sample_through_pymc if isinstance(sampler, str) and sampler in PYMC_SAMPLERS else sample
        return sample_by(self._estimate, self._priors(priors), draws, chains, seed, sampler, tune, target_accept)

    @keeping_warning_filters
    def posterior_from(self, idata: "DataTree", priors: Mapping[str, Any] | None = None) -> "Posterior":
        """Make a posterior from the draws of any sampler, such as those of `pm.sample` on `to_pymc()`.

        The draws are compared with a run of `sample`. If they are not from this posterior, `Posterior.findings` says
        how they differ, and a cross-check is "inconclusive".

        Args:
            idata: An xarray DataTree whose posterior group has each free parameter by name, in the data's units, with
                the dimensions chain and draw. It is not changed. Its sampler's statistics are kept.
            priors: The priors under which the draws were made, as for `sample`. None means the defaults.

        Returns:
            The posterior, with these draws.

        Raises:
            TypeError: `idata` is not a DataTree.
            DataError: A parameter is missing, is not finite, or has other dimensions; or a chain has under 8 draws.
            ModelError: A prior is invalid, or every parameter is fixed.

        Examples:
            >>> model = ac.ARIMA(ac.datasets.load("lh"), order=(1, 0, 0))
            >>> model.posterior_from(model.sample(seed=1).idata).findings
            []
        """
        from armacheck.posterior.from_tree import posterior_from_tree

        return posterior_from_tree(idata, self._priors(priors), estimate=self._estimate)

    def sample_prior(
        self, draws: int = 500, seed: int | None = None, *, priors: Mapping[str, Any] | None = None
    ) -> "DataTree":
        """Draw parameters from the prior, and simulate a series from each draw.

        Use this to check priors of your own. The default priors are so wide that their series look nothing like data.

        Args:
            draws: The number of draws.
            seed: A whole number that makes the draws reproducible. None takes a fresh one.
            priors: Priors that replace the defaults, as for `sample`.

        Returns:
            An xarray DataTree for ArviZ, with the groups `prior`, `prior_predictive` and `observed_data`.

        Raises:
            ModelError: An argument or a prior is invalid, or every parameter is fixed.
        """
        from armacheck.posterior.sampling import sample_prior

        return sample_prior(self._priors(priors), draws, seed)

    def fit_map(self, priors: Mapping[str, Any] | None = None) -> "MapFit":
        """Find the maximum a posteriori (MAP) estimate, which maximises the likelihood times the prior.

        The prior is a density of the parameters themselves, not of any transform of them, so flat priors give the
        maximum likelihood estimate.

        Args:
            priors: Priors that replace the defaults, as for `sample`.

        Returns:
            The estimate, with standard errors from the curvature of the log-posterior (the Laplace approximation).

        Raises:
            DataError: The model cannot be fitted to the data; see `fit`.
            ModelError: A prior is invalid, or no stationary and invertible model lies within the priors' bounds.
        """
        from armacheck.posterior.map import fit_map

        return fit_map(self._priors(priors), self._estimate)

    def to_pymc(self, priors: Mapping[str, Any] | None = None) -> Any:
        """Build the PyMC model whose posterior `sample` draws from, to inspect it or to use PyMC's own tools on it.

        Each parameter is a variable under its own name, in the units of the data, and starts at its maximum likelihood
        estimate. A polynomial with more than two coefficients is sampled through its partial autocorrelations, such
        as "ar_pacf", and its coefficients are deterministic variables.

        Args:
            priors: Priors that replace the defaults, as for `sample`.

        Returns:
            A `pymc.Model`. Its observed variable "y" has the dimension "time", and holds the values that count in the
            likelihood. Its log-density has a term for each of them, given the earlier ones.

        Raises:
            DataError: The model cannot be fitted to the data; see `fit`.
            ModelError: A prior is invalid, or every parameter is fixed.

        Examples:
            >>> pymc_model = ac.ARIMA(ac.datasets.load("lh"), order=(1, 0, 0)).to_pymc()
            >>> [variable.name for variable in pymc_model.basic_RVs]
            ['ar1', 'sigma2', 'mean', 'y']
        """
        from armacheck.posterior.named import named_model

        return named_model(self._priors(priors), self._estimate.params)

    @cached_property
    def _bayesian_design(self) -> Design:
        """The model of the Bayesian methods, which has the exact likelihood in place of the restricted one.

        Under flat priors on the regression coefficients, its posterior of the other parameters is their prior times
        the restricted likelihood.
        """
        if self._design.specification.is_restricted:
            return self._design.with_specification(likelihood="exact")
        return self._design

    @cached_property
    def _estimate(self) -> Estimate:
        """The maxima of the likelihood, from which the sampler and the MAP search start."""
        return maximise(self._bayesian_design)

    def _priors(self, priors: Mapping[str, Any] | None) -> "Priors":
        """Check the user's priors, and complete them with the defaults."""
        from armacheck.posterior.priors import check_priors

        return check_priors(Likelihood(self._bayesian_design), priors)
