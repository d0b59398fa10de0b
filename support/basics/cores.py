"""How many cores this process may use."""

from functools import cache


@cache
def usable_cores() -> int:
    """Within its affinity and any container's quota."""
    import loky

    return int(loky.cpu_count())
