"""From a file of any kind to a table of named columns, and the numbers in them."""

from .missing import without_codes
from .options import Options, as_conditions, as_marks, listed, plain
from .periods import YEAR, as_period, months_in, run_across
from .sources import Source, label, plainly_typed
from .table import Table, load_table

__all__ = [
    "YEAR",
    "Options",
    "Source",
    "Table",
    "as_conditions",
    "as_marks",
    "as_period",
    "label",
    "listed",
    "load_table",
    "months_in",
    "plain",
    "plainly_typed",
    "run_across",
    "without_codes",
]
