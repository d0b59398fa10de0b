"""Draws that another sampler made: reading them, and testing that they come from the model's posterior.

`posterior/from_tree.py` joins these steps.

- `reading.py`: the parameters and the sampler's statistics, from ArviZ's `DataTree`.
- `support.py`: the draws at which the posterior has no density.
- `mismatch.py`: the comparison with draws that are known to come from the posterior.
- `origin.py`: which sampler made a posterior's draws, and what to try if it failed.
"""

from .mismatch import WRONG_POSTERIOR, describe_mismatches
from .origin import (
    Origin,
    advice_on_failure,
    advice_on_mismatch,
    describe_sampler,
    identify_origin,
    is_external,
    is_mismatched,
)
from .reading import divergent_fraction, read_parameters, read_statistics
from .support import describe_impossible_draws, require_possible_draws, undo_rounding

__all__ = [
    "WRONG_POSTERIOR",
    "Origin",
    "advice_on_failure",
    "advice_on_mismatch",
    "describe_impossible_draws",
    "describe_mismatches",
    "describe_sampler",
    "divergent_fraction",
    "identify_origin",
    "is_external",
    "is_mismatched",
    "read_parameters",
    "read_statistics",
    "require_possible_draws",
    "undo_rounding",
]
