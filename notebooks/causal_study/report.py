"""What the report on a user's own table needs: its file, its folder, and sentences about it."""

import os
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd
from IPython.core.getipython import get_ipython

from causal_core.errors import InputError
from causal_study import display
from causal_study.running import paths
from causal_tool.result.network import Network

ABOUT_THE_SCAN = (
    " This sample is one scan of a resting brain by functional magnetic resonance imaging (fMRI), "
    "with a column for each region; see its [source and terms](../data/README.md). fMRI measures "
    "blood oxygen, so a blood supply that responds sooner in one region can make a link too."
)


class _Nothing:
    """Stands for a result that an error has prevented, so that the cells below it stop too."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):  # Jupyter probes every variable for such names.
            raise AttributeError(name)
        raise InputError("There is nothing to report. Mend the first error above, and run again.")


NOTHING: Any = _Nothing()


def show_errors_briefly() -> None:
    """Let Jupyter show an `InputError` as its message alone, with no traceback."""

    def show(shell: Any, *error: Any, tb_offset: int | None = None) -> None:
        shell.showtraceback(exception_only=True)

    if shell := get_ipython():
        shell.set_custom_exc((InputError,), show)


def find_table(data_path: str) -> Path:
    """A path from the current folder, or else from the project's; or the name of a sample."""
    if _names_a_sample(data_path):
        return paths.sample(data_path)
    given = Path(str(data_path)).expanduser()
    places = dict.fromkeys([Path.cwd() / given, paths.root() / given])
    for place in places:
        if place.exists():
            return place
    raise InputError(
        f"There is no file {' nor '.join(map(str, places))}. "
        f"Set data_path to your table's path, or to a sample: {', '.join(paths.samples())}."
    )


def results_folder(out_folder: str, data_path: str) -> Path:
    """Where to save. Unless a folder is named, a user's earlier results are never replaced."""
    if str(out_folder):
        return Path(str(out_folder))
    if os.environ.get(paths.OUTPUT_VARIABLE):  # set by causal-core reproduce
        return paths.output() / "your_network"
    if _names_a_sample(data_path):
        return Path("sample_network")
    folder, number = Path("your_network"), 1
    while True:
        try:
            folder.mkdir()  # claims the name, even if another report is running beside this one
        except FileExistsError:
            number += 1
            folder = Path(f"your_network_{number}")
        else:
            return folder


def strongest(links: pd.DataFrame, rows: int = 25) -> display.Shown | None:
    """The first rows of a table of links, if it has any."""
    first = links.head(rows)
    first = first.assign(p_value=first["p_value"].map("{:.0e}".format))
    return display.table(first, 2, index=False) if len(first) else None


def about_the_table(file: Path, table: pd.DataFrame) -> str:
    text = (
        f"Those are the first rows of {min(table.shape[1], 8)} of the {table.shape[1]} variables."
    )
    return text + (ABOUT_THE_SCAN if file == paths.sample("fmri_regions") else "")


def about_stability(net: Network) -> str:
    if net.links.empty:
        return "That does not show that there are no links. They may be too weak for these rows."
    if "stability" not in net.links:
        return "Set `n_resamples` to learn how stable these links are."
    return (
        f"Of the {len(net.links)} links, {(net.links['stability'] >= 0.5).sum()} recur in at least "
        "half of the resamples. A resample holds about two thirds of the rows, so a link with a "
        "low stability is weak, or depends on a few stretches. A high stability does not make a "
        "link true, because a coincidence is resampled with everything else."
    )


def about_hubs(net: Network) -> str:
    counts = net.links["source"].value_counts(sort=False).nlargest(5)
    hubs = ", ".join(f"`{str(name).replace('`', '')}` ({n})" for name, n in counts.items())
    return f"The sources with the most links are {hubs}." if hubs else "No variable is a source."


def _names_a_sample(data_path: str) -> bool:
    return data_path in paths.samples() and not Path(data_path).exists()
