"""Conversion of a model and its data to a dictionary that JSON can hold, and back.

Only what the user gave is saved. The differenced and standardised arrays of a `Design` are computed again on loading.
The dictionary has three keys:

- "model": the fields of the `Specification`.
- "terms": the fields of each `Term`.
- "data": the series, its labels and their `Anchor`, and the regressors other than the terms. A missing value is null.
"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from armacheck.models.data import Design, Observations, build_design
from armacheck.models.process import specify
from armacheck.models.terms import Term
from armacheck.support.dates import Anchor
from armacheck.support.files import decode_index, encode_index


def encode_design(design: Design) -> dict[str, Any]:
    """Return the keys "model", "terms" and "data", from which `decode_design` rebuilds the design."""
    observations = design.observations
    user_regressors = observations.user_regressors
    data = {
        "name": observations.name,
        "note": observations.note,
        "index": encode_index(observations.index),
        "anchor": None if observations.anchor is None else asdict(observations.anchor),
        "values": _to_lists_with_nulls(observations.values),
        "exog": _to_lists_with_nulls(user_regressors.values.T),
        "exog_names": user_regressors.names,
        "columns": observations.columns,
    }
    return encode_model(design) | {"data": data}


def encode_model(design: Design) -> dict[str, Any]:
    """Return only the keys "model" and "terms", for a file in which several models share one series."""
    model = asdict(design.specification)
    model["fixed"] = design.specification.fixed_values
    terms = [asdict(term) for term in design.observations.terms]
    return {"model": model, "terms": terms}


def decode_design(content: dict[str, Any]) -> Design:
    """Rebuild a design from the dictionary that `encode_design` returned."""
    data = content["data"]
    values = np.array(data["values"], dtype=float)
    exog = np.array(data["exog"], dtype=float).reshape(-1, values.size).T

    # Before format version 3, the names were saved only as the model's first regressors. The others are its terms'.
    exog_names = data.get("exog_names", content["model"]["regressors"][: exog.shape[1]])
    observations = Observations(
        values=values,
        exog=exog,
        index=decode_index(data["index"]),
        name=data["name"],
        regressors=tuple(exog_names),
        note=data["note"],
        columns=tuple(data["columns"]),
        anchor=_decode_anchor(data),
    )
    return decode_model(content, observations)


def decode_model(content: dict[str, Any], observations: Observations) -> Design:
    """Rebuild the model that `encode_model` described, and join it to these observations."""
    # JSON has turned the tuples of names into lists, which cannot be hashed. Older formats have no rates.
    model = content["model"]
    arguments = model | {"regressors": tuple(model["regressors"]), "rates": tuple(model.get("rates", ()))}
    specification = specify(**arguments)
    terms = [_decode_term(fields) for fields in content["terms"]]
    return build_design(specification, observations.with_terms(terms))


def _decode_term(fields: dict[str, Any]) -> Term:
    """Rebuild a term. JSON has turned the tuples that hold its holidays into lists, which cannot be hashed."""
    term = Term(**fields)
    if term.holidays is None:
        return term
    return replace(term, holidays=tuple((name, tuple(days)) for name, days in term.holidays))


def _decode_anchor(data: dict[str, Any]) -> Anchor | None:
    """Rebuild the saved anchor. Format versions 1 and 2 have none, so their rows keep the days that they had then."""
    fields = data.get("anchor")
    return None if fields is None else Anchor(**fields)


def _to_lists_with_nulls(values: np.ndarray) -> Any:
    """Return an array as nested lists with None in place of NaN, which JSON cannot hold."""
    return np.where(np.isnan(values), np.array(None), values).tolist()
