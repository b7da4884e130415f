"""Notebook 09 reports on the file that it is given, and on no other, and overwrites nothing."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient
from planted import planted

import causal_core as cc
from causal_study.report import find_table
from causal_study.running import paths


def report(folder, *parameters, **variables):
    """Run the notebook from `folder`, and return what its last cell printed."""
    notebook = paths.notebooks() / "09_your_data.ipynb"
    command = [sys.executable, "-m", "papermill", notebook, "report.ipynb", *parameters]
    command += ["-p", "lags", "1", "-p", "n_resamples", "0"]
    environment = os.environ | {paths.OUTPUT_VARIABLE: ""} | variables
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    cells = nbformat.read(folder / "report.ipynb", as_version=4).cells
    last = [cell for cell in cells if cell.cell_type == "code"][-1]
    return "".join(output.text for output in last.outputs)


def test_the_results_outlive_the_run_and_replace_no_earlier_ones(tmp_path):
    planted().to_csv(tmp_path / "mine.csv")
    earlier = cc.discover(planted(), lags=2).save(tmp_path / "your_network")
    before = {file: file.read_bytes() for file in earlier.iterdir()}

    where, *listed = report(tmp_path, "-p", "data_path", "mine.csv").splitlines()

    saved = tmp_path / "your_network_2"
    assert where == "Saved in your_network_2, inside the current folder:"
    assert {name.strip() for name in listed} == {file.name for file in saved.iterdir()}
    assert cc.load(saved).lags == 1
    assert {file: file.read_bytes() for file in earlier.iterdir()} == before


def test_under_reproduce_the_results_go_to_its_folder(tmp_path):
    planted().to_csv(tmp_path / "mine.csv")
    out = tmp_path / "out"
    printed = report(tmp_path, "-p", "data_path", "mine.csv", **{paths.OUTPUT_VARIABLE: str(out)})
    assert printed.startswith(f"Saved in {out / 'your_network'}:")
    assert cc.load(out / "your_network").lags == 1


def test_after_an_error_the_cells_below_show_and_save_nothing(tmp_path):
    """As when a reader edits the parameters, and goes on with Shift+Enter past the error."""
    planted().to_csv(tmp_path / "mine.csv")
    notebook = nbformat.read(paths.notebooks() / "09_your_data.ipynb", as_version=4)
    defaults, *steps = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    quick = f"{defaults}\ndata_path, lags, n_resamples, n_surrogates = 'mine.csv', 1, 0, 1\n"
    edits = [
        "data_path = 'mien.csv'",
        "method = 'LoGo'",
        "method = 'lasso'",
        "data_path = 'mien.csv'",
    ]
    sources = [source for edit in edits for source in (quick + edit, *steps)]
    notebook.cells = [nbformat.v4.new_code_cell(source) for source in sources]
    NotebookClient(notebook, allow_errors=True).execute(cwd=tmp_path)

    outputs = [cell.outputs for cell in notebook.cells]
    size = len(steps) + 1
    first, good, wrong_method, wrong_path = (outputs[k * size :][:size] for k in range(4))
    assert not any(output.output_type == "error" for cell in good for output in cell)
    assert "fMRI" not in str(good)
    absent = str(tmp_path / "mien.csv")
    for run, cause in [(first, absent), (wrong_method, "'lasso'"), (wrong_path, absent)]:
        failed = next(k for k, cell in enumerate(run) if cell and "evalue" in cell[-1])
        assert cause in run[failed][-1].evalue and len(run[failed][-1].traceback) <= 2
        for (output,) in run[failed + 1 :]:
            assert output.evalue.startswith("There is nothing to report.")
    assert [folder.name for folder in tmp_path.glob("*network*")] == ["your_network"]
    assert cc.load(tmp_path / "your_network").settings["method"] == "logo"


def test_a_path_starts_from_the_current_folder_or_else_from_the_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = "data/samples/irish_wind.csv"
    assert find_table(path) == find_table("irish_wind") == paths.sample("irish_wind")
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).touch()
    assert find_table(path) == tmp_path / path
    for read in (find_table, cc.read_table):
        with pytest.raises(cc.InputError, match="There is no file") as error:
            read("absent.csv")
        assert str(tmp_path) in str(error.value)
