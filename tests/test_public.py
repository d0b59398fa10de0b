"""Programs are written against these names. A line of signatures.txt may gain options, but never lose any."""

import inspect
from functools import cached_property
from pathlib import Path

import typer

import armacheck as ac
from armacheck import models, posterior, sktime
from armacheck.analyses import plots, sampler_plots
from armacheck.cli import app
from armacheck.mle.display import Summary
from armacheck.mle.inference import Profile, Region, TestResult
from armacheck.mle.preliminary import Preliminary
from armacheck.posterior.map import MapFit
from armacheck.selection import Selection

RETURNED = (MapFit, Preliminary, Profile, Region, Selection, Summary, TestResult)
BUILT_BY_USERS = (ac.ARIMA, sktime.Forecaster)


def public_objects():
    for module in (ac, ac.datasets, ac.terms, models, posterior, plots, sampler_plots, sktime):
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)
    yield from ((kind.__name__, kind) for kind in RETURNED)


def members(kind):
    """Those that armacheck defines, the fields of a record included."""
    for base in kind.__mro__:
        if base.__module__.startswith("armacheck"):
            names = [*inspect.get_annotations(base), *vars(base)]
            yield from (
                name for name in names if name[0] != "_" and name not in ("logp", "rv_op", "rv_type", "support_point")
            )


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


def test_every_public_name_has_a_docstring():
    for name, value in public_objects():
        assert value.__doc__, name
        for member in members(value) if inspect.isclass(value) else ():
            found = getattr(value, member, None)
            if callable(found) or isinstance(found, property | cached_property):
                assert found.__doc__, f"{name}.{member}"
