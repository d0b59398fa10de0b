"""`Analysis`, the result of `analyze`.

The model is chosen in `automatic/`. The effects are computed in `effects/`, and the forecasts in `mixture/`.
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
from armacheck.models.data import model_source
from armacheck.models.prediction import MAX_STEPS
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
from armacheck.support.files import atomic_write, dump_document
from armacheck.support.native import reusing_workspace

from .automatic import CRITERION_NOTE
from .backtest import backtest_analysis
from .candidates import Bounds, bounds_for, require_within_bounds
from .check import for_chosen_model, judge_maximum_likelihood
from .crosscheck import CrossCheck, as_cross_check, judgement_of
from .effects import AVERAGED, Effects, effect_lines
from .record import AnalysisRecord
from .storage import encode_analysis

SELECTION_CAVEAT = (
    'Forecasts, impulse responses and "averaged" intervals count the doubt about the model. The other intervals take '
    "the chosen model as given, so they are too short."
)

# The posterior for the cross-check has this many chains, with this many draws in each.
N_CHAINS = 4
N_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyze`: a model to report, the reasons for it, and effects and forecasts that average models."""

    _record: AnalysisRecord

    @property
    def fit(self) -> Fit:
        """The maximum likelihood fit of the chosen model."""
        return self._record.fit

    @cached_property
    @keeping_warning_filters
    def check(self) -> CrossCheck:
        """The cross-check of `fit` against its posterior, which is sampled on first use.

        Its `intervals` for your own coefficients are those of `effects`. After `append`, it still describes the sample
        that was fitted.
        """
        estimate = record_of(self.fit).estimate
        default_priors = Priors(estimate.likelihood, {})
        posterior = sample(estimate, default_priors, N_DRAWS, N_CHAINS, self._record.mixture.seed, "nuts")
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
        table = self._record.effects.table.copy()
        table.attrs = {"method": AVERAGED, "units": self._record.effects.units}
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
        return self._record.effects.impact(check_level(level))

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
        return self._record.effects.average.impulse_response(steps, check_level(level))

    @property
    def decisions(self) -> pd.DataFrame:
        """A table with one row for each decision, and the columns `step`, `choice` and `evidence`."""
        return pd.DataFrame(self._record.decisions)

    @property
    def outliers(self) -> pd.DataFrame:
        """A table of the outliers that were found, with the columns `time`, `kind`, `size` and `std_error`.

        The `kind` is "pulse" (an additive outlier), "step" (a level shift) or "decay" (a temporary change). Sizes
        are on the model's scale, so they are in logs if the model takes logs.
        """
        observations = record_of(self.fit).design.observations
        outliers = observations.terms[len(observations.terms) - self._record.n_outliers :]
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
        components = self._record.mixture.components
        names = [component.name for component in components]
        n_draws = np.array([len(component.draws) for component in components])
        return pd.DataFrame({"model": names, "weight": n_draws / n_draws.sum()})

    @property
    def code(self) -> str:
        """Python code that fits the chosen model to `y` (with `exog`, if there was one) and assigns it to `fit`."""
        preparation = "import armacheck as ac\n"
        if self._record.launch_rows:
            preparation += (
                "import numpy as np\n\n"
                "has_launched = np.nancumsum(np.asarray(y, float), axis=0) > 0\n"
                "y = y * np.where(has_launched, 1, np.nan)  # The zeros before the launch are left out.\n"
            )
        return f"{preparation}\nmodel = {model_source(record_of(self.fit).design)}\nfit = model.fit()\n"

    @keeping_warning_filters
    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Forecast the series, averaging over the `candidates`, their parameters and future outliers.

        The distribution is often skewed, so its median is the better single forecast. It lies within the `bounds` of
        the analysis, and for small counts it holds only whole numbers. For the chosen model's own forecast, which takes
        that model as known and has no bounds, use `fit.forecast`.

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
        return self._record.mixture.forecast(steps, exog, check_level(level))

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
        seed = self._record.mixture.seed if seed is None else check_seed(seed)
        generator = np.random.default_rng([seed, 2])  # The 2 keeps this stream apart from the seed's others.
        return self._record.mixture.paths(check_count(steps, "steps", most=MAX_STEPS), exog, generator)

    def append(self, new_y: Any, exog: Any = None) -> "Analysis":
        """Add later observations to forecast from, without choosing or estimating anything again.

        Args:
            new_y: The values that follow the series.
            exog: The regressors' values in the new rows. It is needed if the analysis had `exog`.

        Returns:
            A new `Analysis` with the same models, weights and parameter draws, whose forecasts start after `new_y`.
            If a new value has no logarithm, the `candidates` that take logs are left out.

        Raises:
            DataError: The new values or their regressors do not continue the series, lie outside your `bounds`,
                or cannot be used.
        """
        fit = self.fit.append(new_y, exog)
        extended = record_of(fit).design.observations
        given_bounds = self._record.options.bounds
        require_within_bounds(extended, given_bounds)
        mixture = self._record.mixture.extended_to(extended, bounds_for(extended, given_bounds))
        return Analysis(replace(self._record, fit=fit, mixture=mixture))

    @keeping_warning_filters
    def backtest(self, steps: int = 1, origins: Any = 5, level: float = 0.95) -> pd.DataFrame:
        """Repeat the whole analysis at earlier times in the series, and set its forecasts beside what happened.

        An origin is the last time whose observation a forecast may use. No later value of `y` affects the forecast, or
        any decision behind it. The later values of `exog` are taken as known. An event among your terms is left out
        until it has happened.

        Args:
            steps: The number of steps to forecast from each origin.
            origins: A number, to use that many of the latest times that are followed by `steps` observations; or a
                list of dates or positions. Each origin takes as long as one analysis.
            level: The coverage of the prediction intervals, between 0 and 1.

        Returns:
            A DataFrame with a row for each origin and step, which `armacheck.accuracy` scores. Its columns are
            `origin`, `step`, the observed value `actual`, and the forecast's `mean`, `lower`, `upper` and `median`.

        Raises:
            DataError: The series is too short for these origins, or does not contain one of them.
            ModelError: An argument is invalid, or an origin has no observation after it.

        Examples:
            >>> table = ac.analyze(ac.datasets.load("nile")).backtest(steps=2, origins=2)
            >>> table["step"].tolist()
            [1, 2, 1, 2]
        """
        return backtest_analysis(self._record, steps, origins, level)

    def summary(self) -> Summary:
        """Summarise the analysis for a terminal or a notebook. The first call samples the posterior for `check`.

        Returns:
            A printable summary of the effects, the decisions, the model with the intervals to report, and the verdict.
        """
        check_summary = self.check.summary()
        decisions = [f"{step.capitalize()}: {choice}. {evidence}" for step, choice, evidence in self._record.decisions]
        lines = [
            *effect_lines(self._record.effects),
            "",
            *decisions,
            CRITERION_NOTE,
            "",
            *check_summary.lines,
            SELECTION_CAVEAT,
        ]
        return replace(check_summary, lines=lines)

    def to_html(
        self,
        path: str | os.PathLike[str],
        *,
        steps: int | None = None,
        exog: Any = None,
        command: str | None = None,
        level: float = 0.95,
    ) -> None:
        """Write a report of the analysis, from the series to its forecasts, as one HTML file that works offline.

        Args:
            path: The file to write.
            steps: How many rows ahead to forecast. None takes two seasonal cycles, or a sixth of the sample.
            exog: The regressors' future values. Without them, a model that has `exog` shows no forecast.
            command: A command that reproduces the result, to be shown in place of the equivalent Python.
            level: The coverage of the widest prediction interval that is drawn, between 0 and 1.

        Raises:
            ModelError: `steps` or `level` is out of range.
            DataError: `exog` is incomplete or of the wrong shape.
            OSError: The file cannot be written.
        """
        from .figures import Fan
        from .report import AnalysisContent, write_report

        content = AnalysisContent(
            decisions=self.decisions,
            outliers=self.outliers,
            candidates=self.candidates,
            code=self.code,
            criterion_note=CRITERION_NOTE,
            caveat=SELECTION_CAVEAT,
            fan=Fan("mixture", self.forecast, check_level(level), bounds_of(self)),
            effects=self._record.effects,
        )
        write_report(self.fit, self.check.posterior, judgement_of(self.check), path, steps, exog, command, content)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the analysis with its data as JSON, from which `armacheck.load` gives the same effects and forecasts.

        Args:
            path: The file to write. If writing fails, an earlier file of that name is left as it was.

        Raises:
            OSError: The file cannot be written.
        """
        with atomic_write(path) as draft:
            draft.write_text(dump_document("analysis", encode_analysis(self._record)), encoding="utf-8")

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def bounds_of(analysis: Analysis) -> Bounds:
    """Return the bounds of an analysis' forecasts, for the other modules of the package."""
    return analysis._record.mixture.bounds  # noqa: SLF001


def effects_of(analysis: Analysis) -> Effects:
    """Return the record behind an analysis' effects, for the other modules of the package."""
    return analysis._record.effects  # noqa: SLF001


@keeping_warning_filters
def check_analysis(analysis: Analysis, posterior: Posterior) -> CrossCheck:
    """Cross-check the model that an analysis chose against a `posterior` of that model."""
    effects = effects_of(analysis)
    with showing_progress("Checking", delay=PROGRESS_DELAY), reusing_workspace():
        judgement = for_chosen_model(judge_maximum_likelihood(effects.fit, posterior), effects)
    return as_cross_check(effects.fit, posterior, judgement)
