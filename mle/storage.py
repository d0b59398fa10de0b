"""Converting a fit to and from the content of a JSON document.

Every number is saved in the data's units, so that a file does not depend on the coordinates that the search uses. The
Hessian is not saved: it is computed again when the fit is loaded.

Besides the keys of `encode_design`, the content has:

    maxima        the local maxima, best first, each with its params, loglik and converged
    optimizer     the name of the optimiser
    start         the starting value that led to the best maximum, which `Fit.trace` needs; or null
    appended      the sample with the observations from `Fit.append`; or null
    order_table   the models that `select_order` compared, as a list for each column; or null
    searched      the fields of `Searched`; formats 1 and 2 lack it
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.storage import decode_design, encode_design
from armacheck.support.basics import Vector

from .checks import Searched
from .objectives import Likelihood, concentrate
from .record import FitRecord
from .search import Estimate, LocalMaximum, information_and_inverse


def encode_fit(record: FitRecord) -> dict[str, Any]:
    """Return the content of a fit's JSON document."""
    estimate = record.estimate
    return encode_design(estimate.design) | {
        "maxima": _encode_maxima(estimate),
        "optimizer": estimate.optimizer,
        "start": _encode_start(estimate),
        "appended": None if record.appended is None else encode_design(record.appended),
        "order_table": _encode_order_table(record.order_table),
        "searched": asdict(record.searched),
    }


def decode_fit(content: dict[str, Any]) -> FitRecord:
    """Rebuild a fit from the content of its JSON document."""
    likelihood = Likelihood(decode_design(content))
    start = _decode_start(likelihood, content["start"])
    params_by_maximum = [likelihood.design.specification.to_vector(saved["params"]) for saved in content["maxima"]]

    maxima: list[LocalMaximum] = []
    for params, saved in zip(params_by_maximum, content["maxima"], strict=True):
        origin = None if maxima else start  # Only the best maximum, which comes first, has a saved start.
        maxima.append(LocalMaximum(likelihood.to_point(params), saved["loglik"], saved["converged"], origin))

    with np.errstate(all="ignore"):
        information, inverse_information = information_and_inverse(likelihood, maxima[0].point)
    estimate = Estimate(likelihood, tuple(maxima), information, inverse_information, content["optimizer"])
    # Set the cached property to the saved values, since a change of units and back would alter their last digits.
    vars(estimate)["params"] = params_by_maximum[0]

    order_table = _decode_order_table(content["order_table"])
    appended = decode_design(content["appended"]) if content["appended"] else None
    searched = Searched(**content.get("searched", {"orders": order_table is not None}))
    return FitRecord(estimate, appended, order_table, searched)


def _encode_maxima(estimate: Estimate) -> list[dict[str, Any]]:
    """Return the parameters by name, the log-likelihood and the convergence of each local maximum."""
    names = estimate.design.specification.names
    encoded = []
    for rank, maximum in enumerate(estimate.maxima):
        params = estimate.params if rank == 0 else estimate.likelihood.to_params(maximum.point)
        params_by_name = dict(zip(names, params.tolist(), strict=True))
        encoded.append({"params": params_by_name, "loglik": maximum.loglik, "converged": bool(maximum.converged)})
    return encoded


def _encode_start(estimate: Estimate) -> dict[str, Any] | None:
    """Return the ARMA coefficients, Box-Cox power and rates from which the search reached the best maximum."""
    start_position = estimate.maxima[0].origin
    if start_position is None:
        return None
    start_point = concentrate(estimate.likelihood).to_point(start_position)
    _, coefficients, _, power, rates = estimate.likelihood.split(start_point)
    return {"coefficients": coefficients.tolist(), "lambda": power, "rates": rates.tolist()}


def _decode_start(likelihood: Likelihood, saved: dict[str, Any] | None) -> Vector | None:
    """Convert a saved starting value to a position of the `ConcentratedLikelihood`."""
    if not saved:
        return None
    concentrated = concentrate(likelihood)
    angles = concentrated.coordinates.to_angles(np.array([saved["coefficients"]]))[0]
    return concentrated.position(angles, saved["lambda"], np.array(saved.get("rates", [])))


def _encode_order_table(table: pd.DataFrame | None) -> Any:
    """Return the columns of the table as lists. JSON has no infinity, so an infinite AICc becomes null."""
    if table is None:
        return None
    return table.replace({np.inf: None}).to_dict("list")


def _decode_order_table(columns: dict[str, list[Any]] | None) -> pd.DataFrame | None:
    """Rebuild the table from its columns, in which a null AICc stands for infinity."""
    if not columns:
        return None
    return pd.DataFrame(columns).astype({"aicc": float}).fillna({"aicc": np.inf})
