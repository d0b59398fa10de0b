"""Reading series from the files that people have."""

from .dates import parse_times
from .options import Options, plain
from .series import naming, read_series, read_table
from .sources import Source
from .table import listed, load_table
from .times import read_times

__all__ = [
    "Options",
    "Source",
    "listed",
    "load_table",
    "naming",
    "parse_times",
    "plain",
    "read_series",
    "read_table",
    "read_times",
]
