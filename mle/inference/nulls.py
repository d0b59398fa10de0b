"""Null hypotheses under which a test's statistic is not chi-square."""

from collections.abc import Iterator

import numpy as np

from armacheck.mle.checks import AR_MA_PAIRS, BLOCK_LABELS, Finding
from armacheck.models.data import Design
from armacheck.models.process import block_roots
from armacheck.support.basics import Mask, Vector

# Within so many nths of the unit circle, a root behaves as if it were on it.
NEAR, FURTHEST = 5.0, 0.1
# A pair of roots that adds less than this to twice the log-likelihood cannot be told from a common factor.
NO_EFFECT = 5.0


def null_findings(design: Design, params: Vector, tested: Mask, consequence: str) -> list[Finding]:
    """`params` is the estimate under the null, and `tested` marks the parameters that the null restricts."""
    return [
        Finding("nonstandard_null", f"Under the null {cause}, so the chi-square law fails. {consequence}")
        for cause in _causes(design, params, tested)
    ]


def _causes(design: Design, params: Vector, tested: Mask) -> Iterator[str]:
    specification, place = design.specification, design.specification.coefficient_slice
    roots, edge = block_roots(specification, params[place]), 1 - min(NEAR / design.nobs, FURTHEST)
    is_tested, is_free = (
        {block: bool(mask[place][at].any()) for block, at in specification.blocks.items()}
        for mask in (tested, specification.free)
    )
    for block, found in roots.items():
        # A root at 1 also takes away what the data say about a mean or a slope.
        sets_the_level = is_free[block] and tested[: place.start].any() and (np.abs(found - 1) < 1 - edge).any()
        if sets_the_level or (is_tested[block] and (np.abs(found) > edge).any()):
            kind = "a unit root" if block.endswith("ar") else "the boundary of the invertible region"
            yield f"the {BLOCK_LABELS[block]} part is at or next to {kind}"
    for ar, ma in AR_MA_PAIRS:
        if is_free[ar] and is_free[ma] and (is_tested[ar] or is_tested[ma]):
            distances = np.abs(roots[ar][:, None] - roots[ma]).min(axis=1)
            if (design.nobs * distances**2 < NO_EFFECT * np.maximum(1 - np.abs(roots[ar]) ** 2, 1e-6)).any():
                yield (
                    f"the {BLOCK_LABELS[ar]} and MA parts share a root, or nearly: its place is unidentified and the "
                    "information matrix singular"
                )
