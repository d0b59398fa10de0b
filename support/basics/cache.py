"""The choice of the folder in which compiled code is kept between runs."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path

# The permission bits that let users other than the owner write to a folder.
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH


def choose_cache_folder() -> None:
    """Point PyTensor to a temporary folder if it cannot write to its usual one, as under a read-only home.

    PyTensor reads the environment variable PYTENSOR_FLAGS when it is imported, so this must be called before that.
    Nothing is changed if the user has chosen a folder, or on a system that is not POSIX.
    """
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags or os.name != "posix":
        return

    usual_folder = Path(os.path.expanduser("~")) / ".pytensor"
    if _can_create_and_write(usual_folder):
        return

    folder_flag = f"base_compiledir={_private_temporary_folder()}"
    os.environ["PYTENSOR_FLAGS"] = f"{flags},{folder_flag}" if flags else folder_flag


def _private_temporary_folder() -> Path:
    """Return a temporary folder that only this user can write to, and if possible the same one in every run."""
    folder = Path(tempfile.gettempdir()) / f"armacheck-{os.getuid()}"
    if _can_create_and_write(folder, stat.S_IRWXU):
        # The cache holds code that will be run, so a folder that others can write to is not safe.
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & _WRITABLE_BY_OTHERS:
            return folder

    folder_for_this_run = Path(tempfile.mkdtemp(prefix="armacheck-"))
    atexit.register(shutil.rmtree, folder_for_this_run, ignore_errors=True)
    return folder_for_this_run


def _can_create_and_write(folder: Path, permissions: int = 0o777) -> bool:
    """Create the folder if it does not exist, and return whether a file can be written in it."""
    try:
        folder.mkdir(permissions, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False
