"""The order of the book, which the README's contents give, and the targets of its links."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from causal_study.running.links import LINK

API = [f"docs/book/pages/{name}" for name in ("interface", "information", "paper", "experiments")]


def table_of_contents(readme: str) -> str:
    """Each row of the README's table is a part. A page that it lacks fails the build."""
    table = readme.partition("\n## Contents\n")[2].partition("\n## ")[0]
    parts = {}
    for part, cell in re.findall(r"(?m)^\| (.+?) \| (\[.+) \|$", table):
        parts[part] = [
            Path(link["target"]).with_suffix("").as_posix() for link in LINK.finditer(cell)
        ]
    return "\n".join(
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
        for caption, pages in (parts | {"API reference": API}).items()
    )


def complete_front_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == app.config.root_doc:
        source[0] += "\n" + table_of_contents(source[0])


def note_anchors(app: Sphinx, doctree: nodes.document) -> None:
    """Tell Sphinx of the anchors that are written in HTML, the one form that JupyterLab knows."""
    for node in doctree.findall(nodes.raw):
        for name in re.findall(r'<a id="([\w-]+)">', node.astext()):
            app.env.domains.standard_domain.note_hyperlink_target(name, app.env.docname, name, name)


def write_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", complete_front_page)
    app.connect("doctree-read", note_anchors)
    app.connect("build-finished", write_index)
    return {"parallel_read_safe": True}
