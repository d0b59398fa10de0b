"""Converting a forecast mixture to and from keys of an analysis' JSON document.

    components   for each model, the keys of `encode_model`, and the other fields of its `Component`
    bounds       the lower and the upper bound, each of which may be null
    is_whole     whether the forecasts are rounded
    seed         the seed of the analysis

Format 2 has no first_row, season_scales or is_whole. In place of bounds it has is_positive, which stands for a lower
bound of 0. In place of recurring_terms it has events, which says how many of a model's last terms may occur again.
"""

from typing import Any

import numpy as np

from armacheck.analyses.candidates import with_value_in_rows
from armacheck.models.data import Observations
from armacheck.models.storage import decode_model, encode_model

from .component import Component
from .forecasts import ForecastMixture


def encode_mixture(mixture: ForecastMixture) -> dict[str, Any]:
    """Return the mixture's keys. The series is not among them, since it is saved once, with the fit."""
    components = []
    for component in mixture.components:
        fields = {
            "draws": component.draws.tolist(),
            "recurring_terms": component.recurring_terms,
            "first_row": component.first_row,
            "season_scales": component.season_scales,
        }
        components.append(encode_model(component.design) | fields)
    return {"components": components, "bounds": mixture.bounds, "is_whole": mixture.is_whole, "seed": mixture.seed}


def decode_mixture(content: dict[str, Any], observations: Observations) -> ForecastMixture:
    """Rebuild a mixture for this series from the keys that `encode_mixture` returned."""
    components = [_decode_component(saved, observations) for saved in content["components"]]
    lower, upper = content.get("bounds", (0.0 if content.get("is_positive") else None, None))
    is_whole = content.get("is_whole", False)
    return ForecastMixture(observations, tuple(components), (lower, upper), is_whole, content["seed"])


def _decode_component(saved: dict[str, Any], observations: Observations) -> Component:
    """Rebuild one model of the mixture, and join it to its rows of the series."""
    first_row = saved.get("first_row", 0)
    design = decode_model(saved, with_value_in_rows(observations, slice(first_row), np.nan))

    last_terms_first = range(len(saved["terms"]))[::-1]
    recurring_terms = last_terms_first[: saved["events"]] if "events" in saved else saved["recurring_terms"]
    season_scales = saved.get("season_scales", [1.0])
    return Component(design, np.array(saved["draws"]), tuple(recurring_terms), first_row, tuple(season_scales))
