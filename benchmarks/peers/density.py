"""Times any PyMC model in the same way, in either environment."""

import timeit

from pymc.blocking import DictToArrayBijection


def microseconds(model) -> float:
    """One call of the log-density with its gradient, as PyMC's own NUTS makes it."""
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    position = DictToArrayBijection.map(model.initial_point()).data
    function(position)
    return 1e6 * min(timeit.repeat(lambda: function(position), number=500, repeat=7)) / 500
