"""The arrays that the PyMC model takes as data.

In the standardised model, the series, the orders and the constants of the priors are all inputs to the graph, and not
constants in it. So a graph that has been compiled once serves many series and orders.

"Standardised" means that the least-squares fit has been subtracted from the differenced series, and the result divided
by the residual standard deviation. The "beta weights" are the coefficients of the orthonormalised regressors.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from armacheck.models.data import Design, differenced_regressors, differencing_polynomial, fill_column_gaps
from armacheck.models.likelihood import RateInputs, Tensor, choose_filter
from armacheck.posterior.priors import PREFIX, CoefficientLayout, Priors
from armacheck.support.basics import Integers, Matrix, Vector


class ModelData(NamedTuple):
    """The model's data: either the arrays, or the tensors that stand for them in the graph.

    In the shapes, c counts all ARMA coefficients, k the free regression coefficients, n the rows of the series, and
    m the rows that remain after differencing.

    Attributes:
        orders: (5,). The orders p, q, P and Q, and the seasonal period.
        parameterisations: (4,). How each block is sampled; see `CoefficientLayout.parameterisations`.
        is_free: (c,). 1 for a free ARMA coefficient, and 0 for a fixed one.
        fixed_coefficients: (c,). The fixed ARMA coefficients, with zeros for the free ones.
        pacf_indices: The indices of the coefficients that are sampled through partial autocorrelations.
        first_shapes: The first shape of the Beta prior of each of those partial autocorrelations.
        second_shapes: The second shape of each of those Beta priors.
        boxed_indices: The indices of the coefficients that are sampled directly, between limits.
        boxed_lower: The lower limit of each of those coefficients.
        boxed_upper: The upper limit of each of those coefficients.
        series: (n,). The series in the data's units. Missing values hold placeholders, which do not affect the result.
        differencing_polynomial: The coefficients of (1 − L)ᵈ (1 − Lˢ)ᴰ.
        is_exact: (1,). 1 for the exact likelihood, and 0 for a conditional one. This is the first field of `RowPlan`.
        row_codes: (m,). 0 for a row that counts in the likelihood. This is the second field of `RowPlan`.
        gap_patterns: How missing values enter the differenced rows. This is the third field of `RowPlan`.
        regressors: (k, m). The differenced and orthonormalised regressors.
        least_squares_fit: (m,). What least squares and the fixed regression coefficients explain of the series.
        beta_origin: (k,). The origin of `Priors.beta_map`, which gives the free coefficients on the prior's scale.
        beta_basis: (k, k). The basis of `Priors.beta_map`.
        inverse_beta_basis: (k, k). The inverse of that basis.
        bound_widths: (k,). The least-squares standard errors, over which `SoftBounds` bends towards a prior's bound.
        approximate_prior_observations: (1 + k, k). A normal approximation to every regression coefficient's prior,
            as pseudo-observations. It only shapes the sampler's coordinates.
        default_prior_observations: (1 + k, k). The default priors as pseudo-observations, with zeros where the user
            gave a prior. These are exact, and enter the density.
        rate_inputs: The inputs of the regressors that depend on rates. This and the next four are the fields of
            `RateInputs`, and are empty if the model has no rates.
        earlier_inputs: Their values before the first row.
        rate_indices: The index of each one's rate.
        rate_baseline: Those regressors at the rates at which the data were standardised.
        rate_loadings: Their effects on the standardised series and on `regressors`.
        fixed_rates: All the rates, of which only the fixed ones are used.
        scale: (1,). The least-squares residual standard deviation, by which the series is divided.
        log_unit: (1,). The log of the number by which the series is divided before a Box-Cox transform.
        variance_unit: (1,). σ² on the prior's scale, when the standardised variance is 1.
        beta_log_normaliser: (1,). The constant in the default priors' log-density of the beta weights.
        log_jacobian: (1,). The log-Jacobian of dividing the series by `scale`.
        fixed_power: (1,). The Box-Cox power, where it is not estimated.
        fixed_variance: (1,). The standardised variance, where σ² is fixed.
    """

    orders: Integers
    parameterisations: Integers
    is_free: Integers
    fixed_coefficients: Vector
    pacf_indices: Integers
    first_shapes: Vector
    second_shapes: Vector
    boxed_indices: Integers
    boxed_lower: Vector
    boxed_upper: Vector
    series: Vector
    differencing_polynomial: Vector
    is_exact: Integers
    row_codes: Integers
    gap_patterns: Matrix
    regressors: Matrix
    least_squares_fit: Vector
    beta_origin: Vector
    beta_basis: Matrix
    inverse_beta_basis: Matrix
    bound_widths: Vector
    approximate_prior_observations: Matrix
    default_prior_observations: Matrix
    rate_inputs: Matrix
    earlier_inputs: Vector
    rate_indices: Integers
    rate_baseline: Matrix
    rate_loadings: Matrix
    fixed_rates: Vector
    scale: Vector
    log_unit: Vector
    variance_unit: Vector
    beta_log_normaliser: Vector
    log_jacobian: Vector
    fixed_power: Vector
    fixed_variance: Vector


_NO_RATE_INPUTS = RateInputs(np.empty((0, 0)), np.empty(0), np.empty(0, np.int64), np.empty((0, 0)), np.empty((0, 0)))
# The fields that only a model with rates uses.
_RATE_FIELDS = ModelData._fields[ModelData._fields.index("rate_inputs") : ModelData._fields.index("scale")]
# The fields from `scale` onwards hold one number each. The graph must know that, so that they broadcast.
_SCALAR_FIELDS = ModelData._fields[ModelData._fields.index("scale") :]


def data_variable_name(field: str) -> str:
    """Return the name that a field of `ModelData` has in the standardised model."""
    return PREFIX + field


def all_regressors(design: Design) -> Matrix:
    """Return the constant and the differenced regressors (n_beta, m), in their own units and at the design's rates."""
    exog = fill_column_gaps(design.observations.exog_at(design.rates)[design.span])
    return differenced_regressors(design.specification, exog)


def model_data(priors: Priors) -> ModelData:
    """Return the model's data for one series and its priors, as contiguous arrays."""
    design = priors.likelihood.design
    specification = priors.specification
    layout = CoefficientLayout(priors)
    beta_map = priors.beta_map

    first_shapes, second_shapes = layout.beta_shapes
    is_exact, row_codes, gap_patterns = design.rows
    rate_inputs = design.rate_inputs or _NO_RATE_INPUTS

    default_prior = priors.default_beta_prior
    n_default_priors = default_prior.pseudo_observations.any(axis=0).sum()
    beta_log_normaliser = default_prior.log_normaliser - np.log(2 * np.pi) / 2 * n_default_priors

    data = ModelData(
        orders=specification.orders,
        parameterisations=layout.parameterisations,
        is_free=layout.is_free.astype(np.int64),
        fixed_coefficients=layout.fixed_coefficients,
        pacf_indices=np.flatnonzero(layout.uses_pacf),
        first_shapes=first_shapes,
        second_shapes=second_shapes,
        boxed_indices=np.flatnonzero(layout.is_boxed),
        boxed_lower=layout.limits.lower[layout.is_boxed],
        boxed_upper=layout.limits.upper[layout.is_boxed],
        series=design.response.filled,
        differencing_polynomial=differencing_polynomial(specification.difference_lags),
        is_exact=is_exact,
        row_codes=row_codes,
        gap_patterns=gap_patterns,
        regressors=design.series[1:],
        least_squares_fit=design.beta_origin @ all_regressors(design),
        beta_origin=beta_map.origin,
        beta_basis=beta_map.basis,
        inverse_beta_basis=np.linalg.inv(beta_map.basis),
        bound_widths=np.linalg.norm(beta_map.basis, axis=1) / np.sqrt(design.nobs),
        approximate_prior_observations=priors.beta_normal_approximations.as_pseudo_observations(beta_map),
        default_prior_observations=default_prior.pseudo_observations,
        rate_inputs=rate_inputs.inputs,
        earlier_inputs=rate_inputs.earlier_inputs,
        rate_indices=rate_inputs.rate_indices,
        rate_baseline=rate_inputs.baseline,
        rate_loadings=rate_inputs.loadings,
        fixed_rates=design.rates,
        scale=np.array([design.scale]),
        log_unit=np.array([design.response.log_unit]),
        variance_unit=np.array([priors.variance_unit]),
        beta_log_normaliser=np.array([beta_log_normaliser]),
        log_jacobian=np.array([-design.nobs * np.log(design.scale)]),
        fixed_power=np.array([float(design.power)]),
        fixed_variance=np.array([specification.fixed_values.get("sigma2", 0.0) / priors.variance_unit]),
    )
    return ModelData._make(np.array(array, order="C") for array in data)


def add_model_data(priors: Priors) -> ModelData:
    """Add the data to the current PyMC model, and return the tensors that stand for them."""
    arrays = model_data(priors)._asdict()
    return ModelData(*(_add_array(field, array) for field, array in arrays.items()))


def _add_array(field: str, array: np.ndarray) -> Tensor:
    """Return a shared variable that holds one field of `ModelData`."""
    name = data_variable_name(field)
    if field in _RATE_FIELDS and not array.size:
        return pt.as_tensor(array)  # A model without rates does not list these among its data.
    if field in _SCALAR_FIELDS:
        return pm.Data(name, array, shape=(1,))
    if array.dtype == float:
        return pm.Data(name, array)
    # pm.Data would narrow integers to 32 bits.
    return pytensor.shared(array, name)


def graph_key(priors: Priors) -> Hashable:
    """Return all that the model's graph depends on besides its data. Models with equal keys share compiled code."""
    specification = priors.specification
    design = priors.likelihood.design
    layout = CoefficientLayout(priors)
    beta_names = priors.free_beta_names

    # A user's distribution is a part of the graph, and so is the index of the regression coefficient that it is for.
    user_priors = []
    for name, distribution in sorted(priors.given.items()):
        beta_index = beta_names.index(name) if name in beta_names else None
        user_priors.append((name, id(distribution), beta_index))

    boxcox_structure = None
    if specification.boxcox is not None:
        boxcox_structure = (priors.likelihood.has_power, design.response.absorbs_offset, specification.shift)

    return (
        tuple(user_priors),
        boxcox_structure,
        specification.rates,
        specification.free_rates,
        priors.has_free_variance,
        choose_filter(specification.orders, design.rows),
        bool(layout.uses_pacf.any()),
        bool(layout.is_boxed.any()),
        bool(beta_names),
        bool(specification.difference_lags),
        bool(specification.fixed),
    )
