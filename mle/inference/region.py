"""Joint confidence regions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtri

from armacheck.mle.objectives import invert
from armacheck.mle.search import Estimate
from armacheck.support.basics import ModelError

from .covariances import covariance
from .restricted import restrict

IntervalMethod = Literal["wald", "profile"]


@dataclass(frozen=True, eq=False)
class Region:
    """The values of some parameters that a Wald or likelihood-ratio test accepts. `Fit.conf_region` makes one."""

    names: tuple[str, ...]
    level: float
    method: str
    _estimate: Estimate

    def __repr__(self) -> str:
        return f"<{self.level:.0%} {self.method} region for {', '.join(self.names)}>"

    @property
    def _places(self) -> list[int]:
        return [self._estimate.design.specification.names.index(name) for name in self.names]

    @property
    def _critical(self) -> float:
        return float(chdtri(len(self.names), 1 - self.level))

    def _spread(self) -> np.ndarray:
        spread = covariance(self._estimate, "hessian")[np.ix_(self._places, self._places)]
        if np.isnan(spread).any():
            raise ModelError(
                "The Hessian is singular in these parameters, so there is no ellipse. Use method='profile'."
            )
        return spread

    def contains(self, values: Mapping[str, float]) -> bool:
        """Whether the point, by name, is in the region."""
        given = self._estimate.design.specification.parse_values(values, "values")
        if absent := [name for name in self.names if name not in given]:
            raise ModelError(f"values lacks {', '.join(absent)}.")
        point = np.array([given[name] for name in self.names])
        if self.method == "wald":
            distance = point - self._estimate.params[self._places]
            return bool(distance @ invert(self._spread()) @ distance <= self._critical)
        try:
            matrix = np.eye(self._estimate.params.size)[self._places]
            _, loglik = restrict(self._estimate.likelihood, matrix, point, self._estimate.maxima)
        except ModelError:  # No stationary model has these values.
            return False
        return 2 * (self._estimate.loglik - loglik) <= self._critical

    def boundary(self, points: int = 100) -> pd.DataFrame:
        """The outline of a Wald region in two parameters."""
        if len(self.names) != 2 or self.method != "wald":
            raise ModelError("Only a Wald region in two parameters has an outline. Use contains() for others.")
        angles = np.linspace(0, 2 * np.pi, points)
        circle = np.sqrt(self._critical) * np.column_stack([np.cos(angles), np.sin(angles)])
        outline = self._estimate.params[self._places] + circle @ np.linalg.cholesky(self._spread()).T
        return pd.DataFrame(outline, columns=list(self.names))
