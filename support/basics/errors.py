"""The two errors that bad input raises."""


class DataError(ValueError):
    """The data cannot be used. The message names the cause and the remedy."""


class ModelError(ValueError):
    """The specification is impossible. The message names the cause and the remedy."""
