"""Where the notebooks and the data are, in a checkout and in an installed wheel."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from causal_core.errors import InputError

# `causal-core reproduce` tells the notebooks where to read and write through these.
RESULTS_VARIABLE = "CAUSAL_CORE_RESULTS"
FIGURES_VARIABLE = "CAUSAL_CORE_FIGURES"
OUTPUT_VARIABLE = "CAUSAL_CORE_OUTPUT"


def root() -> Path:
    """The folder that holds ``notebooks/`` and ``data/``: inside a wheel, or else the checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "_compendium"
    return bundled if bundled.is_dir() else package.parents[1]


def notebooks() -> Path:
    return root() / "notebooks"


def chapters(suffix: str = ".ipynb") -> list[Path]:
    """The numbered notebooks in order, or with ".py" their text twins."""
    return sorted(notebooks().glob(f"[0-9][0-9]_*{suffix}"))


def data() -> Path:
    """The folder of the samples, the published tables and the stored results.

    Examples
    --------
    >>> (data() / "published_tables.csv").exists()
    True
    """
    return root() / "data"


def sample(name: str) -> Path:
    """The CSV file of a real sample.

    Parameters
    ----------
    name : {"irish_wind", "us_employment", "us_macro", "fmri_regions"}

    Returns
    -------
    Path

    Examples
    --------
    >>> cc.read_table(sample("us_macro")).shape
    (203, 12)
    """
    stem, files = name.removesuffix(".csv"), samples()
    if stem not in files:
        raise InputError(f"There is no sample {name!r}. Choose one of: {', '.join(files)}.")
    return files[stem]


def samples() -> dict[str, Path]:
    return {file.stem: file for file in sorted((data() / "samples").glob("*.csv"))}


def results() -> Path:
    """The results of the long runs: those just rebuilt by ``--full``, or else the stored ones.

    Examples
    --------
    >>> (results() / "tables.npz").exists()
    True
    """
    return Path(os.environ.get(RESULTS_VARIABLE) or data() / "results")


def figures() -> Path | None:
    """Where figures are to be written; None when they are only to be shown."""
    folder = os.environ.get(FIGURES_VARIABLE)
    return Path(folder) if folder else None


def output() -> Path:
    """A folder for a notebook's other files: ``--out``, or else one that is removed at exit.

    Examples
    --------
    >>> output().is_dir()
    True
    """
    return Path(os.environ.get(OUTPUT_VARIABLE) or _scratch())


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="causal-core-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
