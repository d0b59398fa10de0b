"""One side of benchmarks/sampling.py, in either environment. It samples a series, or times the last one's density."""

import json
import sys
import time
import timeit

import numpy as np

BURST = 0.05  # seconds


def density_timer(model, tree) -> timeit.Timer:
    """For the log-density with its gradient, as PyMC's own NUTS calls it, at the posterior's median.

    The initial point would flatter both sides: its coefficients are zero, so a filter settles at once.
    """
    from pymc.blocking import DictToArrayBijection
    from pymc.initial_point import make_initial_point_fn

    medians = {rv: tree["posterior"][rv.name].median(["chain", "draw"]).to_numpy() for rv in model.free_RVs}
    position = DictToArrayBijection.map(make_initial_point_fn(model=model, overrides=medians)(0)).data
    wrapper = model.logp_dlogp_function(ravel_inputs=True)
    wrapper.set_extra_values({})
    function = wrapper._pytensor_function
    function.trust_input = True
    function(position)
    return timeit.Timer(lambda: function(position))


def serve(sample) -> None:
    """`sample(y)` gives a function that makes the model, the draws, the least ESS, and the sampler's own seconds."""
    timer = None
    for line in sys.stdin:
        if values := json.loads(line):
            start = time.perf_counter()
            model, tree, effective, own = sample(np.array(values))
            elapsed = time.perf_counter() - start
            timer, result = density_timer(model(), tree), {"call": elapsed, "rate": effective / (own or elapsed)}
        else:
            calls = max(1, round(BURST * 20 / timer.timeit(20)))
            result = 1e6 * timer.timeit(calls) / calls
        print("RESULT", json.dumps(result), flush=True)
