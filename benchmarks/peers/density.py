"""Times any PyMC model in the same way, in either environment."""

import time
import timeit

from pymc.blocking import DictToArrayBijection
from pymc.initial_point import make_initial_point_fn

WINDOW, BURST = 30.0, 0.05  # seconds


def microseconds(model, tree) -> float:
    """One call of the log-density with its gradient, as PyMC's own NUTS makes it, at the posterior's median.

    The initial point would flatter both sides: its coefficients are zero, so a filter settles at once.
    """
    medians = {rv: tree["posterior"][rv.name].median(["chain", "draw"]).to_numpy() for rv in model.free_RVs}
    position = DictToArrayBijection.map(make_initial_point_fn(model=model, overrides=medians)(0)).data
    wrapper = model.logp_dlogp_function(ravel_inputs=True)
    wrapper.set_extra_values({})
    function = wrapper._pytensor_function
    function.trust_input = True
    function(position)
    # A shared machine's speed drifts, so each side gets the same time in which to show its best burst.
    timer, best, end = timeit.Timer(lambda: function(position)), float("inf"), time.monotonic() + WINDOW
    calls = max(1, round(BURST * 100 / timer.timeit(100)))
    while time.monotonic() < end:
        best = min(best, timer.timeit(calls) / calls)
    return 1e6 * best
