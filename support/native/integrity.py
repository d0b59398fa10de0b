"""Passing over damaged files in numba's cache, so that they are compiled again and replaced."""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.serialize import dumps

# numba's files are pickles, so it ignores what follows their end.
MARK = b"armacheck sha256"


def _dump(_: Any, content: Any) -> bytes:
    data: bytes = dumps(content)
    return data + MARK + hashlib.sha256(data).digest()


def _load_data(file: Any, name: str) -> Any:
    """None, which numba takes for a miss, if the file is cut off or changed. Files by others have no digest."""
    content = Path(file._data_path(name)).read_bytes()  # noqa: SLF001
    data, mark, digest = content.rpartition(MARK)
    if mark and hashlib.sha256(data).digest() != digest:
        return None
    try:
        return pickle.loads(content)
    except Exception:  # Unpickling broken bytes can raise anything.
        return None


def _load_index(file: Any) -> Any:
    try:
        return _NUMBAS_OWN["_load_index"](file)
    except OSError:
        raise
    except Exception:
        return {}


_OURS = {"_dump": _dump, "_load_data": _load_data, "_load_index": _load_index}
_NUMBAS_OWN = {name: getattr(caching.IndexDataCacheFile, name) for name in _OURS}


@contextmanager
def checking_the_cache() -> Iterator[None]:
    """PyTensor caches each Op through numba's own class, so that is where the checks must go."""
    before = {name: getattr(caching.IndexDataCacheFile, name) for name in _OURS}
    try:
        for name, method in _OURS.items():
            setattr(caching.IndexDataCacheFile, name, method)
        yield
    finally:
        for name, method in before.items():
            setattr(caching.IndexDataCacheFile, name, method)
