"""The Wald test of linear or nonlinear restrictions on the parameters."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.mle.checks import Finding, root_findings
from armacheck.mle.objectives import invert, jacobian
from armacheck.mle.search import Estimate
from armacheck.support.basics import DataError, Mask, Matrix, ModelError, Vector

from .covariances import covariance
from .hypotheses import USE_LR_TEST, TestResult, chi_square_result, nonstandard_null_findings, tested_parameters
from .restricted import check_independent, maximise_restricted, parse_linear_restrictions
from .restrictions import parse_restrictions

# A user's function is differentiated with steps of this fraction of each standard error,
RELATIVE_STEP = 1e-4
# or with this step for a parameter that has no positive standard error.
FALLBACK_STEP = 1e-8

type Hypothesis = str | Callable[[pd.Series], Any]
"""Equations as text, or a function of the named parameters that is zero under the null hypothesis."""


def wald_test(estimate: Estimate, hypothesis: Hypothesis, covariance_kind: str) -> TestResult:
    """Test the hypothesis g(θ) = 0 by the Wald statistic g′ (G V G′)⁻¹ g.

    Here g and its Jacobian G are evaluated at the estimates, and V is their covariance. The statistic is asymptotically
    chi-square, with one degree of freedom for each restriction.
    """
    params = estimate.params
    params_covariance = covariance(estimate, covariance_kind)
    discrepancies, restriction_jacobian = _evaluate_restrictions(estimate, hypothesis, params_covariance)
    check_independent(estimate.likelihood, discrepancies, restriction_jacobian)

    # Only the tested parameters are used, so that a NaN in the covariance of another does no harm.
    is_tested = tested_parameters(restriction_jacobian)
    tested_jacobian = restriction_jacobian[:, is_tested]
    tested_covariance = params_covariance[np.ix_(is_tested, is_tested)]
    precision = invert(tested_jacobian @ tested_covariance @ tested_jacobian.T)
    if np.isnan(precision).any():
        raise ModelError("The covariance of these parameters is singular, so there is no Wald test. Use lr_test.")
    statistic = float(discrepancies @ precision @ discrepancies)

    # θ̂ − V G′ (G V G′)⁻¹ g approximates the restricted estimate, which saves a second fit in the regular case.
    covariance_with_tested = np.nan_to_num(params_covariance[:, is_tested])
    approximate_null_params = params - covariance_with_tested @ tested_jacobian.T @ precision @ discrepancies
    findings = _wald_findings(estimate, hypothesis, approximate_null_params, is_tested)

    return chi_square_result("Wald", statistic, discrepancies.size, findings)


def _evaluate_restrictions(
    estimate: Estimate, hypothesis: Hypothesis, params_covariance: Matrix
) -> tuple[Vector, Matrix]:
    """Return g(θ̂), with shape (n_restrictions,), and its Jacobian, with shape (n_restrictions, n_params)."""
    names = estimate.design.specification.names
    params = estimate.params
    if not callable(hypothesis):
        restrictions = parse_restrictions(hypothesis, names)
        return restrictions.values(params), restrictions.jacobian(params)

    def discrepancies_at(values: Vector) -> Vector:
        return np.ravel(hypothesis(pd.Series(values, list(names)))).astype(float)

    std_errors = np.sqrt(np.diag(params_covariance))
    steps = np.where(std_errors > 0, RELATIVE_STEP * std_errors, FALLBACK_STEP)
    return discrepancies_at(params), jacobian(discrepancies_at, params, steps)


def _wald_findings(
    estimate: Estimate, hypothesis: Hypothesis, approximate_null_params: Vector, is_tested: Mask
) -> list[Finding]:
    """Return the reasons not to trust the p-value: a nonstandard null hypothesis, or unreliable standard errors."""
    design = estimate.design
    coefficient_slice = design.specification.coefficient_slice
    findings = nonstandard_null_findings(design, approximate_null_params, is_tested, USE_LR_TEST)
    fit_irregularities = root_findings(estimate) if is_tested[coefficient_slice].any() else []

    # At any sign of trouble, judge the null hypothesis at the true restricted estimate. There is none if the
    # hypothesis is nonlinear, or lies outside the stationary and invertible region.
    if (findings or fit_irregularities) and isinstance(hypothesis, str):
        with suppress(DataError, ModelError):
            restrictions = parse_linear_restrictions(estimate.likelihood, hypothesis)
            restricted = maximise_restricted(estimate.likelihood, restrictions, estimate.maxima)
            findings = nonstandard_null_findings(design, restricted.params, is_tested, USE_LR_TEST)

    if not findings:
        message = f"The test rests on a standard error that this finding of the fit makes unreliable. {USE_LR_TEST}"
        findings = [replace(finding, message=message) for finding in fit_irregularities]

    tests_beta = is_tested[: coefficient_slice.start].any()
    if estimate.likelihood.has_power and tests_beta:
        message = (
            "The units of a mean or a regression coefficient change with lambda, which makes its standard error "
            "unreliable. Use lr_test."
        )
        findings.append(Finding("skewed", message))
    return findings
