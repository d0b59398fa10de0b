"""The days of a country's or a region's public holidays, from the package `holidays`."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from armacheck.support.basics import ModelError, ignoring_warnings

# The package is asked for these years. Its calendars end with the last of them, and many begin later than the first.
YEARS = range(1900, 2101)
# The package adds such a remark to a day off in place of a holiday, and to a lunar date that is not yet confirmed.
_REMARK = re.compile(r"\s*\([^()]*(observed|estimated|substituted)[^()]*\)")


@lru_cache(maxsize=32)
def public_holidays(region: str, days_before: int = 0) -> Mapping[str, tuple[str, ...]]:
    """Return the days of each holiday in a region, under a name such as "christmas_day".

    A day off in place of a holiday that fell on a weekend counts as another day of that holiday.

    Args:
        region: An ISO 3166 code, such as "GB" for a country or "GB-SCT" for a part of one.
        days_before: How many days before each holiday are listed too, under names such as "christmas_day_minus_1". A
            day that is a holiday, or is nearer to a coming one, is not listed again.

    Returns:
        The days of each name as text, such as "2024-12-25", in time order. The holidays themselves come first, in
        alphabetical order, then the days before them, and so on.

    Raises:
        ModelError: The package does not know this region.
    """
    holidays = _days_by_holiday(region)
    days_by_name = dict(holidays)
    for distance in range(1, days_before + 1):
        listed_days: set[date] = set().union(*days_by_name.values())
        for name, days in holidays.items():
            earlier_days = {day - timedelta(distance) for day in days}
            days_by_name[f"{name}_minus_{distance}"] = earlier_days - listed_days
    return {name: tuple(day.isoformat() for day in sorted(days)) for name, days in days_by_name.items() if days}


@lru_cache(maxsize=32)
def _days_by_holiday(region: str) -> Mapping[str, set[date]]:
    """Return the days of each holiday in a region, by name and in alphabetical order."""
    calendar = _calendar(region)
    days_by_name = defaultdict(set)
    for day in calendar:
        for title in calendar.get_list(day):
            plain_title = _REMARK.sub("", title).replace("'", "").lower()
            name = re.sub(r"\W+", "_", plain_title).strip("_")
            days_by_name[name].add(day)
    return dict(sorted(days_by_name.items()))


def _calendar(region: str) -> Any:
    """Return the package's calendar of a region, with English names whatever the language of this computer."""
    import holidays

    country, _, part = region.partition("-")
    try:
        parts = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise ModelError(
            f"No holidays are known for {region!r}. Give a country's ISO code, such as 'GB', or a region's, such as "
            "'GB-SCT'."
        ) from None
    if part and part not in parts:
        known_parts = f"Its regions are {', '.join(parts)}." if parts else "It has no regions."
        raise ModelError(f"No holidays are known for the region {part!r} of {country}. {known_parts}")

    with ignoring_warnings():  # Some calendars warn that they cover fewer years.
        return holidays.country_holidays(country, subdiv=part or None, years=YEARS, language="en_US")
