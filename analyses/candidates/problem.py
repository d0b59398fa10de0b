"""What an analysis is given: the series, and the options that the user has set."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from armacheck.models.data import Observations
from armacheck.models.terms import shortest_label

# A series changes rarely if more than this share of its values repeat the one before.
MIN_REPEATED_SHARE = 2 / 3
# Neighbouring values that differ by less than this share of their size count as equal.
RELATIVE_TOLERANCE = 1e-11


@dataclass(frozen=True)
class AnalysisOptions:
    """The arguments of `analyze`, after they have been checked.

    Attributes:
        period: The number of rows in a seasonal cycle, which may be fractional. Below 2 there is no season.
        order: The user's (p, d, q), or None to choose them.
        seasonal_order: The user's (P, D, Q, s), or None to choose them.
        boxcox: "auto" to choose between logs and no transform, "mle" to estimate the Box-Cox power, a number to fix
            it, or None for no transform.
        find_outliers: Whether to search for outliers.
        find_calendar_effects: Whether to try calendar effects.
        seed: The seed of all random draws.
    """

    period: float
    order: tuple[int, int, int] | None
    seasonal_order: tuple[int, int, int, int] | None
    boxcox: float | Literal["auto", "mle"] | None
    find_outliers: bool
    find_calendar_effects: bool
    seed: int

    @property
    def seasonal_lag(self) -> int:
        """The lag s of a seasonal difference or polynomial. It is 0 unless the period is a whole number above 1."""
        return int(self.period) if self.period > 1 and self.period % 1 == 0 else 0


@dataclass(frozen=True, eq=False)
class Problem:
    """A series to analyse, with the facts about it that several steps need.

    Attributes:
        observations: The series, with the user's regressors and terms.
        options: What the user has set.
    """

    observations: Observations
    options: AnalysisOptions
    _row_labels: dict[int, str | int] = field(default_factory=dict, init=False)

    @cached_property
    def n_observed(self) -> int:
        """The number of values that are not missing."""
        return int(np.count_nonzero(~np.isnan(self.observations.values)))

    @cached_property
    def n_changes(self) -> int:
        """The number of observed values that differ from the observed value before them."""
        values = self.observations.values[~np.isnan(self.observations.values)]
        is_repeat = np.isclose(values[1:], values[:-1], rtol=RELATIVE_TOLERANCE, atol=0)
        return int(np.count_nonzero(~is_repeat))

    @property
    def changes_rarely(self) -> bool:
        """Whether most values repeat the one before, as a list price does. The changes are then noise, not outliers."""
        return self.n_changes < (1 - MIN_REPEATED_SHARE) * (self.n_observed - 1)

    def row_label(self, row: int) -> str | int:
        """Return a row's date or label, as a term's `at` spells it. Spelling dates is slow, so the result is kept."""
        if row not in self._row_labels:
            self._row_labels[row] = shortest_label(self.observations.index, row)
        return self._row_labels[row]
