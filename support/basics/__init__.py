"""Small tools that every other folder uses.

- errors.py: `DataError` and `ModelError`, the two errors that bad input raises.
- arrays.py: names for array types, and the choice between NumPy's functions and PyTensor's.
- arguments.py: checks on counts, coverage levels, choices and seeds.
- progress.py: the progress bar of a long call.
- cores.py: the number of cores that may be used.
- shared_state.py: changing process-wide settings safely, under threads.
- interrupts.py: answering Ctrl-C during long compiled work.
- imports.py: making imports quicker.
- cache.py: the folder in which compiled code is kept.
"""

from .arguments import check_choice, check_count, check_level, check_seed
from .arrays import Array3D, ArrayOrTensor, Integers, Mask, Matrix, Vector, array_module
from .cache import choose_cache_folder
from .cores import usable_cores
from .errors import DataError, ModelError
from .imports import making_lasting_objects, postponing_import, without_garbage_collection
from .interrupts import raise_unwrapped, run_in_threads, time_slices
from .progress import PROGRESS_DELAY, console, showing_progress
from .shared_state import SharedSetting, ignoring_warnings, keeping_warning_filters

__all__ = [
    "PROGRESS_DELAY",
    "Array3D",
    "ArrayOrTensor",
    "DataError",
    "Integers",
    "Mask",
    "Matrix",
    "ModelError",
    "SharedSetting",
    "Vector",
    "array_module",
    "check_choice",
    "check_count",
    "check_level",
    "check_seed",
    "choose_cache_folder",
    "console",
    "ignoring_warnings",
    "keeping_warning_filters",
    "making_lasting_objects",
    "postponing_import",
    "raise_unwrapped",
    "run_in_threads",
    "showing_progress",
    "time_slices",
    "usable_cores",
    "without_garbage_collection",
]
