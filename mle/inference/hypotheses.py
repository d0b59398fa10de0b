"""Wald, likelihood-ratio, Lagrange-multiplier and information-matrix tests."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import chdtrc

from armacheck.mle.checks import Finding, irregularities
from armacheck.mle.objectives import Likelihood, invert, jacobian
from armacheck.mle.search import Estimate, LocalMaximum, maximise
from armacheck.models.process import block_roots
from armacheck.support.basics import (
    PROGRESS_DELAY,
    DataError,
    Mask,
    Matrix,
    ModelError,
    Vector,
    check_choice,
    check_count,
    showing_progress,
)

from .bootstrap import MAX_REPLICATES, on_model_scale, pvalue, replicates, with_values
from .covariances import covariance, expected_information, outer_product
from .nesting import order_nested
from .nulls import null_findings
from .restricted import check_independent, linear_system, restrict
from .restrictions import parse

InformationKind = Literal["expected", "hessian", "opg"]

USE_LR = "Do not rely on this p-value; lr_test finds one by bootstrap."
# Eigenvalues of an information matrix with a unit diagonal. Its derivatives are good to about this.
NO_INFORMATION = 1e-8


@dataclass(frozen=True)
class TestResult:
    """A test's statistic, degrees of freedom and p-value. `replicates` is 0 if that is from the chi-square law."""

    __test__ = False  # Not for pytest to collect.

    name: str
    statistic: float
    df: int
    pvalue: float
    replicates: int = 0
    findings: list[Finding] = field(default_factory=list, hash=False)
    """Why the chi-square law fails here. Empty in the regular case."""


def _chi_square(name: str, statistic: float, df: int, findings: list[Finding]) -> TestResult:
    statistic = max(float(statistic), 0.0)
    return TestResult(name, statistic, df, float(chdtrc(df, statistic)) if df else 1.0, 0, findings)


def _tested(slopes: Matrix) -> Mask:
    return np.asarray((slopes != 0).any(axis=0))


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
    check_independent(estimate.likelihood, values, slopes)
    used = _tested(slopes)
    precision = invert(slopes[:, used] @ spread[np.ix_(used, used)] @ slopes[:, used].T)
    if np.isnan(precision).any():
        raise ModelError("The covariance of these parameters is singular, so there is no Wald test. Use lr_test.")
    # The nearest point of the null stands in for its estimate, which a regular test does without.
    nearest = params - np.nan_to_num(spread[:, used]) @ slopes[:, used].T @ precision @ values
    findings = null_findings(estimate.design, nearest, used, USE_LR)
    doubts = irregularities(estimate) if used[estimate.design.specification.coefficient_slice].any() else []
    if (findings or doubts) and isinstance(hypothesis, str):
        with suppress(DataError, ModelError):  # A nonlinear null, or one outside the region.
            system = linear_system(estimate.likelihood, hypothesis)
            restricted, _ = restrict(estimate.likelihood, *system, estimate.maxima)
            findings = null_findings(estimate.design, restricted, used, USE_LR)
    if not findings:
        findings = [
            replace(each, message=f"The test rests on a standard error that this finding of the fit spoils. {USE_LR}")
            for each in doubts
        ]
    if estimate.likelihood.has_power and used[: estimate.design.specification.coefficient_slice.start].any():
        message = "The units of a mean or a slope change with lambda, which spoils its standard error. Use lr_test."
        findings.append(Finding("skewed", message))
    return _chi_square("Wald", float(values @ precision @ values), values.size, findings)


_INFORMATION: dict[str, Callable[[Likelihood, Vector], Matrix]] = {
    # The expected information is known only when the response is not itself being estimated.
    "expected": lambda each, point: (outer_product if each.has_power else expected_information)(each, point),
    "hessian": lambda each, point: -each.hessian(point),
    "opg": outer_product,
}


def lagrange_multiplier(
    likelihood: Likelihood, text: str, kind: str, maxima: Sequence[LocalMaximum] = ()
) -> TestResult:
    """It fits only the restricted model; any `maxima` of the whole one are starts for that."""
    specification, (matrix, targets) = likelihood.design.specification, linear_system(likelihood, text)
    check_choice(kind, "kind", _INFORMATION)
    params, tested = restrict(likelihood, matrix, targets, maxima)[0], _tested(matrix)
    roots = block_roots(specification, params[specification.coefficient_slice])
    for block in ("ma", "sma"):
        is_tested = tested[specification.coefficient_slice][specification.blocks[block]].any()
        if is_tested and (np.abs(np.abs(roots[block]) - 1) < 1e-4).any():
            raise ModelError(
                "The restricted model has an MA root on the unit circle, where the score is always zero, so there "
                "is no LM test. Use lr_test, which finds its p-value by bootstrap."
            )
    point = likelihood.to_point(params)
    expected = _INFORMATION["expected"](likelihood, point)
    unit = 1 / np.sqrt(np.where(np.diag(expected) > 1e-12, np.diag(expected), np.inf))
    # The test lives in the directions that have information, less those that the null leaves free.
    sizes, axes = np.linalg.eigh(expected * np.outer(unit, unit))
    informed = unit[:, None] * axes[:, sizes > NO_INFORMATION]
    slopes = matrix[:, specification.free] @ likelihood.jacobian(point) * np.where(unit > 0, unit, 1.0)
    nuisance = unit[:, None] * null_space(slopes / np.linalg.norm(slopes, axis=1, keepdims=True))
    df = informed.shape[1] - int((np.linalg.eigvalsh(nuisance.T @ expected @ nuisance) > NO_INFORMATION).sum())
    chosen = expected if kind == "expected" else _INFORMATION[kind](likelihood, point)
    score, inverse = informed.T @ likelihood.value_and_gradient(point)[1], invert(informed.T @ chosen @ informed)
    if np.isnan(inverse).any():
        raise ModelError(f"The {kind} information is not positive definite under the null. Use kind='expected'.")
    findings = null_findings(likelihood.design, params, tested, USE_LR)
    if df < len(matrix):
        message = (
            f"Under the null a parameter is unidentified: the information for the {len(matrix)} restrictions has "
            f"rank {df}. The test has that many degrees of freedom, and is blind to the other directions."
        )
        findings = [Finding("nonstandard_null", message)]
    return _chi_square("Lagrange multiplier", float(score @ inverse @ score), df, findings)


def likelihood_ratio(estimate: Estimate, null: str | Estimate, bootstrap: int | None, seed: int) -> TestResult:
    """`bootstrap` None: by the chi-square law where that holds, and otherwise by as few replicates as will do."""
    count = MAX_REPLICATES if bootstrap is None else check_count(bootstrap, "bootstrap", least=0, most=10**6)
    if isinstance(null, Estimate):
        estimate, smaller = order_nested(estimate, null)
        source, params, loglik = smaller.design, smaller.params, smaller.loglik
        larger, known = estimate.design.specification, dict(zip(source.specification.names, params, strict=True))
        embedded = np.array([known.get(name, 0.0) for name in larger.names])
        tested = larger.free & ~np.isin(larger.names, source.specification.free_names)
        df = int(tested.sum())

        def null_loglik(whole: Estimate) -> float:
            return maximise(with_values(source, whole.design.observations.values)).loglik
    else:
        matrix, targets = linear_system(estimate.likelihood, null)
        params, loglik = restrict(estimate.likelihood, matrix, targets, estimate.maxima)
        source, embedded, tested, df = estimate.design, params, _tested(matrix), len(matrix)

        def null_loglik(whole: Estimate) -> float:
            return restrict(whole.likelihood, matrix, targets, whole.maxima)[1]

    consequence = "The p-value is by bootstrap." if count else "Leave out bootstrap=0 for a p-value that holds."
    findings = null_findings(estimate.design, embedded, tested, consequence)
    result = _chi_square("likelihood ratio", 2 * (estimate.loglik - loglik), df, findings)
    if not count or (bootstrap is None and not findings):
        return result

    design = estimate.design
    if design.specification.boxcox == source.specification.boxcox:
        design, source = on_model_scale(design), on_model_scale(source)

    def statistic(values: Vector) -> float:
        whole = maximise(with_values(design, values))
        return 2 * (whole.loglik - null_loglik(whole))

    with showing_progress("Bootstrapping", delay=PROGRESS_DELAY):
        share, used = pvalue(result.statistic, replicates(source, params, count, seed, statistic), bootstrap is None)
    return replace(result, pvalue=share, replicates=used)


def information_matrix(estimate: Estimate, bootstrap: int | None, seed: int) -> TestResult:
    """White's test, with the indicators' covariance and the p-value both from a parametric bootstrap."""
    size, design = estimate.point.size, on_model_scale(estimate.design)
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
        return indicators(maximise(with_values(design, values), 1, [estimate.coefficients]))

    # The sample joins the replicates in their mean and covariance, so that under the null all are exchangeable.
    rows = np.array([indicators(estimate), *replicates(design, estimate.params, bootstrap, seed, replicate)])
    centred = rows - rows.mean(axis=0)
    precision = np.linalg.pinv(np.atleast_2d(np.cov(centred.T)), rtol=1e-10, hermitian=True)
    statistics = np.einsum("ij,jk,ik->i", centred, precision, centred)
    return TestResult(
        "information matrix", float(statistics[0]), df, float(np.mean(statistics >= statistics[0])), len(rows) - 1
    )
