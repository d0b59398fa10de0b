import json
import logging
import sys
from typing import NamedTuple

import pytest

from armacheck.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process."""
    logger = logging.getLogger("armacheck")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["armacheck", *map(str, arguments)])
        monkeypatch.setattr(logger, "handlers", [])
        monkeypatch.setattr(logger, "propagate", True)
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
