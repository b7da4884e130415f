"""``make prose``: carry the twins' text into the notebooks and link it, running nothing."""

import sys
from pathlib import Path

import jupytext
import nbformat

from causal_core.errors import InputError
from causal_study.running.references import linked_pages, write_references
from causal_study.running.refresh import tidy
from causal_study.running.reproduce import choose


def copy_prose(twin: Path) -> str | None:
    """Give the .ipynb its twin's Markdown cells. If their code differs, return why it cannot."""
    target = twin.with_suffix(".ipynb")
    if not target.exists():
        return "it has never been run"
    executed = nbformat.read(target, as_version=4)
    if _code(jupytext.read(twin, fmt="py:percent")) != _code(executed):
        return "its code has changed"
    write_references(twin)
    code_cells = (cell for cell in executed.cells if cell.cell_type == "code")
    executed.cells = [
        next(code_cells) if cell.cell_type == "code" else cell
        for cell in jupytext.read(twin, fmt="py:percent").cells
    ]
    nbformat.write(tidy(executed), target)
    twin.touch()  # jupytext distrusts a twin that is older than its notebook
    return None


def _code(notebook: nbformat.NotebookNode) -> list[tuple[str, list[str]]]:
    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [(cell.source, cell.metadata.get("tags", [])) for cell in cells]


def main(names: list[str]) -> int:
    try:
        twins = choose(names, ".py")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    failed = False
    for twin in twins:
        if reason := copy_prose(twin):
            print(f"{twin.stem}: {reason}. Run: make refresh NB={twin.stem[:2]}")
            failed = True
        else:
            print(f"{twin.stem}: up to date")
    for page, text in linked_pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
