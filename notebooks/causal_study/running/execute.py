"""Run one notebook through papermill, in a kernel of this very interpreter."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
import yaml

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def execute(
    source: Path,
    target: Path,
    parameters: dict[str, Any],
    variables: dict[str, str],
    started: Callable[[subprocess.Popen[str]], object] = lambda process: None,
) -> str | None:
    """Write the executed notebook to ``target``. Return None, or why it failed.

    It runs in the caller's folder, so that a relative path among the parameters means what the
    caller meant, with the environment ``variables`` and one BLAS thread. ``started`` is given
    papermill's process, so that another thread can stop it.
    """
    target.unlink(missing_ok=True)  # an earlier run's error must not be reported as this one's
    with tempfile.TemporaryDirectory() as scratch:
        environment = {
            **os.environ,
            **variables,
            **dict.fromkeys(THREAD_LIMITS, "1"),
            "JUPYTER_PATH": _own_kernel(Path(scratch)),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        }
        # papermill reads braces in a path as a template.
        files = [str(path).replace("{", "{{").replace("}", "}}") for path in (source, target)]
        command = [sys.executable, "-P", "-m", "papermill", *files, "--no-progress-bar"]
        command += ["--kernel", KERNEL["name"], "--no-request-save-on-cell-execute"]
        if parameters:
            command += ["--parameters_yaml", yaml.safe_dump(parameters)]
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        ) as process:
            started(process)
            errors = process.communicate()[1]
    if process.returncode == 0:
        return None
    last_words = errors.strip().splitlines() or [f"papermill ended with {process.returncode}"]
    return _first_error(target) or last_words[-1]


def _own_kernel(folder: Path) -> str:
    """Write a kernelspec which, first on Jupyter's path, outranks any that the user installed."""
    spec = folder / "kernels" / KERNEL["name"] / "kernel.json"
    spec.parent.mkdir(parents=True)
    launch = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    # Kernels running side by side would contend for the user's history database.
    launch.append("--HistoryManager.enabled=False")
    spec.write_text(json.dumps({**KERNEL, "argv": launch}), encoding="utf-8")
    return str(folder)


def _first_error(notebook: Path) -> str | None:
    if not notebook.exists():
        return None
    for cell in nbformat.read(notebook, as_version=4).cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                reason = f"{output.ename}: {output.evalue}" if output.evalue else output.ename
                return f"cell [{cell.execution_count}] raised {reason}"
    return None
