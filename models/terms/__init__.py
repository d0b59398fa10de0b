"""Regressors that know their own future: events, trends, seasons and the calendar."""

from .columns import DECAY, EVENTS, columns, event_columns
from .placing import label_text, place
from .term import Term, check_terms

__all__ = ["DECAY", "EVENTS", "Term", "check_terms", "columns", "event_columns", "label_text", "place"]
