"""Two tests that are built on the scores: the Lagrange-multiplier test, and White's information-matrix test."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from scipy.linalg import null_space

from armacheck.mle.checks import Finding
from armacheck.mle.objectives import Likelihood, invert
from armacheck.mle.search import Estimate, LocalMaximum, maximise
from armacheck.models.process import Specification, block_roots
from armacheck.support.basics import Mask, Matrix, ModelError, Vector, check_choice, check_count

from .bootstrap import MAX_REQUESTED_REPLICATES, on_transformed_scale, simulate_replicates, with_values
from .derivatives import expected_information, outer_product_of_scores
from .hypotheses import (
    USE_LR_TEST,
    TestResult,
    chi_square_result,
    marked_blocks,
    nonstandard_null_findings,
    tested_parameters,
)
from .restricted import LinearRestrictions, maximise_restricted, parse_linear_restrictions

InformationKind = Literal["expected", "hessian", "opg"]
INFORMATION_KINDS: tuple[InformationKind, ...] = get_args(InformationKind)

# An MA root whose modulus is within this distance of 1 is on the unit circle.
UNIT_CIRCLE_TOLERANCE = 1e-4
# A parameter has no information if its diagonal entry of the information matrix is below this.
MIN_DIAGONAL_INFORMATION = 1e-12
# An eigenvalue of an information matrix with a unit diagonal is taken as zero below this, which is about the accuracy
# of the numerical derivatives.
MIN_INFORMATION_EIGENVALUE = 1e-8

# By default the information-matrix test simulates this many series, or REPLICATES_PER_INDICATOR for each of its
# indicators if that is more. The covariance of the indicators is estimated from those series.
MIN_DEFAULT_REPLICATES = 199
REPLICATES_PER_INDICATOR = 4
# Eigenvalues of that covariance below this fraction of the largest are left out of its pseudo-inverse.
PSEUDO_INVERSE_TOLERANCE = 1e-10


def lagrange_multiplier(
    likelihood: Likelihood, hypothesis: str, kind: str, maxima: Sequence[LocalMaximum] = ()
) -> TestResult:
    """Test linear restrictions by the Lagrange-multiplier (score) statistic s′ I⁻¹ s.

    The score s and the information I are those of the unrestricted model, evaluated at the restricted estimate, so only
    the restricted model is fitted (Hamilton 1994, section 5.8). If I is singular there, the test uses only the
    directions that have information, and has fewer degrees of freedom.

    Args:
        likelihood: The likelihood of the unrestricted model.
        hypothesis: Linear equations in the parameters, such as "ar2 = 0, ma1 = 0".
        kind: The estimate of the information, which must be an `InformationKind`.
        maxima: The maxima of the unrestricted model, if they are known. They serve as starting values.
    """
    restrictions = parse_linear_restrictions(likelihood, hypothesis)
    check_choice(kind, "kind", INFORMATION_KINDS)
    null_params = maximise_restricted(likelihood, restrictions, maxima).params
    is_tested = tested_parameters(restrictions.matrix)
    _refuse_ma_unit_root(likelihood.design.specification, null_params, is_tested)

    point = likelihood.to_point(null_params)
    expected = _information(likelihood, point, "expected")
    directions, df = _identified_directions(likelihood, point, restrictions, expected)

    information = expected if kind == "expected" else _information(likelihood, point, kind)
    _, gradient = likelihood.value_and_gradient(point)
    score = directions.T @ gradient
    inverse_information = invert(directions.T @ information @ directions)
    if np.isnan(inverse_information).any():
        raise ModelError(f"The {kind} information is not positive definite under the null. Use kind='expected'.")
    statistic = float(score @ inverse_information @ score)

    if df < restrictions.n_restrictions:
        message = (
            f"Under the null a parameter is unidentified: the information for the {restrictions.n_restrictions} "
            f"restrictions has rank {df}. The test has that many degrees of freedom, and is blind to the other "
            "directions."
        )
        findings = [Finding("nonstandard_null", message)]
    else:
        findings = nonstandard_null_findings(likelihood.design, null_params, is_tested, USE_LR_TEST)
    return chi_square_result("Lagrange multiplier", statistic, df, findings)


def _information(likelihood: Likelihood, point: Vector, kind: str) -> Matrix:
    """Return the estimate of the information matrix that `kind` names, with shape (n_free, n_free)."""
    if kind == "hessian":
        return -likelihood.hessian(point)
    # The formula for the expected information does not hold when the transform of the response is estimated.
    if kind == "opg" or likelihood.has_power:
        return outer_product_of_scores(likelihood, point)
    return expected_information(likelihood, point)


def _refuse_ma_unit_root(specification: Specification, null_params: Vector, is_tested: Mask) -> None:
    """Raise `ModelError` if a tested MA polynomial has a root on the unit circle under the null hypothesis."""
    inverse_roots = block_roots(specification, null_params[specification.coefficient_slice])
    for block in marked_blocks(specification, is_tested) & {"ma", "sma"}:
        distances_to_circle = np.abs(np.abs(inverse_roots[block]) - 1)
        if (distances_to_circle < UNIT_CIRCLE_TOLERANCE).any():
            raise ModelError(
                "The restricted model has an MA root on the unit circle, where the score is always zero, so there "
                "is no LM test. Use lr_test, which finds its p-value by bootstrap."
            )


def _identified_directions(
    likelihood: Likelihood, point: Vector, restrictions: LinearRestrictions, information: Matrix
) -> tuple[Matrix, int]:
    """Return the directions in which the data have information, and the degrees of freedom of the test.

    The directions are the columns of a matrix of shape (n_free, rank). The degrees of freedom are that rank, less the
    rank of the information in the nuisance directions, which are those that the restrictions leave free.
    """
    # Scale the matrix to a unit diagonal. A parameter without information gets the scale 0.
    diagonal = np.diag(information)
    scales = 1 / np.sqrt(np.where(diagonal > MIN_DIAGONAL_INFORMATION, diagonal, np.inf))
    eigenvalues, eigenvectors = np.linalg.eigh(information * np.outer(scales, scales))
    directions = scales[:, None] * eigenvectors[:, eigenvalues > MIN_INFORMATION_EIGENVALUE]

    is_free = likelihood.design.specification.free
    restriction_jacobian = restrictions.matrix[:, is_free] @ likelihood.jacobian(point)
    scaled_jacobian = restriction_jacobian * np.where(scales > 0, scales, 1.0)
    unit_rows = scaled_jacobian / np.linalg.norm(scaled_jacobian, axis=1, keepdims=True)
    nuisance_directions = scales[:, None] * null_space(unit_rows)

    nuisance_eigenvalues = np.linalg.eigvalsh(nuisance_directions.T @ information @ nuisance_directions)
    nuisance_rank = int((nuisance_eigenvalues > MIN_INFORMATION_EIGENVALUE).sum())
    return directions, directions.shape[1] - nuisance_rank


def information_matrix_test(estimate: Estimate, bootstrap: int | None, seed: int) -> TestResult:
    """Test that minus the Hessian equals the outer product of the scores, as it does in a correct model (White 1982).

    The indicators are the distinct entries of the difference between the two matrices. The statistic is the squared
    Mahalanobis distance of the sample's indicators from their mean. That mean, the covariance and the p-value all come
    from `bootstrap` series that are simulated from the fitted model; None chooses their number.
    """
    design = on_transformed_scale(estimate.design)
    n_free = estimate.point.size
    n_indicators = n_free * (n_free + 1) // 2
    if bootstrap is None:
        n_replicates = max(MIN_DEFAULT_REPLICATES, REPLICATES_PER_INDICATOR * n_indicators)
    else:
        n_replicates = check_count(bootstrap, "bootstrap", n_indicators + 2, MAX_REQUESTED_REPLICATES)

    def indicators_of_series(values: Vector) -> Vector:
        refit = maximise(with_values(design, values), starts=1, first=[estimate.coefficients])
        return _indicators(refit)

    observed = _indicators(estimate)
    replicates = simulate_replicates(design, estimate.params, n_replicates, seed, indicators_of_series)

    # The sample, in row 0, enters the mean and the covariance too, so that all rows are exchangeable under the null.
    indicators = np.array([observed, *replicates])
    centred = indicators - indicators.mean(axis=0)
    indicator_covariance = np.atleast_2d(np.cov(centred.T))
    precision = np.linalg.pinv(indicator_covariance, rtol=PSEUDO_INVERSE_TOLERANCE, hermitian=True)
    statistics = np.einsum("ij,jk,ik->i", centred, precision, centred)

    pvalue = float(np.mean(statistics >= statistics[0]))
    return TestResult("information matrix", float(statistics[0]), n_indicators, pvalue, n_replicates)


def _indicators(estimate: Estimate) -> Vector:
    """Return the upper triangle of C⁻¹ (Σ sₜsₜ′) C⁻¹′ − I, where CC′ is minus the Hessian and sₜ are the scores."""
    if np.isnan(estimate.inverse_information).any():
        raise ModelError("The Hessian is singular, so there is no information-matrix test. Lower the order.")
    n_free = estimate.point.size
    whitening = np.linalg.inv(np.linalg.cholesky(estimate.information))
    outer_product = outer_product_of_scores(estimate.likelihood, estimate.point)
    difference = whitening @ outer_product @ whitening.T - np.eye(n_free)
    return np.asarray(difference[np.triu_indices(n_free)])
