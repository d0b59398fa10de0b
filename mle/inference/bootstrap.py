"""The parametric bootstrap: statistics of series that are simulated from a fitted model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from armacheck.models.data import Design, boxcox, build_design
from armacheck.models.prediction import in_sample_predictor
from armacheck.support.basics import DataError, ModelError, Vector, check_seed

MAX_REPLICATES = 399
# The answer is plain once so many replicates reach the statistic; or once it towers over the first so many.
ENOUGH_ABOVE, ENOUGH_BELOW, TOWERING = 10, 119, 1.5
# At a boundary the statistic is often exactly 0, and such ties must count.
TIE = 1e-6
# So many series may be lost at first, and so many more for each that is kept.
SPARE, SPARE_EACH = 50, 10


def with_values(design: Design, values: Vector) -> Design:
    return build_design(design.specification, replace(design.observations, values=values))


def on_model_scale(design: Design) -> Design:
    """With a given Box-Cox power applied to the data. A simulated series can then take any value."""
    if design.specification.boxcox in (None, "mle"):
        return design
    values = boxcox.transform(np.log(design.observations.values), design.power)
    return build_design(replace(design.specification, boxcox=None), replace(design.observations, values=values))


def replicates[Result](
    design: Design, params: Vector, count: int, seed: int, statistic: Callable[[Vector], Result]
) -> Iterator[Result]:
    """`statistic` on series simulated at `params`, with the data's gaps. One that cannot be fitted is drawn again."""
    generator, predictor, kept, lost = np.random.default_rng(check_seed(seed)), in_sample_predictor(design), 0, 0
    while kept < count:
        values = np.where(np.isnan(design.observations.values), np.nan, predictor.replicate(params[None], generator)[0])
        try:
            if np.isinf(values).any():
                raise DataError("Its values are infinite.")
            result = statistic(values)
        except (DataError, ModelError):
            if (lost := lost + 1) > SPARE + SPARE_EACH * kept:
                remedy = " They leave the transform's range: give boxcox a number." * bool(design.specification.boxcox)
                raise ModelError(f"Too few simulated series can be fitted for a bootstrap p-value.{remedy}") from None
        else:
            kept += 1
            yield result


def pvalue(observed: float, simulated: Iterable[float], early: bool) -> tuple[float, int]:
    """With the number of replicates that it took. `early` stops by Besag and Clifford's rule, which keeps the size."""
    count, above, highest = 0, 0, 0.0
    for count, each in enumerate(simulated, 1):
        above, highest = above + int(each >= observed - TIE), max(highest, each)
        if early and above == ENOUGH_ABOVE:
            return above / count, count
        if early and count >= ENOUGH_BELOW and observed > TOWERING * highest + TIE:
            break
    return (1 + above) / (1 + count), count
