"""The automatic choice of a model behind `analyze`: from a series to the model to report, with the reasons.

Start at `choose_model` in `choice.py`, which makes the decisions in order. Each step has a file:

- `refusals.py`: the errors for a series that no model suits.
- `transform.py`: whether to take logs.
- `season.py`: no season, a fixed seasonal pattern, or a seasonal difference.
- `calendar_effects.py`: weekdays, Easter, longer cycles and public holidays.
- `differencing.py`: the choices of d, with a mean, a drift or a trend.
- `orders.py`: the stepwise search over the ARMA orders.
- `outliers.py`: the search for outliers.
- `leaders.py`: those two searches in turn, for each structure that can still win.
- `ranking.py`: the ranking of the best candidates, and the checks that pick one of them.
- `explanations.py`: each decision in words.

The steps fit and compare their models through `analyses/candidates`.
"""

from .choice import Choice, choose_model
from .explanations import CRITERION_NOTE, Decision
from .orders import default_orders

__all__ = [
    "CRITERION_NOTE",
    "Choice",
    "Decision",
    "choose_model",
    "default_orders",
]
