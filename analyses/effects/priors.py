"""The prior distribution over models of the errors.

Each polynomial is described by its partial autocorrelations, which are independent under the prior. Each is exactly
zero with some probability, which gives the lower orders. The first AR partial autocorrelation can also be exactly 1,
which is a unit root: the model then takes one more difference.

Every distribution here is given by its quantile function, so a model is a function of uniform random numbers. The
settings were tuned so that intervals keep their coverage in `analyses/scripts/effect_study.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from armacheck.support.basics import Vector

# No partial autocorrelation is closer to ±1 than this, so that the stationary covariances can be computed accurately.
MAX_PARTIAL = 0.999
# A seasonal one stays further from 1, so that it cannot stand in for a fixed season.
MAX_SEASONAL_PARTIAL = 0.98


@dataclass(frozen=True)
class PartialPrior:
    """The prior of one partial autocorrelation r. What is left of the probabilities is that of r = 0.

    Attributes:
        negative: The probability that −1 < r < 0.
        positive: The probability that 0 < r < 1.
        persistence: Given its sign, |r| is 1 − V to this power, for a uniform V. So 1 makes |r| uniform, a larger value
            favours sizes near 1, and a smaller one favours sizes near 0.
        unit_root: The probability that r = 1.
        limit: Otherwise r is scaled to lie within this distance of zero.
        after_unit_root: The prior to use in place of this one in a model that has a unit root, if it differs.
    """

    negative: float
    positive: float
    persistence: float = 1.0
    unit_root: float = 0.0
    limit: float = MAX_PARTIAL
    after_unit_root: "PartialPrior | None" = None

    def quantiles(self, probabilities: Vector) -> Vector:
        """Return the values of r at these cumulative probabilities."""
        knots = [0.0, self.negative, 1 - self.unit_root - self.positive, 1 - self.unit_root]
        uniform_values = np.interp(probabilities, knots, [-1.0, 0.0, 0.0, 1.0])
        sizes = 1 - (1 - np.abs(uniform_values)) ** self.persistence
        partials = self.limit * np.sign(uniform_values) * sizes
        return np.where(probabilities > 1 - self.unit_root, 1.0, partials)


@dataclass(frozen=True)
class OrderPriors:
    """The priors of the partial autocorrelations of each block, lag by lag. The last one serves all later lags."""

    ar: tuple[PartialPrior, ...]
    ma: tuple[PartialPrior, ...]
    sar: tuple[PartialPrior, ...]
    sma: tuple[PartialPrior, ...]


# The priors lean towards persistent errors, since an interval is harmed far more by overlooking persistence than by
# assuming it. A unit root usually comes with a negative MA coefficient, as in a random walk observed with noise.
ORDER_PRIORS = OrderPriors(
    ar=(
        PartialPrior(negative=0.03, positive=0.44, persistence=2.0, unit_root=0.38),
        PartialPrior(negative=0.25, positive=0.10),
        PartialPrior(negative=0.05, positive=0.05, persistence=0.5),
    ),
    ma=(
        PartialPrior(negative=0.30, positive=0.25, after_unit_root=PartialPrior(0.7, 0.08, persistence=1.5)),
        PartialPrior(negative=0.05, positive=0.15, persistence=0.7),
        PartialPrior(negative=0.03, positive=0.10, persistence=0.5),
    ),
    sar=(PartialPrior(negative=0.02, positive=0.38, persistence=2.5, limit=MAX_SEASONAL_PARTIAL),),
    sma=(PartialPrior(negative=0.22, positive=0.03),),
)
# A series with a season is more often like the airline model: it has a unit root, a seasonal AR coefficient near 1, and
# a negative seasonal MA coefficient.
SEASONAL_ORDER_PRIORS = replace(
    ORDER_PRIORS,
    ar=(PartialPrior(negative=0.02, positive=0.27, persistence=2.0, unit_root=0.65), *ORDER_PRIORS.ar[1:]),
    sar=(
        PartialPrior(
            negative=0.0,
            positive=0.82,
            persistence=6.0,
            limit=MAX_SEASONAL_PARTIAL,
            # A seasonal AR polynomial also has a root at the frequency zero. Beside a unit root, a coefficient closer
            # to 1 than this would give the errors so large a slope of their own that it would hide any trend.
            after_unit_root=PartialPrior(negative=0.0, positive=0.82, persistence=6.0, limit=0.95),
        ),
        PartialPrior(negative=0.3, positive=0.05, persistence=0.5),
    ),
    sma=(PartialPrior(negative=0.65, positive=0.0, persistence=1.3),),
)
# The prior of a partial autocorrelation in a polynomial whose order the user gave.
GIVEN_ORDER_PRIOR = PartialPrior(negative=0.5, positive=0.5, persistence=2.0)


@dataclass(frozen=True)
class TermPriors:
    """The settings from which each optional term's `TermPrior` is made. Sizes are in units of the shocks' sigma.

    Attributes:
        trend: The probability of a linear trend.
        min_total_trend: The smallest prior scale of a trend, as its total change over the series.
        season_or_calendar: The probability of a fixed season or a calendar effect that the analysis chose.
        expected_outliers: The number of outliers of each kind that a series is expected to have.
        min_outlier_size: An outlier's size is taken to be at least this.
        scale_factor: A term's prior scale is within this factor of its estimated size.
        starting_trend: The `starting_probability` of the trend.
        starting_season_or_calendar: That of a season or a calendar effect.
        starting_outlier: The lower and upper limits on that of an outlier.
    """

    trend: float = 0.1
    min_total_trend: float = 2.0
    season_or_calendar: float = 0.5
    expected_outliers: Mapping[str, float] = field(default_factory=lambda: {"pulse": 1.0, "step": 0.1, "decay": 0.1})
    min_outlier_size: float = 3.0
    scale_factor: float = 2.0
    starting_trend: float = 0.3
    starting_season_or_calendar: float = 0.8
    starting_outlier: tuple[float, float] = (0.3, 0.95)


TERM_PRIORS = TermPriors()


@dataclass(frozen=True)
class TermPrior:
    """The prior of one optional term.

    Attributes:
        probability: The probability that the term is present.
        min_scale: If it is, its prior scale τ is log-uniform from this value to `max_scale`.
        max_scale: See `min_scale`.
        starting_probability: The share of the sampler's first models that have the term. The sampler corrects for the
            difference from `probability`, so this changes only its efficiency.
    """

    probability: float
    min_scale: float
    max_scale: float
    starting_probability: float

    def scales(self, probabilities: Vector) -> Vector:
        """Return τ at these cumulative probabilities of the starting distribution. It is 0 where the term is absent."""
        probability_absent = 1 - self.starting_probability
        share_of_range = (probabilities - probability_absent) / self.starting_probability
        scales = self.min_scale * (self.max_scale / self.min_scale) ** share_of_range.clip(0)
        return np.where(probabilities > probability_absent, scales, 0.0)

    def log_weights(self, scales: Vector) -> Vector:
        """Return the log of the prior probability over the starting probability, for models with these scales."""
        if_present = self.probability / self.starting_probability
        if_absent = (1 - self.probability) / (1 - self.starting_probability)
        return np.log(np.where(scales > 0, if_present, if_absent))
