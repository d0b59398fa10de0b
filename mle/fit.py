"""The result of a maximum likelihood fit."""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ..models.basics import ModelError, Vector, check_choice, check_count, check_level, check_seed
from ..models.data import Design, build_design, describe, differencing_polynomial
from ..models.prediction import Moments, extended, in_sample
from ..models.process import Specification, block_roots, expand, properties
from ..models.storage import replacing, seal
from .checks import (
    Finding,
    arch_test,
    by_lag,
    fit_findings,
    has_spike,
    partial_correlations,
    prepare,
    residual_findings,
)
from .display import Summary, as_html, estimates_table
from .forecast import explained, forecast
from .inference import (
    CRITERIA,
    TAIL,
    Profile,
    Region,
    TestResult,
    covariance,
    information_matrix,
    lagrange_multiplier,
    likelihood_ratio,
    profile,
    require_comparable,
    wald,
)
from .objectives import Likelihood
from .record import FitRecord
from .search import Estimate, climb_path
from .storage import encode_fit

logger = logging.getLogger("armacheck")
METHODS = ("wald", "profile")


@lru_cache(maxsize=64)
def _name_index(names: tuple[str, ...]) -> pd.Index:
    """Building an index of strings takes a twentieth of a small fit."""
    return pd.Index(names)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Maximum likelihood estimates, with their intervals, tests and forecasts. `ARIMA.fit` makes one."""

    _record: FitRecord

    @property
    def _estimate(self) -> Estimate:
        return self._record.estimate

    @property
    def _design(self) -> Design:
        return self._record.design

    @property
    def _specification(self) -> Specification:
        return self._record.specification

    def _by_name(self, values: Vector, name: str) -> pd.Series:
        return pd.Series(values, index=_name_index(self._specification.names).copy(), name=name, copy=True)

    @property
    def order(self) -> tuple[int, int, int]:
        """(p, d, q)."""
        return self._specification.order

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """(P, D, Q, s): all 0 without a seasonal part."""
        return self._specification.seasonal_order

    @property
    def boxcox(self) -> float | None:
        """The Box-Cox power, given or estimated, where 0 means logs. None without a transform."""
        power = self._specification.boxcox
        return float(self._estimate.params[-1]) if isinstance(power, str) else power

    @property
    def params(self) -> pd.Series:
        """Every parameter by name, fixed ones too."""
        return self._by_name(self._estimate.params, "estimate")

    @property
    def std_errors(self) -> pd.Series:
        """From the Hessian. 0 for a fixed parameter; NaN only with a `singular_hessian` finding."""
        return self._by_name(np.sqrt(np.diag(covariance(self._estimate, "hessian"))), "std_error")

    @property
    def loglik(self) -> float:
        """The log-likelihood of the differenced series, with the 2π term."""
        if self._record.appended is None:
            return self._estimate.loglik
        likelihood = Likelihood(self._record.appended)
        return likelihood.value_and_gradient(likelihood.to_point(self._estimate.params))[0]

    @property
    def nobs(self) -> int:
        """The number of terms in the likelihood."""
        return self._design.nobs

    def _criterion(self, name: str) -> float:
        return CRITERIA[name](self.loglik, len(self._specification.free_names), self.nobs)

    @property
    def aic(self) -> float:
        """−2·loglik + 2k, where k counts every free parameter, sigma2 too."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1)/(nobs − k − 1): infinite when nobs is k + 1."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """−2·loglik + k·log(nobs)."""
        return self._criterion("bic")

    @property
    def converged(self) -> bool:
        """Whether the search ended where the likelihood is level."""
        return self._estimate.maxima[0].converged

    @property
    def intercept(self) -> float:
        """The mean (or drift) times φ(1)Φ(1): the constant when the model is written as a regression on lags."""
        ar, _ = expand(self._specification, self._estimate.coefficients)
        return float(self._estimate.params[0] * ar.sum()) if self._specification.constant else 0.0

    @cached_property
    def _one_step(self) -> tuple[Moments, Vector]:
        return in_sample(self._design).one_step(self._estimate.params)

    def _lined_up(self, values: Vector) -> Vector:
        lined_up = np.full(self._design.observations.values.size, np.nan)
        lined_up[self._design.counted] = values
        return lined_up

    def _by_date(self, values: Vector, name: str) -> pd.Series:
        return pd.Series(self._lined_up(values), index=self._design.observations.index, name=name)

    @property
    def residuals(self) -> pd.Series:
        """One-step prediction errors, on the transformed scale under Box-Cox.

        NaN in the rows without a term in the likelihood: gaps, and those that differencing or conditioning uses up.
        """
        moments, errors = self._one_step
        return self._by_date(errors * self._design.response.unit(moments.power), "residual")

    @property
    def standardized_residuals(self) -> pd.Series:
        """`residuals` over their standard deviations: independent and standard normal if the model is right."""
        moments, errors = self._one_step
        return self._by_date(errors / moments.sd, "standardized_residual")

    @property
    def fitted(self) -> pd.Series:
        """One-step predictions on the data's scale (medians under Box-Cox). NaN where `residuals` is."""
        moments, _ = self._one_step
        return self._by_date(self._design.response.restore(moments.mean, moments.power), "fitted")

    @property
    def roots(self) -> pd.DataFrame:
        """A row for each root: its `part` (ar, ma, sar or sma), the `root`, its `modulus` and its `frequency`.

        Seasonal roots are those of the polynomial in Lˢ. Frequencies are in cycles a step, or a season.
        """
        found = block_roots(self._specification, self._estimate.coefficients)
        pairs = [(block, 1 / root) for block, roots in found.items() for root in roots if abs(root) > 1e-100]
        roots = np.array([root for _, root in pairs], dtype=complex)
        columns = {"root": roots, "modulus": np.abs(roots), "frequency": np.abs(np.angle(roots)) / (2 * np.pi)}
        return pd.DataFrame({"part": [block for block, _ in pairs]} | columns)

    def acf(self, lags: int = 20) -> pd.Series:
        """The model's autocorrelations of the differenced series, at lags 0 … `lags`."""
        polynomials = expand(self._specification, self._estimate.coefficients)
        covariances = properties.autocovariances(*polynomials, check_count(lags, "lags") + 1)
        return by_lag(covariances / covariances[0], "acf")

    def pacf(self, lags: int = 20) -> pd.Series:
        """The model's partial autocorrelations of the differenced series, with 1 at lag 0."""
        return partial_correlations(self.acf(check_count(lags, "lags", most=5000)))

    def psi_weights(self, lags: int = 20) -> pd.Series:
        """The response of y, with its differencing undone, to one unit of noise: ψ₀ = 1, ψ₁, … ψ at `lags`."""
        ar, ma = expand(self._specification, self._estimate.coefficients)
        whole = np.convolve(ar, differencing_polynomial(self._specification.difference_lags))
        return by_lag(properties.psi_weights(whole, ma, check_count(lags, "lags") + 1), "psi")

    def simulate(self, paths: int = 1, seed: int | None = None) -> pd.DataFrame:
        """New series from the fitted model, a column each, on the data's dates and regressors.

        They share with the data the first values that differencing or conditioning takes as given.
        """
        generator = np.random.default_rng(check_seed(seed))
        drawn = in_sample(self._design).replicate(
            np.tile(self._estimate.params, (check_count(paths, "paths"), 1)), generator
        )
        return pd.DataFrame(drawn.T, self._design.observations.index)

    @cached_property
    def _profiles(self) -> dict[tuple[str, float, float], Profile]:
        return {}

    @cached_property
    def findings(self) -> list[Finding]:
        """Why the usual standard errors may not hold here. Empty if nothing was found."""
        if self._record.appended is None:  # The short way, which a batch takes for every series.
            errors, variances = self._estimate.likelihood.one_step(self._estimate.point)
            residuals = self._lined_up(errors / np.sqrt(variances))
        else:
            residuals = self.standardized_residuals.to_numpy()
        return [*fit_findings(self._estimate), *residual_findings(self._design, self._estimate.params, residuals)]

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct local maxima, best first: `loglik`, the parameters, and whether it is a `spike`."""
        likelihood, maxima = self._estimate.likelihood, self._estimate.maxima
        rows = [[maximum.loglik, *likelihood.to_params(maximum.point)] for maximum in maxima]
        spikes = [
            has_spike(self._specification, likelihood.split(each.point)[1], likelihood.design.nobs) for each in maxima
        ]
        table = pd.DataFrame(rows, columns=["loglik", *self._specification.names])
        table.insert(table.shape[1], "spike", spikes, allow_duplicates=True)
        return table

    @property
    def trace(self) -> pd.DataFrame:
        """The optimiser's iterations from the start that led to the estimate: `loglik`, then the parameters."""
        likelihood = self._estimate.likelihood
        concentrated, (path, _) = climb_path(likelihood, self._estimate.maxima[0], self._estimate.optimizer)
        rows = [
            [concentrated.value_and_gradient(each)[0], *likelihood.to_params(concentrated.to_point(each))]
            for each in path
        ]
        return pd.DataFrame(rows, columns=["loglik", *self._specification.names]).rename_axis("iteration")

    def cov(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance of the estimates, with zeros for fixed parameters.

        `kind` is "hessian", "opg" (the outer product of the scores), "sandwich" (White's, with no
        small-sample factor) or "asymptotic" (the large-sample ARMA formula). With a `boundary` or
        `near_cancellation` finding, the scores can be collinear, and "opg" is then NaN for those parameters.
        """
        names = list(self._specification.names)
        return pd.DataFrame(covariance(self._estimate, kind), index=names, columns=names)

    def conf_int(self, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Confidence intervals by "wald" or "profile", in the columns `lower` and `upper`.

        Where a profile's set has several pieces this gives their hull, and says so in `.attrs["notes"]`.
        """
        margins = NormalDist().inv_cdf((1 + check_level(level)) / 2) * self.std_errors
        table = pd.DataFrame({"lower": self.params - margins, "upper": self.params + margins})
        if check_choice(method, "method", METHODS) == "profile":
            table.attrs["notes"] = []
            for name in self._specification.free_names:
                found = self._profile(name, level, 0.0)
                table.loc[name] = found.lower, found.upper
                if len(found.pieces) > 1:
                    pieces = ", ".join(f"[{low:.4g}, {high:.4g}]" for low, high in found.pieces)
                    table.attrs["notes"].append(
                        f"The profile set for {name} is in pieces, {pieces}; this is their hull."
                    )
                    logger.warning(table.attrs["notes"][-1])
        return table

    def profile(self, name: str, level: float = 0.95) -> Profile:
        """One parameter's profile likelihood: its `curve`, and the `pieces` of its confidence set."""
        return self._profile(check_choice(name, "name", self._specification.free_names), check_level(level), TAIL)

    def _profile(self, name: str, level: float, tail: float) -> Profile:
        if (name, level, tail) not in self._profiles:
            self._profiles[name, level, tail] = profile(self._estimate, name, level, tail)
        return self._profiles[name, level, tail]

    def conf_region(self, names: Iterable[str], level: float = 0.95, method: str = "wald") -> Region:
        """A joint confidence region for some free parameters, by "wald" or "profile"."""
        given = [names] if isinstance(names, str) else dict.fromkeys(names)
        chosen = tuple(check_choice(name, "Each name", self._specification.free_names) for name in given)
        if not chosen:
            raise ModelError("A region needs at least one parameter.")
        return Region(chosen, check_level(level), check_choice(method, "method", METHODS), self._estimate)

    def wald_test(self, restrictions: str | Callable[[pd.Series], Any], *, kind: str = "hessian") -> TestResult:
        """Test equations such as "ar2 = 0, ma1 = ar1 + 1", with the covariance `cov(kind)`.

        They may be nonlinear, with * / ^ log exp sqrt; or a function of `params` that is zero under the null.
        A name that is not a plain word goes between backticks.
        """
        return wald(self._estimate, restrictions, kind)

    def lr_test(self, restrictions: "str | Fit", *, bootstrap: int | None = None, seed: int = 0) -> TestResult:
        """The likelihood-ratio test of linear equations, or between this fit and a nested one.

        Where the null is on a boundary, has a unit root or leaves a parameter unidentified, the p-value comes from
        series simulated under it, as many as it takes. `bootstrap` sets their number, and 0 gives the chi-square one.
        """
        if isinstance(restrictions, Fit):
            require_comparable(self._design, record_of(restrictions).design)
        null = record_of(restrictions).estimate if isinstance(restrictions, Fit) else restrictions
        return likelihood_ratio(self._estimate, null, bootstrap, seed)

    def lm_test(self, restrictions: str, kind: str = "expected") -> TestResult:
        """The Lagrange-multiplier (score) test of linear equations, as `ARIMA.lm_test`."""
        return lagrange_multiplier(self._estimate.likelihood, restrictions, kind, self._estimate.maxima)

    def information_matrix_test(self, *, bootstrap: int | None = None, seed: int = 0) -> TestResult:
        """White's test that the Hessian and the outer product agree, as they do if the model is right.

        The p-value is from `bootstrap` simulated series: by default 199, or more for a large model.
        """
        return information_matrix(self._estimate, bootstrap, seed)

    def diagnostics(self, lags: int | None = None, *, arch: bool = False) -> pd.DataFrame:
        """The rows ljung_box, jarque_bera and heteroskedasticity, with a `statistic`, `df` and `pvalue` each.

        Ljung-Box takes `lags` autocorrelations and loses a degree of freedom to each free ARMA coefficient.
        The third row is the F test that the residuals' last third has the variance of the first.
        `arch` adds a row for the one-sided test that large residuals cluster; its statistic is standard normal.
        """
        residuals = self.standardized_residuals.to_numpy()
        tests = prepare(residuals, self._specification, lags).tests() | ({"arch": arch_test(residuals)} if arch else {})
        return pd.DataFrame.from_dict(tests, "index", columns=["statistic", "df", "pvalue"])

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Exact forecasts with the estimates taken as known: `mean`, `se`, `lower` and `upper` by future date.

        `exog` holds the regressors' future values, matched by name. Under Box-Cox all is on the data's scale:
        `mean` is the mean, and a further column holds the `median`, the plain back-transform.
        """
        design, params = self._design, self._estimate.params
        return explained(forecast(design, params, steps, exog, level), design, params)

    def append(self, new_y: Any, exog: Any = None) -> "Fit":
        """A fit with the same estimates and later observations, from which it forecasts.

        Residuals, `loglik`, `nobs` and the criteria cover the new rows too. Errors, intervals and tests
        remain those of the sample that was fitted.
        """
        observations = extended(self._design.observations, new_y, exog)
        return Fit(replace(self._record, appended=build_design(self._specification, observations)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, as JSON for `armacheck.load`. An earlier file survives any failure."""
        document = seal("fit", encode_fit(self._record))
        with replacing(path) as draft:
            draft.write_text(document, encoding="utf-8")

    def summary(self) -> Summary:
        """The estimates, criteria and findings, laid out for a terminal or a notebook."""
        table = estimates_table(self.params, self.std_errors, self.conf_int(), self._specification.held)
        criteria = f"AIC {self.aic:.2f}, AICc {self.aicc:.2f}, BIC {self.bic:.2f}"
        line = f"{self.nobs:,} observations, log-likelihood {self.loglik:.3f}, {criteria}"
        lines = [line]
        if self._record.appended is not None:
            lines.append(f"Estimates and errors are from the first {self._estimate.design.nobs:,}.")
        if note := self._design.observations.note:
            lines.append(note)
        return Summary(describe(self._design), lines, table, self.findings)

    def __repr__(self) -> str:
        return f"<Fit: {describe(self._design)}, log-likelihood {self.loglik:.3f}>"

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def record_of(fit: Fit) -> FitRecord:
    """What a fit holds. This is the one way in for other code, since every member of `Fit` is a promise to users."""
    return fit._record  # noqa: SLF001
