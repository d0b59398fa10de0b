"""`Effects`: the user's coefficients in one fit, averaged over the neighbouring models of the errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.fit import Fit
from armacheck.models.terms import Term
from armacheck.support.basics import ModelError
from armacheck.support.native import reusing_workspace

from .average import EFFECT_COLUMNS, ModelAverage
from .choices import FittedModel, Given, neighbouring_models
from .findings import LEVEL, outlier_findings
from .impact import impact_table

# The name of the method, wherever one of these intervals is shown.
AVERAGED = "averaged"


@dataclass(frozen=True, eq=False)
class Effects:
    """The average over the models around a fit. Nothing is computed until it is needed.

    Attributes:
        fit: The fit of the chosen model, without any appended observations.
        given: What the user gave.
        n_outliers: The last so many terms of `fit` are outliers that an analysis found.
        seed: The seed of all random draws.
        saved_average: The average that a saved file held, if there was one.
    """

    fit: Fit
    given: Given
    n_outliers: int
    seed: int
    saved_average: ModelAverage | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        """The terms that the user gave."""
        return record_of(self.fit).design.observations.terms[: self.given.n_terms]

    @property
    def events(self) -> tuple[Term, ...]:
        """Those of the user's terms that happen at a date."""
        return tuple(term for term in self.terms if term.is_event)

    @property
    def has_regressors(self) -> bool:
        """Whether the user gave any regressor, as a column of `exog` or as a term."""
        return bool(self.terms or record_of(self.fit).design.observations.exog_names)

    @property
    def units(self) -> str:
        """The scale of the coefficients: "data", "log", or "Box-Cox" and the power."""
        power = self.fit.boxcox
        if power is None:
            return "data"
        return "log" if power == 0 else f"Box-Cox {power:.3g}"

    @cached_property
    def average(self) -> ModelAverage:
        """The models of the errors, drawn from their posterior."""
        if self.saved_average is not None:
            return self.saved_average
        with reusing_workspace():
            return neighbouring_models(self._fitted, self.given).average(self.seed)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The estimate, the 95% interval and the p-value of each of the user's coefficients."""
        if not self.has_regressors:
            return pd.DataFrame(columns=EFFECT_COLUMNS, dtype=float)
        return self.average.table(LEVEL)

    @cached_property
    def findings(self) -> list[Finding]:
        """The warning, if one is due, that a found outlier may have absorbed an effect."""
        if not (self.has_regressors and self.n_outliers):
            return []
        return outlier_findings(self.average, self.table, self.events, self._fitted.outliers)

    def impact(self, level: float) -> pd.DataFrame:
        """Return the table that `Analysis.impact` describes. Raise ModelError if the user gave no event."""
        if not self.events:
            raise ModelError(
                "The analysis has no event whose impact could be shown. Give analyze an intervention date, or a pulse, "
                "step, ramp or decay among its terms."
            )
        generator = np.random.default_rng([self.seed, 4])  # The 4 keeps this stream apart from the seed's others.
        return impact_table(self.average, self.table["estimate"], level, generator)

    @property
    def _fitted(self) -> FittedModel:
        """The facts about the fit that the choice of its neighbours needs."""
        return FittedModel(record_of(self.fit).design, self.fit.params, self.fit.std_errors, self.n_outliers)
