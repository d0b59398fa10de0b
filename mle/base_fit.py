"""What any point estimate with a covariance gives, be it of maximum likelihood or of MAP."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, describe, differencing_polynomial
from armacheck.models.prediction import Moments, in_sample_predictor, interpolate
from armacheck.models.process import Specification, block_roots, lag_polynomials, properties
from armacheck.support.basics import Vector, check_count, check_level, check_seed

from .checks import Finding, arch_test, by_lag, fit_findings, partial_correlations, prepare_residuals, residual_findings
from .display import Summary, estimates_table
from .forecast import explained, forecast, on_data_scale
from .inference import covariance
from .objectives import Likelihood, delta_method, jacobian
from .record import FitRecord
from .search import Estimate


@lru_cache(maxsize=64)
def _name_index(names: tuple[str, ...]) -> pd.Index:
    """Building an index of strings takes a twentieth of a small fit."""
    return pd.Index(names)


@dataclass(frozen=True, eq=False, repr=False)
class BaseFit:
    """The members that `Fit` and `MapFit` share."""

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
        return self._errors("hessian")

    def _errors(self, kind: str) -> pd.Series:
        return self._by_name(np.sqrt(np.diag(covariance(self._estimate, kind))), "std_error")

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

    @property
    def converged(self) -> bool:
        """Whether the search ended where the likelihood is level."""
        return self._estimate.maxima[0].converged

    @property
    def intercept(self) -> float:
        """The mean (or drift) times φ(1)Φ(1): the constant when the model is written as a regression on lags."""
        ar, _ = lag_polynomials(self._specification, self._estimate.coefficients)
        return float(self._estimate.params[0] * ar.sum()) if self._specification.constant else 0.0

    @property
    def intercept_std_error(self) -> float:
        """That of `intercept`, by the delta method."""
        specification, params, place = self._specification, self._estimate.params, self._specification.coefficient_slice
        if not specification.constant:
            return 0.0
        steps = 1e-4 * np.maximum(np.abs(params), 1.0)  # It is linear in each parameter, so any step is exact.
        slopes = jacobian(lambda each: each[:1] * lag_polynomials(specification, each[place])[0].sum(), params, steps)
        return float(np.sqrt(delta_method(slopes, covariance(self._estimate, "hessian"))[0, 0]))

    @cached_property
    def _one_step(self) -> tuple[Moments, Vector]:
        return in_sample_predictor(self._design).one_step(self._estimate.params)

    def _lined_up(self, values: Vector) -> Vector:
        lined_up = np.full(self._design.observations.values.size, np.nan)
        lined_up[self._design.likelihood_rows] = values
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
        polynomials = lag_polynomials(self._specification, self._estimate.coefficients)
        covariances = properties.autocovariances(*polynomials, check_count(lags, "lags") + 1)
        return by_lag(covariances / covariances[0], "acf")

    def pacf(self, lags: int = 20) -> pd.Series:
        """The model's partial autocorrelations of the differenced series, with 1 at lag 0."""
        return partial_correlations(self.acf(check_count(lags, "lags", most=5000)))

    def psi_weights(self, lags: int = 20) -> pd.Series:
        """The response of y, with its differencing undone, to one unit of noise: ψ₀ = 1, ψ₁, … ψ at `lags`."""
        ar, ma = lag_polynomials(self._specification, self._estimate.coefficients)
        whole = np.convolve(ar, differencing_polynomial(self._specification.difference_lags))
        return by_lag(properties.psi_weights(whole, ma, check_count(lags, "lags") + 1), "psi")

    def simulate(self, paths: int = 1, seed: int | None = None) -> pd.DataFrame:
        """New series from the fitted model, a column each, on the data's dates and regressors.

        They share with the data the first values that differencing or conditioning takes as given.
        """
        generator = np.random.default_rng(check_seed(seed))
        drawn = in_sample_predictor(self._design).replicate(
            np.tile(self._estimate.params, (check_count(paths, "paths"), 1)), generator
        )
        return pd.DataFrame(drawn.T, self._design.observations.index)

    @cached_property
    def findings(self) -> list[Finding]:
        """Why the usual standard errors may not hold here. Empty if nothing was found."""
        return self._findings()

    def _findings(self) -> list[Finding]:
        if self._record.appended is None:  # The short way, which a batch takes for every series.
            errors, variances = self._estimate.likelihood.one_step(self._estimate.point)
            residuals = self._lined_up(errors / np.sqrt(variances))
        else:
            residuals = self.standardized_residuals.to_numpy()
        return [*fit_findings(self._estimate), *residual_findings(self._design, self._estimate.params, residuals)]

    def _cov(self, kind: str) -> pd.DataFrame:
        names = list(self._specification.names)
        return pd.DataFrame(covariance(self._estimate, kind), index=names, columns=names)

    def diagnostics(self, lags: int | None = None, *, arch: bool = False) -> pd.DataFrame:
        """The rows ljung_box, jarque_bera and heteroskedasticity, with a `statistic`, `df` and `pvalue` each.

        Ljung-Box takes `lags` autocorrelations and loses a degree of freedom to each free ARMA coefficient.
        The third row is the F test that the residuals' last third has the variance of the first.
        `arch` adds a row for the one-sided test that large residuals cluster; its statistic is standard normal.
        """
        residuals = self.standardized_residuals.to_numpy()
        tests = prepare_residuals(residuals, self._specification, lags).tests() | (
            {"arch": arch_test(residuals)} if arch else {}
        )
        return pd.DataFrame.from_dict(tests, "index", columns=["statistic", "df", "pvalue"])

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95, *, origin: Any = None) -> pd.DataFrame:
        """Exact forecasts with the estimates taken as known: `mean`, `se`, `lower` and `upper` by future date.

        `exog` holds the regressors' future values, matched by name. Under Box-Cox all is on the data's scale:
        `mean` is the mean, and a further column holds the `median`, the plain back-transform.
        From an earlier `origin` (a date, a label or a position), only the values up to that row are used, with
        the same estimates. The regressors are then the sample's own, unless `exog` gives them for every step.
        """
        design, params = self._design, self._estimate.params
        return explained(forecast(design, params, steps, exog, level, origin), design, params)

    def interpolate(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each gap, with the columns of `forecast`: its exact law given all the data and the estimates."""
        response, moments, rows = interpolate(self._design, self._estimate.params)
        return on_data_scale(response, moments, check_level(level), self._design.observations.index[rows])

    def _wald_intervals(self, level: float, kind: str) -> pd.DataFrame:
        margins = NormalDist().inv_cdf((1 + check_level(level)) / 2) * self._errors(kind)
        return pd.DataFrame({"lower": self.params - margins, "upper": self.params + margins})

    def _summary(self, first_line: str, kind: str) -> Summary:
        table = estimates_table(
            self.params, self._errors(kind), self._wald_intervals(0.95, kind), self._specification.fixed_values
        )
        lines = [f"{self.nobs:,} observations, log-likelihood {self.loglik:.3f}, {first_line}"]
        lines += [f"The standard errors are of the kind {kind!r}."] * (kind != "hessian")
        if self._record.appended is not None:
            lines.append(f"Estimates and errors are from the first {self._estimate.design.nobs:,}.")
        if note := self._design.observations.note:
            lines.append(note)
        return Summary(describe(self._design), lines, table, self.findings)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {describe(self._design)}, log-likelihood {self.loglik:.3f}>"


def record_of(fit: BaseFit) -> FitRecord:
    """What a fit holds. This is the one way in for other code, since every member of `Fit` is a promise to users."""
    return fit._record  # noqa: SLF001
