"""From the model's compiled density to draws, and whether they can be believed."""

from .density import Density
from .health import Health, ess, r_hat
from .modes import find_modes
from .nuts import Run, sample_nuts
from .smc import sample_smc

__all__ = ["Density", "Health", "Run", "ess", "find_modes", "r_hat", "sample_nuts", "sample_smc"]
