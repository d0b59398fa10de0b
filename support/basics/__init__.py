"""What every other folder uses: the two errors, array types, and checks on arguments."""

from .arguments import check_choice, check_count, check_level, check_seed
from .arrays import Array3D, ArrayOrTensor, Integers, Mask, Matrix, Vector, array_module
from .cache import choose_cache_folder
from .cores import usable_cores
from .errors import DataError, ModelError
from .progress import PROGRESS_DELAY, console, showing_progress

__all__ = [
    "PROGRESS_DELAY",
    "Array3D",
    "ArrayOrTensor",
    "DataError",
    "Integers",
    "Mask",
    "Matrix",
    "ModelError",
    "Vector",
    "array_module",
    "check_choice",
    "check_count",
    "check_level",
    "check_seed",
    "choose_cache_folder",
    "console",
    "showing_progress",
    "usable_cores",
]
