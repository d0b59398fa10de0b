import json
import logging
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import armacheck as ac
from armacheck.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=80, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def huron():
    return ac.datasets.load("lake_huron")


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
