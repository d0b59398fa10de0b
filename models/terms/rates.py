"""The filter 1 / (1 − δL), which gives a decay, a gradual step or a transfer function its shape at the rate δ.

If a term's rate is estimated, its columns hold the filter's input, which is the same as their values at the rate 0.
`at_rates` turns them into the regressors at any rate. The likelihood does the same in `kernels/rates.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armacheck.models.process import properties
from armacheck.support.basics import Matrix, Vector

from .term import Term


class EstimatedRate(NamedTuple):
    """A rate that is a parameter of the model, and the regressors that it shapes.

    Attributes:
        name: The name of the parameter, such as "decay_2001_09_rate".
        term: The term that has this rate.
        columns: Where the term's columns lie among all the regressors, not counting the constant.
    """

    name: str
    term: Term
    columns: slice

    @property
    def earlier_input(self) -> float:
        """The value of the filter's input before the first row. It is 0 for an event."""
        return self.term.before or 0.0


def estimated_rates(terms: Sequence[Term], first_column: int = 0) -> tuple[EstimatedRate, ...]:
    """Return the estimated rates of these terms, whose columns follow each other from `first_column` on."""
    rates = []
    start = first_column
    for term in terms:
        stop = start + len(term.names)
        if term.estimates_rate:
            rates.append(EstimatedRate(term.rate_name, term, slice(start, stop)))
        start = stop
    return tuple(rates)


def apply_rate(inputs: Matrix, rate: float | Matrix, earlier_input: float | Matrix) -> Matrix:
    """Return x, where xₜ = rate · xₜ₋₁ + uₜ, for each row u of `inputs` (n_series, n_rows).

    Before the first row, u has always been `earlier_input`. That and `rate` are numbers, or columns (n_series, 1).
    """
    rate_column = np.reshape(rate, (-1, 1))
    denominator = np.hstack([np.ones_like(rate_column), -rate_column])
    steady_state = earlier_input / (1 - rate_column)
    return np.asarray(steady_state + properties.arma_filter(inputs - earlier_input, denominator))


def at_rates(exog: Matrix, rates: Sequence[EstimatedRate], values: Vector) -> Matrix:
    """Return the regressors (n_rows, n_regressors), from the series' first row on, with the rates at these values."""
    if not rates:
        return exog
    regressors = exog.copy()
    for rate, value in zip(rates, values, strict=True):
        regressors[:, rate.columns] = apply_rate(exog[:, rate.columns].T, value, rate.earlier_input).T
    return regressors
