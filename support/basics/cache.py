"""Where compiled code is kept."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path


def choose_cache_folder() -> None:
    """Leave PyTensor its own folder unless that cannot be written, as under a read-only home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags or os.name != "posix":
        return
    if _is_writable(Path(os.path.expanduser("~")) / ".pytensor"):
        return
    folder = Path(tempfile.gettempdir()) / f"armacheck-{os.getuid()}"
    # The cache holds code that will be run, so a folder that others can write to will not do.
    if not _is_writable(folder, 0o700) or folder.lstat().st_uid != os.getuid() or folder.lstat().st_mode & 0o022:
        folder = Path(tempfile.mkdtemp(prefix="armacheck-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={folder}"]))


def _is_writable(folder: Path, mode: int = 0o777) -> bool:
    try:
        folder.mkdir(mode, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False
