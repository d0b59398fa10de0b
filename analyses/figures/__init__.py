"""The drawing of each figure. Every figure is one function that returns a matplotlib `Figure`.

Users reach these through `armacheck.analyses.plots` and `armacheck.analyses.sampler_plots`. The report uses them too.

- `style`: the colours, sizes and matplotlib settings, and the drawing helpers that the figures share.
- `series`: the series with its outliers, and its correlogram.
- `forecasts`: the fan chart of forecasts.
- `impacts`: the series beside what it would have been without an intervention.
- `estimates`: each parameter's posterior and profile likelihood, pairs of parameters, and the roots.
- `responses`: the impulse response.
- `residual_checks`: the residuals, their autocorrelations and their normal Q-Q plot.
- `chains`: ArviZ's checks of the sampler, and the posterior predictive check.
"""

from . import chains, estimates, forecasts, impacts, residual_checks, responses, series
from .chains import energy, ess, predictive, rank, trace
from .estimates import roots
from .forecasts import Fan
from .residual_checks import acf, qq, residuals
from .style import PANEL_SIZE, WIDE_SIZE, default_lags, drawing_off_screen

__all__ = [
    "PANEL_SIZE",
    "WIDE_SIZE",
    "Fan",
    "acf",
    "chains",
    "default_lags",
    "drawing_off_screen",
    "energy",
    "ess",
    "estimates",
    "forecasts",
    "impacts",
    "predictive",
    "qq",
    "rank",
    "residual_checks",
    "residuals",
    "responses",
    "roots",
    "series",
    "trace",
]
