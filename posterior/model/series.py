"""The likelihood of the observed series in a PyMC model, from the same PyTensor Ops that maximum likelihood uses.

The parameters here are in standardised units: the least-squares fit is subtracted from the differenced series, and the
result is divided by the residual standard deviation. There the regression coefficients are replaced by the *beta
weights*, which are the coefficients of the orthonormalised regressors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pytensor.tensor as pt
from pytensor.tensor.signal import convolve1d

from armacheck.models.data import Response
from armacheck.models.likelihood import (
    RateInputs,
    RowPlan,
    Tensor,
    choose_filter,
    filter_errors,
    gaussian_pointwise,
    gaussian_total,
    ops,
)
from armacheck.posterior.priors import Priors

from .data import ModelData


class StandardisedParameters(NamedTuple):
    """All the model's parameters as tensors, in standardised units.

    Attributes:
        beta_weights: (k,). The coefficients of the orthonormalised regressors.
        coefficients: (c,). All ARMA coefficients, free and fixed.
        variance: A scalar. The innovation variance.
        power: A scalar. The Box-Cox power, which is ignored if there is no transform.
        rates: (r,). All rates, free and fixed.
    """

    beta_weights: Tensor
    coefficients: Tensor
    variance: Tensor
    power: Tensor
    rates: Tensor


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """The distribution of the observed series, given the parameters.

    In every method, `series` is laid out like `ModelData.series`, and m is the number of rows after differencing.

    Attributes:
        priors: The priors, which also hold the model's structure.
        data: The tensors that stand for the model's data.
    """

    priors: Priors
    data: ModelData

    def response(self, series: Tensor) -> Response:
        """Return the series with its Box-Cox transform, if the model has one."""
        return Response(self.priors.specification, series, self.data.log_unit)

    def filtered(self, series: Tensor, coefficients: Tensor, power: Tensor, rates: Tensor) -> tuple[Tensor, Tensor]:
        """Transform, difference and standardise the series, and run the ARMA filter over it and the regressors.

        Returns:
            The one-step prediction errors (1 + k, m) of the series and of each regressor, and their precisions (m,)
            relative to the innovation variance.
        """
        data = self.data
        likelihood = self.priors.likelihood
        specification = self.priors.specification

        differenced = self.response(series).at(power)
        if specification.difference_lags:
            differenced = convolve1d(differenced, data.differencing_polynomial, mode="valid")
        standardised = ((differenced - data.least_squares_fit) / data.scale)[None, :]
        if likelihood.n_beta:
            standardised = pt.concatenate([standardised, data.regressors])
        if specification.rates:
            rate_inputs = RateInputs(
                data.rate_inputs, data.earlier_inputs, data.rate_indices, data.rate_baseline, data.rate_loadings
            )
            standardised, _ = ops.at_rates(standardised, rates, *rate_inputs)

        ar_polynomial, ma_polynomial = ops.to_polynomials(coefficients, data.orders)
        rows = RowPlan(data.is_exact, data.row_codes, data.gap_patterns)
        filter_method = choose_filter(specification.orders, likelihood.design.rows)
        return filter_errors(standardised, ar_polynomial, ma_polynomial, rows, filter_method)

    def loglik(self, series: Tensor, parameters: StandardisedParameters) -> Tensor:
        """Return the log-likelihood of the series, in the data's units."""
        data = self.data
        errors, precisions = self._residual_errors(series, parameters)
        loglik, _variance = gaussian_total(errors, precisions, parameters.variance[None], data.row_codes)

        if self.priors.specification.boxcox is not None:
            in_likelihood = pt.eq(data.row_codes, 0)
            loglik += (self._boxcox_log_jacobians(series, parameters.power) * in_likelihood).sum()
        return loglik[0] + data.log_jacobian[0]

    def pointwise_loglik(self, series: Tensor, parameters: StandardisedParameters) -> Tensor:
        """Return the terms (nobs,) of `loglik`: the log-density of each observation given the earlier ones."""
        data = self.data
        errors, precisions = self._residual_errors(series, parameters)
        logliks = gaussian_pointwise(errors, precisions, parameters.variance[None], data.row_codes) - pt.log(data.scale)

        if self.priors.specification.boxcox is not None:
            logliks += self._boxcox_log_jacobians(series, parameters.power)
        (counted_rows,) = self.priors.likelihood.design.rows.in_likelihood.nonzero()
        return logliks[counted_rows]

    def _residual_errors(self, series: Tensor, parameters: StandardisedParameters) -> tuple[Tensor, Tensor]:
        """Return the one-step errors (1, m) of the series less its regression, and their relative precisions (m,)."""
        errors, precisions = self.filtered(series, parameters.coefficients, parameters.power, parameters.rates)
        if self.priors.likelihood.n_beta:
            # The filter is linear, so the regression can be subtracted after filtering.
            errors = ops.remainder(errors, parameters.beta_weights)
        return errors, precisions

    def _boxcox_log_jacobians(self, series: Tensor, power: Tensor) -> Tensor:
        """Return the log-Jacobian (m,) of the Box-Cox transform in each row that remains after differencing."""
        n_lost_to_differencing = self.data.differencing_polynomial.size - 1
        return self.response(series).log_jacobians(power)[n_lost_to_differencing:]
