"""What a worker does with a chunk: it fits each series, and turns the fit or its failure into a row of results."""

import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import batched
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numba.core.errors import NumbaError

from armacheck.arima import ARIMA
from armacheck.automatic import analyze
from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.forecast import forecast
from armacheck.mle.inference import hessian_standard_errors
from armacheck.mle.objectives import Likelihood
from armacheck.mle.record import FitRecord
from armacheck.mle.search import LocalMaximum, estimate_from_maxima, find_maxima, require_enough_observations
from armacheck.models.data import as_observations, build_design, model_name
from armacheck.selection import select_order
from armacheck.support.basics import DataError, ModelError, keeping_warning_filters

from .inputs import Chunk, InputSeries, ModelInputs, model_inputs
from .settings import EFFECT_SUFFIXES, FIT_STATISTICS, BatchSettings

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.crosscheck import CrossCheck

# The results for one series, by column name. A column that does not apply is absent.
type Row = dict[str, Any]

# Each stage of fitting is run on this many series before the next stage, so that its code stays in the CPU's cache.
N_SERIES_PER_GROUP = 25
# An error that is not known to be the series' own fault starts with this word. A resumed batch retries such a series.
UNEXPECTED_ERROR_PREFIX = "Unexpected"
# Faults of the disk, the memory, the installation or the compile cache stop the batch, as no series is to blame.
MACHINE_FAULTS = (OSError, MemoryError, ImportError, EOFError, pickle.PickleError, NumbaError)


@dataclass(frozen=True)
class _Failure:
    """The error that stopped one series, which takes the place of its result in all later stages."""

    message: str


@keeping_warning_filters
def fit_chunk(settings: BatchSettings, chunk: Chunk) -> list[Row]:
    """Fit every series of a chunk, and return a row for each, in the same order."""
    rows: list[Row] = []
    for group in batched(chunk.load(), N_SERIES_PER_GROUP):
        rows.extend(_fit_group(settings, group))
    return rows


def _fit_group(settings: BatchSettings, group: Sequence[InputSeries]) -> Iterator[Row]:
    """Take a few series through the stages of fitting together, and yield their rows."""
    all_inputs = [_attempt(partial(_checked_inputs, settings), series) for series in group]
    results: Sequence[Any] = all_inputs
    with np.errstate(all="ignore"):
        for stage in _fitting_stages(settings):
            results = [_attempt(stage, result) for result in results]

    for series, inputs, result in zip(group, all_inputs, results, strict=True):
        row = _attempt(partial(_result_row, settings, series, inputs), result)
        if isinstance(row, _Failure):
            row = {"error": row.message}
        yield {"unique_id": series.name, **row}


def _fitting_stages(settings: BatchSettings) -> list[Callable[[Any], Any]]:
    """Return the functions that lead from `ModelInputs` to a `Fit` or an `Analysis`, each feeding the next."""
    if settings.analyze:
        return [partial(_analyze, settings)]
    if settings.specification is None:
        return [partial(_select_and_fit, settings)]
    return [partial(_build_likelihood, settings), _search_for_maxima, _fit_from_maxima, _with_findings]


def _attempt(stage: Callable[[Any], Any], value: Any) -> Any:
    """Apply a stage to one series, and return its result, or the `_Failure` of this stage or an earlier one."""
    if isinstance(value, _Failure):
        return value
    try:
        return stage(value)
    except (DataError, ModelError) as error:
        return _Failure(str(error))
    except MACHINE_FAULTS:
        raise
    except Exception as error:  # Even a bug in armacheck must not cost the other series their results.
        return _Failure(f"{UNEXPECTED_ERROR_PREFIX} {type(error).__name__}: {error}")


def _checked_inputs(settings: BatchSettings, series: InputSeries) -> ModelInputs:
    """Return a series' inputs, with a row of future regressors for each step. Raise DataError if it has too few."""
    inputs = model_inputs(series)
    future_exog = inputs.future_exog
    if future_exog is not None and len(future_exog) >= settings.steps:
        return inputs._replace(future_exog=future_exog.head(settings.steps))

    # A transfer function with a long enough delay needs no future values.
    known_ahead = {term.column for term in settings.terms if term.transfer_lags.start >= settings.steps}
    needed = [name for name in settings.exog if name not in known_ahead]
    if settings.steps and needed:
        raise DataError(
            f"Forecasting {settings.steps} steps needs {', '.join(needed)} for each, but the series has them for "
            f"{0 if future_exog is None else len(future_exog)}. Add rows at its end with y left empty, or forecast "
            "fewer steps."
        )
    return inputs._replace(future_exog=None)


def _analyze(settings: BatchSettings, inputs: ModelInputs) -> "Analysis":
    """Run `analyze` on one series."""
    # In a batch None is the default, so the analysis chooses. `analyze` itself takes None to mean no transform.
    boxcox: Any = settings.boxcox
    if boxcox is None:
        boxcox = "auto"
    elif boxcox == "none":
        boxcox = None

    return analyze(
        inputs.y,
        inputs.exog,
        period=settings.period,
        order=settings.specification.order if settings.specification else None,
        seasonal_order=settings.seasonal_order,
        boxcox=boxcox,
        terms=settings.terms,
        seed=settings.seed,
        holidays=settings.holidays,
        bounds=settings.bounds,
    )


def _select_and_fit(settings: BatchSettings, inputs: ModelInputs) -> Fit:
    """Select the orders for one series, and return the fit of the best model."""
    model_options: dict[str, Any] = {
        "period": settings.period,
        "constant": settings.constant,
        "boxcox": settings.boxcox,
        "terms": settings.terms,
    }
    return select_order(inputs.y, exog=inputs.exog, progress=False, **model_options).best


def _build_likelihood(settings: BatchSettings, inputs: ModelInputs) -> Likelihood:
    """Build the likelihood of the given model for one series."""
    specification = settings.specification
    assert specification is not None
    observations = as_observations(inputs.y, inputs.exog, settings.terms)
    if observations.regressors != specification.regressors:  # A series has only the holidays that fall within it.
        specification = replace(specification, regressors=observations.regressors)
    design = build_design(specification, observations)
    require_enough_observations(design)
    return Likelihood(design)


def _search_for_maxima(likelihood: Likelihood) -> tuple[Likelihood, list[LocalMaximum]]:
    """Find a likelihood's local maxima, and pass both on to the next stage."""
    return likelihood, find_maxima(likelihood)


def _fit_from_maxima(search_result: tuple[Likelihood, list[LocalMaximum]]) -> Fit:
    """Build the fit at the highest of a likelihood's local maxima."""
    likelihood, maxima = search_result
    return Fit(FitRecord(estimate_from_maxima(likelihood, maxima)))


def _with_findings(fit: Fit) -> Fit:
    """Run the checks on a fit, which keeps their findings, and return it."""
    _ = fit.findings
    return fit


def _result_row(settings: BatchSettings, series: InputSeries, inputs: ModelInputs, result: "Fit | Analysis") -> Row:
    """Collect the columns of a fitted series, after cross-checking and forecasting it if the settings ask for that."""
    fit = result if isinstance(result, Fit) else result.fit
    row = _estimate_columns(fit)
    if settings.analyze:
        design = record_of(fit).estimate.design
        row["model"] = model_name(design)
        row["boxcox"] = fit.boxcox
        row["terms"] = " ".join(map(str, design.observations.terms))

    findings = fit.findings
    if not isinstance(result, Fit) and settings.regressor_names:
        from armacheck.analyses.analysis import effects_of

        row |= _effect_columns(result.effects)
        findings = [*findings, *effects_of(result).findings]
    if settings.check:
        check = _cross_check(result, settings.seed, series.name)
        row["verdict"] = check.verdict
        findings = check.findings
    finding_codes = [*(finding.code for finding in findings), *series.findings]
    if record_of(fit).design.observations.dating_assumption:
        finding_codes.append("dates_assumed")

    if settings.steps:
        table = _forecast_table(settings, result, inputs.future_exog)
        if np.isinf(table["upper"]).any():
            finding_codes.append("infinite_limit")
        for prefix, column in settings.forecast_columns.items():
            for step, value in enumerate(table[column], start=1):
                row[f"{prefix}_{step}"] = value

    distinct_codes = dict.fromkeys(finding_codes)
    row["findings"] = ",".join(distinct_codes)
    return row


def _estimate_columns(fit: Fit) -> Row:
    """Return a fit's orders, its estimates with their standard errors from the Hessian, and its statistics."""
    estimate = record_of(fit).estimate
    names = estimate.design.specification.names
    standard_errors = hessian_standard_errors(estimate)

    row: Row = {"order": fit.order, "seasonal_order": fit.seasonal_order}
    row.update(zip(names, estimate.params.tolist(), strict=True))
    row.update(zip([f"{name}_se" for name in names], standard_errors.tolist(), strict=True))
    for name in FIT_STATISTICS:
        row[name] = getattr(fit, name)
    return row


def _effect_columns(effects: pd.DataFrame) -> Row:
    """Return the table `Analysis.effects` as the columns of one row."""
    row: Row = {"effects_method": effects.attrs["method"], "effects_units": effects.attrs["units"]}
    for column, suffix in EFFECT_SUFFIXES.items():
        row |= {f"{name}_{suffix}": float(value) for name, value in effects[column].items()}
    return row


def _cross_check(result: "Fit | Analysis", batch_seed: int, series_name: Any) -> "CrossCheck":
    """Sample the posterior of one series' model, and compare it with the fit."""
    from armacheck.analyses.analysis import check_analysis
    from armacheck.analyses.crosscheck import cross_check
    from armacheck.posterior.samplers import on_one_core

    fit = result if isinstance(result, Fit) else result.fit
    # The seed depends on the series' name and not on its position, so the division into chunks cannot change a result.
    seed = zlib.crc32(f"{batch_seed} {series_name}".encode(errors="replace"))
    with on_one_core():
        posterior = ARIMA.from_fit(fit).sample(seed=seed)
        return cross_check(fit, posterior) if isinstance(result, Fit) else check_analysis(result, posterior)


def _forecast_table(settings: BatchSettings, result: "Fit | Analysis", exog: pd.DataFrame | None) -> pd.DataFrame:
    """Forecast one series from its fit, or from its analysis' mixture of models."""
    if isinstance(result, Fit):
        estimate = record_of(result).estimate
        return forecast(estimate.design, estimate.params, settings.steps, exog, settings.level)
    return result.forecast(settings.steps, exog, settings.level)
