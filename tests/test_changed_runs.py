"""A notebook's text agrees with its output when a parameter is changed."""

import nbformat
import pytest

import causal_core as cc
from causal_core.process import random_process
from causal_study.running import paths
from causal_study.running.execute import execute
from causal_study.running.reproduce import choose
from causal_study.score import score


def shown(file):
    """Each code cell's source and the text of its outputs, apart from the parameters."""
    cells = []
    for cell in nbformat.read(file, as_version=4).cells:
        if cell.cell_type == "code" and "parameters" not in " ".join(cell.metadata.get("tags", ())):
            texts = (each.get("text") or each.data["text/plain"] for each in cell.outputs)
            cells.append((cell.source, " ".join("".join(texts).split())))
    return cells


def changed_run(number, folder, **parameters):
    """The text of each cell, as committed and with these parameters."""
    (notebook,) = choose([number])
    variables = {paths.OUTPUT_VARIABLE: str(folder)}
    assert execute(notebook, folder / "run.ipynb", parameters, variables) is None
    both = zip(shown(notebook), shown(folder / "run.ipynb"), strict=True)
    return [(source, before, after) for (source, before), (_, after) in both]


@pytest.mark.filterwarnings("ignore::causal_core.DataWarning")
@pytest.mark.parametrize(
    "changed", [{"method": "logo", "q": 20}, {"p": 30, "lags": 2, "alpha": 0.2, "seed": 3}], ids=str
)
def test_the_first_notebook_keeps_the_wind_and_describes_the_new_network(tmp_path, changed):
    cells = changed_run("00", tmp_path, **changed)
    start, stop = (
        next(k for k, (source, *_) in enumerate(cells) if word in source)
        for word in ("= random_process(", "def with_f1")
    )
    assert [cell for cell in cells[:start] + cells[stop:] if cell[1] != cell[2]] == []

    used = {"p": 100, "lags": 5, "q": 50, "method": "auto", "alpha": 0.05, "seed": 0} | changed
    p, lags, q, method, alpha, seed = used.values()
    process = random_process("reference", p, lags, seed=seed)
    net = cc.discover(process.simulate(q + lags, seed), lags, method=method, alpha=alpha)
    found = score(net.adjacency.to_numpy(), process.links).tp
    text = " ".join(after for *_, after in cells[start:stop])
    assert f"These {q + lags} time points of {p} variables" in text
    assert f"finds {found} of the {p} true links" in text
    assert ("no link at all" in text) == net.links.empty


def assert_remarks_give_way(cells, change):
    remarks = [after for source, _, after in cells if source.startswith("remark(")]
    assert remarks and all("is left out" in text and change in text for text in remarks)


def test_with_more_rows_than_columns_the_remarks_on_a_short_series_go(tmp_path):
    cells = changed_run("04", tmp_path, q=300, n_processes=2)
    assert_remarks_give_way(cells, "`q = 300`")
    assert any("from 300 rows and" in after for *_, after in cells)


def test_the_tables_of_another_setting_are_not_said_to_agree_with_the_paper(tmp_path):
    cells = changed_run("05", tmp_path, p=10, qs=[20, 50], n_processes=2)
    assert_remarks_give_way(cells, "`p = 10`")
    assert not any("published 0." in after for *_, after in cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "parameters"),
    [
        ("06", {"p": 10, "qs": [10, 50, 200], "gammas": [0.03, 0.1], "n_processes": 2}),
        ("07", {"p": 20, "qs": [30, 100], "n_processes": 2}),
        ("08", {"p": 20, "lags": 2, "n_processes": 2}),
        ("11", {"qs": [20, 50], "p": 20, "n_processes": 2}),
        ("13", {"q": 100, "n_processes": 2}),
        ("17", {"p": 20, "qs": [20, 50, 200], "n_processes": 2}),
    ],
)
def test_a_changed_experiment_runs_to_its_end_without_the_stored_remarks(
    tmp_path, number, parameters
):
    assert_remarks_give_way(changed_run(number, tmp_path, **parameters), "`n_processes = 2`")
