"""The sampled models of the errors as JSON content, so that a saved analysis keeps its effects in later releases."""

from dataclasses import asdict
from typing import Any

import numpy as np

from armacheck.models.data import Observations
from armacheck.models.storage import decode_model, encode_model
from armacheck.models.terms import Term

from .average import ModelAverage, ModelGroup
from .regression import Models, Regression


def encode_average(average: ModelAverage) -> list[dict[str, Any]]:
    """Return one dictionary for each group of models. The series is left out, since it is saved with the fit."""
    groups = []
    for group in average.groups:
        content = {name: values.tolist() for name, values in group.models._asdict().items()}
        content["optional_terms"] = [asdict(term) for term in group.regression.optional_terms]
        groups.append(encode_model(group.regression.design) | content)
    return groups


def decode_average(content: list[dict[str, Any]], observations: Observations) -> ModelAverage:
    """Rebuild the average that `encode_average` described, for the series in `observations`."""
    groups = []
    for saved in content:
        optional_terms = tuple(Term(**fields) for fields in saved["optional_terms"])
        regression = Regression(decode_model(saved, observations), optional_terms)
        models = Models(*(np.array(saved[name]) for name in Models._fields))
        groups.append(ModelGroup(regression, models))
    return ModelAverage(tuple(groups))
