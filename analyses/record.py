"""The data that an analysis holds, as a plain record, and the function that makes one from a series.

Every public member of `Analysis` is a promise to users. So the rest of the package works on this record.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.models.data import Observations
from armacheck.support.native import reusing_workspace

from .automatic import Decision, choose_model
from .candidates import AnalysisOptions, Fitter, prepare_problem, with_value_in_rows
from .effects import Effects, Given
from .mixture import ForecastMixture, build_mixture


@dataclass(frozen=True, eq=False)
class AnalysisRecord:
    """What an analysis was given, and all that it found.

    Attributes:
        fit: The fit of the chosen model, with any appended observations. Its last terms are the outliers.
        options: The arguments of `analyze`.
        launch_rows: The rows of the zeros before a launch. The models take them as missing.
        decisions: Each decision in words.
        mixture: The models that the forecasts average over.
        effects: The user's coefficients, averaged over models.
    """

    fit: Fit
    options: AnalysisOptions
    launch_rows: tuple[int, ...]
    decisions: tuple[Decision, ...]
    mixture: ForecastMixture
    effects: Effects

    @property
    def n_outliers(self) -> int:
        """The number of outliers that the analysis found."""
        return self.effects.n_outliers

    @property
    def given_observations(self) -> Observations:
        """The series as the user gave it, with the user's regressors and terms and no others."""
        observations = record_of(self.fit).design.observations.with_terms(self.effects.terms)
        return with_value_in_rows(observations, np.array(self.launch_rows, int), 0.0)


def run_analysis(
    observations: Observations, options: AnalysisOptions, report_progress: Callable[[str], None]
) -> AnalysisRecord:
    """Choose a model for a series, and weigh the models that its forecasts average over.

    Args:
        observations: The series, with the user's regressors and terms.
        options: The checked arguments of `analyze`.
        report_progress: Called with the name of each model as its fit begins.

    Raises:
        DataError: The series is deterministic or outside its bounds, or no model can be fitted to it.
    """
    problem = prepare_problem(observations, options)
    with reusing_workspace():
        fitter = Fitter(problem, report_progress)
        choice = choose_model(fitter)
        mixture = build_mixture(fitter, choice)

    given = Given(
        n_terms=len(observations.terms),
        period=options.period,
        order=options.order is not None,
        seasonal_order=options.seasonal_order is not None,
    )
    effects = Effects(choice.fit, given, len(choice.candidate.structure.outliers), options.seed)
    return AnalysisRecord(choice.fit, options, problem.launch_rows, tuple(choice.decisions), mixture, effects)
