"""`Analysis`, the result of `analyze`, and how it is saved and loaded.

The model is chosen in `automatic/`. The effects are computed in `effects/`, and the forecasts in `mixture/`.
"""

import os
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.display import Summary, as_html
from armacheck.mle.fit import Fit
from armacheck.mle.record import FitRecord
from armacheck.mle.storage import decode_fit, encode_fit
from armacheck.models.data import build_design, model_name, model_source
from armacheck.models.prediction import MAX_STEPS
from armacheck.models.storage import decode_model, encode_model
from armacheck.posterior.priors import Priors
from armacheck.posterior.result import Posterior
from armacheck.posterior.sampling import sample
from armacheck.support.basics import (
    PROGRESS_DELAY,
    check_count,
    check_level,
    check_seed,
    keeping_warning_filters,
    showing_progress,
)
from armacheck.support.dates import usual_period
from armacheck.support.files import atomic_write, dump_document
from armacheck.support.native import reusing_workspace

from .automatic import CRITERION_NOTE, Decision
from .check import for_chosen_model, judge_maximum_likelihood
from .crosscheck import CrossCheck, as_cross_check, judgement_of
from .effects import AVERAGED, Effects, Given, decode_average, effect_lines, encode_average
from .mixture import Component, ForecastMixture

SELECTION_CAVEAT = (
    'Forecasts, impulse responses and "averaged" intervals count the doubt about the model. The other intervals take '
    "the chosen model as given, so they are too short."
)

# The posterior for the cross-check has this many chains, with this many draws in each.
N_CHAINS = 4
N_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyze`: a model to report, the reasons for it, and effects and forecasts that average models.

    Attributes:
        fit: The maximum likelihood fit of the chosen model.
    """

    fit: Fit
    _decisions: tuple[Decision, ...]
    _n_outliers: int  # The last so many terms of `fit` are the outliers that the analysis found.
    _mixture: ForecastMixture
    _effects: Effects

    @cached_property
    @keeping_warning_filters
    def check(self) -> CrossCheck:
        """The cross-check of `fit` against its posterior, which is sampled on first use.

        Its `intervals` for your own coefficients are those of `effects`. After `append`, it still describes the sample
        that was fitted.
        """
        estimate = record_of(self.fit).estimate
        default_priors = Priors(estimate.likelihood, {})
        posterior = sample(estimate, default_priors, N_DRAWS, N_CHAINS, self._mixture.seed, "nuts")
        return check_analysis(self, posterior)

    @property
    @keeping_warning_filters
    def effects(self) -> pd.DataFrame:
        """A table of your own coefficients, with the columns `estimate`, `lower`, `upper` and `pvalue`.

        There is a row for each coefficient of `exog`, `terms` and `intervention`, and for each estimated rate. The 95%
        intervals and the two-sided p-values average over models of the errors, so they count the doubt about the
        orders, the differencing, the season and the outliers. They are on the model's scale, which
        `effects.attrs["units"]` names: under "log", 0.1 is a rise of about 10%. After `append`, they still describe the
        sample that was fitted.
        """
        table = self._effects.table.copy()
        table.attrs = {"method": AVERAGED, "units": self._effects.units}
        return table

    @keeping_warning_filters
    def impact(self, level: float = 0.95) -> pd.DataFrame:
        """Compare what happened with what would have happened without your events, on the data's scale.

        The events are the intervention, and the pulses, steps, ramps and decays among your terms. The comparison
        assumes that nothing else changed at their dates.

        Args:
            level: The coverage of the intervals, between 0 and 1. They average over models, as `effects` does.

        Returns:
            A DataFrame with a row for each time from the first event to the last value that was fitted. The columns
            are `actual`, `counterfactual`, their difference `effect` with its limits `lower` and `upper`, and its
            running sum `cumulative` with the limits `cumulative_lower` and `cumulative_upper`.

        Raises:
            ModelError: The analysis was given no event, or `level` is out of range.

        Examples:
            >>> analysis = ac.analyze(ac.datasets.load("nile"), terms=[ac.terms.step(1899)])
            >>> analysis.impact()[["actual", "counterfactual"]].iloc[0].round(-2).tolist()
            [800.0, 1000.0]
        """
        return self._effects.impact(check_level(level))

    def impulse_response(self, steps: int, level: float = 0.95) -> pd.DataFrame:
        """Estimate how much of a shock to the series remains after each number of steps, averaging over models.

        An ARMA coefficient means something else in each model, but this response keeps its meaning. It is that of the
        undifferenced series, on the model's scale.

        Args:
            steps: The last lag.
            level: The coverage of the intervals, between 0 and 1.

        Returns:
            A DataFrame indexed by the lags from 0 to `steps`, with the columns `estimate`, `lower` and `upper`.

        Raises:
            ModelError: `steps` or `level` is out of range.
        """
        steps = check_count(steps, "steps", 0, MAX_STEPS)
        return self._effects.average.impulse_response(steps, check_level(level))

    @property
    def decisions(self) -> pd.DataFrame:
        """A table with one row for each decision, and the columns `step`, `choice` and `evidence`."""
        return pd.DataFrame(self._decisions)

    @property
    def outliers(self) -> pd.DataFrame:
        """A table of the outliers that were found, with the columns `time`, `kind`, `size` and `std_error`.

        The `kind` is "pulse" (an additive outlier), "step" (a level shift) or "decay" (a temporary change). Sizes
        are on the model's scale, so they are in logs if the model takes logs.
        """
        observations = record_of(self.fit).design.observations
        outliers = observations.terms[len(observations.terms) - self._n_outliers :]
        parameter_names = [term.names[0] for term in outliers]
        return pd.DataFrame(
            {
                "time": observations.index[[term.row for term in outliers]],
                "kind": [term.kind for term in outliers],
                "size": self.fit.params[parameter_names].to_numpy(),
                "std_error": self.fit.std_errors[parameter_names].to_numpy(),
            }
        )

    @property
    def candidates(self) -> pd.DataFrame:
        """A table of the models that the forecasts average over, heaviest first: each `model` and its `weight`."""
        components = self._mixture.components
        names = [model_name(component.design) for component in components]
        n_draws = np.array([len(component.draws) for component in components])
        return pd.DataFrame({"model": names, "weight": n_draws / n_draws.sum()})

    @property
    def code(self) -> str:
        """Python code that fits the chosen model to `y` (with `exog`, if there was one) and assigns it to `fit`."""
        return f"import armacheck as ac\n\nmodel = {model_source(record_of(self.fit).design)}\nfit = model.fit()\n"

    @keeping_warning_filters
    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Forecast the series, averaging over the `candidates`, their parameters and future outliers.

        The distribution is often skewed, so its median is the better single forecast. For the chosen model's own
        forecast, which takes that model as known, use `fit.forecast`.

        Args:
            steps: How many rows ahead to forecast.
            exog: The regressors' future values, one row for each step. It is needed if the analysis had `exog`.
            level: The coverage of the prediction interval, between 0 and 1.

        Returns:
            A DataFrame indexed by future date or label, on the data's scale. Its columns are `mean`, `se` (the
            standard deviation), `lower`, `upper` and `median`.

        Raises:
            ModelError: `steps` or `level` is out of range.
            DataError: `exog` is missing, incomplete or of the wrong shape.

        Examples:
            >>> forecast = ac.analyze(ac.datasets.load("nile")).forecast(3)
            >>> list(forecast.columns)
            ['mean', 'se', 'lower', 'upper', 'median']
            >>> forecast[["lower", "upper"]].iloc[0].round(-2).tolist()
            [600.0, 1100.0]
        """
        steps = check_count(steps, "steps", most=MAX_STEPS)
        return self._mixture.forecast(steps, exog, check_level(level))

    def forecast_paths(self, steps: int, exog: Any = None, seed: int | None = None) -> pd.DataFrame:
        """Simulate possible futures from the distribution that `forecast` summarises.

        Args:
            steps: How many rows ahead to simulate.
            exog: The regressors' future values, one row for each step. It is needed if the analysis had `exog`.
            seed: The seed of the simulation. None uses the seed of the analysis.

        Returns:
            A DataFrame indexed by future date or label, with one column for each of about 1,000 paths. The paths are
            in random order, so the first few are a fair sample.

        Raises:
            ModelError: `steps` or `seed` is out of range.
            DataError: `exog` is missing, incomplete or of the wrong shape.
        """
        seed = self._mixture.seed if seed is None else check_seed(seed)
        generator = np.random.default_rng([seed, 2])  # The 2 keeps this stream apart from the seed's others.
        return self._mixture.paths(check_count(steps, "steps", most=MAX_STEPS), exog, generator)

    def append(self, new_y: Any, exog: Any = None) -> "Analysis":
        """Add later observations to forecast from, without choosing or estimating anything again.

        Args:
            new_y: The values that follow the series.
            exog: The regressors' values in the new rows. It is needed if the analysis had `exog`.

        Returns:
            A new `Analysis` with the same models, weights and parameter draws, whose forecasts start after `new_y`.

        Raises:
            DataError: The new values or their regressors do not continue the series, or cannot be used.
        """
        fit = self.fit.append(new_y, exog)
        extended = record_of(fit).design.observations

        components = []
        for component in self._mixture.components:
            observations = extended.with_terms(component.design.observations.terms)
            components.append(replace(component, design=build_design(component.design.specification, observations)))
        return replace(self, fit=fit, _mixture=replace(self._mixture, components=tuple(components)))

    def summary(self) -> Summary:
        """Summarise the analysis for a terminal or a notebook. The first call samples the posterior for `check`.

        Returns:
            A printable summary of the effects, the decisions, the model with the intervals to report, and the verdict.
        """
        check_summary = self.check.summary()
        decisions = [f"{step.capitalize()}: {choice}. {evidence}" for step, choice, evidence in self._decisions]
        lines = [
            *effect_lines(self._effects),
            "",
            *decisions,
            CRITERION_NOTE,
            "",
            *check_summary.lines,
            SELECTION_CAVEAT,
        ]
        return replace(check_summary, lines=lines)

    def to_html(
        self, path: str | os.PathLike[str], *, steps: int | None = None, exog: Any = None, command: str | None = None
    ) -> None:
        """Write a report of the analysis, from the series to its forecasts, as one HTML file that works offline.

        Args:
            path: The file to write.
            steps: How many rows ahead to forecast. None takes two seasonal cycles, or a sixth of the sample.
            exog: The regressors' future values. Without them, a model that has `exog` shows no forecast.
            command: A command that reproduces the result, to be shown in place of the equivalent Python.

        Raises:
            ModelError: `steps` is out of range.
            DataError: `exog` is incomplete or of the wrong shape.
            OSError: The file cannot be written.
        """
        from .report import AnalysisContent, write_report

        content = AnalysisContent(
            decisions=self.decisions,
            outliers=self.outliers,
            candidates=self.candidates,
            code=self.code,
            criterion_note=CRITERION_NOTE,
            caveat=SELECTION_CAVEAT,
            forecast=self.forecast,
            effects=self._effects,
        )
        write_report(self.fit, self.check.posterior, judgement_of(self.check), path, steps, exog, command, content)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the analysis with its data as JSON, from which `armacheck.load` gives the same effects and forecasts.

        Args:
            path: The file to write. If writing fails, an earlier file of that name is left as it was.

        Raises:
            OSError: The file cannot be written.
        """
        content = {
            "fit": encode_fit(record_of(self.fit)),
            "decisions": self._decisions,
            "events": self._n_outliers,  # The saved format calls outliers "events".
            "is_positive": self._mixture.is_positive,
            "seed": self._mixture.seed,
            "components": [_encode_component(component) for component in self._mixture.components],
            "given": asdict(self._effects.given),
            "error_models": encode_average(self._effects.average) if self._effects.has_regressors else None,
        }
        with atomic_write(path) as draft:
            draft.write_text(dump_document("analysis", content), encoding="utf-8")

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def effects_of(analysis: Analysis) -> Effects:
    """Return the record behind an analysis' effects, for the other modules of the package."""
    return analysis._effects  # noqa: SLF001


@keeping_warning_filters
def check_analysis(analysis: Analysis, posterior: Posterior) -> CrossCheck:
    """Cross-check the model that an analysis chose against a `posterior` of that model."""
    effects = effects_of(analysis)
    with showing_progress("Checking", delay=PROGRESS_DELAY), reusing_workspace():
        judgement = for_chosen_model(judge_maximum_likelihood(effects.fit, posterior), effects)
    return as_cross_check(effects.fit, posterior, judgement)


def _encode_component(component: Component) -> dict[str, Any]:
    """Return a component of the forecast mixture as JSON content. The series is saved only once, with the fit."""
    return encode_model(component.design) | {"draws": component.draws.tolist(), "events": component.n_outliers}


def decode_analysis(content: dict[str, Any]) -> Analysis:
    """Rebuild an analysis from the JSON content that `Analysis.save` wrote."""
    record = decode_fit(content["fit"])

    components = []
    for saved in content["components"]:
        design = decode_model(saved, record.design.observations)
        components.append(Component(design, np.array(saved["draws"]), n_outliers=saved["events"]))
    mixture = ForecastMixture(tuple(components), content["is_positive"], content["seed"])

    decisions = tuple(Decision(*fields) for fields in content["decisions"])
    n_outliers = content["events"]

    fit = Fit(record)
    original_fit = fit if record.appended is None else Fit(FitRecord(record.estimate))
    given = Given(**content["given"]) if "given" in content else _infer_given(original_fit, n_outliers, components)
    error_models = content.get("error_models")
    average = decode_average(error_models, record.estimate.design.observations) if error_models else None
    effects = Effects(original_fit, given, n_outliers, mixture.seed, average)
    return Analysis(fit, decisions, n_outliers, mixture, effects)


def _infer_given(fit: Fit, n_outliers: int, components: list[Component]) -> Given:
    """Infer what the user gave, which format 2 does not record. The user's terms are those that lead every model."""
    observations = record_of(fit).design.observations
    term_lists = [observations.terms[: len(observations.terms) - n_outliers]]
    term_lists += [component.design.observations.terms for component in components]

    n_terms = 0
    for terms_in_position in zip(*term_lists, strict=False):
        if len(set(terms_in_position)) > 1:
            break
        n_terms += 1
    return Given(n_terms, usual_period(observations.index))
