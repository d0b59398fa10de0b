"""What the residuals say against the model, and the remedy for each fault."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from armacheck.models.data import Design
from armacheck.models.terms import Term, label_text
from armacheck.support.basics import DataError, Vector

from .diagnostics import arch_test, prepare_residuals
from .findings import Finding
from .outliers import Outlier, find_outliers, outlier_threshold

# Five tests run on every fit, and Jarque-Bera's chi-square law is too narrow in small samples.
ALARM, ARCH_ALARM = 0.005, 0.01
MOST_NAMED, GROSS = 6, 6.5
KINDS = {"pulse": 0.0, "step": 1e-6}


def format_pvalue(pvalue: float) -> str:
    return f"p = {pvalue:.2g}" if pvalue > 1e-9 else "p < 1e-9"


def residual_findings(design: Design, params: Vector, residuals: Vector) -> Iterator[Finding]:
    """`residuals` are standardised, with NaN in the rows without one."""
    try:
        tests = prepare_residuals(residuals, design.specification, None).screen()
    except DataError:  # The sample is too short, which is a finding of its own.
        return
    failed = {name: format_pvalue(pvalue) for name, (_, _, pvalue) in tests.items() if pvalue < ALARM}
    coefficients = params[design.specification.coefficient_slice]
    power = params[-1] if design.specification.boxcox == "mle" else design.power
    outliers, cleaned = find_outliers(design, coefficients, power, residuals, outlier_threshold(design, ALARM), KINDS)
    if any(abs(each.t) > GROSS for each in outliers):
        cleaned = _without_echo(cleaned)
    arch = arch_test(cleaned)[2]
    if "ljung_box" in failed:
        yield Finding(
            "autocorrelated_residuals",
            f"The residuals are still autocorrelated (Ljung-Box {failed['ljung_box']}), so the model misses "
            "some of the pattern. Try a higher or a seasonal order.",
        )
    if outliers:
        yield _outliers(design, outliers)
    if arch < ARCH_ALARM:
        yield Finding(
            "heteroskedastic",
            f"Large residuals come in clusters (ARCH test {format_pvalue(arch)}), which makes the usual standard errors too "
            "small. Use ML's sandwich errors, as its cross-check then does. Forecast intervals do not allow for it.",
        )
    symptoms = []
    if "jarque_bera" in failed:
        symptoms.append(f"they are skewed or heavy-tailed (Jarque-Bera {failed['jarque_bera']})")
    if "heteroskedasticity" in failed:
        ratio = tests["heteroskedasticity"][0]
        symptoms.append(
            f"their variance in the last third is {ratio:.2g} times that in the first ({failed['heteroskedasticity']})"
        )
    if symptoms:
        remedy = (
            "The outliers may be the cause, so treat them first."
            if outliers
            else "Try boxcox if the spread grows with the level. ML's sandwich errors allow for this, and its "
            "cross-check then uses them; forecast intervals do not."
        )
        yield Finding(
            "non_gaussian", f"The residuals are far from Gaussian white noise: {', and '.join(symptoms)}. {remedy}"
        )


def _without_echo(residuals: Vector) -> Vector:
    """A gross outlier bends the coefficients, and the correlation that this leaves would pass for clusters."""
    rows = sliding_window_view(residuals[~np.isnan(residuals)], 4)
    return np.asarray(rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0])


def _outliers(design: Design, outliers: list[Outlier]) -> Finding:
    named = sorted(outliers[:MOST_NAMED], key=lambda each: each.row)
    terms = [Term(each.kind, label_text(design.observations.index, each.row)) for each in named]
    places = ", ".join(
        f"a {term.kind} at {term.at} (t = {each.t:.1f})" for term, each in zip(terms, named, strict=True)
    )
    more = f", and {len(outliers) - len(named)} more" * (len(outliers) > len(named))
    return Finding(
        "outliers",
        f"The model cannot explain {places}{more}. That biases the estimates, which no wider interval mends. "
        f"Refit with terms={terms}, or let analyze find them all.",
    )
