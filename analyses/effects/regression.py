"""The user's regression under one differencing, for any ARMA coefficients and any priors of the optional terms.

The model is y = Xβ + Zγ + u, where u is an ARIMA process whose shocks have the variance σ².

- X holds the constant and the user's regressors. Their coefficients β have a flat prior.
- Z holds the optional terms: a trend, a season, calendar effects and outliers. The coefficients of a term have
  independent priors N(0, τ²σ²), where τ is called its prior scale. A term with τ = 0 is absent.
- σ has the prior 1/σ.

Then β, γ and σ can be integrated out exactly. With ν = n − (columns of X), the marginal likelihood is

    Π F_t^(−1/2) · Π τ_j^(−1) · det R · S^(−ν/2),    where S = Σ v_t² / F_t + Σ γ̂_j² / τ_j²,

apart from a factor that depends only on ν. Here v_t and F_t are the one-step errors and their relative variances at the
posterior mean (β̂, γ̂), and σ² R Rᵀ is the posterior covariance. Without optional terms this is the restricted
likelihood. The posterior of β is Student's t with ν degrees of freedom, centred at β̂, with σ² replaced by S/ν.

A model with a mean, and a model with one more difference and no constant, both describe the same ν contrasts of the
series. So their marginal likelihoods can be compared directly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armacheck.models.data import Design, difference, whitened
from armacheck.models.likelihood import mixed_model_graph, mixed_model_with_rates_graph
from armacheck.models.terms import Term
from armacheck.support.basics import Array3D, Integers, Mask, Matrix, Vector

# The graph divides by each prior scale, so this one stands for zero.
NEGLIGIBLE_SCALE = 1e-10
# The user's regressors span a column if they leave no more than this share of its norm.
SPAN_TOLERANCE = 1e-7


class Models(NamedTuple):
    """The parameters that are not integrated out, in each of several models.

    The fields are saved in users' files under these names.

    Attributes:
        coefficients: (n_models, n_coefficients) The ARMA coefficients.
        scales: (n_models, n_optional_terms) The prior scale of each optional term, which is 0 if the model lacks it.
        rates: (n_models, n_rates) The rates of those of the user's terms that estimate one.
    """

    coefficients: Matrix
    scales: Matrix
    rates: Matrix

    def select(self, is_selected: Mask) -> "Models":
        """Return only the models that a mask (n_models,) marks."""
        return Models(self.coefficients[is_selected], self.scales[is_selected], self.rates[is_selected])


class StudentPosteriors(NamedTuple):
    """The posterior of the user's coefficients under each of several models: a multivariate Student's t.

    Attributes:
        centres: (n_models, n_regressors), in the data's units.
        roots: (n_models, n_regressors, any number). Each matrix times its transpose is the scale matrix of a t.
        degrees_of_freedom: They are the same in every model.
    """

    centres: Matrix
    roots: Array3D
    degrees_of_freedom: float


class _Solutions(NamedTuple):
    """Generalised least squares on the standardised data, under each of several models.

    Attributes:
        log_marginals: (n_models,) The log of the marginal likelihood of the standardised data.
        log_volumes: (n_models,) The log of det R / Π τ_j.
        sums_of_squares: (n_models,) S.
        beta: (n_models, n_free_beta) The coefficients of the design's orthonormal regressors.
        roots: (n_models, n_free_beta, n_columns) The rows of R for those coefficients.
    """

    log_marginals: Vector
    log_volumes: Vector
    sums_of_squares: Vector
    beta: Matrix
    roots: Array3D


@dataclass(frozen=True, eq=False)
class Regression:
    """The regression that the module's docstring describes.

    Attributes:
        design: The series with the constant and the user's regressors. Its orders are the largest of all the models,
            and a smaller model has zeros among its coefficients.
        optional_terms: The optional terms, placed in the series.
    """

    design: Design
    optional_terms: tuple[Term, ...]

    @property
    def degrees_of_freedom(self) -> int:
        """ν: the number of rows in the likelihood, less the number of coefficients with a flat prior."""
        return self.design.nobs - self._n_flat

    def log_marginal_likelihoods(self, models: Models) -> Vector:
        """Return the log of each model's marginal likelihood, or −∞ where it cannot be computed."""
        log_marginals = self._solve(models).log_marginals + self._log_jacobian
        return np.where(np.isfinite(log_marginals), log_marginals, -np.inf)

    def log_jeffreys_factors(self, rates: Matrix) -> Vector:
        """Return ½ log det XᵀX at each row of `rates` (n_models, n_rates), apart from a constant.

        Under a flat prior for β, a rate at which its regressor nearly vanishes, or nearly equals another, would get an
        unbounded weight. Multiplying the prior by this factor, as Jeffreys' rule does, cancels that.
        """
        n_coefficients = len(self.design.specification.coefficient_names)
        white_noise = np.zeros((len(rates), n_coefficients))
        no_optional_terms = np.zeros((len(rates), len(self.optional_terms)))
        log_factors = -self._solve(Models(white_noise, no_optional_terms, rates)).log_volumes
        return np.where(np.isfinite(log_factors), log_factors, -np.inf)

    def posteriors(self, models: Models) -> StudentPosteriors:
        """Return the posterior of the regressors' coefficients under each model. The constant is left out."""
        design = self.design
        solutions = self._solve(models)
        sigmas = np.sqrt(solutions.sums_of_squares / self.degrees_of_freedom)

        regressors = slice(int(design.specification.constant), None)
        unit = design.response.unit(design.power)
        origin = unit * design.beta_origin[regressors]
        basis = unit * design.beta_basis[regressors]
        centres = origin + solutions.beta @ basis.T
        roots = sigmas[:, None, None] * (basis @ solutions.roots)
        return StudentPosteriors(centres, roots, self.degrees_of_freedom)

    @cached_property
    def series(self) -> Matrix:
        """(1 + n_columns, n_differenced) The design's standardised `series`, then the differenced optional terms."""
        design = self.design
        with_optional_terms = design.observations.with_terms(self.optional_terms)
        optional_columns = with_optional_terms.exog[design.span, len(with_optional_terms.exog_names) :]
        differenced = difference(optional_columns, design.specification.difference_lags)
        series = np.vstack([design.series, differenced.T])

        # A column that the user's regressors already span, such as a second trend, would only blur their coefficients.
        _response, *regressors = whitened(design.series, design.rows)
        optional = whitened(series[len(design.series) :], design.rows)
        basis = np.reshape(regressors, (self._n_flat, design.nobs))
        remainders = optional - (optional @ basis.T / design.nobs) @ basis
        is_spanned = np.linalg.norm(remainders, axis=1) <= SPAN_TOLERANCE * np.linalg.norm(optional, axis=1)
        series[len(design.series) :][is_spanned] = 0.0
        return series

    @cached_property
    def term_of_column(self) -> Integers:
        """For each optional column, the position of its term in `optional_terms`."""
        column_counts = np.array([len(term.names) for term in self.optional_terms], dtype=np.int64)
        return np.repeat(np.arange(column_counts.size), column_counts)

    @property
    def _n_flat(self) -> int:
        """The number of coefficients with a flat prior."""
        return len(self.design.series) - 1

    @cached_property
    def _log_jacobian(self) -> float:
        """What turns the log marginal likelihood of the standardised data into that of the response."""
        design = self.design
        is_free = design.specification.free[: len(design.beta_basis)]
        _sign, log_volume = np.linalg.slogdet(design.beta_basis[is_free])
        return float(log_volume - design.nobs * np.log(design.scale))

    def _solve(self, models: Models) -> _Solutions:
        """Run the likelihood's graph for each model, and complete the formula of the module's docstring."""
        design = self.design
        n_models = len(models.coefficients)
        n_flat = self._n_flat
        n_optional = self.term_of_column.size
        n_columns = n_flat + n_optional

        column_scales = np.maximum(models.scales[:, self.term_of_column], NEGLIGIBLE_SCALE)
        prior_columns = np.zeros((n_models, 1 + n_columns, n_optional))
        optional = np.arange(n_optional)
        prior_columns[:, 1 + n_flat + optional, optional] = 1 / column_scales

        results = self._run_graph(models, prior_columns)
        loglik, sigma2, log_determinant = results[:, :3].T
        beta, gamma, roots = np.split(results[:, 3:], [n_flat, n_columns], axis=1)

        with np.errstate(all="ignore"):
            # The log-likelihood is −½ Σ log F_t − (n/2) log sigma2, plus a constant.
            log_precisions = loglik + design.nobs / 2 * (np.log(2 * np.pi * sigma2) + 1)
            sums_of_squares = design.nobs * sigma2 + ((gamma / column_scales) ** 2).sum(axis=1)
            log_volumes = log_determinant - np.log(column_scales).sum(axis=1)
            log_marginals = log_precisions + log_volumes - self.degrees_of_freedom / 2 * np.log(sums_of_squares)
        return _Solutions(log_marginals, log_volumes, sums_of_squares, beta, roots.reshape(n_models, n_flat, n_columns))

    def _run_graph(self, models: Models, prior_columns: Array3D) -> Matrix:
        """Return a row for each model, with the graph's "loglik", "sigma2", "log_determinant", "beta" and "root".

        Of "root", only the rows of the coefficients with a flat prior are returned.
        """
        design = self.design
        n_columns = len(self.series) - 1
        sizes = {"loglik": 1, "sigma2": 1, "log_determinant": 1, "beta": n_columns, "root": self._n_flat * n_columns}
        shapes = [models.coefficients.shape[1:], prior_columns.shape[1:]]
        orders = design.specification.orders

        if design.rate_inputs is None:
            program = mixed_model_graph.bind(sizes, shapes, self.series, orders=orders, rows=design.rows)
        else:
            # The optional columns do not change with the rates.
            loadings = np.pad(design.rate_inputs.loadings, [(0, self.term_of_column.size), (0, 0)])
            rate_inputs = design.rate_inputs._replace(loadings=loadings)
            program = mixed_model_with_rates_graph.bind(
                sizes, [*shapes, design.rates.shape], self.series, rate_inputs, orders=orders, rows=design.rows
            )

        flat_prior_columns = prior_columns.reshape(len(prior_columns), -1)
        return program.map(np.hstack([models.coefficients, flat_prior_columns, models.rates]))
