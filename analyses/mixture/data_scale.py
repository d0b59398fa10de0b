"""The way from a model's scale to values that the series can take.

A Gaussian model knows no bounds, and the inverse of a logarithm grows without limit. Both are tamed here by increasing
functions that change nothing within the range of the data, so a forecast's quantiles keep their order.
"""

import math
from dataclasses import dataclass

import numpy as np

from armacheck.analyses.candidates import Bounds
from armacheck.models.data import Response, boxcox
from armacheck.support.basics import Matrix, Vector

from .component import ComponentForecast

# A forecast may always grow exponentially up to this factor times the highest value seen.
MIN_GROWTH_FACTOR = 3.0
# A forecast's distance from a bound may fall freely to the smallest distance seen, divided by this factor.
APPROACH_FACTOR = 3.0
# To keep a back-transformed value positive, it is at least this share of the lowest value seen.
MIN_SHARE_OF_LOWEST = 1e-12
# To keep a value off a bound that the series never reached, the exponent that bends it away is at least this.
MIN_EXPONENT = -25


@dataclass(frozen=True)
class DataScale:
    """The values that a series has taken and can take.

    Attributes:
        lowest: The lowest value seen.
        highest: The highest value seen.
        bounds: The lowest and the highest possible value.
        is_whole: Whether only whole numbers are possible.
    """

    lowest: float
    highest: float
    bounds: Bounds
    is_whole: bool

    def convert(self, forecast: ComponentForecast, values: Vector, steps: slice) -> Vector:
        """Convert values from a component's scale to the data's. Their last axis runs over these of its `steps`."""
        lower, upper = self.bounds
        specification = forecast.response.specification
        least_possible = -np.inf
        if specification.boxcox is not None:
            values = self._invert_transform(forecast.response, forecast.power, forecast.mean[:, steps], values)
            least_possible = -specification.shift

        if lower is not None and lower > least_possible:
            values = lower + _keep_above_zero(values - lower, self.lowest - lower, self.is_whole)
        if upper is not None:
            values = upper - _keep_above_zero(upper - values, upper - self.highest, self.is_whole)
        return values

    def rounded(self, values: Vector) -> Vector:
        """Round values on the data's scale to whole numbers within the bounds, if only those are possible."""
        if not self.is_whole:
            return values
        lower, upper = self.bounds
        least = -np.inf if lower is None else math.ceil(lower)
        most = np.inf if upper is None else math.floor(upper)
        return np.asarray(np.clip(np.round(values), least, most) + 0.0)  # Adding zero turns −0 into 0.

    def _invert_transform(self, response: Response, power: float, means: Matrix, values: Vector) -> Vector:
        """Invert the Box-Cox transform up to a knot, and continue along its tangent there, so that no path explodes.

        The knot is at the median of the draws' `means`. It is no lower than the highest value seen, and no higher than
        a limit on exponential growth. Inside this method, the data's scale includes the model's shift.
        """
        shift = response.specification.shift
        lowest = self.lowest + shift
        highest = self.highest + shift

        # Two differences would compound the latest growth rate, which one unusual year can set.
        has_two_differences = response.specification.d >= 2
        max_growth = 1.0 if has_two_differences else max(highest / lowest, MIN_GROWTH_FACTOR)
        central_forecast = response.restore(np.median(means, axis=0), power) + shift
        knot_on_data_scale = np.clip(central_forecast, highest, highest * max_growth)

        log_knot = np.log(knot_on_data_scale) - response.log_unit
        offset = 0.0 if response.absorbs_offset else response.offset(power)
        knot = boxcox.transform(log_knot, power) + offset
        slope_at_knot = knot_on_data_scale * np.exp(-power * log_knot)

        up_to_knot = response.restore(np.minimum(values, knot), power)
        beyond_knot = slope_at_knot * np.maximum(values - knot, 0.0)
        return np.asarray(np.maximum(up_to_knot + beyond_knot, MIN_SHARE_OF_LOWEST * lowest - shift))


def _keep_above_zero(distances: Vector, least_seen: float, is_whole: bool) -> Vector:
    """Keep the distances from a bound from being negative, given the smallest distance that the series has had.

    A series that has been at the bound, or that moves in whole steps, can be there, so its distances are cut off at
    zero. Those of any other series are bent, where they are small, into an exponential curve that never
    reaches zero.
    """
    if least_seen == 0 or is_whole:
        return np.asarray(np.maximum(distances, 0.0))
    start_of_bend = least_seen / APPROACH_FACTOR
    bent = start_of_bend * np.exp(np.clip(distances / start_of_bend - 1, MIN_EXPONENT, 0))
    return np.where(distances > start_of_bend, distances, bent)
