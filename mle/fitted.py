"""What a fit found: its estimates, criteria, residuals and the process that they describe."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from ..models import process
from ..models.arguments import check_count, check_seed
from ..models.arrays import Vector
from ..models.design import Design
from ..models.gaps import differencing_polynomial
from ..models.polynomials import block_roots, expand
from ..models.prediction import Moments, in_sample
from ..models.specification import Specification
from .covariance import covariance
from .criteria import CRITERIA
from .diagnostics import by_lag, partial_correlations
from .maximum import Estimate
from .surface import Surface


@lru_cache(maxsize=64)
def _name_index(names: tuple[str, ...]) -> pd.Index:
    """Building an index of strings takes a twentieth of a small fit."""
    return pd.Index(names)


def describe(design: Design) -> str:
    specification, name = design.specification, design.observations.name
    power = specification.boxcox
    transform = "" if power is None else ", Box-Cox" + f" with lambda {power}".removesuffix(".0") * (power != "mle")
    return f"{specification} for {name}{transform}, {specification.likelihood} likelihood"


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """The base of `Fit`, which adds inference and forecasts."""

    _estimate: Estimate
    _extended: Design | None = None
    """The sample with the observations that were appended to it, if any."""
    _order_table: pd.DataFrame | None = None
    """The models that `select_order` compared, if it chose this one."""

    @property
    def _design(self) -> Design:
        return self._extended or self._estimate.design

    @property
    def _specification(self) -> Specification:
        return self._estimate.design.specification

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
        if self._extended is None:
            return self._estimate.loglik
        surface = Surface(self._extended)
        return surface.value_and_gradient(surface.to_point(self._estimate.params))[0]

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
        return self._estimate.summits[0].converged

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
        return self._by_date(errors * self._design.response.units(moments.power)[0], "residual")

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
        covariances = process.autocovariances(*polynomials, check_count(lags, "lags") + 1)
        return by_lag(covariances / covariances[0], "acf")

    def pacf(self, lags: int = 20) -> pd.Series:
        """The model's partial autocorrelations of the differenced series, with 1 at lag 0."""
        return partial_correlations(self.acf(check_count(lags, "lags", most=5000)))

    def psi_weights(self, lags: int = 20) -> pd.Series:
        """The response of y, with its differencing undone, to one unit of noise: ψ₀ = 1, ψ₁, … ψ at `lags`."""
        ar, ma = expand(self._specification, self._estimate.coefficients)
        whole = np.convolve(ar, differencing_polynomial(self._specification.difference_lags))
        return by_lag(process.psi_weights(whole, ma, check_count(lags, "lags") + 1), "psi")

    def simulate(self, paths: int = 1, seed: int | None = None) -> pd.DataFrame:
        """New series from the fitted model, a column each, on the data's dates and regressors.

        They share with the data the first values that differencing or conditioning takes as given.
        """
        generator = np.random.default_rng(check_seed(seed))
        drawn = in_sample(self._design).replicate(self._estimate.params, check_count(paths, "paths"), generator)
        return pd.DataFrame(drawn.T, self._design.observations.index)
