"""Links from each citation to its work, and the lists of works to which they lead."""

import os
import sys
from pathlib import Path

import jupytext
import nbformat

from causal_study.running import bibliography, links, paths

HEADING = "## References"
PROSE_CALLS = ("display.say(", "remark(")
BIBLIOGRAPHY_INTRODUCTION = """\
# Bibliography

These are the works that the notebooks and the manual cite, with the notebooks that cite each.
`make prose` writes this page from a [BibTeX file](references.bib). To cite the compendium, see
[`CITATION.cff`](../CITATION.cff).
"""


def cited(notebook: nbformat.NotebookNode) -> set[str]:
    """The citations in a notebook's Markdown cells, apart from its list of references."""
    prose = [c.source for c in notebook.cells if c.cell_type == "markdown" and not _is_list(c)]
    return {citation for text in prose for citation in bibliography.citations(text)}


def reference_list(notebook: nbformat.NotebookNode, name: str) -> str:
    """The text that the last cell should have; empty if no known work is cited."""
    wanted = cited(notebook)
    items = [bibliography.listed(w, _prefix(name)) for w in bibliography.works() if w in wanted]
    return "\n".join([HEADING, "", *items]) if items else ""


def with_references(notebook: nbformat.NotebookNode, name: str) -> nbformat.NotebookNode:
    """Link what the prose names, hide the code of computed prose, and end with a current list."""
    # jupytext would write only the kinds of metadata that it has read in the twin.
    notebook.metadata.get("jupytext", {}).pop("cell_metadata_filter", None)
    notebook.cells = [cell for cell in notebook.cells if not _is_list(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = bibliography.link_citations(cell.source, f"#{_prefix(name)}")
            cell.source = links.link_notebooks(text)
        elif cell.source.startswith(PROSE_CALLS):  # or JupyterLab would show its text twice
            cell.metadata["jupyter"] = {"source_hidden": True}
    if text := reference_list(notebook, name):
        notebook.cells[-1].metadata.pop("lines_to_next_cell", None)  # let jupytext follow PEP 8
        notebook.cells.append(nbformat.v4.new_markdown_cell(text))
    return notebook


def write_references(twin: Path) -> None:
    """Bring a twin's links and list up to date, and warn of citations of unknown works."""
    before = twin.read_text(encoding="utf-8")
    notebook = jupytext.reads(before, fmt="py:percent")
    for citation in sorted(cited(notebook) - bibliography.works().keys()):
        print(f"{twin.stem}: warning: {citation} is not in docs/references.bib", file=sys.stderr)
    after = jupytext.writes(with_references(notebook, twin.stem), fmt="py:percent")
    if after != before:
        twin.write_text(after, encoding="utf-8", newline="\n")


def linked_pages() -> dict[Path, str]:
    """What each page of the manual should say: its text with links, and the bibliography."""
    root = paths.root()
    list_of_works = root / "docs" / "bibliography.md"
    pages = {}
    for page in [root / "README.md", root / "data" / "README.md", *root.glob("docs/*.md")]:
        works, notebooks = (
            Path(os.path.relpath(target, page.parent)).as_posix()
            for target in (list_of_works, paths.notebooks())
        )
        text = bibliography.link_citations(page.read_text(encoding="utf-8"), f"{works}#")
        pages[page] = links.link_notebooks(text, f"{notebooks}/")
    return pages | {list_of_works: _bibliography_page()}


def _bibliography_page() -> str:
    cited_by = {file.name: cited(nbformat.read(file, as_version=4)) for file in paths.chapters()}
    lines = [BIBLIOGRAPHY_INTRODUCTION]
    for work in bibliography.works():
        citing = [f"[{int(n[:2])}](../notebooks/{n})" for n in cited_by if work in cited_by[n]]
        where = f" Cited in {', '.join(citing)}." if citing else ""
        lines.append(bibliography.listed(work) + where)
    return "\n".join(lines) + "\n"


def _prefix(name: str) -> str:
    """JupyterLab seeks an anchor in all open notebooks at once, so each has its own."""
    return f"ref{name[:2]}-"


def _is_list(cell: nbformat.NotebookNode) -> bool:
    return cell.cell_type == "markdown" and cell.source.partition("\n")[0] == HEADING
