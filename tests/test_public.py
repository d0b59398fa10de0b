"""Programs are written against these names. A line of signatures.txt may gain options, but never lose any."""

import inspect
from pathlib import Path

import pytest
import typer
from public_names import BUILT_BY_USERS, members, public_objects

from armacheck.cli import app

pytestmark = pytest.mark.quick


def written(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature(parameters))


def surface():
    for name, value in public_objects():
        yield name + (written(value) if inspect.isfunction(value) or value in BUILT_BY_USERS else "")
        for member in members(value) if inspect.isclass(value) else ():
            found = getattr(value, member, None)
            yield f"{name}.{member}" + (written(found) if inspect.isroutine(found) and callable(found) else "")
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"armacheck {name} {'/'.join(each.opts + each.secondary_opts)}" for each in command.params)


def test_the_signatures_are_the_pinned_ones():
    assert sorted(set(surface())) == Path(__file__).with_name("signatures.txt").read_text().splitlines()
