"""The result of a maximum likelihood fit."""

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
    TAIL,
    Profile,
    Region,
    TestResult,
    information_matrix,
    lagrange_multiplier,
    likelihood_ratio,
    profile,
    require_comparable,
    wald,
)
from .search import optimizer_path
from .storage import encode_fit

logger = logging.getLogger("armacheck")
METHODS = ("wald", "profile")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(BaseFit):
    """Maximum likelihood estimates, with their intervals, tests and forecasts. `ARIMA.fit` makes one."""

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

    @cached_property
    def _profiles(self) -> dict[tuple[str, float, float], Profile]:
        return {}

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
        concentrated, (path, _) = optimizer_path(likelihood, self._estimate.maxima[0], self._estimate.optimizer)
        rows = [
            [concentrated.value_and_gradient(each)[0], *likelihood.to_params(concentrated.to_point(each))]
            for each in path
        ]
        return pd.DataFrame(rows, columns=["loglik", *self._specification.names]).rename_axis("iteration")

    @property
    def pvalues(self) -> pd.Series:
        """Of the two-sided z test that each parameter is 0. NaN for sigma2 and for fixed ones."""
        is_tested = self._specification.free & (self.params.index != "sigma2")
        return (2 * ndtr(-(self.params / self.std_errors).abs())).where(is_tested).rename("pvalue")

    def cov(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance of the estimates, with zeros for fixed parameters.

        `kind` is "hessian", "opg" (the outer product of the scores), "sandwich" (White's, with no
        small-sample factor) or "asymptotic" (the large-sample ARMA formula). With a `boundary` or
        `near_cancellation` finding, the scores can be collinear, and "opg" is then NaN for those parameters.
        With `singular_hessian`, "sandwich" is NaN for all.
        """
        return self._cov(kind)

    def conf_int(self, level: float = 0.95, method: str = "wald", kind: str = "hessian") -> pd.DataFrame:
        """Confidence intervals by "wald" or "profile", in the columns `lower` and `upper`.

        Wald's use `cov(kind)`. Where a profile's set has several pieces this gives their hull, and says so in
        `.attrs["notes"]`.
        """
        table = self._wald_intervals(level, kind)
        if check_choice(method, "method", METHODS) == "profile":
            if kind != "hessian":
                raise ModelError("kind is for Wald intervals: a profile interval uses no covariance.")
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

    def append(self, new_y: Any, exog: Any = None) -> "Fit":
        """A fit with the same estimates and later observations, from which it forecasts.

        Residuals, `loglik`, `nobs` and the criteria cover the new rows too. Errors, intervals and tests
        remain those of the sample that was fitted.
        """
        observations = extend_observations(self._design.observations, new_y, exog)
        return Fit(replace(self._record, appended=build_design(self._specification, observations)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, as JSON for `armacheck.load`. An earlier file survives any failure."""
        document = dump_document("fit", encode_fit(self._record))
        with atomic_write(path) as draft:
            draft.write_text(document, encoding="utf-8")

    def summary(self, kind: str = "hessian") -> Summary:
        """The estimates with the errors of `cov(kind)`, the criteria and findings, for a terminal or a notebook."""
        return self._summary(f"AIC {self.aic:.2f}, AICc {self.aicc:.2f}, BIC {self.bic:.2f}", kind)

    def _repr_html_(self) -> str:
        return as_html(self.summary())
