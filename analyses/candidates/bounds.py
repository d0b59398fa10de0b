"""The lowest and the highest value that a series can take, which no forecast may pass."""

from typing import Literal

import numpy as np

from armacheck.models.data import Observations, describe_row
from armacheck.support.basics import DataError

type Bounds = tuple[float | None, float | None]
"""A lower and an upper bound. None stands for no limit on that side."""


def bounds_for(observations: Observations, given: Bounds | Literal["auto"]) -> Bounds:
    """Return the user's bounds. For "auto", a series that has never been negative is taken to stay so."""
    if given != "auto":
        return given
    return (0.0, None) if np.nanmin(observations.values) >= 0 else (None, None)


def require_within_bounds(observations: Observations, given: Bounds | Literal["auto"]) -> None:
    """Raise a DataError that names the first value outside the user's bounds, if there is one."""
    lower, upper = bounds_for(observations, given)
    values = observations.values
    is_outside = (values < (-np.inf if lower is None else lower)) | (values > (np.inf if upper is None else upper))
    if is_outside.any():
        row = int(is_outside.argmax())
        raise DataError(
            f"y is {values[row]:g} at {describe_row(observations.index, row)}, which is outside the bounds "
            f"{(lower, upper)}. Correct that value, or widen the bounds."
        )
