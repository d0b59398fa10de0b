"""Forecasts from a series of earlier origins, each made with what was known then."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, build_design
from armacheck.models.terms import as_time, locate
from armacheck.support.basics import (
    PROGRESS_DELAY,
    DataError,
    ModelError,
    Vector,
    check_count,
    check_level,
    showing_progress,
)

from .forecast import forecast
from .search import maximise


def backtest(design: Design, steps: int, origins: Any, refit: bool, level: float) -> pd.DataFrame:
    """See `ARIMA.backtest`."""
    observations, steps, level = design.observations, check_count(steps, "steps"), check_level(level)
    rows, tables, params = _origins(design, steps, origins), [], None
    with showing_progress("Backtesting", len(rows), delay=PROGRESS_DELAY) as report:
        for row in rows:
            params = _estimates(design, row) if refit or params is None else params
            count = min(steps, observations.values.size - row - 1)
            # By its place, since as a number the origin could also be a label.
            unlabelled = replace(
                design, observations=replace(observations, index=pd.RangeIndex(len(observations.index)))
            )
            table = forecast(unlabelled, params, count, None, level, row).drop(columns="se").reset_index(drop=True)
            known = {"origin": observations.index[[row] * count], "step": np.arange(1, count + 1)}
            tables.append(pd.DataFrame(known | {"actual": observations.values[row + 1 :][:count]}).join(table))
            report(str(observations.index[row]), 1)
    return pd.concat(tables, ignore_index=True)


def _origins(design: Design, steps: int, origins: Any) -> list[int]:
    index, last = design.observations.index, design.span.stop - 1
    if isinstance(origins, Iterable):
        given = [origins] if isinstance(origins, str) else origins
        rows = sorted({int(locate(index, as_time(at, "An origin"), f"The origin {at!r}")[-1]) for at in given})
        if not rows or rows[-1] >= len(index) - 1:
            raise ModelError("origins must name at least one row, and each must have a row after it.")
        return rows
    if (first := last - steps - check_count(origins, "origins") + 1) <= design.span.start:
        raise DataError(f"y has too few rows for {origins} origins and {steps} steps. Use fewer.")
    return list(range(first, last - steps + 1))


def _estimates(design: Design, row: int) -> Vector:
    """From the rows up to this one. The size of an event that is still to come is unknown, and so is 0."""
    specification, past = design.specification, design.observations.head(row + 1)
    unseen = {term.names[0]: 0.0 for term in past.terms if term.at is not None and term.row > row}
    held = unseen | specification.fixed_values
    fixed = tuple((name, held[name]) for name in specification.names if name in held)
    try:
        return maximise(build_design(replace(specification, fixed=fixed), past)).params
    except DataError as error:
        raise DataError(f"The rows up to {past.index[-1]} cannot be fitted, so use later origins. {error}") from None
