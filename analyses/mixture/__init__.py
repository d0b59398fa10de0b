"""The forecasts of an analysis, which average over models, their parameters, the noise and future outliers.

Start at `build_mixture` in `weights.py`.

- `alternatives.py`: the models that the search compared, weighted by their modified BICs.
- `simple_models.py`: three standard models of forecasting, two of them fitted to the recent past alone.
- `recent_errors.py`: how well a model has forecast lately, and how large its next errors will be.
- `weights.py`: the weights of all those models, and the draws of their parameters.
- `component.py`: one model with its draws, and its forecasts on its own scale.
- `data_scale.py`: the way from that scale to the data's, within the bounds.
- `forecasts.py`: the mixture's forecasts and simulated paths.
- `storage.py`: the mixture as JSON.
"""

from .forecasts import ForecastMixture
from .storage import decode_mixture, encode_mixture
from .weights import build_mixture

__all__ = ["ForecastMixture", "build_mixture", "decode_mixture", "encode_mixture"]
