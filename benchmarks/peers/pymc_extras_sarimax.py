"""pymc-extras' side of benchmarks/sampling.py: ARMA(2,1) with its faster, "convergent" filter."""

import arviz as az
import pymc as pm
from pymc_extras.statespace import BayesianSARIMAX
from serve import serve


def sample(y):
    state_space = BayesianSARIMAX(order=(2, 0, 1), filter_type="convergent", verbose=False)
    with pm.Model(coords=state_space.coords) as model:
        # Priors on the region, like ours. Under plain normal ones its chains stick in several modes.
        partials = pm.Uniform("partials", -1, 1, shape=2)
        ar = pm.math.stack([partials[0] * (1 - partials[1]), partials[1]])
        pm.Deterministic("ar_params", ar, dims=state_space.param_dims["ar_params"])
        pm.Uniform("ma_params", -1, 1, dims=state_space.param_dims["ma_params"])
        pm.HalfNormal("sigma_state", 2)
        state_space.build_statespace_graph(y[:, None])
        tree = pm.sample(250, tune=400, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    effective = az.ess(tree, var_names=["ar_params", "ma_params", "sigma_state"]).to_dataset().min().to_array().min()
    return lambda: model, tree, float(effective), tree["posterior"].attrs["sampling_time"]


serve(sample)
