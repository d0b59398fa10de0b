"""The ARMA model: what it is, its likelihood, and what it predicts.

Start with the two likelihoods. Each file gives the equation and its textbook reference, and every estimator and
sampler in armacheck runs the code that is there:

- The exact likelihood is `exact_loglik`, in `likelihood/exact.py`.
- The conditional likelihood is `conditional_loglik`, in `likelihood/conditional.py`.

Both are public. They build PyTensor graphs, so you can use them in your own PyMC models. So is `one_step_errors`,
in `likelihood/filtering.py`, which gives the errors that the exact likelihood takes as normal.

The folders are:

- `likelihood/`: the two likelihoods, and the forms of them that estimation needs.
- `kernels/`: the compiled loops beneath the likelihoods, with their derivatives.
- `process/`: a model's specification, its lag polynomials and its autocovariances.
- `terms/`: regressors that know their own future, such as trends and level shifts.
- `data/`: the observed series, and its preparation for the likelihood.
- `prediction/`: forecasts, estimates of missing values, and simulation.
- `storage/`: what all saved files have in common.
"""

from .likelihood import conditional_loglik, exact_loglik, one_step_errors

__all__ = ["conditional_loglik", "exact_loglik", "one_step_errors"]
