"""The whole analysis of a series: the result that users hold."""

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

from .crosscheck import CrossCheck, cross_check, judgement_of
from .cycle import SCORE, Decision
from .mixture import Component, ForecastMixture

CAVEAT = "The intervals of the parameters take the chosen model as given: they do not count the choosing. Forecasts do."


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A model to report, the reasons for it, and forecasts that count the doubt in them. `analyze` makes one."""

    fit: Fit
    """The one model to report."""
    _decisions: tuple[Decision, ...]
    _events: int
    _mixture: ForecastMixture

    @cached_property
    def check(self) -> CrossCheck:
        """The cross-check of `fit`, which is sampled when it is first used."""
        estimate = record_of(self.fit).estimate
        posterior = sample(estimate, Priors(estimate.likelihood, {}), 1000, 4, self._mixture.seed, "nuts")
        return cross_check(self.fit if record_of(self.fit).appended is None else Fit(FitRecord(estimate)), posterior)

    @property
    def decisions(self) -> pd.DataFrame:
        """A row a `step`, with the `choice` and the `evidence` for it."""
        return pd.DataFrame(self._decisions)

    @property
    def outliers(self) -> pd.DataFrame:
        """Those that were found: `time`, `kind`, and `size` with its `std_error`, on the model's scale."""
        observations = record_of(self.fit).design.observations
        events = observations.terms[len(observations.terms) - self._events :]
        names = [term.names[0] for term in events]
        columns = {"time": observations.index[[term.row for term in events]], "kind": [term.kind for term in events]}
        return pd.DataFrame(
            columns | {"size": self.fit.params[names].to_numpy(), "std_error": self.fit.std_errors[names].to_numpy()}
        )

    @property
    def candidates(self) -> pd.DataFrame:
        """A row for each `model` that the forecasts mix, with its `weight`, heaviest first."""
        counts = np.array([len(each.draws) for each in self._mixture.components])
        names = [model_name(each.design) for each in self._mixture.components]
        return pd.DataFrame({"model": names, "weight": counts / counts.sum()})

    @property
    def code(self) -> str:
        """Python that fits the chosen model to `y` (with `exog`, if there was one) and leaves it in `fit`."""
        return f"import armacheck as ac\n\nmodel = {model_source(record_of(self.fit).design)}\nfit = model.fit()\n"

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """As `Fit.forecast`, with a `median`, from a mixture over the `candidates`, their parameters and outliers.

        The median is the better single forecast: the mixture is often skewed.
        """
        return self._mixture.forecast(check_count(steps, "steps", most=MAX_STEPS), exog, check_level(level))

    def forecast_paths(self, steps: int, exog: Any = None, seed: int | None = None) -> pd.DataFrame:
        """Possible futures from that mixture, in columns, by date. `seed` defaults to the analysis' own."""
        generator = np.random.default_rng([self._mixture.seed if seed is None else check_seed(seed), 2])
        return self._mixture.paths(check_count(steps, "steps", most=MAX_STEPS), exog, generator)

    def append(self, new_y: Any, exog: Any = None) -> "Analysis":
        """The same models, weights and draws with later observations, from which it forecasts. As `Fit.append`."""
        fit = self.fit.append(new_y, exog)
        observations = record_of(fit).design.observations
        components = tuple(
            replace(each, design=build_design(old.specification, observations.with_terms(old.observations.terms)))
            for each in self._mixture.components
            for old in [each.design]
        )
        return replace(self, fit=fit, _mixture=replace(self._mixture, components=components))

    def summary(self) -> Summary:
        """The decisions, the model with the intervals to report, and the verdict."""
        checked = self.check.summary()
        steps = [f"{each.step.capitalize()}: {each.choice}. {each.evidence}" for each in self._decisions]
        return replace(checked, lines=["", *steps, SCORE, "", *checked.lines, CAVEAT])

    def to_html(
        self, path: str | os.PathLike[str], *, steps: int | None = None, exog: Any = None, command: str | None = None
    ) -> None:
        """Write the report, from the series to its forecasts. The arguments are those of `CrossCheck.to_html`."""
        from .report import Story, write_report

        story = Story(self.decisions, self.outliers, self.candidates, self.code, SCORE, CAVEAT, self.forecast)
        write_report(self.fit, self.check.posterior, judgement_of(self.check), path, steps, exog, command, story)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON for `armacheck.load`, which then gives the same forecasts. An earlier file survives a failure."""
        mixture = self._mixture
        content = {
            "fit": encode_fit(record_of(self.fit)),
            "decisions": self._decisions,
            "events": self._events,
            "is_positive": mixture.is_positive,
            "seed": mixture.seed,
            "components": [
                encode_model(each.design) | {"draws": each.draws.tolist(), "events": each.events}
                for each in mixture.components
            ],
        }
        with atomic_write(path) as draft:
            draft.write_text(dump_document("analysis", content), encoding="utf-8")

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def decode_analysis(content: dict[str, Any]) -> Analysis:
    record = decode_fit(content["fit"])
    components = tuple(
        Component(decode_model(each, record.design.observations), np.array(each["draws"]), each["events"])
        for each in content["components"]
    )
    decisions = tuple(Decision(*each) for each in content["decisions"])
    return Analysis(
        Fit(record), decisions, content["events"], ForecastMixture(components, content["is_positive"], content["seed"])
    )
