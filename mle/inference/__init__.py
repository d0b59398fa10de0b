"""What follows from an estimate: covariances, profiles, regions, tests and criteria."""

from .covariances import CovarianceKind, covariance
from .criteria import CRITERIA
from .derivatives import hessian, score
from .hypotheses import InformationKind, TestResult, information_matrix, lagrange_multiplier, likelihood_ratio, wald
from .nesting import require_comparable
from .profiles import TAIL, Profile, profile
from .region import IntervalMethod, Region

__all__ = [
    "CRITERIA",
    "TAIL",
    "CovarianceKind",
    "InformationKind",
    "IntervalMethod",
    "Profile",
    "Region",
    "TestResult",
    "covariance",
    "hessian",
    "information_matrix",
    "lagrange_multiplier",
    "likelihood_ratio",
    "profile",
    "require_comparable",
    "score",
    "wald",
]
