"""One side of benchmarks/sampling.py, in either environment. It builds a model, or times the last one's density."""

import json
import sys
import timeit

import numpy as np

BURST = 0.05  # seconds


def density_timer(model, values) -> timeit.Timer:
    """For the log-density with its gradient, as PyMC's own NUTS calls it."""
    from pymc.blocking import DictToArrayBijection
    from pymc.initial_point import make_initial_point_fn

    position = DictToArrayBijection.map(make_initial_point_fn(model=model, overrides=values)(0)).data
    wrapper = model.logp_dlogp_function(ravel_inputs=True)
    wrapper.set_extra_values({})
    function = wrapper._pytensor_function
    function.trust_input = True
    function(position)
    return timeit.Timer(lambda: function(position))


def serve(build) -> None:
    """`build(y, params)` gives the model, and its free variables' values at those parameters."""
    timer, result = None, None
    for line in sys.stdin:
        if question := json.loads(line):
            timer = density_timer(*build(np.array(question[0]), question[1]))
        else:
            calls = max(1, round(BURST * 20 / timer.timeit(20)))
            result = 1e6 * timer.timeit(calls) / calls
        print("RESULT", json.dumps(result), flush=True)
