"""The thresholds of the cross-check, gathered by the decision that they serve.

The "mass" of an interval or a region is the share of the posterior draws that lie in it.

The thresholds work together, so do not change one without measuring the result. `analyses/scripts/coverage_study.py`
measures how often the reported intervals cover the truth under each verdict, and `misfit_study.py` does so for wrong
models. docs/studies.md gives the figures.
"""

from dataclasses import dataclass

# The nominal coverage of every interval and region in a cross-check.
LEVEL = 0.95


@dataclass(frozen=True)
class AgreementThresholds:
    """How close the posterior must be to the normal approximation for the verdict "agree".

    Attributes:
        min_wald_mass: Each parameter's 95% Wald interval must hold this share of the posterior.
        min_width_ratio: The posterior's 95% interval must be at least this many times as wide as the Wald interval.
            The mass alone would pass a standard error that is far too large.
        max_median_shift: The posterior median must be within this many standard errors of the estimate.
        min_joint_mass: The 95% likelihood-ratio region and the 95% Wald ellipsoid must each hold this share.
        n_monte_carlo_errors: Each of the limits above is relaxed by this many Monte Carlo standard errors, so that
            the noise in the draws seldom causes a disagreement by itself.
        max_gain_of_a_draw: If a draw's log-likelihood (for MAP, its log-posterior) exceeds the estimate's by more
            than this, the estimate is not the maximum.
    """

    min_wald_mass: float = 0.91
    min_width_ratio: float = 0.75
    max_median_shift: float = 0.75
    min_joint_mass: float = 0.85
    n_monte_carlo_errors: float = 2.0
    max_gain_of_a_draw: float = 1e-3


@dataclass(frozen=True)
class CauseThresholds:
    """When a feature of the posterior is named as a cause of a disagreement. These never change the verdict.

    Attributes:
        n_draws_examined: The number of draws whose AR and MA roots are computed.
        max_cancelling_share: `near_cancellation` is reported if more than this share of the draws have an AR root
            and an MA root that nearly cancel.
        max_share_near_circle: `near_unit_root` (for an AR polynomial) or `boundary` (for an MA polynomial) is
            reported if more than this share of the draws have a root near the unit circle.
        circle_distance_times_n: With n observations, an inverse root is near the unit circle if its modulus is
            within this number divided by n of 1.
        max_circle_distance: The upper limit on that distance, which applies in short samples.
        too_wide_ratio: A Wald interval that fails is described as too wide if the posterior's interval is less than
            this many times as wide, and if it holds more than `too_wide_mass`. Otherwise its mass is quoted.
        too_wide_mass: The share of the posterior that a Wald interval must hold to be described as too wide.
    """

    n_draws_examined: int = 500
    max_cancelling_share: float = 0.1
    max_share_near_circle: float = 0.02
    circle_distance_times_n: float = 6.0
    max_circle_distance: float = 0.1
    too_wide_ratio: float = 0.8
    too_wide_mass: float = 0.9


@dataclass(frozen=True)
class PriorThresholds:
    """When the priors influence the posterior enough for the finding `prior_sensitive`.

    Attributes:
        max_median_shift: The user's priors may move a posterior median by this many standard errors. This limit and
            the next are well beyond Monte Carlo error.
        min_width_ratio: The user's priors may shrink a 95% interval to this fraction of its width.
        max_power_scaling_sensitivity: The limit on ArviZ's power-scaling sensitivity, which is ArviZ's own threshold.
        flat_log_prior_sd: If the log-prior's standard deviation over the draws is below this, the prior is flat
            wherever the posterior lies, and the sensitivity is not computed.
    """

    max_median_shift: float = 0.3
    min_width_ratio: float = 0.8
    max_power_scaling_sensitivity: float = 0.05
    flat_log_prior_sd: float = 0.01


@dataclass(frozen=True)
class OverfittingThresholds:
    """When a model with one more AR or MA coefficient gives the finding `underfitted`.

    Attributes:
        significance_level: The likelihood-ratio test of the best larger model must have a p-value below this.
            In the coverage study, 1.3% of correct models get the finding.
        max_estimate_shift: The conclusions change if an estimate moves by more than this many standard errors.
        max_std_error_factor: They also change if a standard error grows or shrinks by more than this factor.
        min_residual_df: Larger models are tried only if the observations outnumber the free parameters by this many.
        n_starts: The number of starting points in the search for each larger model's maximum.
    """

    significance_level: float = 0.008
    max_estimate_shift: float = 1.0
    max_std_error_factor: float = 1.25
    min_residual_df: int = 6
    n_starts: int = 8


@dataclass(frozen=True)
class IntervalThresholds:
    """How the interval to report is chosen for each parameter.

    Attributes:
        min_wald_mass: The Wald interval is reported only if it holds this share of the posterior. This is stricter
            than the verdict, because an interval that holds less covers the truth too seldom.
        reduced_tail: The probability left in each tail of the posterior interval, in place of 0.025, for the mean,
            the regression coefficients, and seasonal coefficients with few cycles. The standard error of a
            regression coefficient depends on the estimated ARMA coefficients, whose bias tends to make it too small.
        min_cycles: A seasonal coefficient is observed once per cycle. With fewer cycles than this it gets the
            reduced tails, and never the Wald interval.
        max_squares_autocorrelation: The upper limit on the autocorrelation of the squared residuals, where it
            widens the sandwich interval of sigma2. The widening would be infinite at 1.
    """

    min_wald_mass: float = 0.935
    reduced_tail: float = 0.0125
    min_cycles: int = 100
    max_squares_autocorrelation: float = 0.9


AGREEMENT = AgreementThresholds()
CAUSES = CauseThresholds()
PRIOR_EFFECTS = PriorThresholds()
OVERFITTING = OverfittingThresholds()
INTERVALS = IntervalThresholds()
