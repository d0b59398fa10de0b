"""Telling the user when a result depends on a guess about which end of its period each date marks."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import Anchor

from .columns import columns
from .placing import as_time, describe_assumption, locate, place
from .term import Term

logger = logging.getLogger("armacheck")


def dating_assumption(terms: Sequence[Term], index: pd.Index, anchor: Anchor | None) -> str:
    """Return sentences that say what was assumed about the dates and how to change it, or "" if it does not matter.

    It matters if the anchor is a guess, and one of the placed `terms` would have other values under its opposite.
    """
    if anchor is None or not anchor.is_assumed:
        return ""
    affected_terms = [str(term) for term in terms if _depends_on_anchor(term, index, anchor)]
    if not affected_terms:
        return ""
    return describe_assumption(anchor, ", ".join(affected_terms))


def locate_origin(index: pd.Index, anchor: Anchor | None, origin: Any) -> int:
    """Return the last row that a user's forecast origin names, and log a warning if that rests on an assumed anchor."""
    at = as_time(origin, "origin")
    subject = f"The origin {origin!r}"
    row = int(locate(index, anchor, at, subject)[-1])
    if anchor is not None and anchor.is_assumed:
        try:
            is_affected = row != locate(index, anchor.opposite, at, subject)[-1]
        except DataError:
            is_affected = True
        if is_affected:
            logger.warning("%s", describe_assumption(anchor, f"the origin {origin!r}"))
    return row


def _depends_on_anchor(term: Term, index: pd.Index, anchor: Anchor) -> bool:
    """Return whether a placed term would have other values if the dates marked the other end of their periods."""
    if term.kind == "transfer":
        return False
    try:
        moved_term = place(term, index, anchor.opposite) if term.is_event else term
    except DataError:
        return True  # The event would then lie outside the sample.
    return not np.array_equal(columns([term], index, anchor), columns([moved_term], index, anchor.opposite))
