"""The samplers, which turn the posterior's log-density into draws, and the diagnostics of those draws.

Two coordinate systems appear throughout. A *position* is a vector on the samplers' unconstrained scale (see
`density.py`). A *point* is a vector of the free parameters in the standardised units of the `Likelihood`.

- `strategy.py`: which sampler a posterior gets, and what is tried next if it fails. Start here.
- `density.py`: the log-density of a position, and its gradient.
- `modes.py`: the posterior's modes, with a Laplace approximation at each.
- `mixture.py`: the proposal distribution, a mixture of multivariate Student t distributions.
- `importance.py`: importance sampling from that proposal.
- `adaptation.py`: fitting the proposal to the posterior, by population Monte Carlo.
- `nuts.py` and `nutpie_model.py`: the No-U-Turn Sampler (NUTS), by nutpie.
- `independence.py` and `independence_kernel.py`: independence Metropolis, alternating with Hamiltonian Monte Carlo.
- `smc.py`: sequential Monte Carlo (SMC), by PyMC.
- `diagnostics.py`: R-hat, effective sample sizes, and the limits that a run must meet.
- `chains.py`: the records that the samplers take and return.
"""

from .chains import Run, SamplerOverrides, SamplingRequest, available_cores, on_one_core
from .density import Density
from .diagnostics import ChainDiagnostics, diagnose_chains, ess, r_hat
from .importance import systematic_resample
from .smc import sample_smc, silencing_pymc
from .strategy import importance_resample, sample_chains, sampling_once

__all__ = [
    "ChainDiagnostics",
    "Density",
    "Run",
    "SamplerOverrides",
    "SamplingRequest",
    "available_cores",
    "diagnose_chains",
    "ess",
    "importance_resample",
    "on_one_core",
    "r_hat",
    "sample_chains",
    "sample_smc",
    "sampling_once",
    "silencing_pymc",
    "systematic_resample",
]
