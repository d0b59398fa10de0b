"""Sphinx's settings for the documentation site.

Build it from the top of the repository, and open build/site/index.html:

    ./run sphinx-build -W -c docs . build/site

The source folder is the whole repository, so that a relative link between the README, the pages and the notebooks
leads to the same place on GitHub and on the site. The build runs no notebook and needs no network.
"""

import sys
from importlib import metadata
from pathlib import Path

DOCS = Path(__file__).parent
# The extensions are in docs/site. One of them reads the list of public names that the tests use.
sys.path += [str(DOCS / "site"), str(DOCS.parent / "tests")]

project = "armacheck"
release = metadata.version("armacheck")

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "api_reference",
    "front_page",
    "mathml",
]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/api/*.rst", "analyses/notebooks/*.ipynb"]
# These folders hold no page. Leaving them out saves Sphinx from walking through them.
exclude_patterns = [".*", "build", "armacheck"]

# Markdown is read as GitHub reads it: with $…$ and ```math for formulas, and an anchor for each heading.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

# The notebooks are stored with their outputs; see refresh_notebooks.py.
nb_execution_mode = "off"

# Single backticks in a docstring mark code.
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_numpy_docstring = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
viewcode_follow_imported_members = True

html_theme = "furo"
html_title = f"armacheck {release}"
html_math_renderer = "mathml"
html_static_path = ["site/static"]
html_css_files = ["armacheck.css"]
html_copy_source = False
html_show_copyright = False

# The copy button leaves out prompts, and the output that follows them.
copybutton_exclude = ".linenos, .gp, .go"
