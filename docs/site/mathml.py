"""A Sphinx extension that writes formulas as MathML, which browsers render without scripts or a network."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)


def to_mathml(node: nodes.math | nodes.math_block) -> str:
    """Convert a formula's LaTeX. Docutils knows most of LaTeX's commands, and an unknown one gives a warning."""
    try:
        return tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block))
    except MathError as error:
        logger.warning("%s", error, location=node)
        return ""


def write_inline_formula(translator: HTML5Translator, node: nodes.math) -> None:
    """Write a formula that is part of a sentence."""
    translator.body.append(to_mathml(node))
    raise nodes.SkipNode


def write_displayed_formula(translator: HTML5Translator, node: nodes.math_block) -> None:
    """Write a formula that stands on lines of its own."""
    translator.body.append(f'<div class="formula">{to_mathml(node)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    """Register the renderer that `html_math_renderer = "mathml"` chooses."""
    app.add_html_math_renderer("mathml", (write_inline_formula, None), (write_displayed_formula, None))
    return {"parallel_read_safe": True}
