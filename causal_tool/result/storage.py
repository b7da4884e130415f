"""Save an analysis in a folder, and read it back exactly."""

import io
import os
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from causal_core import __version__
from causal_core.errors import InputError
from causal_tool.methods.settings import Settings
from causal_tool.preparing.record import Preparation
from causal_tool.preparing.series import Series
from causal_tool.preparing.transforms import steps_by_column
from causal_tool.reading.reader import ORIGIN_KEY
from causal_tool.result import export
from causal_tool.result.analysis import Analysis
from causal_tool.result.arrays import as_arrays, from_arrays, n_variables
from causal_tool.result.folder import (
    ARRAYS,
    MANIFEST,
    check_folder,
    checksum,
    last_complete,
    replace_results,
)
from causal_tool.runtime.messages import Report
from causal_tool.runtime.progress import show_progress
from causal_tool.runtime.remedy import Remedy

# Format 1 has no preparation and no same-time links. Format 3 lists pairs where 2 has matrices.
# Format 4 has either, and adds the study's design, the leads, the units and the input.
FORMAT_VERSION = 4
SERIES, ROWS = "series.npy", "rows.npz"  # The user's data, and what labels its rows.


def _as_path(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike) or "\0" in str(folder):
        raise InputError(f"folder must be a path, such as 'results', not {folder!r}.")
    return Path(os.path.expanduser(os.fsdecode(folder)))


def check_destination(folder: str | os.PathLike[str]) -> None:
    """Raise InputError now if a save there would be refused later."""
    check_folder(_as_path(folder), [*export.FILES, ARRAYS, SERIES, ROWS])


def write(
    analysis: Analysis,
    folder: str | os.PathLike[str],
    complete: Analysis | None,
    pictures: bool,
    others: dict[str, Any] | None = None,
) -> Path:
    """See `Network.save`. The matrices of `complete` are exported, if it is given.

    `others` holds further tables, texts or figures, by the names of their files.
    """
    path, report = _as_path(folder), analysis.report
    check_destination(path)
    description = {
        "format_version": FORMAT_VERSION,
        "causal_core_version": __version__,
        **analysis.origin,
        "settings": asdict(analysis.settings),
        "n_obs": analysis.n_obs,
        "variables": analysis.names,
        "preparation": [asdict(record) for record in analysis.preparation],
        "report": {
            "notes": [str(note) for note in report.notes],
            "cautions": [str(caution) for caution in report.cautions],
            "left_out": list(report.left_out.items()),
            "flagged": report.flagged,
        },
    }
    replace_results(
        path, partial(_write_files, analysis, complete, pictures, others or {}), description
    )
    return path


def _write_files(
    analysis: Analysis,
    complete: Analysis | None,
    pictures: bool,
    others: dict[str, Any],
    folder: Path,
) -> None:
    arrays: dict[str, Any] = as_arrays(analysis)
    labels: dict[str, Any] = analysis.groups
    # Measured numbers hardly shrink, and packing them would take longer than finding them.
    steps: list[export.Step] = [lambda: np.savez(folder / ARRAYS, **arrays)]
    if (series := analysis.series) is not None:
        steps += [
            lambda: np.save(folder / SERIES, series),
            lambda: np.savez(folder / ROWS, **labels),
        ]
    steps += export.export_steps(analysis, complete, others, folder)
    if pictures:
        from causal_tool.result.plot import save_pictures  # matplotlib is slow to import.

        steps.append(partial(save_pictures, analysis, folder))
    with show_progress("Saving") as progress:
        for done, step in enumerate(steps):
            progress(done, len(steps))
            step()


def read(folder: str | os.PathLike[str]) -> Analysis:
    """See `load`."""
    path, saved = last_complete(_as_path(folder))
    if saved is None:
        raise InputError(
            f"{folder} holds no saved network: its {MANIFEST} is missing or damaged.",
            Remedy("Give the folder that was passed to save or --out, or save into a new one."),
        )
    if saved.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {saved.get('format_version')}, and this release reads "
            f"versions 1 to {FORMAT_VERSION}. Upgrade causal-core."
        )
    try:
        _require_unchanged(path / ARRAYS, saved["files"])
        with np.load(path / ARRAYS) as file:
            arrays = dict(file)
    except (OSError, ValueError) as error:
        raise InputError(f"The network in {folder} is damaged ({error}). Save it again.") from None
    series = _read_data(path / SERIES, saved["files"])
    groups = _read_data(path / ROWS, saved["files"]) if ROWS in saved["files"] else {}
    try:
        return _assembled(saved, arrays, None if groups is None else series, groups or {})
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The network in {folder} is damaged: {MANIFEST} was edited ({error}).",
            Remedy("Undo the edit, or save the network again."),
        ) from None


def _require_unchanged(file: Path, checksums: dict[str, str]) -> None:
    if checksum(file) != checksums.get(file.name):
        raise ValueError(f"{file.name} was changed")


def _read_data(file: Path, checksums: dict[str, str]) -> Any:
    """They may be withheld, as for publication. Only new computations need them."""
    if not file.exists():
        return None
    try:
        _require_unchanged(file, checksums)
        loaded = np.load(io.BytesIO(file.read_bytes()))
        return loaded if isinstance(loaded, np.ndarray) else dict(loaded)
    except (OSError, ValueError) as error:
        # The file may now hold data of the user's own, so no save would replace it.
        raise InputError(
            f"The series in {file.parent} are damaged ({error}).",
            Remedy(f"Move {file.name} away: the results load without it."),
        ) from None


def _assembled(
    saved: dict[str, Any],
    arrays: dict[str, np.ndarray],
    series: np.ndarray | None,
    groups: dict[str, np.ndarray],
) -> Analysis:
    """Raise KeyError, TypeError or ValueError unless the description fits the arrays."""
    names, report, n_obs = saved["variables"], saved["report"], saved["n_obs"]
    settings, p = Settings(**saved["settings"]), n_variables(arrays)
    if not (_is_list_of(names, str | int) and len(names) == len(set(names)) == p):
        raise ValueError(f"it must name {p} different variables")
    if not (_is_list_of(report["notes"], str) and _is_list_of(report["cautions"], str)):
        raise ValueError("its notes and cautions must be lists of text")
    if not isinstance(n_obs, int) or n_obs < 1 or arrays["lag"].max(initial=1) > settings.lags:
        raise ValueError("its lags or n_obs do not fit the results")
    preparation = _preparation(saved, settings)
    if saved["format_version"] < 4:  # Whatever was prepared or transformed has lost its unit.
        is_prepared = settings.prepare == "auto"
        preparation = [
            replace(r, unit=0.0) if is_prepared or r.transform else r for r in preparation
        ]
    if series is not None:
        ready = Series.consecutive(series, names, preparation, settings.prepare == "auto", {})
        if len(ready.window_ends(settings.lags)) != n_obs:
            raise ValueError("its lags or n_obs do not fit the series")
    left_out, flagged = dict(report["left_out"]), dict(report.get("flagged", ()))
    return Analysis(
        names=names,
        n_obs=n_obs,
        settings=settings,
        report=Report.from_texts(report["notes"], report["cautions"], left_out, flagged),
        series=series,
        groups=groups,
        origin={key: saved[key] for key in ("input", "arguments", ORIGIN_KEY) if key in saved},
        preparation=preparation,
        **from_arrays(arrays),
    )


def _is_list_of(items: Any, kind: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, kind) for item in items)


def _preparation(saved: dict[str, Any], settings: Settings) -> list[Preparation]:
    names = saved["variables"]
    if saved["format_version"] == 1:
        return [Preparation(steps) for steps in steps_by_column(settings.transform, names).values()]
    if not _is_list_of(saved["preparation"], dict) or len(saved["preparation"]) != len(names):
        raise ValueError("it must describe the preparation of each variable")
    return [Preparation.from_json(record) for record in saved["preparation"]]
