"""Times any PyMC model in the same way, in either environment."""

import timeit

from pymc.blocking import DictToArrayBijection
from pymc.initial_point import make_initial_point_fn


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
    return 1e6 * min(timeit.repeat(lambda: function(position), number=500, repeat=15)) / 500
