"""Regressors that know their own future: events, trends, seasons and the calendar."""

from .columns import DECAY, EVENTS, columns, event_columns
from .placing import as_time, label_text, locate, place
from .term import Term, check_terms

__all__ = [
    "DECAY",
    "EVENTS",
    "Term",
    "as_time",
    "check_terms",
    "columns",
    "event_columns",
    "label_text",
    "locate",
    "place",
]
