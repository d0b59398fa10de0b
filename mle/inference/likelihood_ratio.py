"""The likelihood-ratio test, and the checks that two models' likelihoods can be compared."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from armacheck.mle.search import Estimate, maximise
from armacheck.models.data import Design
from armacheck.support.basics import PROGRESS_DELAY, DataError, Mask, ModelError, Vector, check_count, showing_progress

from .bootstrap import (
    MAX_REPLICATES,
    MAX_REQUESTED_REPLICATES,
    bootstrap_pvalue,
    on_transformed_scale,
    simulate_replicates,
    with_values,
)
from .hypotheses import TestResult, chi_square_result, nonstandard_null_findings, tested_parameters
from .restricted import maximise_restricted, parse_linear_restrictions

# Regressors are the same if they differ by no more than this share of their largest value.
RELATIVE_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _NullModel:
    """The model under the null hypothesis, fitted to the data.

    Attributes:
        design: The design from which the bootstrap simulates.
        params: The restricted estimate, as the parameters of `design`.
        loglik: The log-likelihood at the restricted estimate.
        embedded_params: The restricted estimate, as the parameters of the unrestricted model.
        is_tested: Whether the null hypothesis restricts each parameter of the unrestricted model.
        n_restrictions: The degrees of freedom of the test.
        refit_loglik: A function that fits the null model to a simulated series, and returns its log-likelihood. Its
            arguments are the unrestricted estimate for that series, and `design` on the scale of the simulation.
    """

    design: Design
    params: Vector
    loglik: float
    embedded_params: Vector
    is_tested: Mask
    n_restrictions: int
    refit_loglik: Callable[[Estimate, Design], float]


def likelihood_ratio_test(estimate: Estimate, null: str | Estimate, bootstrap: int | None, seed: int) -> TestResult:
    """Test a null hypothesis by the statistic 2(ℓ₁ − ℓ₀), twice the loss in log-likelihood that it causes.

    Args:
        estimate: The fitted model.
        null: Linear equations in the parameters, or a second fitted model. Either model may be the nested one.
        bootstrap: The number of series to simulate for the p-value, where 0 asks for the chi-square p-value. With None,
            the chi-square distribution is used where it is valid, and otherwise a bootstrap that may stop early.
        seed: The seed of the bootstrap.
    """
    if bootstrap is None:
        n_replicates = MAX_REPLICATES
    else:
        n_replicates = check_count(bootstrap, "bootstrap", 0, MAX_REQUESTED_REPLICATES)

    if isinstance(null, Estimate):
        unrestricted, nested = _larger_and_nested(estimate, null)
        null_model = _null_from_nested_model(unrestricted, nested)
    else:
        unrestricted = estimate
        null_model = _null_from_equations(unrestricted, null)

    advice = "The p-value is by bootstrap." if n_replicates else "Leave out bootstrap=0 for a p-value that holds."
    findings = nonstandard_null_findings(unrestricted.design, null_model.embedded_params, null_model.is_tested, advice)
    statistic = 2 * (unrestricted.loglik - null_model.loglik)
    result = chi_square_result("likelihood ratio", statistic, null_model.n_restrictions, findings)

    needs_bootstrap = bool(findings) if bootstrap is None else n_replicates > 0
    if not needs_bootstrap:
        return result

    design = unrestricted.design
    null_design = null_model.design
    if design.specification.boxcox == null_design.specification.boxcox:
        design = on_transformed_scale(design)
        null_design = on_transformed_scale(null_design)

    def statistic_of_series(values: Vector) -> float:
        refit = maximise(with_values(design, values))
        return 2 * (refit.loglik - null_model.refit_loglik(refit, null_design))

    with showing_progress("Bootstrapping", delay=PROGRESS_DELAY):
        replicates = simulate_replicates(null_design, null_model.params, n_replicates, seed, statistic_of_series)
        pvalue, n_used = bootstrap_pvalue(result.statistic, replicates, stop_early=bootstrap is None)
    return replace(result, pvalue=pvalue, replicates=n_used)


def _null_from_equations(unrestricted: Estimate, hypothesis: str) -> _NullModel:
    """Fit the model under linear restrictions that are written as text."""
    restrictions = parse_linear_restrictions(unrestricted.likelihood, hypothesis)
    restricted = maximise_restricted(unrestricted.likelihood, restrictions, unrestricted.maxima)

    def refit_loglik(refit: Estimate, null_design: Design) -> float:
        return maximise_restricted(refit.likelihood, restrictions, refit.maxima).loglik

    return _NullModel(
        design=unrestricted.design,
        params=restricted.params,
        loglik=restricted.loglik,
        embedded_params=restricted.params,
        is_tested=tested_parameters(restrictions.matrix),
        n_restrictions=restrictions.n_restrictions,
        refit_loglik=refit_loglik,
    )


def _null_from_nested_model(unrestricted: Estimate, nested: Estimate) -> _NullModel:
    """Describe a fitted, nested model as a null hypothesis about the larger model."""
    specification = unrestricted.design.specification
    nested_specification = nested.design.specification
    nested_values = _given_rates(nested.design) | dict(zip(nested_specification.names, nested.params, strict=True))
    is_tested = specification.free & ~np.isin(specification.names, nested_specification.free_names)

    def refit_loglik(refit: Estimate, null_design: Design) -> float:
        return maximise(with_values(null_design, refit.design.observations.values)).loglik

    return _NullModel(
        design=nested.design,
        params=nested.params,
        loglik=nested.loglik,
        embedded_params=np.array([nested_values.get(name, 0.0) for name in specification.names]),
        is_tested=is_tested,
        n_restrictions=int(is_tested.sum()),
        refit_loglik=refit_loglik,
    )


def require_comparable(first: Design, second: Design) -> None:
    """Raise an error unless both likelihoods are densities of the same values, conditional on the same values."""
    if not first.observations.equals(second.observations):
        raise DataError("The models are of different data, so their likelihoods cannot be compared.")
    if first.specification.difference_lags != second.specification.difference_lags:
        raise ModelError(
            f"{first.specification} and {second.specification} difference the series differently, so their "
            "likelihoods cannot be compared."
        )
    _require_same_contrasts(first, second)
    if first.nobs != second.nobs:
        raise ModelError(
            "The models condition on different numbers of first values, so their likelihoods cannot be "
            "compared. Use the exact likelihood, or one order with fixed= for the lags to leave out."
        )


def _require_same_contrasts(first: Design, second: Design) -> None:
    """Raise `ModelError` if either likelihood is restricted, unless both are densities of the same contrasts.

    The two designs must have the same series and differencing.
    """
    if not (first.specification.is_restricted or second.specification.is_restricted):
        return
    if first.specification.is_restricted != second.specification.is_restricted:
        raise ModelError(
            "One fit uses the restricted likelihood, which is a density of contrasts of the series, and the other a "
            "density of the series itself, so they cannot be compared. Fit both with the same likelihood."
        )

    same_names = set(first.specification.integrated_names) == set(second.specification.integrated_names)
    second_columns = _integrated_regressors(second)
    if not same_names or not all(
        np.array_equal(column, second_columns[name], equal_nan=True)
        for name, column in _integrated_regressors(first).items()
    ):
        raise ModelError(
            "The models differ in their constant or their regressors, so their restricted likelihoods are densities "
            "of different contrasts and cannot be compared. Use wald_test, or fit both with likelihood='exact'."
        )


def _integrated_regressors(design: Design) -> dict[str, Vector]:
    """Return the values of each regressor whose coefficient REML integrates out."""
    columns = zip(design.observations.regressors, design.observations.exog.T, strict=True)
    return {name: column for name, column in columns if name in design.specification.integrated_names}


def _larger_and_nested(first: Estimate, second: Estimate) -> tuple[Estimate, Estimate]:
    """Return the larger model and then the one that is nested in it, or raise `ModelError` if neither is nested."""
    require_comparable(first.design, second.design)
    larger, smaller = sorted((first, second), key=lambda estimate: -len(estimate.design.specification.free_names))
    larger_model = larger.design.specification
    smaller_model = smaller.design.specification

    if larger_model.likelihood != smaller_model.likelihood:
        raise ModelError(
            f"One fit uses the {larger_model.likelihood} likelihood and the other the {smaller_model.likelihood} one."
        )
    if not _is_nested(smaller, larger):
        raise ModelError(
            f"Neither of {larger_model} and {smaller_model} is a restriction of the other. Compare them by AICc "
            "instead."
        )
    return larger, smaller


def _is_nested(smaller: Estimate, larger: Estimate) -> bool:
    """Return whether the smaller model is the larger one with some of its free parameters fixed."""
    larger_model = larger.design.specification
    smaller_model = smaller.design.specification
    if not set(smaller_model.free_names) < set(larger_model.free_names):
        return False

    # What the larger model does not estimate must have one value in both. A parameter that a model lacks counts as 0.
    not_estimated = {*larger_model.names, *smaller_model.names} - {*larger_model.free_names, "lambda"}
    not_estimated -= {*larger_model.rates, *smaller_model.rates}  # These are compared through the regressors.
    for name in not_estimated:
        if larger_model.fixed_values.get(name, 0.0) != smaller_model.fixed_values.get(name, 0.0):
            return False

    # Regressors of the same name must have the same values, at the rates that the smaller model gives them.
    rates = _given_rates(smaller.design)
    larger_regressors = _regressors_by_name(larger.design, rates | _given_rates(larger.design))
    for name, column in _regressors_by_name(smaller.design, rates).items():
        tolerance = RELATIVE_ROUNDING * np.nanmax(np.abs(column))
        if not np.allclose(larger_regressors.get(name, column), column, rtol=0, atol=tolerance, equal_nan=True):
            return False

    has_seasonal_coefficients = smaller_model.orders[2:4].any()  # These entries are P and Q.
    if has_seasonal_coefficients and smaller_model.period != larger_model.period:
        return False

    if smaller_model.boxcox is not None and smaller_model.shift != larger_model.shift:
        return False
    return larger.likelihood.has_power or _boxcox_power(larger.design) == _boxcox_power(smaller.design)


def _given_rates(design: Design) -> dict[str, float]:
    """Return each rate that the model does not estimate, under the name that it has or would have as a parameter."""
    fixed_values = design.specification.fixed_values
    rates = {}
    for term in design.observations.terms:
        if term.rate != "mle":
            rates[term.rate_name] = term.rate or 0.0
        elif term.rate_name in fixed_values:
            rates[term.rate_name] = fixed_values[term.rate_name]
    return rates


def _regressors_by_name(design: Design, rates: dict[str, float]) -> dict[str, Vector]:
    """Return the values of each regressor at these rates. A rate that they do not name is taken as 0."""
    observations = design.observations
    exog = observations.exog_at(np.array([rates.get(name, 0.0) for name in observations.rate_names]))
    return dict(zip(observations.regressors, exog.T, strict=True))


def _boxcox_power(design: Design) -> float | None:
    """Return the Box-Cox power of a design, or None if it has no transform."""
    return None if design.specification.boxcox is None else design.power
