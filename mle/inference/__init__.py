"""Frequentist inference from a maximum likelihood estimate: standard errors, intervals, tests and criteria.

Standard errors and intervals:

- `standard_errors.py`: the default standard errors, from the Hessian of the log-likelihood. Start here.
- `covariances.py`: the choice of covariance estimator (Hessian, outer product, sandwich or asymptotic).
- `derivatives.py`: the score, the Hessian and two other estimates of the information, at any parameter values.
- `profiles.py`: profile likelihoods and the confidence intervals that they give.
- `region.py`: joint confidence regions.

Tests of hypotheses:

- `restrictions.py`: reads a hypothesis or a formula that is written as text, such as "ar2 = 0".
- `restricted.py`: maximum likelihood under linear restrictions.
- `hypotheses.py`: the result of a test, and the null hypotheses under which it is not chi-square.
- `wald.py`, `likelihood_ratio.py`, `score_tests.py`: the tests themselves.
- `bootstrap.py`: p-values from series that are simulated under the null hypothesis.

`criteria.py` holds AIC, AICc and BIC.
"""

from .covariances import CovarianceKind, covariance
from .criteria import CRITERIA
from .derivatives import hessian, loglik, score
from .hypotheses import TestResult
from .likelihood_ratio import likelihood_ratio_test, require_comparable
from .profiles import PROFILE_TAIL, Profile, profile_likelihood
from .region import INTERVAL_METHODS, IntervalMethod, Region
from .restricted import refuse_integrated_parameters
from .restrictions import parse_expression
from .score_tests import InformationKind, information_matrix_test, lagrange_multiplier
from .standard_errors import hessian_covariance, hessian_standard_errors
from .wald import wald_test

__all__ = [
    "CRITERIA",
    "INTERVAL_METHODS",
    "PROFILE_TAIL",
    "CovarianceKind",
    "InformationKind",
    "IntervalMethod",
    "Profile",
    "Region",
    "TestResult",
    "covariance",
    "hessian",
    "hessian_covariance",
    "hessian_standard_errors",
    "information_matrix_test",
    "lagrange_multiplier",
    "likelihood_ratio_test",
    "loglik",
    "parse_expression",
    "profile_likelihood",
    "refuse_integrated_parameters",
    "require_comparable",
    "score",
    "wald_test",
]
