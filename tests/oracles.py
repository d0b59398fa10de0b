"""Independent, slow references: dense normal densities and a high-precision likelihood."""

import mpmath
import numpy as np
from scipy import linalg, signal


def polynomials(params, order, seasonal_order=(0, 0, 0, 0)):
    """φ(L)Φ(Lˢ) and θ(L)Θ(Lˢ), from the constant term up, in the number type of `params`."""

    def factor(block, count, step, sign):
        values = [1] + [0] * (count * step)
        for lag in range(1, count + 1):
            values[lag * step] = sign * params[f"{block}{lag}"]
        return np.array(values)

    period = seasonal_order[3]
    return (
        np.convolve(factor("ar", order[0], 1, -1), factor("sar", seasonal_order[0], period, -1)),
        np.convolve(factor("ma", order[2], 1, 1), factor("sma", seasonal_order[2], period, 1)),
    )


def autocovariances(ar, ma, count):
    """γ₀ … for unit noise variance, from the linear system of the Yule-Walker equations, in mpmath."""
    ar, ma = [mpmath.mpf(x) for x in ar.tolist()], [mpmath.mpf(x) for x in ma.tolist()]
    p, q = len(ar) - 1, len(ma) - 1
    psi = []
    for j in range(q + 1):
        psi.append(ma[j] - sum(ar[i] * psi[j - i] for i in range(1, min(j, p) + 1)))
    right = [sum(ma[j] * psi[j - k] for j in range(k, q + 1)) for k in range(max(count, p + 1))]
    system = mpmath.zeros(p + 1)
    for k in range(p + 1):
        for i in range(p + 1):
            system[k, abs(k - i)] += ar[i]
    gamma = list(mpmath.lu_solve(system, mpmath.matrix(right[: p + 1])))
    for k in range(p + 1, count):
        gamma.append(right[k] - sum(ar[i] * gamma[k - i] for i in range(1, p + 1)))
    return gamma[:count]


def covariance_matrix(ar, ma, sigma2, size):
    with mpmath.workdps(30):
        return sigma2 * linalg.toeplitz(np.array(autocovariances(ar, ma, size), dtype=float))


def normal_loglik(values, factor):
    """For the covariance factor @ factor.T, which is never formed: integrated series make it ill-conditioned."""
    root = np.linalg.qr(factor.T, mode="r").T
    whitened = linalg.solve_triangular(root, values, lower=True)
    return -0.5 * (len(values) * np.log(2 * np.pi) + whitened @ whitened) - np.log(np.abs(np.diag(root))).sum()


def precise_loglik(w, ar, ma, sigma2):
    """The exact log-likelihood by Durbin-Levinson on the autocovariances, at mpmath's working precision."""
    gamma = autocovariances(ar, ma, len(w) + 1)
    weights, variance, total = [], gamma[0], 0
    for t, value in enumerate(w):
        error = value - mpmath.fdot(weights, w[t - 1 :: -1][:t])
        total -= (mpmath.log(2 * mpmath.pi * sigma2 * variance) + error**2 / (sigma2 * variance)) / 2
        partial = (gamma[t + 1] - mpmath.fdot(weights, gamma[t:0:-1])) / variance
        weights = [a - partial * b for a, b in zip(weights, weights[::-1], strict=True)] + [partial]
        variance *= 1 - partial**2
    return total


def differencing(order, seasonal_order):
    delta = np.ones(1)
    for lag in [1] * order[1] + [seasonal_order[3]] * seasonal_order[1]:
        delta = np.convolve(delta, np.r_[1, np.zeros(lag - 1), -1])
    return delta


def law_given_start(y, params, order, seasonal_order=(0, 0, 0, 0), regression=0.0):
    """The normal law of every row, given the first observed values that pin down the differencing.

    Returns the mean, a factor of the covariance, and the observed rows that were not used up in that way.
    """
    delta, n = differencing(order, seasonal_order), len(y)
    used = len(delta) - 1
    # Row t of y − regression is `integrate[t]` times (the starting values, then the differences).
    operator = np.eye(n)
    for t in range(used, n):
        operator[t, t - used : t + 1] = delta[::-1]
    integrate = np.linalg.inv(operator)
    on_start, on_differences = integrate[:, :used], integrate[:, used:]
    pins, rest = [], []
    for t in np.flatnonzero(~np.isnan(y)):
        grows = len(pins) < used and np.linalg.matrix_rank(on_start[[*pins, t]]) > len(pins)
        (pins if grows else rest).append(t)
    carry = on_start @ np.linalg.pinv(on_start[pins])
    loading = on_differences - carry @ on_differences[pins]
    constant = params.get("mean", params.get("drift", 0.0))
    mean = regression + carry @ (y - regression)[pins] + constant * loading.sum(axis=1)
    inner = covariance_matrix(*polynomials(params, order, seasonal_order), params["sigma2"], n - used)
    return mean, loading @ linalg.cholesky(inner, lower=True), rest


def dense_loglik(y, params, order, seasonal_order=(0, 0, 0, 0), regression=0.0):
    y = np.asarray(y, dtype=float)
    mean, factor, rows = law_given_start(y, params, order, seasonal_order, regression)
    return normal_loglik((y - mean)[rows], factor[rows])


def dense_forecast(y, steps, params, order, seasonal_order=(0, 0, 0, 0), regression=0.0):
    """The conditional mean and covariance of the next `steps` values."""
    y = np.r_[y, np.full(steps, np.nan)]
    mean, factor, rows = law_given_start(y, params, order, seasonal_order, regression)
    covariance = factor @ factor.T
    cross = covariance[-steps:, rows]
    gain = np.linalg.solve(covariance[np.ix_(rows, rows)], cross.T).T
    return mean[-steps:] + gain @ (y - mean)[rows], covariance[-steps:, -steps:] - gain @ cross.T


def conditional_terms(w, ar, ma, sigma2, given):
    """The conditional likelihood's terms, by SciPy's linear filters."""
    errors = signal.lfilter([1.0], ma, signal.lfilter(ar, [1.0], w)[given:])
    return -0.5 * (np.log(2 * np.pi * sigma2) + errors**2 / sigma2)


def simulate(size, ar=(), ma=(), seed=0, burn=500):
    noise = np.random.default_rng(seed).normal(size=size + burn)
    return signal.lfilter(np.r_[1.0, ma], np.r_[1.0, -np.asarray(ar, dtype=float)], noise)[burn:]


def dense_restricted_loglik(y, x, params, order, seasonal_order=(0, 0, 0, 0), constant=False, offset=0.0):
    """The density of orthonormal contrasts that are free of the columns of `x` and of the constant.

    It has nlme's constant, −½ log det(XᵀX). `offset` is the regression whose coefficients are fixed.
    """
    y = np.asarray(y, dtype=float)
    centred = {**params, "mean": 0.0}
    mean, factor, rows = law_given_start(y, centred, order, seasonal_order, offset)
    # The mean is linear in the coefficients, so a unit change in each gives its column of the design matrix.
    columns = [law_given_start(y, centred, order, seasonal_order, offset + column)[0] - mean for column in x.T]
    if constant:
        columns.append(law_given_start(y, {**params, "mean": 1.0}, order, seasonal_order, offset)[0] - mean)
    design = np.array(columns).T[rows]
    contrasts = linalg.null_space(design.T).T
    log_determinant = np.linalg.slogdet(design.T @ design)[1]
    return normal_loglik(contrasts @ (y - mean)[rows], contrasts @ factor[rows]) - log_determinant / 2
