"""Order selection: the candidate models of a series, and the choice among them by an information criterion.

- `candidates.py`: `Orders`, `ModelStructure` and `Candidate`, the records that describe a model under comparison.
- `fit_cache.py`: `FitCache`, which fits each candidate of a series once. `select_order` and `analyze` both use it.
- `differencing.py`: how many differences `select_order` takes, by the KPSS test and the strength of the season.
- `grid_search.py`: the search over orders behind `select_order`.
- `unit_roots.py`: the public ADF and KPSS tests.

`analyze` compares candidates by another criterion, and makes more decisions. Those are in `analyses/automatic`.
"""

from .candidates import Candidate, ModelStructure, Orders
from .fit_cache import FitCache
from .grid_search import SelectionOptions, search_orders
from .unit_roots import unit_root_tests

__all__ = [
    "Candidate",
    "FitCache",
    "ModelStructure",
    "Orders",
    "SelectionOptions",
    "search_orders",
    "unit_root_tests",
]
