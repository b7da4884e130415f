"""A build hook that puts the notebooks into the wheel, inside `causal_study`.

Hatch cannot send notebooks/ and notebooks/causal_study/ to two places by configuration alone.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundleNotebooks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # The checkout serves them.
            return
        for notebook in Path(self.root, "notebooks").glob("*.ipynb"):
            place = f"causal_study/_compendium/notebooks/{notebook.name}"
            build_data["force_include"][str(notebook)] = place
