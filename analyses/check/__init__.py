"""The cross-check: how far the posterior is from a fit's normal approximation, and why.

Standard errors assume that the likelihood has the shape of a normal density. Under flat priors the posterior is the
normalised likelihood, so its draws show whether that assumption holds. Start with `verdict.decide_verdict`.

- `verdict`: the rule that gives "agree", "disagree" or "inconclusive", and the findings that go with each.
- `thresholds`: the numbers that the rule, the causes and the intervals depend on.
- `agreement`: the comparison of the draws with the normal approximation, by parameter and jointly.
- `causes`: findings that explain a disagreement.
- `prior_effects`: findings on how much the priors influence the posterior.
- `overfitting`: the test of whether one more AR or MA coefficient would change the conclusions.
- `intervals`: the choice of the interval to report for each parameter.
- `quantities`: estimates and intervals for functions of the parameters, such as the impulse response.
- `maximum_likelihood`: the steps of the cross-check of a maximum likelihood (ML) fit.
- `model_choice`: what the doubt about the model adds, for a model that was given and for one that was chosen.
- `laplace`: the steps of the cross-check of a maximum a posteriori (MAP) fit.
"""

from .laplace import judge_laplace, under_priors_of
from .maximum_likelihood import is_likely_to_agree, judge_maximum_likelihood, under_flat_priors
from .model_choice import for_chosen_model, for_given_model
from .quantities import CheckedFit, impulse_response, quantity
from .verdict import DISQUALIFYING_CODES, Judgement, Verdict

__all__ = [
    "DISQUALIFYING_CODES",
    "CheckedFit",
    "Judgement",
    "Verdict",
    "for_chosen_model",
    "for_given_model",
    "impulse_response",
    "is_likely_to_agree",
    "judge_laplace",
    "judge_maximum_likelihood",
    "quantity",
    "under_flat_priors",
    "under_priors_of",
]
