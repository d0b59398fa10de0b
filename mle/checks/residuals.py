"""Findings about a fit's residuals: autocorrelation, outliers, clusters of large values, and non-normality.

Each finding names a remedy, unless that has been tried already. The tests themselves are in `diagnostics.py` and
`outliers.py`.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from armacheck.models.data import Design
from armacheck.models.process import Specification
from armacheck.models.terms import Term, shortest_label
from armacheck.support.basics import DataError, Vector

from .diagnostics import ResidualTest, arch_test, prepare_residuals
from .findings import Finding, Searched
from .outliers import Outlier, OutlierSearch, find_outliers, outlier_threshold

# The significance levels of the ARCH test and of the four others. They are low because five tests run on every fit,
# and because the χ² distribution is too narrow for the Jarque-Bera statistic in small samples.
ARCH_SIGNIFICANCE = 0.01
SIGNIFICANCE = 0.005

# Every fit is searched for pulses (additive outliers) and steps (level shifts). A tie goes to the pulse.
OUTLIER_TYPE_PENALTIES = {"pulse": 0.0, "step": 1e-6}
# The finding lists at most this many outliers.
MAX_OUTLIERS_NAMED = 6
# An outlier with a larger absolute t-statistic biases the ARMA coefficients enough to leave autocorrelation. Before
# the ARCH test, an autoregression with this many lags then removes it.
GROSS_OUTLIER_T = 6.5
N_PREWHITENING_LAGS = 3
# A Gaussian model is a poor description of a series in which more than this share of the values are the same. Poisson
# counts have that many zeros if their mean is below 1.1.
MAX_SHARE_OF_ONE_VALUE = 1 / 3
# Fewer equal values than this can come from rounding a short series.
MIN_EQUAL_VALUES = 6


def format_pvalue(pvalue: float) -> str:
    """Format a p-value for a message, such as "p = 0.012" or "p < 1e-9"."""
    return f"p = {pvalue:.2g}" if pvalue > 1e-9 else "p < 1e-9"


def residual_findings(design: Design, params: Vector, residuals: Vector, searched: Searched) -> Iterator[Finding]:
    """Yield a finding for each way in which the residuals contradict the model.

    Args:
        design: The model and its data.
        params: All the estimated parameters, in the data's units.
        residuals: The standardised residuals, one for each row of the series, with NaN in rows that have none.
        searched: What was chosen automatically, and so is not advised again.
    """
    try:
        tests = prepare_residuals(residuals, design.specification, None).quick_tests()
    except DataError:  # The sample is too short, which is a finding of its own.
        return

    coefficients = params[design.specification.coefficient_slice]
    power = params[-1] if design.specification.boxcox == "mle" else design.power
    search = OutlierSearch(outlier_threshold(design, SIGNIFICANCE), OUTLIER_TYPE_PENALTIES)
    rates = params[design.specification.rate_slice]
    outliers, cleaned_residuals = find_outliers(design, coefficients, power, residuals, search, rates)

    yield from _check_autocorrelation(tests["ljung_box"], searched)
    if outliers:
        yield _outliers_finding(design, outliers, searched)
    yield from _check_clustering(cleaned_residuals, outliers)

    # Tied values are the cause of whatever else is wrong with the distribution, and no transform separates them.
    tied_values = list(_check_ties(design.observations.values))
    yield from tied_values or _check_distribution(design, tests, bool(outliers), searched)


def has_autocorrelation(specification: Specification, residuals: Vector) -> bool:
    """Return whether these standardised residuals would get the finding "autocorrelated_residuals"."""
    try:
        tests = prepare_residuals(residuals, specification, None).quick_tests()
    except DataError:  # The sample is too short for the test.
        return False
    return bool(tests["ljung_box"].pvalue < SIGNIFICANCE)


def _check_autocorrelation(ljung_box: ResidualTest, searched: Searched) -> Iterator[Finding]:
    """Report residuals that fail the Ljung-Box test."""
    if ljung_box.pvalue < SIGNIFICANCE:
        remedy = (
            "The search over orders found no better model." if searched.orders else "Try a higher or a seasonal order."
        )
        yield Finding(
            "autocorrelated_residuals",
            f"The residuals are still autocorrelated (Ljung-Box {format_pvalue(ljung_box.pvalue)}), so the model "
            f"misses some of the pattern. {remedy}",
        )


def _outliers_finding(design: Design, outliers: Sequence[Outlier], searched: Searched) -> Finding:
    """Describe the most significant outliers in time order, with the terms that would model them."""
    terms = []
    descriptions = []
    for outlier in sorted(outliers[:MAX_OUTLIERS_NAMED], key=lambda outlier: outlier.row):
        term = Term(outlier.kind, shortest_label(design.observations.index, outlier.row))
        terms.append(term)
        descriptions.append(f"a {term.kind} at {term.at} (t = {outlier.t:.1f})")
    if len(outliers) > MAX_OUTLIERS_NAMED:
        descriptions.append(f"and {len(outliers) - MAX_OUTLIERS_NAMED} more")

    if searched.outliers:
        remedy = f"The search for outliers left them as noise. If you know their causes, add terms={terms}."
    else:
        remedy = f"Refit with terms={terms}, or let analyze find them all."
    return Finding(
        "outliers",
        f"The model cannot explain {', '.join(descriptions)}. That biases the estimates, which no wider interval "
        f"mends. {remedy}",
    )


def _check_clustering(cleaned_residuals: Vector, outliers: Sequence[Outlier]) -> Iterator[Finding]:
    """Report residuals that fail the ARCH test even after the outliers' effects have been removed."""
    if any(abs(outlier.t) > GROSS_OUTLIER_T for outlier in outliers):
        # The autocorrelation that such an outlier leaves behind would pass for clustering.
        cleaned_residuals = _prewhiten(cleaned_residuals)

    pvalue = arch_test(cleaned_residuals).pvalue
    if pvalue < ARCH_SIGNIFICANCE:
        yield Finding(
            "heteroskedastic",
            f"Large residuals come in clusters (ARCH test {format_pvalue(pvalue)}), which makes the usual standard "
            "errors too small. Use ML's sandwich errors, as its cross-check then does. The fit's own forecast "
            "intervals do not allow for it.",
        )


def _prewhiten(residuals: Vector) -> Vector:
    """Return the errors of a least-squares regression of the residuals on their own first few lags."""
    windows = sliding_window_view(residuals[~np.isnan(residuals)], N_PREWHITENING_LAGS + 1)
    lagged = windows[:, :-1]
    current = windows[:, -1]
    coefficients, *_ = np.linalg.lstsq(lagged, current)
    return np.asarray(current - lagged @ coefficients)


def _check_ties(values: Vector) -> Iterator[Finding]:
    """Report a series in which one value fills many rows, as zero does in sparse counts."""
    observed = values[~np.isnan(values)]
    distinct, counts = np.unique(observed, return_counts=True)
    share = counts.max() / observed.size
    if share > MAX_SHARE_OF_ONE_VALUE and counts.max() >= MIN_EQUAL_VALUES:
        commonest = distinct[counts.argmax()]
        description = "zero, as in sparse counts" if commonest == 0 else f"exactly {commonest:g}"
        yield Finding(
            "non_gaussian",
            f"{share:.0%} of the values are {description}. A Gaussian model is a poor description of such a series, "
            "since it never expects the same value twice. Treat its standard errors and forecast limits as rough.",
        )


def _check_distribution(
    design: Design, tests: Mapping[str, ResidualTest], has_outliers: bool, searched: Searched
) -> Iterator[Finding]:
    """Report residuals that are not normal, or whose variance changes over the sample."""
    symptoms = []
    normality = tests["jarque_bera"]
    if normality.pvalue < SIGNIFICANCE:
        symptoms.append(f"they are skewed or heavy-tailed (Jarque-Bera {format_pvalue(normality.pvalue)})")

    variance_ratio = tests["heteroskedasticity"]
    if variance_ratio.pvalue < SIGNIFICANCE:
        symptoms.append(
            f"their variance in the last third is {variance_ratio.statistic:.2g} times that in the first "
            f"({format_pvalue(variance_ratio.pvalue)})"
        )
    if not symptoms:
        return

    remedy = "ML's sandwich errors allow for this, and its cross-check then uses them; the fit's own forecasts do not."
    if has_outliers and not searched.outliers:
        remedy = "The outliers may be the cause, so treat them first."
    elif design.specification.boxcox is None and not searched.transform:
        remedy = f"Try boxcox if the spread grows with the level. {remedy}"
    yield Finding(
        "non_gaussian", f"The residuals are far from Gaussian white noise: {', and '.join(symptoms)}. {remedy}"
    )
