"""Whether to take logs, which help when the fluctuations of a series grow with its level.

A pilot model makes the first decision. The model that is then chosen can overturn it, once.
"""

from dataclasses import dataclass, replace

from armacheck.analyses.candidates import Fitter
from armacheck.mle.search import maximise
from armacheck.mle.selection import Candidate, ModelStructure

from .orders import fit_pilot
from .season import seasonal_alternatives

# Two values of the Box-Cox power.
LOGS = 0.0
LINEAR = 1.0


@dataclass(frozen=True)
class TransformSettings:
    """The margins of the decision about logs, in units of the modified BIC.

    Attributes:
        min_gain: Logs are taken if they gain more than this under the pilot model.
        reversal_margin: The decision is reversed if the gain under the chosen model is on the other side of
            `min_gain` by more than this.
    """

    min_gain: float = 1.0
    reversal_margin: float = 4.0


TRANSFORM = TransformSettings()


@dataclass(frozen=True)
class Transform:
    """The transform of an analysis' candidates, with the evidence for it.

    A gain is how much logs lower the modified BIC. It is None where logs and no transform were not compared.

    Attributes:
        boxcox: The Box-Cox power: 0 for logs, or None for no transform.
        pilot_gain: The gain under the pilot model.
        chosen_model_gain: The gain under the model that was chosen after the first decision.
        was_reversed: Whether that model overturned the first decision.
    """

    boxcox: float | None
    pilot_gain: float | None = None
    chosen_model_gain: float | None = None
    was_reversed: bool = False


def choose_transform(fitter: Fitter) -> Transform:
    """Return the user's transform, or else the one that a pilot model favours.

    If the user asked for the power to be estimated, the candidates are compared at the pilot model's estimate.
    """
    requested = fitter.problem.options.boxcox
    if not isinstance(requested, str):
        return Transform(requested)

    if requested == "mle":
        pilot = _fit_transform_pilot(fitter, LINEAR)
        if pilot is None:
            return Transform(LINEAR)
        estimate = maximise(pilot.design.with_specification(boxcox="mle"))
        return Transform(float(estimate.params[-1]))  # The power is the last parameter.

    pilot = _fit_transform_pilot(fitter, None)
    gain = None if pilot is None else _gain_of_logs(fitter, pilot)
    takes_logs = gain is not None and gain > TRANSFORM.min_gain
    return Transform(LOGS if takes_logs else None, pilot_gain=gain)


def reconsider_transform(fitter: Fitter, transform: Transform, chosen: Candidate) -> Transform:
    """Compare logs with no transform again under the chosen model, and reverse a decision that it clearly opposes."""
    if transform.pilot_gain is None:
        return transform
    gain = _gain_of_logs(fitter, chosen)
    if gain is None:
        return transform

    has_logs = transform.boxcox is not None
    evidence_against = TRANSFORM.min_gain - gain if has_logs else gain - TRANSFORM.min_gain
    if evidence_against > TRANSFORM.reversal_margin:
        return replace(transform, boxcox=None if has_logs else LOGS, chosen_model_gain=gain, was_reversed=True)
    return replace(transform, chosen_model_gain=gain)


def _fit_transform_pilot(fitter: Fitter, boxcox: float | None) -> Candidate | None:
    """Fit the first pilot model that the data allow, with a seasonal difference if possible."""
    structures = seasonal_alternatives(ModelStructure(boxcox=boxcox), fitter.problem)
    for structure in sorted(structures, key=lambda structure: -structure.seasonal_d):
        pilot = fit_pilot(fitter, structure)
        if pilot is not None:
            return pilot
    return None


def _gain_of_logs(fitter: Fitter, candidate: Candidate) -> float | None:
    """Return how much logs lower the modified BIC of the candidate's model, or None if either fit is impossible."""
    untransformed = fitter.fit(replace(candidate.structure, boxcox=None), candidate.orders, start_from=candidate)
    logged = fitter.fit(replace(candidate.structure, boxcox=LOGS), candidate.orders, start_from=candidate)
    if untransformed is None or logged is None:
        return None
    return fitter.bic(untransformed) - fitter.bic(logged)
