"""A Sphinx extension that fits the API reference to the public names of tests/public_names.py.

The pages in docs/api say only which names go together. Their text comes from the docstrings. A public name that is on
none of the pages gives a warning, which fails the build under -W.
"""

import inspect
from collections.abc import Iterator
from functools import cached_property

from public_names import BUILT_BY_USERS, FOR_PYMC, members, public_objects
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata

from armacheck.posterior import ARMA

logger = logging.getLogger(__name__)


def skip_member(app: Sphinx, owner: str, name: str, member: object, *unused: object) -> bool | None:
    """Leave out PyMC's hooks, and the fields of a class, which its `Attributes:` section describes already.

    Returns:
        True to leave the member out, or None to let autodoc decide.
    """
    is_method_or_property = inspect.isroutine(member) or isinstance(member, property | cached_property)
    if owner == "class" and (name in FOR_PYMC or not is_method_or_property):
        return True
    return None


def hide_constructor(app: Sphinx, what: str, name: str, value: object, *unused: object) -> tuple[str, None] | None:
    """Show no arguments for a class that users only receive, since its constructor is private."""
    if what == "class" and value not in (*BUILT_BY_USERS, ARMA):
        return "", None
    return None


def public_names() -> Iterator[str]:
    """Yield the name of each public function, class, constant and member of a class."""
    for name, value in public_objects():
        yield name
        if inspect.isclass(value):
            for member in members(value):
                yield f"{name}.{member}"


def warn_of_missing_names(app: Sphinx, environment: BuildEnvironment) -> None:
    """Warn of each public name that has no entry in the reference."""
    entries = environment.domains["py"].objects
    for name in sorted(set(public_names())):
        # A class that users only receive is listed without its module.
        if not any(entry == name or entry.endswith(f".{name}") for entry in entries):
            logger.warning("%s is public, but no page in docs/api describes it", name)


def setup(app: Sphinx) -> ExtensionMetadata:
    """Connect the three steps to Sphinx's events."""
    app.connect("autodoc-skip-member", skip_member)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("env-check-consistency", warn_of_missing_names)
    return {"parallel_read_safe": True}
