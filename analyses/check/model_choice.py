"""What the doubt about the model adds to a cross-check, which by itself takes the model as known."""

from dataclasses import replace

import pandas as pd

from armacheck.analyses.effects import AVERAGED, Effects, neighbour_findings
from armacheck.mle.fit import Fit

from .verdict import Judgement


def for_given_model(judgement: Judgement, fit: Fit, seed: int) -> Judgement:
    """Add the finding `model_sensitive` if a regressor's interval would change much under the neighbouring models."""
    return replace(judgement, findings=judgement.findings + neighbour_findings(fit, judgement.intervals, seed))


def for_chosen_model(judgement: Judgement, effects: Effects) -> Judgement:
    """Give the user's coefficients the intervals that allow for the choice of the model, and add their findings."""
    if not effects.has_regressors:
        return judgement

    averaged = effects.table[["estimate", "lower", "upper"]].assign(method=AVERAGED)
    others = judgement.intervals.drop(averaged.index)
    intervals = pd.concat([others, averaged]).loc[judgement.intervals.index]

    findings = judgement.findings + effects.findings
    if effects.given.order:
        findings += neighbour_findings(effects.fit, averaged, effects.seed)
    return replace(judgement, intervals=intervals, findings=findings)
