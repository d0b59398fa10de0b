"""`Fit`, the result of maximum likelihood estimation.

This file holds the members that rest on the likelihood: information criteria, confidence intervals and tests. The
estimates, residuals and forecasts are inherited from `base_fit.py`, and the calculations are in `inference/`.
"""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
from scipy.special import ndtr

from armacheck.models.data import build_design
from armacheck.models.prediction import extend_observations
from armacheck.support.basics import ModelError, check_choice, check_level
from armacheck.support.files import atomic_write, dump_document

from .base_fit import BaseFit, record_of
from .checks import has_spike
from .display import Summary, as_html
from .inference import (
    CRITERIA,
    INTERVAL_METHODS,
    PROFILE_TAIL,
    CovarianceKind,
    InformationKind,
    IntervalMethod,
    Profile,
    Region,
    TestResult,
    information_matrix_test,
    lagrange_multiplier,
    likelihood_ratio_test,
    profile_likelihood,
    refuse_integrated_parameters,
    require_comparable,
    wald_test,
)
from .search import optimizer_path
from .storage import encode_fit

logger = logging.getLogger("armacheck")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(BaseFit):
    """The maximum likelihood estimates of a model, with their intervals, tests and forecasts.

    `ARIMA.fit` returns one, and `armacheck.load` reads one that was saved. A fit never changes once it is made.

    Examples:
        >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
        >>> fit.params.round(2).to_dict()
        {'mean': 579.05, 'ar1': 1.04, 'ar2': -0.25, 'sigma2': 0.48}
        >>> fit.std_errors.round(2).to_dict()
        {'mean': 0.33, 'ar1': 0.1, 'ar2': 0.1, 'sigma2': 0.07}
    """

    # Information criteria.

    @property
    def aic(self) -> float:
        """Akaike's information criterion, −2·loglik + 2k.

        Here k counts every free parameter, including sigma2. Under the restricted likelihood, all three criteria leave
        the constant and the regression coefficients out of k, and subtract their number from nobs. They then compare
        only restricted fits with the same constant, regressors and differencing.
        """
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """The AIC corrected for small samples, AIC + 2k(k + 1)/(nobs − k − 1).

        Here k counts every free parameter, including sigma2. The value is infinite when nobs is k + 1.
        """
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, −2·loglik + k·log(nobs).

        Here k counts every free parameter, including sigma2.
        """
        return self._criterion("bic")

    # What the search found.

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct local maxima that the search found, as a DataFrame with the highest first.

        The columns are `loglik`, the parameters, and `spike`. A spike is a maximum at which an AR root and an MA root
        nearly cancel next to the unit circle, so that it fits one narrow, and usually accidental, feature of the
        spectrum. Maxima far below the highest may be left out.
        """
        likelihood = self._estimate.likelihood
        rows = []
        is_spike = []
        for maximum in self._estimate.maxima:
            coefficients = likelihood.split(maximum.point).coefficients
            rows.append([maximum.loglik, *likelihood.to_params(maximum.point)])
            is_spike.append(has_spike(self._specification, coefficients, likelihood.design.nobs))

        table = pd.DataFrame(rows, columns=["loglik", *self._specification.names])
        # A regressor may be called "spike" too.
        table.insert(len(table.columns), "spike", is_spike, allow_duplicates=True)
        return table

    @property
    def trace(self) -> pd.DataFrame:
        """The optimiser's iterations, from the starting value that led to the estimates.

        The DataFrame has a row for each iteration, and its columns are `loglik` and the parameters. The iterations are
        not stored: they are run again each time that this is read.
        """
        estimate = self._estimate
        concentrated, (positions, _) = optimizer_path(estimate.likelihood, estimate.maxima[0], estimate.optimizer)
        rows = []
        for position in positions:
            loglik, _ = concentrated.value_and_gradient(position)
            params = estimate.likelihood.to_params(concentrated.to_point(position))
            rows.append([loglik, *params])
        return pd.DataFrame(rows, columns=["loglik", *self._specification.names]).rename_axis("iteration")

    # Covariances and confidence intervals.

    def cov(self, kind: CovarianceKind = "hessian") -> pd.DataFrame:
        """Estimate the covariance matrix of the estimates.

        With a `boundary` or `near_cancellation` finding, the scores can be collinear, and "opg" is then NaN for the
        parameters involved. With a `singular_hessian` finding, "sandwich" is NaN for all free parameters.

        Args:
            kind: The estimator. "hessian" is the inverse of minus the Hessian. "opg" is the inverse of the outer
                product of the scores. "sandwich" is White's estimator, which does not assume Gaussian errors, with no
                small-sample correction. "asymptotic" is the large-sample formula for ARMA models.

        Returns:
            A square DataFrame labelled by parameter name, with zeros for fixed parameters.

        Raises:
            ModelError: `kind` is unknown; or it is "asymptotic", and there are missing values, an estimated Box-Cox
                power or a root on the unit circle.
        """
        return self._cov(kind)

    def conf_int(
        self, level: float = 0.95, method: IntervalMethod = "wald", kind: CovarianceKind = "hessian"
    ) -> pd.DataFrame:
        """Compute a confidence interval for each parameter.

        Args:
            level: The coverage, between 0 and 1.
            method: "wald" gives the estimate ± z standard errors. "profile" inverts the likelihood-ratio test, which
                is slower, and more accurate in short samples or near a unit root.
            kind: The covariance estimator for Wald intervals; see `Fit.cov`.

        Returns:
            A DataFrame indexed by parameter name, with the columns `lower` and `upper`. If a profile confidence set
            consists of several intervals, its row spans them all, and `.attrs["notes"]` lists them. The restricted
            likelihood has no profile in the constant or a regression coefficient, so those keep their Wald intervals,
            and a note says so.

        Raises:
            ModelError: An argument is not valid, `kind` is given with "profile", or `Fit.cov` refuses that `kind`.

        Examples:
            >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
            >>> fit.conf_int().loc["ar1"].round(2).tolist()
            [0.85, 1.24]
            >>> fit.conf_int(method="profile").loc["sigma2"].round(2).tolist()
            [0.37, 0.64]
        """
        intervals = self._wald_intervals(level, kind)
        if check_choice(method, "method", INTERVAL_METHODS) == "wald":
            return intervals
        if kind != "hessian":
            raise ModelError("kind is for Wald intervals: a profile interval uses no covariance.")

        # A fixed parameter keeps its Wald interval, which is the single point of its value.
        notes = []
        integrated_names = self._specification.integrated_names
        if integrated_names:
            notes.append(
                f"The restricted likelihood does not depend on {', '.join(integrated_names)}, so the Wald interval is "
                "given in place of a profile interval."
            )
            logger.warning(notes[0])
        for name in self._specification.free_names[len(integrated_names) :]:
            profile = self._cached_profile(name, level, tail=0.0)
            intervals.loc[name] = profile.lower, profile.upper
            if len(profile.pieces) > 1:
                pieces = ", ".join(f"[{lower:.4g}, {upper:.4g}]" for lower, upper in profile.pieces)
                note = f"The profile set for {name} is in pieces, {pieces}; this is their hull."
                notes.append(note)
                logger.warning(note)
        intervals.attrs["notes"] = notes
        return intervals

    def profile(self, name: str, level: float = 0.95) -> Profile:
        """Trace the profile likelihood of one parameter.

        The profile likelihood is the likelihood maximised over all the other parameters, with this one fixed.

        Args:
            name: The name of a free parameter.
            level: The coverage of the confidence set, between 0 and 1.

        Returns:
            A `Profile`, with the log-likelihood as its `curve`, and the confidence set as its `pieces`.

        Raises:
            ModelError: `name` is not a free parameter, or `level` is not between 0 and 1; or the likelihood is
                restricted, and `name` is the constant or a regression coefficient.
        """
        name = check_choice(name, "name", self._specification.free_names)
        refuse_integrated_parameters(self._specification, [name])
        return self._cached_profile(name, check_level(level), PROFILE_TAIL)

    def conf_region(self, names: Iterable[str], level: float = 0.95, method: IntervalMethod = "wald") -> Region:
        """Build a joint confidence region for several parameters.

        Args:
            names: The names of one or more free parameters.
            level: The coverage, between 0 and 1.
            method: "wald" gives the ellipsoid from the Hessian. "profile" inverts the likelihood-ratio test.

        Returns:
            A `Region`, whose method `contains` says whether a point lies in it.

        Raises:
            ModelError: `names` is empty or has a name that is not a free parameter, or `level` or `method` is not
                valid; or a profile region of the restricted likelihood names the constant or a regression coefficient.
        """
        distinct_names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
        for name in distinct_names:
            check_choice(name, "Each name", self._specification.free_names)
        if not distinct_names:
            raise ModelError("A region needs at least one parameter.")
        level = check_level(level)
        if check_choice(method, "method", INTERVAL_METHODS) == "profile":
            refuse_integrated_parameters(self._specification, distinct_names)
        return Region(tuple(distinct_names), level, method, self._estimate)

    # Tests of hypotheses.

    @property
    def pvalues(self) -> pd.Series:
        """The p-value of the two-sided z test that each parameter is 0, as a Series indexed by name.

        It uses `std_errors`. It is NaN for sigma2 and for fixed parameters.
        """
        z = self.params / self.std_errors
        pvalues = 2 * ndtr(-z.abs())
        is_tested = self._specification.free & (self.params.index != "sigma2")
        return pvalues.where(is_tested).rename("pvalue")

    def wald_test(
        self, restrictions: str | Callable[[pd.Series], Any], *, kind: CovarianceKind = "hessian"
    ) -> TestResult:
        """Test linear or nonlinear restrictions on the parameters by the Wald test.

        Args:
            restrictions: Equations separated by commas, such as "ar2 = 0, ma1 = ar1 + 1". They may use `+`, `-`, `*`,
                `/`, `^`, `log`, `exp` and `sqrt`. A name that is not a plain word goes between backticks. The
                alternative is a function of a Series like `params`, whose values are zero under the null hypothesis.
            kind: The covariance estimator; see `Fit.cov`.

        Returns:
            A `TestResult` with a chi-square p-value. If it has `findings`, do not rely on that p-value: use `lr_test`.

        Raises:
            ModelError: The restrictions cannot be read, are not independent or involve no free parameter; or the
                covariance of the tested parameters is singular; or `Fit.cov` refuses that `kind`.

        Examples:
            >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
            >>> test = fit.wald_test("ar2 = 0")
            >>> round(test.statistic, 1), test.df, round(test.pvalue, 3)
            (6.1, 1, 0.013)
        """
        return wald_test(self._estimate, restrictions, kind)

    def lr_test(self, restrictions: "str | Fit", *, bootstrap: int | None = None, seed: int = 0) -> TestResult:
        """Test linear restrictions, or a nested model, by the likelihood-ratio test.

        The statistic is not chi-square if the null hypothesis is on the boundary of the invertible region, has a unit
        root or leaves a parameter unidentified. The p-value then comes from series simulated under the null hypothesis.

        Args:
            restrictions: Linear equations separated by commas, such as "ar2 = 0, ma1 = 0". The alternative is another
                fit to the same data, where either model is nested in the other.
            bootstrap: The number of series to simulate for the p-value, where 0 asks for the chi-square p-value. With
                None, series are simulated only when they are needed, and only until the result is clear (at most 399).
            seed: The seed of the simulation.

        Returns:
            A `TestResult`. Its `replicates` is the number of simulated series, or 0 for a chi-square p-value.

        Raises:
            DataError: The two fits are of different data.
            ModelError: The restrictions cannot be read, are not linear and independent, or allow no stationary and
                invertible model; or the two models are not nested; or `bootstrap` is not valid; or too few simulated
                series can be fitted; or the likelihood is restricted, and the hypothesis changes the regression.

        Examples:
            >>> y = ac.datasets.load("lake_huron")
            >>> fit = ac.ARIMA(y, order=(2, 0, 0)).fit()
            >>> test = fit.lr_test(ac.ARIMA(y, order=(1, 0, 0)).fit())
            >>> round(test.statistic, 2), test.df, round(test.pvalue, 3)
            (5.93, 1, 0.015)
        """
        if isinstance(restrictions, Fit):
            other = record_of(restrictions)
            require_comparable(self._design, other.design)
            return likelihood_ratio_test(self._estimate, other.estimate, bootstrap, seed)
        return likelihood_ratio_test(self._estimate, restrictions, bootstrap, seed)

    def lm_test(self, restrictions: str, kind: InformationKind = "expected") -> TestResult:
        """Test linear restrictions by the Lagrange-multiplier (score) test.

        The test needs only the restricted estimate, so `ARIMA.lm_test` can run it without this fit.

        Args:
            restrictions: Linear equations separated by commas, such as "ar2 = 0, ma1 = 0".
            kind: The estimate of the information matrix. "expected" is the expected information of each observation
                given its past, "hessian" is minus the Hessian, and "opg" is the outer product of the scores. If the
                Box-Cox power is estimated, "expected" uses the outer product too.

        Returns:
            A `TestResult` with a chi-square p-value. Its `findings` say if the null hypothesis is not a regular one.

        Raises:
            ModelError: The restrictions cannot be read, are not linear and independent, allow no stationary and
                invertible model, or put an MA root on the unit circle; or `kind` is unknown; or that information matrix
                is not positive definite; or the likelihood is restricted, and the hypothesis is about the regression.
        """
        return lagrange_multiplier(self._estimate.likelihood, restrictions, kind, self._estimate.maxima)

    def information_matrix_test(self, *, bootstrap: int | None = None, seed: int = 0) -> TestResult:
        """Test the specification of the model by White's information-matrix test.

        If the model is correct, minus the Hessian and the outer product of the scores estimate the same matrix. The
        test compares their k(k + 1)/2 distinct entries, for k free parameters.

        Args:
            bootstrap: The number of series to simulate from the fitted model, for the p-value. By default it is 199,
                or four for each entry if that is more.
            seed: The seed of the simulation.

        Returns:
            A `TestResult` with a bootstrap p-value.

        Raises:
            ModelError: The Hessian is singular, `bootstrap` is less than the number of entries plus 2, or too few
                simulated series can be fitted.
        """
        return information_matrix_test(self._estimate, bootstrap, seed)

    # Updating, saving and printing.

    def append(self, new_y: Any, exog: Any = None) -> "Fit":
        """Add later observations to the series, without estimating the parameters again.

        Args:
            new_y: One or more values that follow the end of the series. Values with dates keep them, and other values
                continue the index of the series.
            exog: The regressors for the new rows, if the model has any.

        Returns:
            A new `Fit` with the same estimates, which forecasts from the new end of the series. Its residuals,
            `loglik`, `nobs` and information criteria include the new rows. Its standard errors, confidence intervals
            and tests of hypotheses remain those of the sample that was fitted.

        Raises:
            DataError: The new values or regressors cannot be used, or their dates do not continue the series.
        """
        observations = extend_observations(self._design.observations, new_y, exog)
        appended = build_design(self._specification, observations)
        return Fit(replace(self._record, appended=appended))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit and its data to a JSON file, which `armacheck.load` reads.

        Args:
            path: The file to write. An existing file is replaced only once the new one is complete.

        Raises:
            OSError: The file cannot be written.
        """
        document = dump_document("fit", encode_fit(self._record))
        with atomic_write(path) as temporary_path:
            temporary_path.write_text(document, encoding="utf-8")

    def summary(self, kind: CovarianceKind = "hessian") -> Summary:
        """Tabulate the estimates with their standard errors, z tests and 95% intervals.

        Args:
            kind: The covariance estimator for the standard errors; see `Fit.cov`.

        Returns:
            A `Summary` to print or to display in a notebook. It also shows the information criteria and the findings.

        Raises:
            ModelError: `Fit.cov` refuses that `kind`.
        """
        return self._summary(f"AIC {self.aic:.2f}, AICc {self.aicc:.2f}, BIC {self.bic:.2f}", kind)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook displays."""
        return as_html(self.summary())

    def _criterion(self, name: str) -> float:
        """Return the information criterion "aic", "aicc" or "bic"."""
        n_parameters = len(self._specification.free_names) - len(self._specification.integrated_names)
        return CRITERIA[name](self.loglik, n_parameters, self._design.n_contrasts)

    @cached_property
    def _profiles(self) -> dict[tuple[str, float, float], Profile]:
        """The profiles that have been traced so far, by (name, level, tail)."""
        return {}

    def _cached_profile(self, name: str, level: float, tail: float) -> Profile:
        """Return the profile of a parameter, traced to `tail` below the cutoff. Each is computed only once."""
        key = (name, level, tail)
        if key not in self._profiles:
            self._profiles[key] = profile_likelihood(self._estimate, name, level, tail)
        return self._profiles[key]
