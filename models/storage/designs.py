"""A model with its data as plain JSON, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np

from armacheck.models.data import Design, Observations, build_design
from armacheck.models.process import specify
from armacheck.models.terms import Term
from armacheck.support.files import decode_index, encode_index


def encode_design(design: Design) -> dict[str, Any]:
    observations = design.observations
    data = {
        "name": observations.name,
        "note": observations.note,
        "index": encode_index(observations.index),
        "values": _with_nulls(observations.values),
        "exog": _with_nulls(observations.with_terms(()).exog.T),
        "columns": observations.columns,
    }
    return encode_model(design) | {"data": data}


def encode_model(design: Design) -> dict[str, Any]:
    model = asdict(design.specification) | {"fixed": design.specification.fixed_values}
    return {"model": model, "terms": [asdict(term) for term in design.observations.terms]}


def decode_model(content: dict[str, Any], observations: Observations) -> Design:
    specification = specify(**content["model"] | {"regressors": tuple(content["model"]["regressors"])})
    return build_design(specification, observations.with_terms([Term(**fields) for fields in content["terms"]]))


def decode_design(content: dict[str, Any]) -> Design:
    model, data = content["model"], content["data"]
    values = np.array(data["values"], dtype=float)
    exog = np.array(data["exog"], dtype=float).reshape(-1, values.size).T
    index, names = decode_index(data["index"]), tuple(model["regressors"][: exog.shape[1]])
    observations = Observations(values, exog, index, data["name"], names, data["note"], tuple(data["columns"]))
    return decode_model(content, observations)


def _with_nulls(values: np.ndarray) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()
