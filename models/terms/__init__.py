"""Terms: regressors whose values follow from the row or the date, so that forecasts need no future values for them.

Users create them with the functions of `armacheck.terms`. They are events (outliers and interventions), a trend,
seasonal dummies, Fourier pairs, calendar effects and public holidays.

- term.py: `Term`, which describes one of them apart from any series.
- placing.py: finding the row of a series that a date, a label or a position names.
- columns.py: the value of a term in each row.
- holidays.py: which public holidays a series can show, and their columns.
- transfer.py: the lags of the regressor that a transfer function takes as its input.
- rates.py: the columns at any value of a rate that is estimated.
- assumptions.py: telling the user when a result depends on which end of its period each date marks.
"""

from .assumptions import dating_assumption, locate_origin
from .columns import DEFAULT_DECAY_RATE, EVENT_DECAY_RATES, columns, event_columns
from .placing import as_time, in_iso_order, locate, place, shortest_label
from .rates import EstimatedRate, apply_rate, at_rates, estimated_rates
from .term import Term, check_terms

__all__ = [
    "DEFAULT_DECAY_RATE",
    "EVENT_DECAY_RATES",
    "EstimatedRate",
    "Term",
    "apply_rate",
    "as_time",
    "at_rates",
    "check_terms",
    "columns",
    "dating_assumption",
    "estimated_rates",
    "event_columns",
    "in_iso_order",
    "locate",
    "locate_origin",
    "place",
    "shortest_label",
]
