"""The number of processor cores that this process may use."""

from functools import cache


@cache
def usable_cores() -> int:
    """Return the number of cores available, allowing for the process's CPU affinity and any container's quota."""
    # The import is here so that it does not add to the time that `import armacheck` takes.
    import loky

    return int(loky.cpu_count())
