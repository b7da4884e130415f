"""Long experiments: split into units, resumable, stored with their settings, checked live."""

import hashlib
import json
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_study.running import paths, store
from causal_study.running.fingerprint import code_fingerprint
from causal_tool.runtime.progress import no_progress, show_progress
from causal_tool.runtime.workers import run_tasks

Unit = dict[str, Any]
CHECKPOINTS = ".partial"
STRAY_SHARE = 0.02  # of rows that may differ slightly, as when rounding tips a threshold


@dataclass(frozen=True)
class Experiment:
    """Work whose result is one table: the rows of `compute(**unit, **settings)` for each unit.

    Parameters
    ----------
    name : str
        Of its file.
    settings : dict
    units : list of dict
        With the settings, plain JSON values that fix the result, seeds included. A unit's numbers
        and strings become columns of its rows.
    compute : callable
        Returns a DataFrame, or a list of dicts, of numbers, booleans and text.
    packages, files : list, optional
        Optional distributions and outside data that `compute` needs.

    Examples
    --------
    >>> def power(x, n):
    ...     return [{"value": x**n}]
    >>> squares = Experiment("squares", {"n": 2}, [{"x": 2}, {"x": 3}], power)
    >>> squares.is_stored()
    False
    """

    name: str
    settings: dict[str, Any]
    units: Sequence[Unit]
    compute: Callable[..., Any]
    packages: Sequence[str] = ()
    files: Sequence[Path] = ()

    def __post_init__(self) -> None:
        if not self.units or len({_key(unit) for unit in self.units}) < len(self.units):
            raise InputError(
                f"The experiment {self.name!r} needs at least one unit of work and none twice. "
                "Look for an empty list, a count of 0 or a repeated value among the parameters."
            )

    def path(self, folder: Path | None = None) -> Path:
        """Its file in `folder`, by default among the results that the notebooks show."""
        return Path(folder or paths.results()) / f"{self.name}.npz"

    def missing(self) -> list[str]:
        """The packages and files that it needs and that are absent here."""
        absent = [name for name in self.packages if _version(name) is None]
        return absent + [Path(file).name for file in self.files if not Path(file).exists()]

    def is_stored(self, folder: Path | None = None) -> bool:
        """Whether exactly these settings and units are the stored ones."""
        if not self.path(folder).exists():
            return False
        about = store.read_about(self.path(folder))
        return _key([about["settings"], about["units"]]) == _key([self.settings, self.units])


def results(
    experiment: Experiment, folder: Path | None = None, *, workers: int | None = None
) -> pd.DataFrame:
    """The stored rows if these are the stored settings, and otherwise rows computed afresh.

    Parameters
    ----------
    experiment : Experiment
    folder : Path, optional
        By default, that of the results that the notebooks show.
    workers : int, optional
        Local processes; by default one for each core.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> def power(x, n):
    ...     return [{"value": x**n}]
    >>> squares = Experiment("squares", {"n": 2}, [{"x": 2}, {"x": 3}], power)
    >>> results(squares, workers=1)["value"].tolist()
    [4, 9]
    """
    if experiment.is_stored(folder):
        return store.read(experiment.path(folder))[0]
    return afresh(experiment, workers=workers)


def afresh(experiment: Experiment, *, workers: int | None = None) -> pd.DataFrame:
    """The rows, computed now and stored nowhere."""
    todo = range(len(experiment.units))
    done = {index: rows for index, rows, _ in _compute(experiment, todo, workers, None)}
    return _join([done[index] for index in todo])


def run(
    experiment: Experiment,
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Compute and store an experiment, skipping the units that an earlier call finished.

    Only this process writes. A unit's checkpoint is named by a hash of the unit, the settings, the
    code and the libraries' versions, so nothing is resumed under other ones. Checkpoints stay until
    `discard_checkpoints`.

    Parameters
    ----------
    experiment : Experiment
    folder : Path
    workers : int, optional
        Local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler.

    Examples
    --------
    >>> def power(x, n):
    ...     return [{"value": x**n}]
    >>> squares = Experiment("squares", {"n": 2}, [{"x": 2}, {"x": 3}], power)
    >>> run(squares, folder, workers=1)
    >>> squares.is_stored(folder)
    True
    """
    packages = ["causal-core", "numba", "numpy", "scipy", *experiment.packages]
    versions = {name: _version(name) for name in packages}
    code = [code_fingerprint(experiment.compute), versions]
    saved = [_checkpoint(experiment, unit, code, folder) for unit in experiment.units]
    todo = [index for index, path in enumerate(saved) if not path.exists()]
    scheduler = None if experiment.files else scheduler  # outside data is on this disk only
    for index, rows, seconds in _compute(experiment, todo, workers, scheduler):
        store.write(saved[index], rows, {"cpu_seconds": seconds})
    parts = [store.read(path) for path in saved]
    about = {
        "name": experiment.name,
        "settings": _plain(experiment.settings),
        "units": _plain(experiment.units),
        "cpu_seconds": round(sum(about["cpu_seconds"] for _, about in parts), 1),
        "versions": versions,
    }
    store.write(experiment.path(folder), _join([rows for rows, _ in parts]), about)


def discard_checkpoints(experiment: Experiment, folder: Path) -> None:
    """Make the next `run` start from nothing.

    Parameters
    ----------
    experiment : Experiment
    folder : Path

    Examples
    --------
    >>> def power(x, n):
    ...     return [{"value": x**n}]
    >>> squares = Experiment("squares", {"n": 2}, [{"x": 2}, {"x": 3}], power)
    >>> run(squares, folder, workers=1)
    >>> discard_checkpoints(squares, folder)
    >>> [file.name for file in folder.iterdir()]
    ['squares.npz']
    """
    root = Path(folder) / CHECKPOINTS
    shutil.rmtree(root / experiment.name, ignore_errors=True)
    if root.exists() and not any(root.iterdir()):
        root.rmdir()


def verify(
    experiment: Experiment,
    folder: Path | None = None,
    *,
    ignore: Sequence[str] = (),
    **where: Any,
) -> str:
    """Recompute some units, and assert that the stored rows agree.

    Parameters
    ----------
    experiment : Experiment
    folder : Path, optional
    ignore : list of str, optional
        Columns that are not reproducible, such as times.
    **where
        For fields of the units, a value or a list of values, as in seed=0, q=[20, 50].

    Returns
    -------
    str
        A sentence that says what was checked.

    Examples
    --------
    >>> def power(x, n):
    ...     return [{"value": x**n}]
    >>> squares = Experiment("squares", {"n": 2}, [{"x": 2}, {"x": 3}], power)
    >>> run(squares, folder, workers=1)
    >>> verify(squares, folder, x=3)
    'squares: 1 of 2 units recomputed; their 1 rows agree with the stored ones.'
    """
    if not experiment.is_stored(folder):
        return f"{experiment.name}: computed afresh, so there is nothing stored to check."
    chosen = [
        index
        for index, unit in enumerate(experiment.units)
        if all(unit.get(name) in np.ravel(values).tolist() for name, values in where.items())
    ]
    if not chosen:
        raise InputError(f"No unit of {experiment.name!r} matches {where}.")
    stored = store.read(experiment.path(folder))[0]
    done = _compute(experiment, chosen, 1, None, quiet=True)
    live = pd.concat([rows.assign(unit=index) for index, rows, _ in done], ignore_index=True)
    stored = stored[stored["unit"].isin(chosen)].reset_index(drop=True)
    if problem := _disagreement(*(rows.drop(columns=list(ignore)) for rows in (stored, live))):
        raise AssertionError(
            f"The stored results of {experiment.name!r} no longer match the code: {problem}. "
            "If the change is meant, run `causal-core reproduce --full`."
        )
    return (
        f"{experiment.name}: {len(chosen)} of {len(experiment.units)} units recomputed; "
        f"their {len(live)} rows agree with the stored ones."
    )


def _disagreement(stored: pd.DataFrame, live: pd.DataFrame) -> str | None:
    """Rows agree to six digits. A few may stray, by 5% plus 2 in a count or 0.02 in a fraction."""
    stored, live = stored.dropna(axis=1, how="all"), live.dropna(axis=1, how="all")
    if len(stored) != len(live) or set(stored) != set(live):
        return "their rows or columns differ"
    strays = np.zeros(len(live), dtype=bool)
    for name in live:
        old, new = stored[name], live[name]
        if new.dtype.kind in "iuf":
            slack = 0.02 if new.dtype.kind == "f" else 2
            same = np.isclose(new, old, rtol=1e-6, atol=1e-9, equal_nan=True)
            near = np.isclose(new, old, rtol=0.05, atol=slack, equal_nan=True)
        else:
            same = near = ((new == old) | (new.isna() & old.isna())).to_numpy()
        if not near.all():
            row = int(np.argmin(near))
            return f"{name} is {new[row]} and was {old[row]}, in unit {live['unit'][row]}"
        strays |= ~same
    return f"{strays.sum()} of {len(live)} rows differ" if strays.mean() > STRAY_SHARE else None


def _compute(
    experiment: Experiment,
    todo: Sequence[int],
    workers: int | None,
    scheduler: str | None,
    quiet: bool = False,
) -> Iterator[tuple[int, pd.DataFrame, float]]:
    """Yield each unit's index, rows and CPU seconds, showing progress and the time left."""
    if not todo:
        return
    if absent := experiment.missing():
        raise InputError(f"Computing {experiment.name!r} needs {', '.join(absent)}: not found.")
    work = partial(_timed, experiment.compute, experiment.settings)
    units = [experiment.units[index] for index in todo]
    total = len(experiment.units)
    finished = run_tasks(work, units, workers=workers, scheduler=scheduler)
    meter = nullcontext(no_progress) if quiet else show_progress(experiment.name)
    with closing(finished), meter as progress:
        progress(total - len(todo), total)
        for done, (position, (rows, seconds)) in enumerate(finished, total - len(todo) + 1):
            yield todo[position], rows, seconds
            progress(done, total)


def _timed(
    compute: Callable[..., Any], settings: dict[str, Any], unit: Unit
) -> tuple[pd.DataFrame, float]:
    start = time.thread_time()
    rows = pd.DataFrame(compute(**unit, **settings))
    labels = {name: value for name, value in unit.items() if np.isscalar(value)}
    return rows.assign(**labels), time.thread_time() - start


def _join(parts: list[pd.DataFrame]) -> pd.DataFrame:
    index = np.repeat(np.arange(len(parts)), [len(rows) for rows in parts])
    return pd.concat(parts, ignore_index=True).assign(unit=index)


def _checkpoint(experiment: Experiment, unit: Unit, code: Any, folder: Path) -> Path:
    identity = _key([store.FORMAT_VERSION, code, experiment.settings, unit])
    digest = hashlib.sha256(identity.encode()).hexdigest()[:24]
    return Path(folder) / CHECKPOINTS / experiment.name / f"{digest}.npz"


def _key(value: Any) -> str:
    """Equal for equal settings, whether they come as tuples, lists or NumPy values."""
    return json.dumps(value, sort_keys=True, default=lambda item: np.asarray(item).tolist())


def _plain(value: Any) -> Any:
    return json.loads(_key(value))


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
