"""Wald, likelihood-ratio, Lagrange-multiplier and information-matrix tests."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...models.basics import DataError, ModelError, Vector, check_count, check_seed
from ...models.data import Design, build_design
from ...models.prediction import in_sample
from ...models.process import block_roots
from ..objectives import invert, jacobian
from ..search import Estimate, maximise
from .covariances import covariance, expected_information, outer_product
from .nesting import order_nested
from .restricted import check_independent, linear_system, restrict
from .restrictions import parse


@dataclass(frozen=True)
class TestResult:
    """A test's statistic, degrees of freedom and p-value. `replicates` is 0 if that is from the chi-square law."""

    __test__ = False  # Not for pytest to collect.

    name: str
    statistic: float
    df: int
    pvalue: float
    replicates: int = 0


def _chi_square(name: str, statistic: float, df: int) -> TestResult:
    return TestResult(name, max(float(statistic), 0.0), df, float(chdtrc(df, max(statistic, 0.0))))


def wald(estimate: Estimate, hypothesis: str | Callable[[pd.Series], Any], kind: str) -> TestResult:
    names, params = estimate.design.specification.names, estimate.params
    spread = covariance(estimate, kind)
    if callable(hypothesis):

        def function(values: Vector) -> Vector:
            return np.ravel(hypothesis(pd.Series(values, list(names)))).astype(float)

        errors = np.sqrt(np.diag(spread))
        values, slopes = function(params), jacobian(function, params, np.where(errors > 0, 1e-4 * errors, 1e-8))
    else:
        restrictions = parse(hypothesis, names)
        values, slopes = restrictions.values(params), restrictions.jacobian(params)
    check_independent(estimate, values, slopes)
    used = (slopes != 0).any(axis=0)
    precision = invert(slopes[:, used] @ spread[np.ix_(used, used)] @ slopes[:, used].T)
    if np.isnan(precision).any():
        raise ModelError("The covariance of these parameters is singular, so there is no Wald test. Use lr_test.")
    return _chi_square("Wald", float(values @ precision @ values), values.size)


def lagrange_multiplier(estimate: Estimate, text: str) -> TestResult:
    matrix, targets = linear_system(estimate, text)
    likelihood = estimate.likelihood
    point = likelihood.to_point(restrict(estimate, matrix, targets)[0])
    roots = block_roots(likelihood.design.specification, likelihood.split(point)[1])
    places = {
        block: matrix[:, likelihood.design.specification.coefficients][:, place]
        for block, place in likelihood.design.specification.blocks.items()
    }
    if any(places[block].any() and (np.abs(np.abs(roots[block]) - 1) < 1e-4).any() for block in ("ma", "sma")):
        raise ModelError(
            "The restricted model has an MA root on the unit circle, where the score is always zero, so there "
            "is no LM test. Use lr_test with a bootstrap."
        )
    # The expected information is known only when the response is not itself being estimated.
    information = (outer_product if likelihood.has_power else expected_information)(likelihood, point)
    unit = 1 / np.sqrt(np.diag(information))
    score = unit * likelihood.value_and_gradient(point)[1]
    statistic = score @ np.linalg.pinv(information * np.outer(unit, unit), rtol=1e-9, hermitian=True) @ score
    return _chi_square("Lagrange multiplier", float(statistic), len(matrix))


def likelihood_ratio(estimate: Estimate, null: str | Estimate, bootstrap: int, seed: int) -> TestResult:
    bootstrap = check_count(bootstrap, "bootstrap", least=0, most=10**6)
    if isinstance(null, Estimate):
        estimate, smaller = order_nested(estimate, null)
        source, params, loglik = smaller.design, smaller.params, smaller.loglik
        df = len(estimate.design.specification.free_names) - len(source.specification.free_names)

        def null_loglik(larger: Estimate) -> float:
            return maximise(_with_values(source, larger.design.observations.values)).loglik
    else:
        system = linear_system(estimate, null)
        source, (params, loglik), df = estimate.design, restrict(estimate, *system), len(system[0])

        def null_loglik(larger: Estimate) -> float:
            return restrict(larger, *system)[1]

    result = _chi_square("likelihood ratio", 2 * (estimate.loglik - loglik), df)
    if not bootstrap:
        return result

    def statistic(values: Vector) -> float:
        larger = maximise(_with_values(estimate.design, values))
        return 2 * (larger.loglik - null_loglik(larger))

    # At a boundary the statistic is often exactly 0, and such ties must count.
    exceeded = [each >= result.statistic - 1e-6 for each in _replicates(source, params, bootstrap, seed, statistic)]
    return replace(result, pvalue=(1 + sum(exceeded)) / (1 + len(exceeded)), replicates=len(exceeded))


def information_matrix(estimate: Estimate, bootstrap: int | None, seed: int) -> TestResult:
    """White's test, with the indicators' covariance and the p-value both from a parametric bootstrap."""
    size = estimate.point.size
    df = size * (size + 1) // 2
    bootstrap = max(199, 4 * df) if bootstrap is None else check_count(bootstrap, "bootstrap", df + 2, 10**6)

    def indicators(fitted: Estimate) -> Vector:
        if np.isnan(fitted.inverse_information).any():
            raise ModelError("The Hessian is singular, so there is no information-matrix test. Lower the order.")
        whiten = np.linalg.inv(np.linalg.cholesky(fitted.information))
        return np.asarray(
            (whiten @ outer_product(fitted.likelihood, fitted.point) @ whiten.T - np.eye(size))[np.triu_indices(size)]
        )

    def replicate(values: Vector) -> Vector:
        return indicators(maximise(_with_values(estimate.design, values), 1, [estimate.coefficients]))

    # The sample joins the replicates in their mean and covariance, so that under the null all are exchangeable.
    rows = np.array([indicators(estimate), *_replicates(estimate.design, estimate.params, bootstrap, seed, replicate)])
    centred = rows - rows.mean(axis=0)
    precision = np.linalg.pinv(np.atleast_2d(np.cov(centred.T)), rtol=1e-10, hermitian=True)
    statistics = np.einsum("ij,jk,ik->i", centred, precision, centred)
    return TestResult(
        "information matrix", float(statistics[0]), df, float(np.mean(statistics >= statistics[0])), len(rows) - 1
    )


def _with_values(design: Design, values: Vector) -> Design:
    return build_design(design.specification, replace(design.observations, values=values))


def _replicates[Result](
    design: Design, params: Vector, count: int, seed: int, statistic: Callable[[Vector], Result]
) -> Iterator[Result]:
    """`statistic` on series simulated at `params`, with the data's own gaps. Any that cannot be fitted is left out."""
    generator, predictor = np.random.default_rng(check_seed(seed)), in_sample(design)
    for _ in range(count):
        values = np.where(np.isnan(design.observations.values), np.nan, predictor.replicate(params[None], generator)[0])
        with suppress(DataError, ModelError):
            if not np.isinf(values).any():
                yield statistic(values)
