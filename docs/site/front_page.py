"""A Sphinx extension that makes the README the site's front page.

Sphinx wants its tables of contents in the front page, but GitHub would show them as blocks of code. So they are kept
in contents.txt, and are added to the README's text as Sphinx reads it.
"""

import shutil
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

CONTENTS = Path(__file__).with_name("contents.txt")


def append_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the tables of contents to the front page's text, which is the one item of `source`."""
    if page == app.config.root_doc:
        app.env.note_dependency(CONTENTS)
        source[0] += "\n" + CONTENTS.read_text(encoding="utf-8")


def copy_to_index(app: Sphinx, error: Exception | None) -> None:
    """Copy the front page to index.html, which is where a web server looks for it."""
    if error is None and app.builder.format == "html":
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> ExtensionMetadata:
    """Connect the two steps to Sphinx's events."""
    app.connect("source-read", append_contents)
    app.connect("build-finished", copy_to_index)
    return {"parallel_read_safe": True}
