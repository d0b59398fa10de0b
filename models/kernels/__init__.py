"""The compiled loops of the likelihood, each with its derivative.

`models/likelihood` joins these kernels into the exact and the conditional likelihood.

Files:
    polynomials.py: From partial autocorrelations to coefficients, and from those to the lag polynomials.
    covariance.py: The stationary covariances, from which the exact likelihood starts.
    innovations.py: The one-step errors of the exact likelihood.
    conditional.py: The one-step errors of the conditional likelihood.
    banded.py: The recursion for one-step errors, which both likelihoods share.
    schur.py: The weights of that recursion, for the exact likelihood of a series without missing values.
    pulses.py: The exact likelihood with a few missing values.
    kalman.py: The exact likelihood with many missing values.
    least_squares.py: Generalised least squares, for the mean and the regression coefficients, and REML's steps.
    rates.py: Regressors that depend on an estimated rate, such as a decay.
    gaussian.py: The normal log-density of the one-step errors.
    bounded.py: From a sampler's unbounded position to the parameters, with the default priors' density.
    vectors.py: Vector arithmetic.

Notation:
    L is the lag operator, and the model is φ(L) w_t = θ(L) ε_t, with var(ε_t) = sigma2. The arrays `ar` and `ma` hold
    whole polynomials, with any seasonal factors multiplied out: `ar` is (1, −φ₁, …, −φ_p) and `ma` is (1, θ₁, …, θ_q).
    So w_t is the differenced series less its mean and regression, or a regressor that is filtered in the same way.
    The longest lag is m = max(p, q). A series has n rows, one for each time, and k series are filtered at once in an
    array of shape (k, n). A one-step error v_t has the variance sigma2 · F_t, and its "precision" is 1 / F_t.

    `row_codes` (n,) says how each row is treated. It is `IN_LIKELIHOOD` (0) for a row that contributes to the
    likelihood, and positive for one that is missing or conditioned on. See `likelihood.RowPlan`.

Primitives:
    A function marked `@Primitive` is one step of a graph. It takes arrays and returns a tuple of arrays, so a single
    number travels as an array of shape (1,). Its last argument, `work`, is the reusable memory from which `empty`,
    `zeros` and `integers` (which gives zeros too) take new arrays. A function marked `@inner_loop` is called only by
    other compiled code.

    The same source is compiled for plain floats, for eight SIMD lanes that evaluate eight parameter vectors at once,
    and for dual numbers, which carry a derivative. (SIMD is "single instruction, multiple data": the processor applies
    one operation to several numbers, each in its own "lane".) So a kernel never branches on a number with a plain `if`.
    It writes `choose(condition, a, b)` for `a if condition else b`, and asks whether a condition holds `anywhere` or
    `everywhere` among the lanes. `magnitude` is the absolute value, which for a dual number counts the derivative too.

    An index written as `max(index, 0)` is never negative. The `max` tells the compiler so, which spares the test for
    Python's negative indices.

Pullbacks:
    The pullback of a function y = f(x) is its reverse-mode derivative. Given the gradient of the log-likelihood with
    respect to y, it returns the gradient with respect to x, which is (∂y/∂x)ᵀ times the former. Running the pullbacks
    from the last step to the first gives the whole gradient for a few times the cost of the likelihood. Throughout,
    `x_gradient` is the gradient of the log-likelihood with respect to `x`, and has the shape of `x`.

    The arguments of a primitive `f_pullback` are always those of `f`, then all the results of `f`, then the gradients
    with respect to the differentiable results, which come first among them. It returns the gradients with respect to
    the leading arguments of `f`. Some results of `f` exist only to save its pullback from computing them again.
"""

from . import bounded, conditional, covariance, gaussian, innovations, kalman, least_squares, polynomials, pulses, rates
from .gaussian import IN_LIKELIHOOD, POINTWISE, TOTAL
from .polynomials import COEFFICIENTS, CONSTRAINED, PARTIALS, step_down
from .vectors import add_matrices, add_multiple, add_vectors, assign, dot

__all__ = [
    "COEFFICIENTS",
    "CONSTRAINED",
    "IN_LIKELIHOOD",
    "PARTIALS",
    "POINTWISE",
    "TOTAL",
    "add_matrices",
    "add_multiple",
    "add_vectors",
    "assign",
    "bounded",
    "conditional",
    "covariance",
    "dot",
    "gaussian",
    "innovations",
    "kalman",
    "least_squares",
    "polynomials",
    "pulses",
    "rates",
    "step_down",
]
