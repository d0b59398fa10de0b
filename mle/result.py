"""The result of a maximum likelihood fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from ..models.arguments import check_choice, check_level
from ..models.arrays import Vector
from ..models.design import Design
from ..models.polynomials import expand
from ..models.prediction import Moments, in_sample
from ..models.specification import Specification
from .covariance import covariance
from .display import Summary, interval, number, probability
from .findings import Finding, fit_findings, has_spike
from .maximum import Estimate


def describe(design: Design) -> str:
    specification, name = design.specification, design.observations.name
    power = specification.boxcox
    transform = "" if power is None else ", Box-Cox" + f" with lambda {power}" * (power != "mle")
    return f"{specification} for {name}{transform}, {specification.likelihood} likelihood"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Maximum likelihood estimates and what follows from them. `ARIMA.fit` makes one."""

    _estimate: Estimate

    @property
    def _design(self) -> Design:
        return self._estimate.design

    @property
    def _specification(self) -> Specification:
        return self._estimate.design.specification

    def _by_name(self, values: Vector, name: str) -> pd.Series:
        return pd.Series(values, index=list(self._specification.names), name=name, copy=True)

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
        return self._estimate.loglik

    @property
    def nobs(self) -> int:
        """The number of terms in the likelihood."""
        return self._design.nobs

    @property
    def aic(self) -> float:
        """−2·loglik + 2k, where k counts every free parameter, sigma2 too."""
        return -2 * self.loglik + 2 * len(self._specification.free_names)

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1)/(nobs − k − 1): infinite when nobs is k + 1."""
        count = len(self._specification.free_names)
        spare = self.nobs - count - 1
        return self.aic + 2 * count * (count + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """−2·loglik + k·log(nobs)."""
        return -2 * self.loglik + len(self._specification.free_names) * math.log(self.nobs)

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

    def _by_date(self, values: Vector, name: str) -> pd.Series:
        lined_up = np.full(self._design.observations.values.size, np.nan)
        lined_up[self._design.counted] = values
        return pd.Series(lined_up, index=self._design.observations.index, name=name)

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

    @cached_property
    def findings(self) -> list[Finding]:
        """Why the usual standard errors may not hold here. Empty if nothing was found."""
        return fit_findings(self._estimate)

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct local maxima, best first: `loglik`, the parameters, and whether it is a `spike`."""
        surface, summits = self._estimate.surface, self._estimate.summits
        rows = [[summit.loglik, *surface.to_params(summit.point)] for summit in summits]
        spikes = [has_spike(self._specification, surface.split(each.point)[1], surface.design.nobs) for each in summits]
        table = pd.DataFrame(rows, columns=["loglik", *self._specification.names])
        table.insert(table.shape[1], "spike", spikes, allow_duplicates=True)
        return table

    def cov(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance of the estimates, with zeros for fixed parameters."""
        names = list(self._specification.names)
        return pd.DataFrame(covariance(self._estimate, kind), index=names, columns=names)

    def conf_int(self, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Confidence intervals, in the columns `lower` and `upper`."""
        check_choice(method, "method", ("wald",))
        margins = NormalDist().inv_cdf((1 + check_level(level)) / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - margins, "upper": self.params + margins})

    def summary(self) -> Summary:
        """The estimates, criteria and findings, laid out for a terminal or a notebook."""
        rows = {}
        for (name, value), error, (lower, upper) in zip(
            self.params.items(), self.std_errors, self.conf_int().to_numpy(), strict=True
        ):
            if name in self._specification.held:
                rows[name] = [number(value), "fixed", "", "", ""]
                continue
            ratio = value / error
            test = ["", ""] if name == "sigma2" else [f"{ratio:.2f}", probability(math.erfc(abs(ratio) / 2**0.5))]
            rows[name] = [number(value, error), number(error, error), *test, interval(lower, upper, error)]
        table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "std. error", "z", "p", "95% interval"])
        criteria = f"AIC {self.aic:.2f}, AICc {self.aicc:.2f}, BIC {self.bic:.2f}"
        line = f"{self.nobs:,} observations, log-likelihood {self.loglik:.3f}, {criteria}"
        return Summary(describe(self._design), [line], table, self.findings)

    def __repr__(self) -> str:
        return f"<Fit: {describe(self._design)}, log-likelihood {self.loglik:.3f}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
