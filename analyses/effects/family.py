"""A family of models of the errors with its prior, and the draws from its posterior.

A model is a function of a point in the unit cube. The first coordinates give its partial autocorrelations. The next
say which optional terms it has, and at what prior scales. The last give the rates of the user's terms, if they estimate
any. A uniform point gives a model from the prior.
"""

from dataclasses import dataclass

import numpy as np

from armacheck.models.kernels import PARTIALS
from armacheck.models.process import BLOCKS, coefficients_from_blocks
from armacheck.support.basics import Mask, Matrix, Vector

from .average import ModelAverage, ModelGroup
from .priors import MAX_PARTIAL, PartialPrior, TermPrior
from .regression import Models, Regression
from .tempering import sample_unit_cube

# The sampler has this many chains for each dimension. For a long series it has fewer, so that one step of them all
# stays within a budget of multiplications. Either number is kept between two limits.
CHAINS_PER_DIMENSION = 64
MULTIPLICATIONS_PER_STEP = 4e7
MIN_CHAINS = 128
MAX_CHAINS = 512
# This many of the sampler's points are kept, evenly spaced.
N_MODELS = 1000


@dataclass(frozen=True, eq=False)
class Family:
    """The models that are averaged over, with their prior.

    Attributes:
        regression: The regression for the models without a unit root.
        differenced_regression: The same regression with one more difference and no constant, for the models with a
            unit root. It is None if the prior allows none.
        partial_priors: The prior of each partial autocorrelation, in the order of the ARMA coefficients.
        term_priors: The prior of each optional term.
    """

    regression: Regression
    differenced_regression: Regression | None
    partial_priors: tuple[PartialPrior, ...]
    term_priors: tuple[TermPrior, ...]

    def average(self, seed: int) -> ModelAverage:
        """Draw models from the posterior. The same seed gives the same models."""
        design = self.regression.design
        n_dimensions = len(self.partial_priors) + len(self.term_priors) + design.rates.size
        cost_of_model = design.cost * len(self.regression.series)
        n_wanted = min(CHAINS_PER_DIMENSION * n_dimensions, MULTIPLICATIONS_PER_STEP / cost_of_model)
        n_chains = int(np.clip(n_wanted, MIN_CHAINS, MAX_CHAINS))

        generator = np.random.default_rng([seed, 3])  # The 3 keeps this stream apart from the seed's others.
        points = sample_unit_cube(self._log_likelihoods, n_dimensions, n_chains, generator)

        kept = np.linspace(0, len(points) - 1, N_MODELS).astype(int)
        models, has_unit_root = self._models(points[kept])
        regressions = self._regressions(has_unit_root)
        return ModelAverage(tuple(ModelGroup(regression, models.select(mask)) for regression, mask in regressions))

    def _models(self, points: Matrix) -> tuple[Models, Mask]:
        """Return the models that points of the unit cube stand for, and whether each takes the extra difference."""
        n_partials = len(self.partial_priors)
        n_terms = len(self.term_priors)
        for_partials = points[:, :n_partials]
        for_terms = points[:, n_partials : n_partials + n_terms]
        for_rates = points[:, n_partials + n_terms :]

        coefficients, has_unit_root = self._coefficients(for_partials)

        scales = np.empty(for_terms.shape)
        for column, prior in enumerate(self.term_priors):
            scales[:, column] = prior.scales(for_terms[:, column])

        # A free rate is uniform between −1 and 1.
        design = self.regression.design
        is_free = design.specification.free[design.specification.rate_slice]
        rates = np.where(is_free, MAX_PARTIAL * (2 * for_rates - 1), design.rates)
        return Models(coefficients, scales, rates), has_unit_root

    def _coefficients(self, probabilities: Matrix) -> tuple[Matrix, Mask]:
        """Return the ARMA coefficients at these quantiles of the partial autocorrelations, and mark the unit roots."""
        partials = np.empty(probabilities.shape)
        has_unit_root = np.zeros(len(partials), bool)
        for column, prior in enumerate(self.partial_priors):
            partials[:, column] = prior.quantiles(probabilities[:, column])
            if prior.after_unit_root:
                partials[has_unit_root, column] = prior.after_unit_root.quantiles(probabilities[has_unit_root, column])
            has_unit_root |= partials[:, column] == 1

        # If the first AR partial autocorrelation is 1, the polynomial has the factor 1 − L. The partial
        # autocorrelations of the other factor are the later ones, with their signs reversed.
        specification = self.regression.design.specification
        if has_unit_root.any():
            ar = partials[:, specification.blocks["ar"]]
            ar[has_unit_root, :-1] = -ar[has_unit_root, 1:]
            ar[has_unit_root, -1] = 0.0

        coefficients = coefficients_from_blocks(partials, specification.orders, np.full(len(BLOCKS), PARTIALS))
        return coefficients, has_unit_root

    def _regressions(self, has_unit_root: Mask) -> list[tuple[Regression, Mask]]:
        """Pair each regression with a mask of the models that use it, leaving out a regression that none uses."""
        pairs = [(self.regression, ~has_unit_root), (self.differenced_regression, has_unit_root)]
        return [(regression, mask) for regression, mask in pairs if regression and mask.any()]

    def _log_likelihoods(self, points: Matrix) -> Vector:
        """Return the log of each point's marginal likelihood, times the factors of its prior that it lacks."""
        models, has_unit_root = self._models(points)
        log_likelihoods = np.empty(len(points))
        for regression, mask in self._regressions(has_unit_root):
            log_likelihoods[mask] = regression.log_marginal_likelihoods(models.select(mask))
        for prior, scales in zip(self.term_priors, models.scales.T, strict=True):
            log_likelihoods += prior.log_weights(scales)
        if models.rates.size:
            log_likelihoods += self.regression.log_jeffreys_factors(models.rates)
        return log_likelihoods
