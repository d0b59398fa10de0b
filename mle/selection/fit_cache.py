"""The cache of fitted candidates that `select_order` and `analyze` share.

The cache builds each model's likelihood and keeps the result of maximising it. How thoroughly to search for the
maximum, and how to rank the results, is left to the caller.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import EXACT_FIT, LocalMaximum
from armacheck.models.data import Design, ExactFitError, Observations, build_design
from armacheck.models.process import Specification, specify
from armacheck.support.basics import DataError, ModelError

from .candidates import Candidate, ModelStructure, Orders

type MaximumSearch = Callable[[Likelihood], list[LocalMaximum]]
"""A function that returns the local maxima of a likelihood, highest first."""


class FitCache:
    """The candidate models of one series, each fitted once.

    Args:
        observations: The series, with the user's regressors and terms.
        seasonal_lag: The lag s of the seasonal difference and polynomials. Models without them ignore it.
        report_progress: Called with the name of each model as its fit begins.
        shift: What is added to the series before a Box-Cox transform. Models without a transform ignore it.
        fixed: The values of any parameters that all the models have and take as known.
    """

    def __init__(
        self,
        observations: Observations,
        seasonal_lag: int,
        report_progress: Callable[[str], None],
        shift: float = 0.0,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self._observations = observations
        self._seasonal_lag = seasonal_lag
        self._report_progress = report_progress
        self._shift = shift
        self._fixed = fixed
        # Building a design differences the data and orthonormalises the regressors. None of that depends on the
        # ARMA orders, so one design serves all candidates of a structure. None marks a structure that was refused.
        self._designs: dict[ModelStructure, Design | None] = {}
        self._candidates: dict[ModelStructure, dict[Orders, Candidate]] = {}
        self._failures: set[tuple[ModelStructure, Orders]] = set()

    def candidates(self, structure: ModelStructure) -> Mapping[Orders, Candidate]:
        """Return the candidates of one structure that have been fitted, in the order of their first fit."""
        return self._candidates.get(structure, {})

    def fit(self, structure: ModelStructure, orders: Orders, search: MaximumSearch) -> Candidate | None:
        """Return a model's candidate, and call `search` for it only if the model has not been tried before.

        Returns:
            The candidate, or None if the model cannot be fitted: the data do not allow its structure, it has too
            many parameters, or it leaves no noise.

        Raises:
            ExactFitError: A structure without outliers explains the series exactly.
        """
        candidate = self.candidates(structure).get(orders)
        if candidate is not None or (structure, orders) in self._failures:
            return candidate
        return self.refit(structure, orders, search)

    def refit(self, structure: ModelStructure, orders: Orders, search: MaximumSearch) -> Candidate | None:
        """Fit a model even if it has been tried before. A failure returns None, and keeps any earlier candidate."""
        candidate = self._maximise(structure, orders, search)
        if candidate is None:
            self._failures.add((structure, orders))
        else:
            self._candidates.setdefault(structure, {})[orders] = candidate
        return candidate

    def clear_fits(self) -> None:
        """Forget every fit, so that the models can be searched again more thoroughly. The designs are kept."""
        self._candidates.clear()
        self._failures.clear()

    def add_design(self, structure: ModelStructure, white_noise_design: Design) -> None:
        """Keep a structure's white-noise design that the caller has built already."""
        self._designs[structure] = white_noise_design

    def build_design(self, structure: ModelStructure, orders: Orders) -> Design:
        """Build one model's design without the cache.

        Raises:
            DataError: The data do not allow this model. The message says why.
            ModelError: The model itself is impossible.
        """
        observations = self._observations.with_terms([*self._observations.terms, *structure.terms])
        return build_design(self._specify(structure, orders, observations), observations)

    def _white_noise_design(self, structure: ModelStructure) -> Design | None:
        """Return the structure's design without AR or MA coefficients, or None if the data do not allow it."""
        if structure not in self._designs:
            try:
                self._designs[structure] = self.build_design(structure, Orders())
            except (DataError, ModelError) as error:
                if isinstance(error, ExactFitError) and not structure.outliers:
                    raise  # The series is deterministic, and any model that fitted it worse would mislead.
                self._designs[structure] = None
        return self._designs[structure]

    def _specify(self, structure: ModelStructure, orders: Orders, observations: Observations) -> Specification:
        """Join a structure and orders into a specification. `observations` must hold the structure's terms."""
        order = (orders.p, structure.d, orders.q)
        seasonal_order = (orders.seasonal_p, structure.seasonal_d, orders.seasonal_q, self._seasonal_lag)
        return specify(
            order,
            seasonal_order,
            structure.constant,
            observations.regressors,
            fixed=self._fixed,
            boxcox=structure.boxcox,
            rates=observations.rate_names,
            shift=0.0 if structure.boxcox is None else self._shift,
        )

    def _maximise(self, structure: ModelStructure, orders: Orders, search: MaximumSearch) -> Candidate | None:
        """Build a model's likelihood and search it. Return None if the model cannot be fitted."""
        design = self._white_noise_design(structure)
        if design is None:
            return None
        specification = self._specify(structure, orders, design.observations)
        if design.nobs <= len(specification.free_names):
            return None

        self._report_progress(str(specification))
        likelihood = Likelihood(replace(design, specification=specification))
        maxima = search(likelihood)
        if not maxima:
            return None

        sigma2 = likelihood.split(maxima[0].point).sigma2
        leaves_noise = sigma2 > EXACT_FIT
        return Candidate(structure, orders, likelihood, maxima) if leaves_noise else None
