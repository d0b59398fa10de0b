"""Many series, on local cores or a Dask cluster."""

from .ledger import as_cell, open_ledger
from .recipe import make_recipe
from .run import fit_many, run
from .workers import DIED

__all__ = ["DIED", "as_cell", "fit_many", "make_recipe", "open_ledger", "run"]
