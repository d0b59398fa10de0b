"""What the tests of hypotheses share: their result, and the check of whether a chi-square p-value is valid.

The Wald, likelihood-ratio and Lagrange-multiplier statistics are asymptotically chi-square only if the null hypothesis
lies inside the parameter space and identifies every parameter. An ARMA model breaks these conditions at an AR unit
root, at an MA root on the unit circle, and where an AR root cancels an MA root. So does a term with an
estimated rate, if the null hypothesis removes its effect.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtrc

from armacheck.mle.checks import AR_MA_PAIRS, BLOCK_LABELS, Finding
from armacheck.models.data import Design
from armacheck.models.process import Specification, block_roots
from armacheck.support.basics import Mask, Matrix, Vector

# In a sample of n observations, an inverse root within min(UNIT_ROOT_MARGIN / n, MAX_UNIT_ROOT_DISTANCE) of the unit
# circle behaves as if it were on it.
UNIT_ROOT_MARGIN = 5.0
MAX_UNIT_ROOT_DISTANCE = 0.1

# An AR inverse root a and an MA inverse root b together add about n|a − b|²/(1 − |a|²) to twice the log-likelihood.
# If they add less than this, they cannot be told from a common factor.
MIN_IDENTIFIED_GAIN = 5.0
# The lower limit on 1 − |a|² in that formula, for an AR root on the unit circle or an explosive one.
MIN_DAMPING = 1e-6

# A regression coefficient is zero if it is at most this multiple of its natural unit, which allows for rounding.
ZERO_COEFFICIENT = 1e-8

# The end of the finding of a Wald or Lagrange-multiplier test whose statistic is not chi-square.
USE_LR_TEST = "Do not rely on this p-value; lr_test finds one by bootstrap."


@dataclass(frozen=True)
class TestResult:
    """The result of a test of a hypothesis.

    Attributes:
        name: The name of the test, such as "Wald" or "likelihood ratio".
        statistic: The value of the test statistic.
        df: The degrees of freedom, which is usually the number of restrictions.
        pvalue: The probability under the null hypothesis of a statistic at least this large.
        replicates: The number of simulated series behind a bootstrap p-value. It is 0 if the p-value is from the
            chi-square distribution.
        findings: The reasons why the chi-square distribution does not apply. The list is empty in the regular case.
    """

    __test__ = False  # This stops pytest from collecting the class because of its name.

    name: str
    statistic: float
    df: int
    pvalue: float
    replicates: int = 0
    findings: list[Finding] = field(default_factory=list, hash=False)


def chi_square_result(name: str, statistic: float, df: int, findings: list[Finding]) -> TestResult:
    """Return the result of a test whose p-value is the upper tail of the chi-square distribution."""
    statistic = max(float(statistic), 0.0)  # Rounding can make it slightly negative.
    pvalue = float(chdtrc(df, statistic)) if df else 1.0
    return TestResult(name, statistic, df, pvalue, replicates=0, findings=findings)


def nonstandard_null_findings(design: Design, null_params: Vector, is_tested: Mask, advice: str) -> list[Finding]:
    """Return a finding for each reason why a test statistic is not chi-square under the null hypothesis.

    Args:
        design: The unrestricted model and its data.
        null_params: The estimate under the null hypothesis, with shape (n_params,).
        is_tested: Whether the null hypothesis restricts each parameter, with shape (n_params,).
        advice: A sentence that ends each message, and says what follows for the p-value.
    """
    specification = design.specification
    inverse_roots = block_roots(specification, null_params[specification.coefficient_slice])
    causes = [
        *_roots_near_unit_circle(design, inverse_roots, is_tested),
        *_common_factors(design, inverse_roots, is_tested),
        *_rates_without_effect(design, null_params, is_tested),
    ]
    return [
        Finding("nonstandard_null", f"Under the null {cause}, so the statistic is not chi-square. {advice}")
        for cause in causes
    ]


def tested_parameters(restriction_jacobian: Matrix) -> Mask:
    """Return whether each parameter enters a restriction, given a Jacobian of shape (n_restrictions, n_params)."""
    return np.asarray((restriction_jacobian != 0).any(axis=0))


def marked_blocks(specification: Specification, is_marked: Mask) -> set[str]:
    """Return the blocks, among ar, ma, sar and sma, in which a mask of shape (n_params,) marks any coefficient."""
    is_marked_coefficient = is_marked[specification.coefficient_slice]
    return {block for block, block_slice in specification.blocks.items() if is_marked_coefficient[block_slice].any()}


def _roots_near_unit_circle(design: Design, inverse_roots: dict[str, np.ndarray], is_tested: Mask) -> Iterator[str]:
    """Yield a clause for each block that has a root so near the unit circle that it affects the test."""
    specification = design.specification
    tested_blocks = marked_blocks(specification, is_tested)
    free_blocks = marked_blocks(specification, specification.free)
    tests_beta = is_tested[: specification.coefficient_slice.start].any()
    max_regular_modulus = 1 - min(UNIT_ROOT_MARGIN / design.nobs, MAX_UNIT_ROOT_DISTANCE)

    for block, roots in inverse_roots.items():
        is_near_circle = (np.abs(roots) > max_regular_modulus).any()
        is_near_one = (np.abs(roots - 1) < 1 - max_regular_modulus).any()
        affects_arma_test = block in tested_blocks and is_near_circle
        # A root at 1 also changes what the data say about a mean or a regression coefficient.
        affects_beta_test = tests_beta and block in free_blocks and is_near_one
        if affects_arma_test or affects_beta_test:
            boundary = "a unit root" if block.endswith("ar") else "the boundary of the invertible region"
            yield f"the {BLOCK_LABELS[block]} part is at or next to {boundary}"


def _common_factors(design: Design, inverse_roots: dict[str, np.ndarray], is_tested: Mask) -> Iterator[str]:
    """Yield a clause for each tested pair of AR and MA blocks in which two roots nearly cancel."""
    specification = design.specification
    tested_blocks = marked_blocks(specification, is_tested)
    free_blocks = marked_blocks(specification, specification.free)

    for ar_block, ma_block in AR_MA_PAIRS:
        both_free = ar_block in free_blocks and ma_block in free_blocks
        either_tested = ar_block in tested_blocks or ma_block in tested_blocks
        if not (both_free and either_tested):
            continue

        ar_roots = inverse_roots[ar_block]
        distances_to_ma_root = np.abs(ar_roots[:, None] - inverse_roots[ma_block]).min(axis=1)
        damping = np.maximum(1 - np.abs(ar_roots) ** 2, MIN_DAMPING)
        if (design.nobs * distances_to_ma_root**2 < MIN_IDENTIFIED_GAIN * damping).any():
            yield (
                f"the {BLOCK_LABELS[ar_block]} and MA parts share a root, or nearly: its position is unidentified and "
                "the information matrix is singular"
            )


def _rates_without_effect(design: Design, null_params: Vector, is_tested: Mask) -> Iterator[str]:
    """Yield a clause for each free rate whose term has no effect under the null hypothesis."""
    specification = design.specification
    for rate in design.observations.estimated_rates:
        indices = [specification.names.index(name) for name in rate.term.names]
        power = null_params[-1] if specification.boxcox == "mle" else design.power
        units = design.response.unit(power) * np.linalg.norm(design.beta_basis[indices], axis=1)
        has_no_effect = (np.abs(null_params[indices]) <= ZERO_COEFFICIENT * units).all()
        if rate.name in specification.free_rates and is_tested[indices].any() and has_no_effect:
            yield f"the term has no effect and {rate.name} is unidentified"
