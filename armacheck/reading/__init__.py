"""Reading series from the files that people have."""

from .series import read_series, read_table

__all__ = ["read_series", "read_table"]
