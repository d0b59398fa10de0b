"""The two errors that bad input raises."""


class DataError(ValueError):
    """The data cannot be used.

    For example, the series is too short or constant, a value is not a number, or a saved file is damaged. The message
    names the cause and the remedy. This is a subclass of `ValueError`.
    """


class ModelError(ValueError):
    """The model, or another argument that is not data, is invalid.

    For example, an order is negative, a parameter's name is unknown, or an option is out of its range. The message
    names the cause and the remedy. This is a subclass of `ValueError`.
    """
