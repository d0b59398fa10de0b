"""What every other folder uses: the two errors, array types, and checks on arguments."""

from .arguments import check_choice, check_count, check_level, check_seed
from .arrays import Integers, Mask, Matrix, Numbers, Stack, Vector, functions_for
from .cache import choose_cache_folder
from .cores import usable_cores
from .errors import DataError, ModelError
from .progress import PATIENCE, console, working

__all__ = [
    "PATIENCE",
    "DataError",
    "Integers",
    "Mask",
    "Matrix",
    "ModelError",
    "Numbers",
    "Stack",
    "Vector",
    "check_choice",
    "check_count",
    "check_level",
    "check_seed",
    "choose_cache_folder",
    "console",
    "functions_for",
    "usable_cores",
    "working",
]
