"""The exact, the conditional and the restricted Gaussian likelihood of an ARMA model, as PyTensor graphs.

The first two are computed in two steps. A filter turns the series into its one-step prediction errors, and the
log-likelihood is the normal log-density of those errors. The two likelihoods differ only in the filter.

Files:
    exact.py: The exact likelihood, and its filter.
    conditional.py: The conditional likelihood, and its filter.
    restricted.py: The restricted (REML) likelihood, which is the exact one integrated over the regression.
    gaussian.py: The log-density of the errors, which both use.
    arguments.py: The conversion of the public functions' arguments to tensors.
    rows.py: Which rows of a series enter the likelihood, and which filter suits them.
    filtering.py: The one-step errors under whichever likelihood a model has, and the public `one_step_errors`.
    graphs.py: The log-likelihood with regressors and gradients, in the forms that estimation needs.
    rates.py: The same, for a model in which some regressors depend on estimated rates.
    mixed.py: The same regression with normal priors on some coefficients, for weighing models of the errors.
    ops.py: The loops of `models/kernels` as PyTensor Ops. `ops.NAME` runs the kernel called NAME.
    lowering.py: The translation of a graph into a list of calls to compiled kernels.
"""

from . import ops
from .arguments import as_float_tensor, as_series_tensor, may_have_gaps
from .conditional import conditional_loglik
from .exact import exact_loglik
from .filtering import filter_errors, filter_graph, filter_series, one_step_errors
from .gaussian import gaussian_pointwise, gaussian_total
from .graphs import AngleMap, QuadraticPenalty, concentrated_graph, loglik_graph, penalised_graph
from .lowering import Graph, gradients
from .mixed import mixed_model_graph, mixed_model_with_rates_graph
from .ops import Tensor
from .rates import RateInputs, concentrated_with_rates_graph, loglik_with_rates_graph, series_at_rates
from .restricted import restricted_loglik
from .rows import KALMAN, NO_GAPS, PULSES, RowPlan, choose_filter, suits_pulses

__all__ = [
    "KALMAN",
    "NO_GAPS",
    "PULSES",
    "AngleMap",
    "Graph",
    "QuadraticPenalty",
    "RateInputs",
    "RowPlan",
    "Tensor",
    "as_float_tensor",
    "as_series_tensor",
    "choose_filter",
    "concentrated_graph",
    "concentrated_with_rates_graph",
    "conditional_loglik",
    "exact_loglik",
    "filter_errors",
    "filter_graph",
    "filter_series",
    "gaussian_pointwise",
    "gaussian_total",
    "gradients",
    "loglik_graph",
    "loglik_with_rates_graph",
    "may_have_gaps",
    "mixed_model_graph",
    "mixed_model_with_rates_graph",
    "one_step_errors",
    "ops",
    "penalised_graph",
    "restricted_loglik",
    "series_at_rates",
    "suits_pulses",
]
