"""The `armacheck` command line, built with Typer.

- `commands.py` holds the commands for one series: analyze, check, fit, select and forecast.
- `batch.py` holds the command for many series.
- `options.py` declares the options that several commands share, with their help texts.
- `parsing.py` converts the text of those options to the library's arguments.
- `job.py` turns the shared options into data and a fitted model.
- `output.py` prints results as tables or JSON, and messages.
"""

import atexit
import gc
import logging
import sys
from typing import NoReturn

from armacheck.support.basics import DataError, ModelError, making_lasting_objects

with making_lasting_objects():
    from .batch import batch
    from .commands import app
    from .output import MessageHandler, print_message

__all__ = ["app", "main"]

# The exit status for bad data, a bad model or a fault of the machine. Typer uses the same for a bad option.
ERROR_STATUS = 2

app.command()(batch)


def main() -> None:
    """Run the command line, and report any error that the user can act on as one message, without a traceback."""
    # The imports have made many objects that last until the end. Freezing them spares the garbage collector from going
    # through them again, while the command runs and at Python's exit.
    gc.freeze()
    atexit.register(gc.freeze)

    logger = logging.getLogger("armacheck")
    logger.addHandler(MessageHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = False

    try:
        app()
    except (DataError, ModelError) as error:
        _exit_with_error(str(error))
    except MemoryError:
        _exit_with_error("the machine ran out of memory.")
    except OSError as error:
        _exit_with_error(f"{error.filename or 'output'}: {error.strerror or error}.")


def _exit_with_error(message: str) -> NoReturn:
    """Print an error message, and end the process."""
    print_message(f"Error: {message}", style="red")
    sys.exit(ERROR_STATUS)
