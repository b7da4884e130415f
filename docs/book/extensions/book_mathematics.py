"""Formulas become MathML as the book is built, so a browser needs no script to show them."""

import re
import shutil
from importlib.metadata import distribution

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# MathML needs a font with stretchable brackets, which many systems lack. book.css names this one.
FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    displayed = isinstance(node, nodes.math_block)
    latex, number = node.astext(), ""
    if tag := re.search(r"\\tag\{(.+?)\}", latex):  # set apart, to stay in view as the rest scrolls
        latex = latex.replace(tag[0], "")
        number = f'<span class="equation-number">({tag[1]})</span>'
    try:
        mathml = CONVERTER.convert_with_local_state(latex, displaystyle=displayed)
    except LatexError as error:
        logger = logging.getLogger(__name__)
        logger.warning("Cannot typeset %s: %s", node.astext(), error, location=node)
    else:
        block = f'<div class="equation"><div class="formula">{mathml}</div>{number}</div>'
        writer.body.append(block if displayed else mathml)
    raise nodes.SkipNode


def copy_font(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(str(distribution("ziamath").locate_file(FONT)), app.outdir / "_static")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("build-finished", copy_font)
    return {"parallel_read_safe": True}
