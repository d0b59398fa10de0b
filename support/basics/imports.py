"""Making imports quicker. They take most of the time of a command whose compiled code is already on disk."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# Python 3.12 itself freezes a few hundred objects. A call of `gc.freeze` freezes thousands, even in a new process.
_MIN_FROZEN_BY_APPLICATION = 1000


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause Python's garbage collector, which would take a tenth or more of the time to import or to compile."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def making_lasting_objects() -> Iterator[None]:
    """Pause the garbage collector during imports, and spare it from going through all their objects just afterwards."""
    with without_garbage_collection():
        yield
        # Freezing and unfreezing moves every object to the oldest generation, which is seldom collected. If the
        # application has frozen objects of its own, they must stay frozen.
        if gc.get_freeze_count() < _MIN_FROZEN_BY_APPLICATION:
            gc.freeze()
            gc.unfreeze()


class _PostponedModule(ModuleType):
    """Stands for a module that is imported only when one of its attributes is first used."""

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def withdraw(self) -> None:
        """Let later import statements find the real module."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def postponing_import(name: str) -> Iterator[None]:
    """Within this block, have `import name` give an object that imports the real module when it is first used.

    This is for a library that imports a slow package which our use of it never reaches. Nothing changes for code that
    imports the package before or after the block.
    """
    postponed = _PostponedModule(name)
    sys.modules.setdefault(name, postponed)
    try:
        yield
    finally:
        postponed.withdraw()
