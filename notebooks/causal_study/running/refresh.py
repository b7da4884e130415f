"""``make refresh``: rebuild committed notebooks and ``figures/`` from the py:percent twins."""

import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jupytext
import nbformat
from joblib import cpu_count

from causal_core.errors import InputError
from causal_study.running import paths
from causal_study.running.execute import KERNEL, execute
from causal_study.running.references import with_references, write_references
from causal_study.running.reproduce import choose

METADATA = {
    "jupytext": {"formats": "ipynb,py:percent"},
    "kernelspec": KERNEL,
    "language_info": {"name": "python"},
}


def refresh(twin: Path, figures: Path) -> str | None:
    """Execute a twin into the .ipynb beside it. On failure, change nothing and return why."""
    with tempfile.TemporaryDirectory() as name:
        source, executed, drawn = (Path(name) / part for part in ("in.ipynb", "out.ipynb", "drawn"))
        notebook = jupytext.read(twin, fmt="py:percent")
        nbformat.write(tidy(with_references(notebook, twin.stem)), source)
        # Committed outputs show the committed results, whatever the environment points at.
        variables = {paths.FIGURES_VARIABLE: str(drawn), paths.RESULTS_VARIABLE: ""}
        if reason := execute(source, executed, {}, variables):
            return reason
        nbformat.write(tidy(nbformat.read(executed, as_version=4)), twin.with_suffix(".ipynb"))
        if drawn.exists():
            shutil.copytree(drawn, figures, dirs_exist_ok=True)
    write_references(twin)
    twin.touch()  # jupytext distrusts a twin that is older than its notebook
    return None


def tidy(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop what differs from run to run: times, paths, random cell ids, the chunking of text."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        kept = {key: cell.metadata[key] for key in ("jupyter", "tags") if cell.metadata.get(key)}
        cell.metadata = nbformat.from_dict(kept)
        if cell.cell_type == "code":
            cell.outputs = _join_streams(cell.outputs)
    return notebook


def _join_streams(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    joined: list[nbformat.NotebookNode] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def main(names: list[str]) -> int:
    try:
        twins = choose(names, ".py")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    failed = False
    with ThreadPoolExecutor(cpu_count()) as pool:
        reasons = pool.map(lambda twin: refresh(twin, paths.root() / "figures"), twins)
        for twin, reason in zip(twins, reasons, strict=True):
            print(f"{twin.stem}: {reason or 'refreshed'}", flush=True)
            failed |= reason is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
