"""The tuned constants of the search, in one record for each of its stages.

They are empirical: they trade the time of a fit against the chance of missing the highest maximum. docs/benchmarks.md
reports both, and should be measured again after a change here. The rules for pruning a single local optimisation are
in `optimizers/bfgs_step.py`.

Tolerances and gaps are in units of log-likelihood, unless they say otherwise. A cost is a number of multiplications,
as `ConcentratedLikelihood.cost` counts them for one evaluation. n is the number of observations.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class LocalSettings:
    """How each local optimisation runs. It ends when the gain that BFGS predicts is below a tolerance.

    Attributes:
        search_tolerance: The tolerance for each starting value. It need only tell one maximum from another.
        restart_tolerance: The tolerance when a maximum is confirmed by a restart.
        final_tolerance: The tolerance for the maximum that is reported.
        base_iterations: The limit on the iterations is this number,
        iterations_per_coefficient: plus this number for each ARMA coefficient.
        max_compiled_cost: Above this cost, Python drives the optimiser in place of compiled code, so that Ctrl-C can
            interrupt it.
        max_batch_size: The most starting values in one compiled call.
        max_batch_cost: The limit on the size of such a batch times the cost of one evaluation.
    """

    search_tolerance: float = 1e-6
    restart_tolerance: float = 1e-7
    final_tolerance: float = 1e-10
    base_iterations: int = 200
    iterations_per_coefficient: int = 40
    max_compiled_cost: int = 500_000
    max_batch_size: int = 64
    max_batch_cost: int = 2_000_000


@dataclass(frozen=True)
class StoppingSettings:
    """When the search stops trying new starting values. The more maxima it finds, the longer it goes on.

    Attributes:
        relevant_gap: A maximum is relevant if it is less than this far below the highest.
        starts_per_maximum: The search goes on until it has tried this many starting values for each relevant maximum.
        max_starts: It stops after this many starting values in any case.
        max_total_cost: It also stops, provided that it has a maximum, once its evaluations have cost this much.
        n_unpruned: This many of the first starting values are never pruned. They lead to the broad maxima, which are
            worth listing however far they are below a narrow one.
    """

    relevant_gap: float = 10.0
    starts_per_maximum: int = 4
    max_starts: int = 200
    max_total_cost: float = 4e9
    n_unpruned: int = 2


@dataclass(frozen=True)
class DuplicateSettings:
    """When two results are the same maximum. Their distance is the largest difference in any ARMA coefficient.

    Attributes:
        max_gap: Results whose log-likelihoods differ by this or more are distinct.
        radius_factor: Otherwise they are the same if their distance is below this over √n, which is a fraction of a
            typical standard error.
        min_nobs: In that formula, n counts as at least this.
        ridge_gap: Results whose log-likelihoods differ by less than this may lie on one level ridge,
        ridge_radius: and are then the same up to this distance.
    """

    max_gap: float = 0.05
    radius_factor: float = 0.3
    min_nobs: int = 100
    ridge_gap: float = 1e-5
    ridge_radius: float = 0.5


@dataclass(frozen=True)
class ScheduleSettings:
    """The least number of starting values for a model, and the mix of their kinds.

    A pair is one AR root with one MA root, so an ARMA(p, q) has min(p, q) pairs. The usual minimum is the sum of the
    counts below that apply.

    Attributes:
        base: The count that every model begins with.
        per_ar_coefficient: The count for each AR coefficient, ordinary or seasonal.
        per_ma_coefficient: The count for each MA coefficient, ordinary or seasonal.
        for_first_pair: The count for the first pair.
        per_further_pair: The count for each further pair.
        for_seasonal_pair: The count for having both a seasonal AR and a seasonal MA part.
        min_with_ma: The user's model gets at least this many, unless one of the next two cases applies.
        pure_ar: The minimum for a model with no MA part.
        arma_1_1: The minimum for an ARMA(1, 1). Its one ridge is already covered by the starts with real pairs.
        max_for_smaller_model: A smaller model, which is fitted only to supply starting values, gets at most this many.
        n_spectral_extremes: Complex pairs are put at this many troughs, and as many peaks, of each smoothed spectrum.
        runner_up_delay: Starts that are built on the second- and third-best maxima of a smaller model wait for this
            many rounds of the other kinds.
        max_small_order: The full search of a model with an MA part skips the Hannan-Rissanen estimate if p + q is at
            most this,
        max_small_length: and the series has at most this many rows. The estimate then costs as much as many local
            optimisations, and the other starting values reach the same maxima.
    """

    base: int = 1
    per_ar_coefficient: int = 1
    per_ma_coefficient: int = 2
    for_first_pair: int = 8
    per_further_pair: int = 12
    for_seasonal_pair: int = 8
    min_with_ma: int = 12
    pure_ar: int = 2
    arma_1_1: int = 10
    max_for_smaller_model: int = 20
    n_spectral_extremes: int = 6
    runner_up_delay: int = 6
    max_small_order: int = 8
    max_small_length: int = 200


@dataclass(frozen=True)
class StartSettings:
    """Where the starting values lie. A modulus is that of an inverse root, and so is below 1.

    An AR root and an MA root at one frequency nearly cancel. They leave a trough in the spectrum if the MA root is the
    nearer to the unit circle, and a peak if the AR root is.

    Attributes:
        max_preliminary_rows: The Hannan-Rissanen estimate uses at most this many rows.
        max_preliminary_modulus: Its roots are moved in to this modulus, if they are beyond it.
        max_random_angle: Random angles are uniform between minus and plus this, which is just under π/2.
        n_full_range_lags: Beyond this lag their range shrinks in proportion to 1/lag, since large partial
            autocorrelations at many lags make a process too extreme to be a useful start.
        real_pair_moduli: The (AR, MA) moduli of the real pairs: a narrow trough, a peak and a wide trough.
        narrowest_real_pair: One more real pair has the (AR, MA) moduli 1 − these/n.
        min_width_times_n: Complex pairs come in several widths, where a width is a distance from the unit circle. The
            smallest is this over n,
        max_width: and the largest is this.
        ar_distances: The AR root of a complex pair is this many widths from the unit circle, at a (trough, peak).
        ma_distances: The MA root of a complex pair is this many widths from the unit circle, at a (trough, peak).
    """

    max_preliminary_rows: int = 20_000
    max_preliminary_modulus: float = 0.98
    max_random_angle: float = 1.5
    n_full_range_lags: int = 3
    real_pair_moduli: tuple[tuple[float, float], ...] = ((0.9, 0.995), (0.99, 0.9), (0.6, 0.95))
    narrowest_real_pair: tuple[float, float] = (0.5, 0.01)
    min_width_times_n: float = 2.5
    max_width: float = 0.15
    ar_distances: tuple[float, float] = (2.0, 0.4)
    ma_distances: tuple[float, float] = (0.1, 1.5)


@dataclass(frozen=True)
class LongSeriesSettings:
    """The shortcut for a long series, which is searched on a subsample: its first rows.

    Attributes:
        min_rows: The subsample has at least this many rows,
        min_rows_per_lag: and at least this many times the model's longest lag.
        min_length_ratio: The shortcut is taken only if the series is at least this many times that minimum.
        subsample_divisor: The subsample is one part in this many of the series, if that is above the minimum.
        base_threshold: The subsample's maximum is accepted if a statistic that is roughly chi-square is below this,
        threshold_per_coefficient: plus this for each free ARMA coefficient.
        max_carried_maxima: Otherwise the whole series is searched, starting from this many of the subsample's maxima.
    """

    min_rows: int = 2000
    min_rows_per_lag: int = 20
    min_length_ratio: int = 3
    subsample_divisor: int = 8
    base_threshold: int = 15
    threshold_per_coefficient: int = 3
    max_carried_maxima: int = 3


@dataclass(frozen=True)
class QuickSettings:
    """The quick search of `quick.py`.

    Attributes:
        tolerance: The tolerance for each starting value.
        min_regressors: With at least this many regression coefficients, the search first holds them fixed.
        max_followed: They are then freed from at most this many maxima,
        max_gap: which must be within this of the highest.
        max_gain_of_beta: The ARMA coefficients are optimised again if freeing them gains more than this.
        final_tolerance: The tolerance of those last optimisations.
    """

    tolerance: float = 1e-4
    min_regressors: int = 3
    max_followed: int = 2
    max_gap: float = 3.0
    max_gain_of_beta: float = 0.5
    final_tolerance: float = 1e-2


@dataclass(frozen=True)
class PowerSettings:
    """The search when the Box-Cox power is estimated.

    Attributes:
        trial_powers: The ARMA coefficients are first searched at each of these powers: logs, and no transform.
        fallback_power: The power for the last search, if those found no maximum.
        n_maxima_followed: The power is freed from this many of the best maxima of each search.
        duplicate_gap: Results whose log-likelihoods are this close are the same maximum.
    """

    trial_powers: tuple[float, ...] = (0.0, 1.0)
    fallback_power: float = 0.5
    n_maxima_followed: int = 4
    duplicate_gap: float = 1e-4


@dataclass(frozen=True)
class RateSettings:
    """The search when rates of terms are estimated.

    Attributes:
        grid: The values at which each rate is scanned. They crowd near ±1, where a small change in the rate is a large
            change in how long the effect lasts.
        trial_rates: A full search of the ARMA coefficients is also made with every free rate at each of these.
        max_peak_drop: A peak of a scan is followed only if its log-likelihood is within this of the highest.
        same_peak: A peak whose rates are all within this of a known maximum's is that maximum.
    """

    grid: tuple[float, ...] = (
        *(-0.998, -0.98, -0.93, -0.85, -0.7, -0.5, -0.3, -0.1),
        *(0.1, 0.3, 0.5, 0.65, 0.78, 0.87, 0.93, 0.96, 0.98, 0.993, 0.998),
    )
    trial_rates: tuple[float, ...] = (-0.9, 0.1, 0.8, 0.98)
    max_peak_drop: float = 6.0
    same_peak: float = 1e-3


@dataclass(frozen=True)
class BoundarySettings:
    """The augmented Lagrangian method of `boundary.py`. A violation is a coefficient's distance from its fixed value.

    Attributes:
        max_start_modulus: The inverse roots of a starting value are moved in to this modulus, if they are beyond it.
        n_random_starts: The number of random starting values, which are used only when there is no other.
        initial_penalty: The first weight of the quadratic penalty, as a multiple of n.
        penalty_growth: The weight is multiplied by this
        required_reduction: whenever a round fails to reduce the largest violation to this fraction of the last.
        max_rounds: The limit on the rounds, each of which is one local optimisation.
        tolerance: The tolerance of each of those optimisations.
        max_iterations: The limit on the iterations of each.
        step_divisor: The usual first guess at the inverse Hessian is divided by this, since the penalty adds curvature.
        target_violation: The rounds end when the largest violation is below this.
        max_violation: The result is accepted if the largest violation is below this.
        power_range: An estimated Box-Cox power is sought within this distance of its starting value,
        power_tolerance: and is located to this accuracy.
    """

    max_start_modulus: float = 0.999
    n_random_starts: int = 6
    initial_penalty: float = 100.0
    penalty_growth: int = 10
    required_reduction: float = 0.1
    max_rounds: int = 12
    tolerance: float = 1e-9
    max_iterations: int = 200
    step_divisor: int = 10
    target_violation: float = 1e-8
    max_violation: float = 1e-6
    power_range: float = 2
    power_tolerance: float = 1e-4


LOCAL = LocalSettings()
STOPPING = StoppingSettings()
DUPLICATES = DuplicateSettings()
SCHEDULE = ScheduleSettings()
STARTS = StartSettings()
LONG_SERIES = LongSeriesSettings()
QUICK = QuickSettings()
POWER = PowerSettings()
RATES = RateSettings()
BOUNDARY = BoundarySettings()
