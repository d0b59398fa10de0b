"""Compiling kernels to machine code, linking them to each other, and keeping them on disk."""

from .compilation import announcing, compiling, double_precision
from .kernel import Kernel, helper, inner_loop, keep_on_disk, numba_type
from .linking import address, call, link

__all__ = [
    "Kernel",
    "address",
    "announcing",
    "call",
    "compiling",
    "double_precision",
    "helper",
    "inner_loop",
    "keep_on_disk",
    "link",
    "numba_type",
]
