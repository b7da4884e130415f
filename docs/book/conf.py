"""Sphinx's settings for `make book`.

The source folder is the repository itself, so a relative link means what it means in a clone.
"""

import sys
from pathlib import Path

import causal_core

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = html_title = "Sparse causality networks from short time series"
author = "the causal-core contributors"
release = causal_core.__version__
html_show_copyright = False

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "book_cells",
    "book_contents",
    "book_docstrings",
    "book_mathematics",
]

root_doc = "README"
include_patterns = [
    "README.md",
    "data/README.md",
    "docs/*.md",
    "docs/book/pages/*",
    "notebooks/[0-9]*.ipynb",
]
exclude_patterns = [".*", "build", "reproduction"]  # only to save searching them

nb_execution_mode = "off"  # The committed outputs are shown, and nbval checks those.
nb_render_markdown_format = "myst"  # so that computed prose may hold formulas
nb_code_prompt_show = "Show the plotting code"
nb_code_prompt_hide = "Hide the plotting code"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes only: the quotes of "auto" in a docstring stay straight.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, with the shapes of arrays.
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
strip_signature_backslash = True  # Or precision_ would lose its underscore.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_search_scorer = str(Path(__file__).parent / "search_scorer.js")
html_copy_source = False
html_math_renderer = "mathml"
