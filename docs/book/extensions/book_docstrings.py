"""Our docstrings are plain text for `help`. Read no markup into them, but link what they cite."""

import re
from typing import Any

from sphinx.application import Sphinx

from causal_study.running import bibliography, links

BEFORE_NAPOLEON = 400  # Sphinx calls handlers in rising order, and the default is 500.


def protect(app: Sphinx, kind: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    # |x| is an absolute value, not a substitution.
    lines[:] = [re.sub(r"\|(\w+)\|", r"\\|\1\\|", line) for line in lines]
    if kind == "property":
        # Napoleon takes what precedes a colon in the first line for a type. Give it a comment.
        lines[:0] = ["..", ""]


def link(app: Sphinx, kind: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    def to_work(text: str, anchor: str) -> str:
        return f":ref:`{text} <{anchor.removeprefix('#')}>`"

    def to_notebook(text: str, file: str) -> str:
        return f":doc:`{text} <{file.removesuffix('.ipynb')}>`"

    text = bibliography.link_citations("\n".join(lines), "#", to_work)
    lines[:] = links.link_notebooks(text, "/notebooks/", to_notebook).split("\n")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", protect, priority=BEFORE_NAPOLEON)
    app.connect("autodoc-process-docstring", link, priority=BEFORE_NAPOLEON)
    return {"parallel_read_safe": True}
