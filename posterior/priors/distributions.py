"""The joint prior of a model's parameters: the user's distributions where they are given, and else the defaults.

The defaults are independent. They are so wide that the posterior is very nearly the normalised likelihood:

    each AR or MA block  ~  uniform over its stationary or invertible region (see `flat.py`)
    βⱼ                   ~  Normal(bⱼ, (100 √n se(bⱼ))²)
    σ²                   ~  HalfNormal(scale = 100 s²)
    each rate of a term  ~  Uniform(−1, 1)
    λ                    ~  Normal(0.5, 2²)

Here β holds the regression coefficients (the mean or drift included) and λ is the Box-Cox power. From the ordinary
least-squares fit to the n differenced observations, bⱼ is the estimate of βⱼ, se(bⱼ) is its standard error, and s² is
the residual variance. A user's prior on ARMA coefficients is truncated to the stationary and invertible region.

Two scales appear in this file.

- The *prior's scale* is the one on which the densities above hold. It is that of the reported parameters, with one
  exception. An estimated λ changes the units of β and σ², so their priors are then for the Box-Cox transform of y
  divided by its geometric mean.
- A *point* of the `Likelihood` is in standardised units: the least-squares fit is subtracted from the series, and the
  result is divided by s. There σ² is called the variance, and β is replaced by the *beta weights*, which are the
  coefficients of the orthonormalised regressors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armacheck.mle.objectives import Likelihood
from armacheck.models.data import Design
from armacheck.models.likelihood import Tensor
from armacheck.models.process import Specification
from armacheck.support.basics import Matrix, ModelError, Vector
from armacheck.support.native import double_precision

from .pymc_tools import describe_distribution, draw_from, is_proper, support

# The factor of 100 in the default priors of β and σ². It is large, so that they are flat where the likelihood is.
DEFAULT_PRIOR_SCALE = 100.0
# The default normal prior of the Box-Cox power is centred between logs (0) and no transform (1).
POWER_PRIOR_MEAN = 0.5
POWER_PRIOR_SD = 2.0

# A user's prior for a regression coefficient is approximated by a normal one, from this many draws with a fixed seed.
_N_APPROXIMATION_DRAWS = 400
_APPROXIMATION_SEED = 0
# A normal distribution has these quantiles at its mean − sd, its mean, and its mean + sd.
_ONE_SD_QUANTILES = (0.16, 0.5, 0.84)


class BetaMap(NamedTuple):
    """The affine map β = origin + basis @ beta_weights, for the k free regression coefficients on the prior's scale.

    Attributes:
        origin: (k,). The least-squares estimates.
        basis: (k, k). A triangular matrix, so its determinant is the product of its diagonal.
    """

    origin: Vector
    basis: Matrix


class NormalPriors(NamedTuple):
    """Independent normal distributions for the k free regression coefficients, on the prior's scale.

    Attributes:
        means: (k,). The mean of each.
        sds: (k,). The standard deviation of each.
    """

    means: Vector
    sds: Vector

    def as_pseudo_observations(self, beta_map: BetaMap) -> Matrix:
        """Return these priors as k extra observations, of unit variance, in the regression on the beta weights.

        The result is (1 + k, k), laid out like `Design.series`: a column for each observation, with the response in
        row 0 and the regressors below. The residual of observation j is (meanⱼ − βⱼ) / sdⱼ.
        """
        return np.vstack([self.means - beta_map.origin, beta_map.basis.T]) / self.sds


class DefaultBetaPrior(NamedTuple):
    """The density of the beta weights under those regression coefficients that keep their default prior.

    With rⱼ the residual of pseudo-observation j, the log-density is

        log_normaliser − ½ Σⱼ (rⱼ² + log 2π),  summed over the coefficients that keep their default.

    Attributes:
        pseudo_observations: (1 + k, k). See `NormalPriors.as_pseudo_observations`. A column is zero if the user
            gave that coefficient a prior.
        log_normaliser: log det(basis) − Σⱼ log sdⱼ. The first part is the Jacobian from the beta weights to β.
    """

    pseudo_observations: Matrix
    log_normaliser: float


@dataclass(frozen=True, eq=False)
class Priors:
    """The priors of one model for one series. The module's docstring gives the defaults.

    Attributes:
        likelihood: The model and its data, from which the defaults take their location and scale.
        given: The user's PyMC distributions, by the name of a parameter ("ar1") or of a block ("ar").
    """

    likelihood: Likelihood
    given: Mapping[str, Tensor]

    @property
    def specification(self) -> Specification:
        """The structure of the model: its orders, its parameters' names and its fixed values."""
        return self.likelihood.design.specification

    @property
    def free_beta_names(self) -> tuple[str, ...]:
        """The names of the regression coefficients that are not fixed."""
        return self.specification.free_names[: self.likelihood.n_beta]

    @property
    def has_free_variance(self) -> bool:
        """Whether σ² is estimated rather than fixed."""
        return "sigma2" not in self.specification.fixed_values

    def check_any_free(self) -> None:
        """Raise `ModelError` if the model has no free parameter, and so no posterior."""
        if not self.specification.free_names:
            raise ModelError("Every parameter is fixed, so there is nothing to sample.")

    @cached_property
    def _design_on_prior_scale(self) -> Design:
        """The design, changed if need be so that the units in which it reports are the prior's scale."""
        design = self.likelihood.design
        if not self.likelihood.has_power:
            return design
        # The design has divided y by exp(log_unit). Setting that to 0 stops it from multiplying back.
        return replace(design, response=replace(design.response, log_unit=0.0))

    @cached_property
    def beta_map(self) -> BetaMap:
        """The map from the beta weights to the free regression coefficients on the prior's scale."""
        design = self._design_on_prior_scale
        is_free = self.specification.free[: self.specification.coefficient_slice.start]

        origin, _ = design.response.to_data_units(design.beta_origin, 1.0, design.power)
        basis = design.response.unit(design.power) * design.beta_basis[is_free]
        return BetaMap(origin[is_free], basis)

    @property
    def variance_unit(self) -> float:
        """The least-squares residual variance s², which turns a standardised variance into σ² on the prior's scale."""
        design = self._design_on_prior_scale
        return float(design.response.unit(design.power) * design.scale) ** 2

    @property
    def log_volume(self) -> float:
        """The log-Jacobian of the map from a point to the prior's scale: the log of the volume of a unit cube's image.

        Subtracting it from a log-density of points gives the log-density on the prior's scale.
        """
        beta_part = np.log(np.diag(self.beta_map.basis)).sum()
        variance_part = np.log(self.variance_unit) if self.has_free_variance else 0.0
        return float(beta_part + variance_part)

    @cached_property
    def beta_defaults(self) -> NormalPriors:
        """The default prior of every free regression coefficient, whether or not the user has replaced it."""
        origin, basis = self.beta_map
        # The norm of row j of the basis is √n se(bⱼ).
        return NormalPriors(means=origin, sds=DEFAULT_PRIOR_SCALE * np.linalg.norm(basis, axis=1))

    @cached_property
    def beta_normal_approximations(self) -> NormalPriors:
        """A normal approximation to the prior of each free regression coefficient, the user's priors included.

        It only shapes the sampler's coordinates, so its error does not change the posterior.
        """
        means = self.beta_defaults.means.copy()
        sds = self.beta_defaults.sds.copy()
        for index, name in enumerate(self.free_beta_names):
            if name in self.given and is_proper(self.given[name]):
                draws = draw_from(self.given[name], _N_APPROXIMATION_DRAWS, _APPROXIMATION_SEED)
                low, median, high = np.quantile(draws, _ONE_SD_QUANTILES)
                means[index] = median
                sds[index] = (high - low) / 2
        return NormalPriors(means, sds)

    @cached_property
    def default_beta_prior(self) -> DefaultBetaPrior:
        """The density of the beta weights under the default priors that the user has not replaced."""
        keeps_default = np.array([name not in self.given for name in self.free_beta_names], bool)
        pseudo_observations = self.beta_defaults.as_pseudo_observations(self.beta_map) * keeps_default

        log_jacobian = np.log(np.diag(self.beta_map.basis)).sum()
        log_sds = np.log(self.beta_defaults.sds[keeps_default]).sum()
        return DefaultBetaPrior(pseudo_observations, float(log_jacobian - log_sds))

    def to_prior_scale(self, points: Matrix) -> Matrix:
        """Convert rows of points of the `Likelihood` to rows of all parameters on the prior's scale."""
        return np.asarray(self._design_on_prior_scale.to_params(*self.likelihood.parts(points)))

    @double_precision()
    def distribution(self, name: str) -> Tensor:
        """Return the prior of a regression coefficient, "sigma2", a rate or "lambda" as a PyMC distribution."""
        import pymc as pm

        if name in self.given:
            return self.given[name]
        if name == "sigma2":
            return pm.HalfNormal.dist(sigma=np.float64(DEFAULT_PRIOR_SCALE * self.variance_unit))
        if name == "lambda":
            return pm.Normal.dist(POWER_PRIOR_MEAN, POWER_PRIOR_SD)
        if name in self.specification.rates:
            return pm.Uniform.dist(np.float64(-1), np.float64(1))
        index = self.free_beta_names.index(name)
        return pm.Normal.dist(self.beta_defaults.means[index], self.beta_defaults.sds[index])

    @cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """The lower and the upper limits that the user's priors set, each (all parameters,), with ±inf for none.

        Fixed parameters have no limits. Nor is σ² > 0 listed, since the parameterisation already ensures it.
        """
        specification = self.specification
        lower = np.full(len(specification.names), -np.inf)
        upper = np.full(len(specification.names), np.inf)
        for name, distribution in self.given.items():
            indices = self._parameter_indices(name)
            lower[indices], upper[indices] = support(distribution)

        is_sigma2 = np.array(specification.names) == "sigma2"
        lower[is_sigma2 & (lower == 0)] = -np.inf
        lower[~specification.free] = -np.inf
        upper[~specification.free] = np.inf
        return lower, upper

    def _parameter_indices(self, name: str) -> list[int]:
        """Return where a parameter, or each coefficient of a block, lies in the vector of all parameters."""
        specification = self.specification
        if name in specification.names:
            return [specification.names.index(name)]
        offset = specification.coefficient_slice.start
        block_slice = specification.blocks[name]
        return list(range(offset + block_slice.start, offset + block_slice.stop))

    def describe(self) -> str:
        """Return the user's priors as text, such as "ar1 ~ Normal(0, 0.5)". It is empty if there are none."""
        return "; ".join(f"{name} ~ {describe_distribution(prior)}" for name, prior in self.given.items())

    def has_prior_in_block(self, block: str) -> bool:
        """Return whether the user gave a prior for a block, or for any one of its coefficients."""
        names = self.specification.coefficient_names[self.specification.blocks[block]]
        return any(name in self.given for name in (block, *names))

    def first_improper_name(self) -> str | None:
        """Return the name of the first parameter whose prior is improper, or None if the joint prior is proper.

        ARMA coefficients do not count, since their region is bounded and even a flat prior on it is proper.
        """
        unbounded_names = (*self.specification.beta_names, "sigma2", "lambda")
        for name, distribution in self.given.items():
            if name in unbounded_names and not is_proper(distribution):
                return name
        return None

    def to_data_units(self, params: Matrix) -> Matrix:
        """Convert rows of all parameters from the prior's scale to the units in which they are reported."""
        if not self.likelihood.has_power:
            return params

        # A row holds β, the ARMA coefficients, σ², the rates and λ, in that order.
        coefficient_slice = self.specification.coefficient_slice
        beta = params[:, : coefficient_slice.start]
        sigma2 = params[:, coefficient_slice.stop, None]
        power = params[:, -1:]

        beta, sigma2 = self.likelihood.design.response.to_data_units(beta, sigma2, power)
        return np.hstack([beta, params[:, coefficient_slice], sigma2, params[:, self.specification.rate_slice], power])
