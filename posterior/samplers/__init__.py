"""From the model's compiled density to draws, and whether they can be believed."""

from .chains import Run, SamplerOverrides, on_one_core
from .density import Density
from .health import Health, ess, r_hat
from .smc import sample_smc
from .strategy import resample, sample_chains

__all__ = [
    "Density",
    "Health",
    "Run",
    "SamplerOverrides",
    "ess",
    "on_one_core",
    "r_hat",
    "resample",
    "sample_chains",
    "sample_smc",
]
