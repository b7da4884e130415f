import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import running, wait_until
from pandas.testing import assert_frame_equal

from causal_core.errors import InputError
from causal_study.paper import sweep
from causal_study.running import paths, rebuild, runner, store
from causal_study.running.runner import Experiment


def draw(seed, size):
    values = np.random.default_rng(seed).random(size)
    return {"value": values, "count": (100 * values).astype(int), "label": "x"}


def toy(n_units=6, size=100, compute=draw, **more):
    units = [{"seed": seed} for seed in range(n_units)]
    return Experiment("toy", {"size": size}, units, compute, **more)


def counting(calls):
    return lambda seed, size: calls.append(seed) or draw(seed, size)


def slow_tables():
    """The real computation, small, and slow enough to be interrupted."""
    experiment = sweep.tables(p=6, lags=2, qs=[12, 40], n_processes=6)
    compute = experiment.compute
    return replace(experiment, compute=lambda **unit: time.sleep(0.1) or compute(**unit))


def saved(folder):
    return {file: file.stat().st_mtime_ns for file in folder.glob(".partial/*/*.npz")}


def stored(experiment, folder):
    assert experiment.is_stored(folder)
    return runner.results(experiment, folder)


@pytest.fixture(scope="module")
def local_tables():
    return runner.results(sweep.tables(p=6, lags=2, qs=[12, 40], n_processes=6), workers=1)


def test_a_table_comes_back_exactly(tmp_path):
    rows = pd.DataFrame(
        {
            "text": ["é", None, "a"] * 100,
            "count": np.arange(300) * 10**12,
            "value": [0.1, np.nan, -np.inf] * 100,
            "flag": [True, False, True] * 100,
            "nothing": np.nan,
        }
    )
    store.write(tmp_path / "a.npz", rows, {"note": [1e-8]})
    back, about = store.read(tmp_path / "a.npz")
    assert_frame_equal(back, rows)
    assert about["note"] == [1e-8] and about["format_version"] == 1


def test_a_failed_write_keeps_the_former_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), store.replacing(tmp_path / "a") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_damaged_and_newer_files_are_named(tmp_path, monkeypatch):
    path = tmp_path / "a.npz"
    with monkeypatch.context() as patch:
        patch.setattr(store, "FORMAT_VERSION", 2)
        store.write(path, pd.DataFrame({"a": [1]}), {})
    with pytest.raises(InputError, match="format version 2"):
        store.read(path)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match="a.npz cannot be read"):
        store.read(path)


def test_stored_rows_serve_only_the_stored_settings(tmp_path):
    runner.run(toy(), tmp_path, workers=1)
    calls = []
    rows = runner.results(toy(compute=counting(calls)), tmp_path, workers=1)
    assert not calls and list(rows["value"][rows["seed"] == 4]) == list(draw(4, 100)["value"])
    assert len(runner.results(toy(size=3), tmp_path, workers=1)) == 18
    assert len(runner.results(toy(n_units=2), tmp_path, workers=1)) == 200
    assert toy(size=np.int64(100)).is_stored(tmp_path)
    assert "afresh" in runner.verify(toy(size=3), tmp_path)


def test_checkpoints_serve_only_their_own_settings(tmp_path):
    calls = []
    for n_units, size in [(2, 5), (3, 5), (2, 6)]:
        runner.run(toy(n_units, size, counting(calls)), tmp_path, workers=1)
    assert calls == [0, 1, 2, 0, 1]


def test_an_empty_or_repeated_list_of_units_is_refused():
    for units in ([], [{"seed": 1}, {"seed": 1}]):
        with pytest.raises(InputError, match="at least one unit"):
            Experiment("toy", {}, units, draw)


@pytest.mark.parametrize(
    "change, complaint",
    [
        (lambda rows: rows.assign(value=rows["value"] * (1 + 1e-9)), None),
        (lambda rows: rows.assign(count=rows["count"] + (rows.index == 3)), None),
        (lambda rows: rows.assign(count=rows["count"] + (rows.index < 5)), "10 of 200 rows"),
        (lambda rows: rows.assign(count=rows["count"] + 9 * (rows.index == 3)), "count is"),
        (lambda rows: rows.assign(value=rows["value"] * 1.001), "200 of 200 rows"),
        (lambda rows: rows.assign(value=rows["value"].mask(rows.index == 0)), "value is nan"),
        (lambda rows: rows.assign(label="y"), "label is y"),
        (lambda rows: rows[1:], "rows or columns"),
    ],
)
def test_verify_allows_rounding_and_catches_drift(tmp_path, change, complaint):
    runner.run(toy(), tmp_path, workers=1)
    drifted = toy(compute=lambda **unit: change(pd.DataFrame(draw(**unit))))
    if complaint is None:
        assert "2 of 6 units" in runner.verify(drifted, tmp_path, seed=[1, 4])
    else:
        with pytest.raises(AssertionError, match=complaint):
            runner.verify(drifted, tmp_path, seed=[1, 4])


def test_verify_refuses_an_empty_slice_and_can_ignore_a_column(tmp_path):
    runner.run(toy(), tmp_path, workers=1)
    with pytest.raises(InputError, match="No unit"):
        runner.verify(toy(), tmp_path, sead=0)
    other = toy(compute=lambda **unit: draw(**unit) | {"value": 7.0})
    assert "agree" in runner.verify(other, tmp_path, seed=0, ignore=("value",))


def test_rebuild_resumes_then_starts_afresh_and_keeps_what_it_cannot_run(
    tmp_path, monkeypatch, capsys
):
    out, calls = tmp_path / "out", []
    peer = replace(toy(), name="peer")
    runner.run(peer, tmp_path / "results", workers=1)
    peer = replace(peer, packages=["no-such-package"], files=[tmp_path / "absent.csv"])
    tables = sweep.tables(p=6, lags=1, qs=[30], n_processes=2)
    registered = [peer, toy(2, compute=counting(calls)), replace(tables, compute=None)]
    monkeypatch.setattr(paths, "data", lambda: tmp_path)
    monkeypatch.setattr(rebuild, "experiments", lambda: registered)
    with pytest.raises(TypeError):
        rebuild.rebuild(out, workers=1)
    registered[-1] = tables
    rebuild.rebuild(out, workers=1)
    assert calls == [0, 1]
    assert "Skipping peer: no-such-package, absent.csv" in capsys.readouterr().out
    assert sorted(os.listdir(out)) == ["peer.npz", "tables.csv", "tables.npz", "toy.npz"]
    assert len(pd.read_csv(out / "tables.csv")) == 2 * 5 * 3 and peer.is_stored(out)
    rebuild.rebuild(out, workers=1)
    assert calls == [0, 1, 0, 1]


def interrupt_and_resume(folder, scheduler):
    code = (
        "import sys, pathlib, test_runner as test; test.runner.run(test.slow_tables(), "
        "pathlib.Path(sys.argv[1]), workers=1, scheduler=sys.argv[2] or None)"
    )
    with running(code, folder, scheduler or "", folder=folder) as driver:
        wait_until(lambda: len(saved(folder)) >= 3 or driver.poll() is not None)
    assert driver.returncode == -signal.SIGKILL
    before, experiment = saved(folder), slow_tables()
    assert 3 <= len(before) < len(experiment.units) and not experiment.is_stored(folder)
    runner.run(experiment, folder, workers=2, scheduler=scheduler)
    assert before.items() <= saved(folder).items()
    return stored(experiment, folder)


def test_a_killed_driver_resumes_on_another_number_of_workers(tmp_path, local_tables):
    assert_frame_equal(interrupt_and_resume(tmp_path, None), local_tables)


def test_a_cluster_equals_the_local_run_whoever_is_killed(tmp_path, cluster, local_tables):
    experiment = slow_tables()
    runner.run(experiment, tmp_path / "whole", scheduler=cluster.address)
    assert_frame_equal(stored(experiment, tmp_path / "whole"), local_tables)

    assert_frame_equal(interrupt_and_resume(tmp_path / "driver", cluster.address), local_tables)

    folder = tmp_path / "lost_worker"
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(runner.run, experiment, folder, scheduler=cluster.address)
        wait_until(lambda: len(saved(folder)) >= 3 or job.done())
        cluster.workers[0].kill()
        assert len(saved(folder)) < len(experiment.units)
        job.result(timeout=120)
    assert_frame_equal(stored(experiment, folder), local_tables)
    assert not list(tmp_path.glob("worker?/**/*.npz"))


def test_checkpoints_serve_only_the_code_that_made_them(tmp_path):
    """Whether the edit is in the experiment's own file or in one of the packages."""
    for package in ("causal_core", "causal_tool", "notebooks/causal_study"):
        copy = tmp_path / Path(package).name
        shutil.copytree(paths.root() / package, copy, ignore=shutil.ignore_patterns("__pycache__"))
    script = tmp_path / "experiment.py"
    script.write_text(
        "from causal_study.running import runner\n"
        "def compute(): print('computed'); return [{'value': 1}]\n"
        "runner.run(runner.Experiment('toy', {}, [{}], compute), 'results', workers=1)\n"
    )

    def computes():
        return bool(subprocess.check_output([sys.executable, script], cwd=tmp_path))

    assert computes() and not computes()
    for edited in (
        script,
        tmp_path / "causal_core" / "transfer.py",
        tmp_path / "causal_tool/cli.py",
    ):
        edited.write_text(edited.read_text() + "EDITED = True\n")
        assert computes()
