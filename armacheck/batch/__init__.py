"""Many series, on local cores or a Dask cluster."""

from .run import fit_many

__all__ = ["fit_many"]
