"""Effects whose intervals allow for the choice of the model, by Bayesian averaging over models of the errors.

An interval from one chosen model is too short: the regressors absorb some of the slow noise, so the residuals look
whiter than the errors are, and too simple a model is chosen. Here each model is weighted by its restricted likelihood,
which has no such bias. Start with `result.Effects`.

- `result`: `Effects`, which computes the average on first use, and gives everything that follows from it.
- `choices`: which models are averaged over, given one fitted model and what the user fixed.
- `priors`: the prior over those models.
- `regression`: one model's marginal likelihood, and its posterior for the user's coefficients.
- `family`: the models as points of the unit cube, which `tempering` samples by sequential Monte Carlo.
- `average`: the sampled models, and the intervals and impulse responses that they give together.
- `impact`: what happened, beside what would have happened without the user's events.
- `findings`: warnings that an effect depends on an outlier, or on the orders that the user gave.
- `wording`: the effects and the impact in words, for the summary and the report.
- `storage`: the sampled models as JSON.
"""

from .choices import Given
from .findings import NEIGHBOURS_CODE, neighbour_findings
from .result import AVERAGED, Effects
from .storage import decode_average, encode_average
from .wording import IMPACT_ASSUMPTION, describe_impact, describe_method, effect_cells, effect_lines

__all__ = [
    "AVERAGED",
    "IMPACT_ASSUMPTION",
    "NEIGHBOURS_CODE",
    "Effects",
    "Given",
    "decode_average",
    "describe_impact",
    "describe_method",
    "effect_cells",
    "effect_lines",
    "encode_average",
    "neighbour_findings",
]
