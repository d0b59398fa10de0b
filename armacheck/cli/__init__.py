"""The command line."""

import atexit
import gc
import logging
import sys

from armacheck.support.basics import DataError, ModelError

from .batch import batch
from .commands import app
from .output import Notes, tell

__all__ = ["app", "main"]

app.command()(batch)


def main() -> None:
    atexit.register(gc.freeze)  # Spares the exit a last pass over every object that the imports made.
    logger = logging.getLogger("armacheck")
    logger.addHandler(Notes())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        app()
    except (DataError, ModelError) as error:
        tell(f"Error: {error}", "red")
        sys.exit(2)
    except MemoryError:
        tell("Error: the machine ran out of memory.", "red")
        sys.exit(2)
    except OSError as error:
        tell(f"Error: {error.filename or 'output'}: {error.strerror or error}.", "red")
        sys.exit(2)
