"""The estimated rates of a model's terms: their checks, and the arrays through which they enter the likelihood."""

import numpy as np

from armacheck.models.likelihood import RateInputs
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Matrix, ModelError, Vector

from .gaps import difference
from .observations import Observations

# The data are standardised with each free rate at this value. It is no round number, since a term must not be collinear
# there with another that the user gave a rate.
INITIAL_RATE = 0.618


def initial_rates(specification: Specification) -> Vector:
    """Return the rates (n_rates,) at which the data are standardised: the fixed values, and else `INITIAL_RATE`."""
    return np.array([specification.fixed_values.get(name, INITIAL_RATE) for name in specification.rates])


def check_rates(specification: Specification, observations: Observations) -> None:
    """Raise DataError or ModelError if a free rate cannot be estimated from these data, or by this likelihood."""
    if specification.rates != observations.rate_names:
        raise ValueError(f"The model has the rates {specification.rates}, and its terms {observations.rate_names}.")

    for rate in observations.estimated_rates:
        if rate.name in specification.fixed_values:
            continue
        if specification.is_restricted:
            raise ModelError(
                f"The restricted likelihood cannot estimate {rate.name}. It is the likelihood of the contrasts that "
                "are free of the regressors, and each rate gives other contrasts. Use likelihood='exact', or give "
                "the rate as a number."
            )
        later_values = observations.values[rate.term.row + 1 :]
        if rate.term.is_event and np.isnan(later_values).all():
            raise DataError(
                f"No value of y follows {rate.term}, so its rate cannot be estimated. Give the rate as a number."
            )


def build_rate_inputs(
    specification: Specification, observations: Observations, span: slice, regressors: Matrix, loadings: Matrix
) -> RateInputs:
    """Collect what the likelihood needs to move the standardised data to other rates.

    Args:
        specification: The model.
        observations: The series and its regressors.
        span: The rows from the first observed value to the last.
        regressors: (n_beta, n_differenced) The constant and the differenced regressors, at the initial rates.
        loadings: (1 + n_free_beta, n_beta) The change in each row of `Design.series` for a unit change in each of them.
    """
    columns: list[int] = []
    rate_indices = []
    earlier_inputs = []
    for rate_index, rate in enumerate(observations.estimated_rates):
        for column in range(rate.columns.start, rate.columns.stop):
            columns.append(column)
            rate_indices.append(rate_index)
            earlier_inputs.append(rate.earlier_input)

    # With the earlier inputs put first, differencing loses no row of the sample. Their own differences are 0.
    lags = specification.difference_lags
    presample = np.tile(earlier_inputs, (sum(lags), 1))
    inputs = difference(np.vstack([presample, observations.exog[: span.stop, columns]]), lags)

    beta_indices = int(specification.constant) + np.array(columns)
    return RateInputs(
        inputs=np.ascontiguousarray(inputs.T),
        earlier_inputs=np.zeros(len(columns)) if lags else np.array(earlier_inputs),
        rate_indices=np.array(rate_indices, dtype=np.int64),
        baseline=np.ascontiguousarray(regressors[beta_indices]),
        loadings=np.ascontiguousarray(loadings[:, beta_indices]),
    )
