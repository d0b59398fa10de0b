"""The result of a maximum likelihood fit."""

import logging
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import pandas as pd

from ..models.arguments import check_choice, check_level
from ..models.design import build_design
from ..models.errors import ModelError
from ..models.files import replacing, seal
from ..models.future import extended
from . import hypotheses
from .covariance import covariance
from .diagnostics import prepare, residual_findings
from .display import Summary, interval, number, probability
from .findings import Finding, fit_findings, has_spike
from .fitted import Fitted, describe
from .forecast import forecast
from .hypotheses import TestResult
from .maximum import climb_path
from .nesting import require_comparable
from .profile import Profile, profile
from .region import Region
from .storage import encode_fit

logger = logging.getLogger("armacheck")
METHODS = ("wald", "profile")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """Maximum likelihood estimates, with their intervals, tests and forecasts. `ARIMA.fit` makes one."""

    @cached_property
    def _profiles(self) -> dict[tuple[str, float], Profile]:
        return {}

    @cached_property
    def findings(self) -> list[Finding]:
        """Why the usual standard errors may not hold here. Empty if nothing was found."""
        residuals = self._lined_up(self._one_step[1] / self._one_step[0].sd)
        return [*fit_findings(self._estimate), *residual_findings(residuals, self._specification)]

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct local maxima, best first: `loglik`, the parameters, and whether it is a `spike`."""
        surface, summits = self._estimate.surface, self._estimate.summits
        rows = [[summit.loglik, *surface.to_params(summit.point)] for summit in summits]
        spikes = [has_spike(self._specification, surface.split(each.point)[1], surface.design.nobs) for each in summits]
        table = pd.DataFrame(rows, columns=["loglik", *self._specification.names])
        table.insert(table.shape[1], "spike", spikes, allow_duplicates=True)
        return table

    @property
    def trace(self) -> pd.DataFrame:
        """The optimiser's iterations from the start that led to the estimate: `loglik`, then the parameters."""
        surface = self._estimate.surface
        problem, (path, _) = climb_path(surface, self._estimate.summits[0], self._estimate.optimizer)
        rows = [[problem.value_and_gradient(each)[0], *surface.to_params(problem.to_point(each))] for each in path]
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
                found = self.profile(name, level)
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
        key = check_choice(name, "name", self._specification.free_names), check_level(level)
        if key not in self._profiles:
            self._profiles[key] = profile(self._estimate, *key)
        return self._profiles[key]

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
        return hypotheses.wald(self._estimate, restrictions, kind)

    def lr_test(self, restrictions: "str | Fit", *, bootstrap: int = 0, seed: int = 0) -> TestResult:
        """The likelihood-ratio test of linear equations, or between this fit and a nested one.

        With `bootstrap` replicates, the p-value comes from series simulated under the null. Use that when the
        null is on a boundary, such as "ma1 = -1", or leaves a parameter unidentified.
        """
        if isinstance(restrictions, Fit):
            require_comparable(self._design, restrictions._design)
        null = restrictions._estimate if isinstance(restrictions, Fit) else restrictions
        return hypotheses.likelihood_ratio(self._estimate, null, bootstrap, seed)

    def lm_test(self, restrictions: str) -> TestResult:
        """The Lagrange-multiplier (score) test of linear equations."""
        return hypotheses.lagrange_multiplier(self._estimate, restrictions)

    def information_matrix_test(self, *, bootstrap: int | None = None, seed: int = 0) -> TestResult:
        """White's test that the Hessian and the outer product agree, as they do if the model is right.

        The p-value is from `bootstrap` simulated series: by default 199, or more for a large model.
        """
        return hypotheses.information_matrix(self._estimate, bootstrap, seed)

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """The rows ljung_box, jarque_bera and heteroskedasticity, with a `statistic`, `df` and `pvalue` each.

        Ljung-Box takes `lags` autocorrelations and loses a degree of freedom to each free ARMA coefficient.
        The last row is the F test that the residuals' last third has the variance of the first.
        """
        tests = prepare(self.standardized_residuals.to_numpy(), self._specification, lags).tests()
        return pd.DataFrame.from_dict(tests, "index", columns=["statistic", "df", "pvalue"])

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Exact forecasts with the estimates taken as known: `mean`, `se`, `lower` and `upper` by future date.

        `exog` holds the regressors' future values, matched by name. Under Box-Cox all is on the data's scale:
        `mean` is the mean, and a further column holds the `median`, the plain back-transform.
        """
        return forecast(self._design, self._estimate.params, steps, exog, level)

    def append(self, new_y: Any, exog: Any = None) -> "Fit":
        """A fit with the same estimates and later observations, from which it forecasts.

        Residuals, `loglik`, `nobs` and the criteria cover the new rows too. Errors, intervals and tests
        remain those of the sample that was fitted.
        """
        observations = extended(self._design.observations, new_y, exog)
        return Fit(self._estimate, build_design(self._specification, observations), self._order_table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, as JSON for `armacheck.load`. An earlier file survives any failure."""
        document = seal("fit", encode_fit(self._estimate, self._extended, self._order_table))
        with replacing(path) as draft:
            draft.write_text(document, encoding="utf-8")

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
        lines = [line]
        if self._extended is not None:
            lines.append(f"Estimates and errors are from the first {self._estimate.design.nobs:,}.")
        if note := self._design.observations.note:
            lines.append(note)
        return Summary(describe(self._design), lines, table, self.findings)

    def __repr__(self) -> str:
        return f"<Fit: {describe(self._design)}, log-likelihood {self.loglik:.3f}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
