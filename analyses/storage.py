"""Converting an analysis to and from the content of a JSON document.

The content has these keys. Format 2 lacks the last four, which are then inferred from the rest.

    fit            the chosen model's fit with the series, as `encode_fit` gives it
    decisions      the step, the choice and the evidence of each decision
    events         the number of outliers that the analysis found
    components     the models that the forecasts average over, and the other keys of `encode_mixture`
    options        the fields of `AnalysisOptions`
    launch_rows    the rows of the zeros before a launch
    given          the fields of `Given`
    error_models   the models that the effects average over; or null if the user gave no regressor
"""

import re
from dataclasses import asdict, replace
from typing import Any

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.storage import decode_fit, encode_fit
from armacheck.models.data import Design

from .automatic import Decision
from .candidates import AnalysisOptions
from .effects import Effects, Given, decode_average, encode_average
from .mixture import ForecastMixture, decode_mixture, encode_mixture
from .record import AnalysisRecord


def encode_analysis(record: AnalysisRecord) -> dict[str, Any]:
    """Return the content of an analysis' JSON document."""
    effects = record.effects
    return encode_mixture(record.mixture) | {
        "fit": encode_fit(record_of(record.fit)),
        "decisions": record.decisions,
        "events": record.n_outliers,
        "options": asdict(record.options),
        "launch_rows": record.launch_rows,
        "given": asdict(effects.given),
        "error_models": encode_average(effects.average) if effects.has_regressors else None,
    }


def decode_analysis(content: dict[str, Any]) -> AnalysisRecord:
    """Rebuild an analysis from the content of its JSON document."""
    fit_record = decode_fit(content["fit"])
    mixture = decode_mixture(content, fit_record.design.observations)
    decisions = tuple(Decision(*fields) for fields in content["decisions"])
    n_outliers = content["events"]

    if "options" in content:
        options = _decode_options(content["options"])
    else:
        options = _infer_options(decisions, fit_record.estimate.design, mixture.seed)
        fit_record = replace(fit_record, searched=options.searched)

    fit = Fit(fit_record)
    original_fit = fit if fit_record.appended is None else Fit(replace(fit_record, appended=None))
    if "given" in content:
        given = Given(**content["given"])
    else:
        given = Given(_infer_n_user_terms(original_fit, n_outliers, mixture), options.period)
    error_models = content.get("error_models")
    average = decode_average(error_models, fit_record.estimate.design.observations) if error_models else None
    effects = Effects(original_fit, given, n_outliers, mixture.seed, average)
    return AnalysisRecord(fit, options, tuple(content.get("launch_rows", ())), decisions, mixture, effects)


def _decode_options(saved: dict[str, Any]) -> AnalysisOptions:
    """Rebuild the options, whose tuples JSON has turned into lists."""
    fields: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value for name, value in saved.items()}
    return AnalysisOptions(**fields)


def _infer_options(decisions: tuple[Decision, ...], design: Design, seed: int) -> AnalysisOptions:
    """Infer the arguments of an analysis in format 2 from the fixed phrases with which it explained its decisions."""
    specification = design.specification
    evidence = {decision.step: decision.evidence for decision in decisions}
    stated_period = re.search(r"seasons? of (\S+) rows", evidence["season"])
    has_given_transform = evidence["transform"] in ("You gave it.", "It is the estimate.")
    return AnalysisOptions(
        period=float(stated_period[1]) if stated_period else specification.period or 1,
        order=specification.order if evidence["differencing"].startswith("You gave d.") else None,
        seasonal_order=specification.seasonal_order if evidence["season"] == "You gave it." else None,
        boxcox=specification.boxcox if has_given_transform else "auto",
        find_outliers=evidence["outliers"] != "You turned it off.",
        find_calendar_effects=evidence["calendar"] != "You turned it off.",
        seed=seed,
    )


def _infer_n_user_terms(fit: Fit, n_outliers: int, mixture: ForecastMixture) -> int:
    """Infer how many terms the user gave, which format 2 does not record. They are those that lead every model."""
    observations = record_of(fit).design.observations
    term_lists = [observations.terms[: len(observations.terms) - n_outliers]]
    term_lists += [component.design.observations.terms for component in mixture.components]

    n_terms = 0
    for terms_in_position in zip(*term_lists, strict=False):
        if len(set(terms_in_position)) > 1:
            break
        n_terms += 1
    return n_terms
