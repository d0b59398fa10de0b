"""A fit as a JSON document. All is in the data's units, so that files do not depend on internal coordinates."""

from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.storage import decode_design, encode_design

from .objectives import Likelihood, concentrate, invert
from .record import FitRecord
from .search import Estimate, LocalMaximum


def encode_fit(record: FitRecord) -> dict[str, Any]:
    estimate, order_table = record.estimate, record.order_table
    likelihood, names = estimate.likelihood, estimate.design.specification.names
    maxima = [
        {
            "params": dict(zip(names, likelihood.to_params(each.point).tolist(), strict=True)),
            "loglik": each.loglik,
            "converged": bool(each.converged),
        }
        for each in estimate.maxima
    ]
    maxima[0]["params"] = dict(zip(names, estimate.params.tolist(), strict=True))
    origin = estimate.maxima[0].origin
    start = None if origin is None else likelihood.split(concentrate(likelihood).to_point(origin))
    return encode_design(estimate.design) | {
        "maxima": maxima,
        "optimizer": estimate.optimizer,
        "start": start and {"coefficients": start[1].tolist(), "lambda": start[3]},
        "appended": record.appended and encode_design(record.appended),
        # JSON has no infinity, which is what AICc is for the shortest series.
        "order_table": None if order_table is None else order_table.replace({np.inf: None}).to_dict("list"),
    }


def decode_fit(content: dict[str, Any]) -> FitRecord:
    likelihood, origin = Likelihood(decode_design(content)), None
    if start := content["start"]:
        concentrated = concentrate(likelihood)
        origin = concentrated.position(
            concentrated.coordinates.locate(np.array([start["coefficients"]]))[0], start["lambda"]
        )
    params = [likelihood.design.specification.to_vector(each["params"]) for each in content["maxima"]]
    maxima = tuple(
        LocalMaximum(likelihood.to_point(values), each["loglik"], each["converged"], None if number else origin)
        for number, (values, each) in enumerate(zip(params, content["maxima"], strict=True))
    )
    with np.errstate(all="ignore"):
        curvature = likelihood.information(maxima[0].point)
    estimate = Estimate(likelihood, maxima, curvature, invert(curvature), content["optimizer"])
    vars(estimate)["params"] = params[0]  # To the last digit, which a change of units and back would not keep.
    table = content["order_table"] and pd.DataFrame(content["order_table"]).astype({"aicc": float}).fillna(
        {"aicc": np.inf}
    )
    return FitRecord(estimate, content["appended"] and decode_design(content["appended"]), table)
