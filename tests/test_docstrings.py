"""`help()` on any public name describes each argument, the result and the errors, and its examples run."""

import doctest
import inspect
import re
import textwrap
from functools import cached_property

import matplotlib
import pytest
from public_names import BUILT_BY_USERS, members, public_objects

import armacheck as ac
from armacheck.posterior import ARMA

pytestmark = pytest.mark.quick

matplotlib.use("agg")

# A call that has arguments can be given wrong ones, so it must say what it raises. These accept anything.
NEVER_RAISE = {"armacheck.sktime.Forecaster", "armacheck.sktime.Forecaster.get_test_params", "Selection.summary"}
# Arguments that take one of a few words.
CHOICES = {"criterion", "decimal", "kind", "likelihood", "method", "optimizer", "part", "presample", "sampler"}
NEED_AN_EXAMPLE = """
    ARIMA ARIMA.fit ARIMA.loglik ARIMA.sample ARIMA.to_pymc Fit.conf_int Fit.forecast Fit.lr_test Fit.wald_test
    Posterior.summary Analysis.forecast analyze cross_check fit_many load read_series select_order
    models.exact_loglik models.conditional_loglik posterior.ARMA terms.step
""".split()  # noqa: SIM905


def documented_objects():
    for name, value in public_objects():
        if inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value):
            yield name, value
        for member in members(value) if inspect.isclass(value) else ():
            found = getattr(value, member, None)
            if inspect.isroutine(found) or isinstance(found, property | cached_property):
                yield f"{name}.{member}", found


OBJECTS = dict(documented_objects())
FUNCTIONS = {name: value for name, value in OBJECTS.items() if inspect.isfunction(value) or inspect.ismethod(value)}
CONSTRUCTORS = {name: value for name, value in OBJECTS.items() if value in (*BUILT_BY_USERS, ARMA)}
CALLABLES = FUNCTIONS | CONSTRUCTORS
RECORDS = {name: value for name, value in OBJECTS.items() if inspect.isclass(value) and name not in CONSTRUCTORS}


def section(value, title):
    """The text under a heading such as "Args:", without its indent. Empty if there is no such heading."""
    found = re.search(rf"^{title}:\n((?:(?: +.*)?\n)+)", inspect.getdoc(value) + "\n", re.MULTILINE)
    return textwrap.dedent(found[1]).strip() if found else ""


def entries(value, title):
    """The names that have a description in a section."""
    return re.findall(r"^\*{0,2}(\w+): +\S", section(value, title), re.MULTILINE)


def parameters(value):
    if value is ARMA:  # PyMC takes the name, and hands all else on to `dist`.
        return {"name": inspect.signature(ARMA).parameters["name"], **parameters(ARMA.dist)}
    return {name: each for name, each in inspect.signature(value).parameters.items() if name != "self"}


@pytest.mark.parametrize("name", OBJECTS)
def test_a_docstring_opens_with_a_sentence(name):
    summary = (OBJECTS[name].__doc__ or "").strip().partition("\n")[0]
    assert summary.endswith(".") and len(summary.split()) >= 4


@pytest.mark.parametrize("name", CALLABLES)
def test_each_argument_is_described_in_order_and_no_other(name):
    assert entries(CALLABLES[name], "Args") == list(parameters(CALLABLES[name]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_result_is_described_if_there_is_one(name):
    has_result = inspect.signature(FUNCTIONS[name]).return_annotation is not None
    assert bool(section(FUNCTIONS[name], "Returns")) == has_result


@pytest.mark.parametrize("name", [name for name in CALLABLES if parameters(CALLABLES[name])])
def test_the_errors_are_described(name):
    assert bool(entries(CALLABLES[name], "Raises")) == (name not in NEVER_RAISE)


@pytest.mark.parametrize("name", RECORDS)
def test_each_field_of_a_result_is_described(name):
    fields = {member for member in members(RECORDS[name]) if f"{name}.{member}" not in OBJECTS}
    assert set(entries(RECORDS[name], "Attributes")) == fields


@pytest.mark.parametrize("name", [name for name in CALLABLES if CHOICES & set(parameters(CALLABLES[name]))])
def test_a_choice_of_words_is_typed_as_one(name):
    for argument in CHOICES & set(parameters(CALLABLES[name])):
        annotation = parameters(CALLABLES[name])[argument].annotation
        assert "Literal[" in str(annotation), argument


@pytest.mark.parametrize("name", NEED_AN_EXAMPLE)
def test_the_main_calls_have_an_example(name):
    assert ">>> " in section(OBJECTS[f"armacheck.{name}"], "Examples")


@pytest.mark.parametrize("name", [name for name, value in OBJECTS.items() if ">>> " in (value.__doc__ or "")])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(OBJECTS[name]), {"ac": ac}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed
