"""Recognising a row of units or formats, which stands between the header and the data.

agency,datetime,flow       the header
5s,20d,14n                 formats, as the US Geological Survey writes them
,yyyy-mm-dd,m3/s           units
"""

import re
from collections.abc import Sequence

from armacheck.support.dates import DATE

from .numbers import NUMBER

# Metric units with their prefixes, and other common units of measurement.
_UNIT = (
    r"[kmgt]?(?:wh?|va?)|[kcmµμun]?[mgl]|[hkm]?pa|m?bar|[km]?(?:j|hz)|m?mol|ppm|ppb|psu|s|sec|min|h|hr|d|ha|ft|in|mi"
    r"|mph|kph|kt|cfs|lbs?|pcs|°\s?[cfk]?|deg(?:rees?)?[ _]?\w*|celsius|kelvin|volts?|met(?:er|re)s?|tonnes?|tons?"
    r"|%|‰|per ?cent|[$€£¥]|usd|eur|gbp|chf|jpy|euros?|dollars?|persons|thousands?|millions?|billions?"
    r"|mio\.?|bn|utc|gmt"
)
_UNIT_WITH_POWER = rf"(?:{_UNIT})(?:\^?-?[123²³])?"
_UNIT_PATTERNS = (
    rf"(?:in )?(?:1[ ,.]?000 ?)?{_UNIT_WITH_POWER}(?:(?:[ /·*]| per ){_UNIT_WITH_POWER})*",  # mm, m3/s, in 1000 EUR
    r"\(.*\)|\[.*\]",  # (EUR), [counts]
    r".*\d{4} ?= ?100",  # 2015=100
    r"[-–—]",  # This column has no unit.
)
# A width and a type such as 14n, a format of printf or Fortran, or the name of a type.
_FORMAT_PATTERNS = (
    r"\d+[sdn]|%[\d.]*[a-z]|[aif]\d+\.\d+",
    r"(?:u?int|float)\d*|integer|double|real|numeric|number|decimal|str|string|text|char|bool(?:ean)?|date(?:time)?",
)
# One such cell is enough: the format of a date, or a label that says what the row is.
_DECISIVE_PATTERN = r"(?=.*yy)[ymdhst:/. -]+|%[ymd].%[ymd].*|units?:?|einheit|unité|unidad|formats?:?"

# The usual names of a column of times.
_TIME_NAME = r"date|time|date[ _]?time|timestamp|year|month|day|datum|zeit|fecha"

_is_unit = re.compile("|".join(_UNIT_PATTERNS), re.IGNORECASE).fullmatch
_is_format = re.compile("|".join(_FORMAT_PATTERNS), re.IGNORECASE).fullmatch
_is_decisive = re.compile(_DECISIVE_PATTERN, re.IGNORECASE).fullmatch
_is_time_name = re.compile(_TIME_NAME, re.IGNORECASE).fullmatch
_is_value = re.compile(f"{DATE}|{NUMBER}").fullmatch


def describes_row_above(row: Sequence[str], row_above: Sequence[str]) -> bool:
    """Tell whether a filled row gives the units or formats of columns that are named in the row above it.

    A header may look like units too, as "date,EUR,USD" does. So the row above must have a name for each of its cells,
    except perhaps for the first, which is often that of the dates.
    """
    has_names_above = all(name for cell, name in zip(row[1:], row_above[1:], strict=True) if cell)
    is_below_comment = row_above[0].startswith("#") and not row[0].startswith("#")
    if not has_names_above or is_below_comment:
        return False

    cells = [cell for cell in row if cell]
    n_units = sum(bool(_is_unit(cell)) for cell in cells)
    if _is_decisive(cells[0]) or all(map(_is_format, cells)):
        return True

    # No list holds every unit. So if only one of the two rows names the times, that row is the header.
    names_above = [name for name in row_above if name]
    names_times = any(map(_is_time_name, cells))
    above_names_times = any(map(_is_time_name, names_above)) and not any(map(_is_value, names_above))
    if names_times != above_names_times:
        return above_names_times
    return n_units > (len(cells) - names_times) / 2
