"""`Analysis`, the result of `analyze`, and how it is saved and loaded.

The model is chosen in `automatic/`, and the forecasts are computed in `mixture/`.
"""

import os
from dataclasses import dataclass, replace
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
from armacheck.posterior.sampling import sample
from armacheck.support.basics import check_count, check_level, check_seed
from armacheck.support.files import atomic_write, dump_document

from .automatic import CRITERION_NOTE, Decision
from .crosscheck import CrossCheck, cross_check, judgement_of
from .mixture import Component, ForecastMixture

SELECTION_CAVEAT = (
    "The intervals of the parameters take the chosen model as given: they do not count the choosing. Forecasts do."
)

# The posterior for the cross-check has this many chains, with this many draws in each.
N_CHAINS = 4
N_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyze`: a model to report, the reasons for it, and forecasts that allow for model uncertainty.

    Attributes:
        fit: The maximum likelihood fit of the chosen model.
    """

    fit: Fit
    _decisions: tuple[Decision, ...]
    _n_outliers: int  # The last so many terms of `fit` are the outliers that the analysis found.
    _mixture: ForecastMixture

    @cached_property
    def check(self) -> CrossCheck:
        """The cross-check of `fit` against its posterior, which is sampled on first use.

        After `append`, it still describes the sample that was fitted.
        """
        record = record_of(self.fit)
        default_priors = Priors(record.estimate.likelihood, {})
        posterior = sample(record.estimate, default_priors, N_DRAWS, N_CHAINS, self._mixture.seed, "nuts")
        original_fit = self.fit if record.appended is None else Fit(FitRecord(record.estimate))
        return cross_check(original_fit, posterior)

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
            A printable summary of the decisions, the model with the intervals to report, and the verdict.
        """
        check_summary = self.check.summary()
        decisions = [f"{step.capitalize()}: {choice}. {evidence}" for step, choice, evidence in self._decisions]
        lines = ["", *decisions, CRITERION_NOTE, "", *check_summary.lines, SELECTION_CAVEAT]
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

        story = AnalysisContent(
            self.decisions, self.outliers, self.candidates, self.code, CRITERION_NOTE, SELECTION_CAVEAT, self.forecast
        )
        write_report(self.fit, self.check.posterior, judgement_of(self.check), path, steps, exog, command, story)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the analysis with its data as JSON, from which `armacheck.load` gives the same forecasts.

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
        }
        with atomic_write(path) as draft:
            draft.write_text(dump_document("analysis", content), encoding="utf-8")

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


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
    return Analysis(Fit(record), decisions, content["events"], mixture)
