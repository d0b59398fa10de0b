"""Writing a file so that a failure leaves the earlier version of it intact."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The temporary file's name repeats only this much of the target's, since file systems limit the length of a name.
MAX_NAME_CHARACTERS = 100
# Anyone may read and write a new file, except as the user's umask forbids. This is what `open` does too.
NEW_FILE_PERMISSIONS = 0o666


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` only if the `with` block raises no error.

    The temporary file is in the target's folder, so that replacing the target is one atomic renaming. If `path` is a
    symbolic link, the file that it points to is replaced.

    Raises:
        OSError: If `path` is a folder or a device, or if no file can be created beside it.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not target.is_file():
        raise OSError(errno.EISDIR, "Is not a regular file", str(path))

    temporary = target.with_name(f".{target.name[:MAX_NAME_CHARACTERS]}.{secrets.token_hex(4)}.part")
    try:
        permissions = target.stat().st_mode if target.exists() else NEW_FILE_PERMISSIONS
        temporary.touch(permissions, exist_ok=False)
    except OSError as error:
        # The message should name the user's path, not the temporary one.
        raise type(error)(error.errno, error.strerror, str(path)) from None

    try:
        yield temporary

        # The content must be on the disk before the renaming is, or a power cut could leave an empty file.
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
