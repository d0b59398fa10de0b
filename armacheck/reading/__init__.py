"""Reading series from the files that people have."""

from .labels import has_value
from .many import LONG, read_many, require_long
from .series import read_series, read_table

__all__ = ["LONG", "has_value", "read_many", "read_series", "read_table", "require_long"]
