"""Import a helper of the notebooks by its name in `causal_core`, and only when it is asked for."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

FORWARDED = {
    "causal_core.covariance": "causal_core.estimator",  # which a pickled LoGo may name
    "causal_core.style": "causal_study.style",
    "causal_core.study.display": "causal_study.display",
    "causal_core.study.parameters": "causal_study.running.parameters",
    "causal_core.study.paths": "causal_study.running.paths",
    "causal_core.study.rebuild": "causal_study.running.rebuild",
    "causal_core.study.runner": "causal_study.running.runner",
    "causal_core.study.store": "causal_study.running.store",
}


class Forwarder:
    """A finder and loader for `sys.meta_path`. Both names give the very same module."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in FORWARDED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make the placeholder that `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(FORWARDED[module.__name__])


def install() -> None:
    sys.meta_path.append(Forwarder())
