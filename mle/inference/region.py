"""Joint confidence regions for several parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import chdtri

from armacheck.mle.objectives import invert
from armacheck.mle.search import Estimate
from armacheck.support.basics import Matrix, ModelError

from .restricted import LinearRestrictions, maximise_restricted
from .standard_errors import hessian_covariance

IntervalMethod = Literal["wald", "profile"]
INTERVAL_METHODS: tuple[IntervalMethod, ...] = get_args(IntervalMethod)


@dataclass(frozen=True, eq=False)
class Region:
    """A joint confidence region for some parameters, which `Fit.conf_region` returns.

    It is the set of values that a Wald or a likelihood-ratio test does not reject.

    Attributes:
        names: The names of the parameters.
        level: The coverage, between 0 and 1.
        method: "wald" for the ellipsoid that the Hessian gives, or "profile" for the likelihood-ratio region.
    """

    names: tuple[str, ...]
    level: float
    method: IntervalMethod
    _estimate: Estimate

    def __repr__(self) -> str:
        return f"<{self.level:.0%} {self.method} region for {', '.join(self.names)}>"

    def contains(self, values: Mapping[str, float]) -> bool:
        """Say whether a point lies in the region.

        For a profile region, each call fits the model again with the parameters fixed at the point.

        Args:
            values: A value for each of `names`, by name. Values of the model's other parameters are ignored.

        Returns:
            True if the test does not reject these values.

        Raises:
            ModelError: A name is missing or unknown, a value is not a finite number, or the Hessian of a Wald region
                is singular.
        """
        estimate = self._estimate
        values_by_name = estimate.design.specification.parse_values(values, "values")
        missing_names = [name for name in self.names if name not in values_by_name]
        if missing_names:
            raise ModelError(f"values lacks {', '.join(missing_names)}.")
        point = np.array([values_by_name[name] for name in self.names])

        if self.method == "wald":
            deviation = point - estimate.params[self._indices]
            wald_statistic = deviation @ invert(self._covariance()) @ deviation
            return bool(wald_statistic <= self._critical_value)

        selection_matrix = np.eye(estimate.params.size)[self._indices]
        restrictions = LinearRestrictions(selection_matrix, point)
        try:
            restricted = maximise_restricted(estimate.likelihood, restrictions, estimate.maxima)
        except ModelError:  # No stationary and invertible model has these values.
            return False
        return 2 * (estimate.loglik - restricted.loglik) <= self._critical_value

    def boundary(self, points: int = 100) -> pd.DataFrame:
        """Trace the ellipse that bounds a Wald region in two parameters.

        Args:
            points: The number of points on the ellipse. The last repeats the first, so that a plotted line is closed.

        Returns:
            A DataFrame with a row for each point and a column for each of the two parameters.

        Raises:
            ModelError: The region is not a Wald region in two parameters, or the Hessian is singular.
        """
        if len(self.names) != 2 or self.method != "wald":
            raise ModelError("Only a Wald region in two parameters has an outline. Use contains() for others.")
        angles = np.linspace(0, 2 * np.pi, points)
        circle = np.sqrt(self._critical_value) * np.column_stack([np.cos(angles), np.sin(angles)])
        centre = self._estimate.params[self._indices]
        ellipse = centre + circle @ np.linalg.cholesky(self._covariance()).T
        return pd.DataFrame(ellipse, columns=list(self.names))

    @property
    def _indices(self) -> list[int]:
        """The positions of the region's parameters among all the parameters of the model."""
        return [self._estimate.design.specification.names.index(name) for name in self.names]

    @property
    def _critical_value(self) -> float:
        """The chi-square quantile at `level`, with one degree of freedom for each parameter."""
        return float(chdtri(len(self.names), 1 - self.level))

    def _covariance(self) -> Matrix:
        """Return the covariance of the region's parameters, or raise `ModelError` if the Hessian gives none."""
        covariance = hessian_covariance(self._estimate)[np.ix_(self._indices, self._indices)]
        if np.isnan(covariance).any():
            raise ModelError(
                "The Hessian is singular in these parameters, so there is no ellipse. Use method='profile'."
            )
        return covariance
