"""Fitting many series, on local cores or a Dask cluster.

The series are divided into *chunks*. A worker fits the series of one chunk, and returns a row of results for each.

- `run.py` holds `fit_many`, and drives a batch from its input to its rows.
- `settings.py` checks what is to be done to each series, and lists the columns of the results.
- `inputs.py` splits a table in memory into series, and `parquet.py` divides Parquet data among the workers.
- `cleaning.py` deals with the codes, repeated times and empty end of each series from a file.
- `fitting.py` is what a worker does with a chunk.
- `workers.py` sends chunks to the workers, and recovers when one dies.
- `results_file.py` writes the command line's CSV file, from which an interrupted batch resumes.
"""

from .results_file import as_csv_cell, open_results_file
from .run import fit_many, run_batch
from .settings import make_settings
from .workers import WORKERS_KEEP_DYING

__all__ = ["WORKERS_KEEP_DYING", "as_csv_cell", "fit_many", "make_settings", "open_results_file", "run_batch"]
