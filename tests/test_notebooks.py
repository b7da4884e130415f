"""What nbval does not notice: it passes unexecuted cells, stale twins and dead parameters."""

import ast
import json
import re

import jupytext
import nbformat
import papermill
import pytest

from causal_study.running import parameters, paths
from causal_study.running.references import PROSE_CALLS
from causal_study.running.refresh import METADATA

FOLDER = paths.notebooks()
NAMES = sorted({file.stem for file in [*FOLDER.glob("*.py"), *FOLDER.glob("*.ipynb")]})
MACHINE_PATH = re.compile(
    r"(?<![\w.:/])/[A-Za-z]+/"
    r"|\b[A-Z]:\\+\w+\\|site-packages|\.venv[/\\]lib"
)
SKIPPING_TAGS = {"nbval-skip", "nbval-raises-exception", "raises-exception", "skip-execution"}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def tags(cell):
    return set(cell.metadata.get("tags", ()))


def contents(notebook):
    return [
        (cell.cell_type, cell.source, tags(cell), cell.metadata.get("jupyter"))
        for cell in notebook.cells
    ]


def executed_in_order(notebook):
    counts = [cell.execution_count for cell in code_cells(notebook)]
    return counts == list(range(1, len(counts) + 1))


def machine_paths(notebook):
    """Text only: an encoded image may spell anything."""
    texts = [json.dumps(notebook.metadata)]
    for output in (output for cell in code_cells(notebook) for output in cell.outputs):
        data = output.get("data", {})
        texts += [output.get("text", ""), *(data[kind] for kind in data if kind.startswith("text"))]
    return [match.group() for text in texts for match in MACHINE_PATH.finditer(text)]


def dead_parameters(notebook):
    """Those never read, or overwritten before they are. `x = as_meant(x)` is neither."""
    first, *rest = (ast.parse(cell.source).body for cell in code_cells(notebook))
    waiting = {name for statement in first for name in names(statement, ast.Store)}
    overwritten = set()
    for statement in (statement for body in rest for statement in body):
        read, written = names(statement, ast.Load), names(statement, ast.Store)
        if isinstance(statement, ast.Assign):
            overwritten |= waiting & (written - read)
            read -= written
        waiting -= read
    return waiting | overwritten


def names(statement, context):
    nodes = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {node.id for node in nodes if isinstance(node.ctx, context)}


def figure_names(notebook):
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    return [name for text in texts for name in re.findall(r"^<Figure (\S+)>$", text)]


@pytest.mark.parametrize("name", NAMES)
class TestEachNotebook:
    def test_is_executed_from_top_to_bottom(self, name):
        assert executed_in_order(read(name)), f"run: make refresh NB={name}"

    def test_matches_its_twin(self, name):
        twin = jupytext.read(FOLDER / f"{name}.py", fmt="py:percent")
        assert contents(read(name)) == contents(twin), f"run: make refresh NB={name}"

    def test_opens_with_parameters_that_papermill_sees(self, name):
        first, *rest = code_cells(read(name))
        assert "parameters" in tags(first)
        assert not any(tags(cell) & {"parameters", "injected-parameters"} for cell in rest)
        declared = parameters.declared(FOLDER / f"{name}.ipynb")
        assert declared
        assert set(papermill.inspect_notebook(str(FOLDER / f"{name}.ipynb"))) == set(declared)

    def test_uses_every_parameter(self, name):
        assert dead_parameters(read(name)) == set()

    def test_holds_no_trace_of_a_machine(self, name):
        notebook = read(name)
        assert machine_paths(notebook) == []
        assert notebook.metadata == METADATA
        assert {key for cell in notebook.cells for key in cell.metadata} <= {"tags", "jupyter"}

    def test_shows_no_error_or_warning_and_skips_nothing(self, name):
        for cell in code_cells(read(name)):
            assert not tags(cell) & SKIPPING_TAGS
            for output in cell.outputs:
                assert output.output_type != "error" and output.get("name") != "stderr", output

    def test_shows_its_remarks_and_hides_their_code(self, name):
        for cell in code_cells(read(name)):
            if cell.source.startswith(PROSE_CALLS):
                assert cell.metadata.jupyter.source_hidden
                assert "is left out, since" not in cell.outputs[0].data["text/markdown"]

    def test_links_lead_somewhere(self, name):
        prose = "\n".join(c.source for c in read(name).cells if c.cell_type == "markdown")
        targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", prose)
        assert [target for target in targets if not (FOLDER / target).exists()] == []


def test_figures_are_exactly_those_that_the_notebooks_draw():
    drawn = [figure for name in NAMES for figure in figure_names(read(name))]
    assert len(drawn) == len(set(drawn)), "two figures share a name"
    expected = {f"{figure}.{kind}" for figure in drawn for kind in ("png", "pdf")}
    assert {file.name for file in (paths.root() / "figures").glob("[!.]*")} == expected


def test_the_contents_list_every_notebook_in_order():
    readme = (paths.root() / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"notebooks/(\w+)\.ipynb", readme.partition("## Contents")[2]) == NAMES


def test_the_manual_lists_exactly_the_parameters_of_each_notebook():
    page = (paths.root() / "docs" / "notebooks.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (`.*?) \| .* \| ([\d, ]+) \|$", page.split("## Parameters")[1])
    listed = [
        (number, parameter.strip("`"))
        for row_parameters, numbers in rows
        for parameter in row_parameters.split(", ")
        for number in numbers.split(", ")
    ]
    declared = [
        (name[:2], parameter)
        for name in NAMES
        for parameter in parameters.declared(FOLDER / f"{name}.ipynb")
    ]
    assert sorted(listed) == sorted(declared)


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in sources])


def test_the_checks_catch_an_unexecuted_cell():
    notebook = notebook_of("a = 1", "a")
    notebook.cells[0].execution_count = 1
    assert not executed_in_order(notebook)


@pytest.mark.parametrize(
    ("body", "dead"),
    [
        ("print(q, gamma)", set()),
        ("q, gamma = int(q), float(gamma)\nprint(q, gamma)", set()),
        ("print(q)", {"gamma"}),
        ("gamma = float(gamma)\nprint(q)", {"gamma"}),
        ("gamma = 0.2\nprint(q, gamma)", {"gamma"}),
    ],
)
def test_the_checks_catch_a_dead_parameter(body, dead):
    assert dead_parameters(notebook_of("q = 1\ngamma = 0.1", body)) == dead


@pytest.mark.parametrize("text", ["saved in /some/x1/net", "'/any/me/a.csv'", r"C:\some\me"])
def test_the_checks_catch_a_machine_path(text):
    notebook = notebook_of("print(path)")
    notebook.cells[0].outputs = [nbformat.v4.new_output("stream", text=text)]
    assert machine_paths(notebook)
