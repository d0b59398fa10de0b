"""The automatic choice of a model behind `analyze`: from a series to the model to report, with the reasons.

Start at `choose_model` in `choice.py`, which makes the decisions in order. Each step has a file:

- `refusals.py`: the errors for a series that no model suits.
- `transform.py`: whether to take logs.
- `season.py`: no season, a fixed seasonal pattern, or a seasonal difference.
- `calendar_effects.py`: weekdays, Easter, and a second seasonal cycle.
- `differencing.py`: the choices of d, with a mean, a drift or a trend.
- `orders.py`: the stepwise search over the ARMA orders.
- `outliers.py`: the search for outliers.
- `leaders.py`: those two searches in turn, for each structure that can still win.
- `ranking.py`: the ranking of the best candidates, and the checks that pick one of them.
- `explanations.py`: each decision in words.

The steps share three things:

- `problem.py`: the series and the user's options.
- `criterion.py`: the modified BIC, by which all candidates are compared.
- `fitter.py`: quick fits of candidates, kept in the `FitCache` of `mle/selection`.
"""

from .choice import Choice, choose_model
from .explanations import CRITERION_NOTE, Decision
from .fitter import Fitter
from .orders import default_orders
from .problem import AnalysisOptions, Problem

__all__ = [
    "CRITERION_NOTE",
    "AnalysisOptions",
    "Choice",
    "Decision",
    "Fitter",
    "Problem",
    "choose_model",
    "default_orders",
]
