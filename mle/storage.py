"""A fit as a JSON document. All is in the data's units, so that files do not depend on internal coordinates."""

from typing import Any

import numpy as np
import pandas as pd

from ..models.design import Design
from ..models.files import decode_design, encode_design
from .concentrated import Concentrated
from .curvature import information, invert
from .maximum import Estimate
from .summits import Summit
from .surface import Surface


def encode_fit(estimate: Estimate, extended: Design | None, order_table: pd.DataFrame | None) -> dict[str, Any]:
    surface, names = estimate.surface, estimate.design.specification.names
    maxima = [
        {
            "params": dict(zip(names, surface.to_params(each.point).tolist(), strict=True)),
            "loglik": each.loglik,
            "converged": bool(each.converged),
        }
        for each in estimate.summits
    ]
    maxima[0]["params"] = dict(zip(names, estimate.params.tolist(), strict=True))
    origin = estimate.summits[0].origin
    start = None if origin is None else surface.split(Concentrated(surface).to_point(origin))
    return encode_design(estimate.design) | {
        "maxima": maxima,
        "optimizer": estimate.optimizer,
        "start": start and {"coefficients": start[1].tolist(), "lambda": start[3]},
        "appended": extended and encode_design(extended),
        # JSON has no infinity, which is what AICc is for the shortest series.
        "order_table": None if order_table is None else order_table.replace({np.inf: None}).to_dict("list"),
    }


def decode_fit(content: dict[str, Any]) -> tuple[Estimate, Design | None, pd.DataFrame | None]:
    surface, origin = Surface(decode_design(content)), None
    if start := content["start"]:
        problem = Concentrated(surface)
        origin = problem.position(problem.terrain.locate(np.array([start["coefficients"]]))[0], start["lambda"])
    params = [surface.design.specification.to_vector(each["params"]) for each in content["maxima"]]
    summits = tuple(
        Summit(surface.to_point(values), each["loglik"], each["converged"], None if number else origin)
        for number, (values, each) in enumerate(zip(params, content["maxima"], strict=True))
    )
    with np.errstate(all="ignore"):
        curvature = information(surface.value_and_gradient, summits[0].point, surface.scales(summits[0].point))
    estimate = Estimate(surface, summits, curvature, invert(curvature), content["optimizer"])
    vars(estimate)["params"] = params[0]  # To the last digit, which a change of units and back would not keep.
    table = content["order_table"] and pd.DataFrame(content["order_table"]).astype({"aicc": float}).fillna(
        {"aicc": np.inf}
    )
    return estimate, content["appended"] and decode_design(content["appended"]), table
