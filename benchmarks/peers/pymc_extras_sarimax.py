"""pymc-extras' side of benchmarks/sampling.py: ARMA(2,1) with its faster, "convergent" filter."""

import numpy as np
import pymc as pm
from pymc_extras.statespace import BayesianSARIMAX
from serve import serve


def build(y, params):
    state_space = BayesianSARIMAX(order=(2, 0, 1), filter_type="convergent", verbose=False)
    with pm.Model(coords=state_space.coords) as model:
        # Priors on the region, like ours.
        partials = pm.Uniform("partials", -1, 1, shape=2)
        ar = pm.math.stack([partials[0] * (1 - partials[1]), partials[1]])
        pm.Deterministic("ar_params", ar, dims=state_space.param_dims["ar_params"])
        pm.Uniform("ma_params", -1, 1, dims=state_space.param_dims["ma_params"])
        pm.HalfNormal("sigma_state", 2)
        state_space.build_statespace_graph(y[:, None])
    values = {"partials": [params["ar1"] / (1 - params["ar2"]), params["ar2"]], "ma_params": [params["ma1"]]}
    return model, {name: np.array(value) for name, value in (values | {"sigma_state": params["sigma2"] ** 0.5}).items()}


serve(build)
