"""A table shaped like a transcriptome: thousands of variables, 30 rows and 2 lags.

`python -m causal_study.benchmarks.genome P SEED` measures one analysis, and prints it as JSON.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from causal_core import Network, discover
from causal_core.process import random_process
from causal_tool.runtime.messages import ignoring

N_POINTS, LAGS = 30, 2
GROUP_SIZE = 100

Link = tuple[int, int]


def table(p: int, seed: int) -> tuple[np.ndarray, set[Link]]:
    """A series (30, p) and its p true links, as (source, target). p is a multiple of 100.

    Independent reference processes of 100 variables stand side by side, so the links are alike at
    every size, and only the number of pairs among which they hide grows.
    """
    groups, links = [], set()
    for first in range(0, p, GROUP_SIZE):
        process = random_process("reference", GROUP_SIZE, LAGS, seed=(seed, first))
        groups.append(process.simulate(N_POINTS, (seed, first)))
        links |= {(source, target) for source, target in first + np.argwhere(process.links)}
    return np.hstack(groups), links


def recovery(net: Network, true_links: set[Link]) -> dict[str, float]:
    """The share of the true links that were found, and the share of the found that are false."""
    found = set(zip(net.links["source"], net.links["target"], strict=True))
    return {
        "links": len(found),
        "recovered": len(found & true_links) / len(true_links),
        "false_share": len(found - true_links) / max(len(found), 1),
    }


def measure(p: int, seed: int) -> dict[str, Any]:
    """CPU seconds to find and to save the network, and this process's peak memory in GB."""
    import resource  # Windows has none.

    series, true_links = table(p, seed)
    with ignoring(), tempfile.TemporaryDirectory() as folder:
        discover(series[:, :GROUP_SIZE], LAGS)  # Loads the compiled kernels.
        start = time.process_time()
        net = discover(series, LAGS, workers=1)
        found = time.process_time()
        net.save(folder)
        saved = time.process_time()
        net.save(Path(folder) / "plain", pictures=False)
        plain = time.process_time() - saved
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    costs = {"seconds": found - start, "seconds_saving": saved - found, "gigabytes": peak / 1e9}
    costs["seconds_saving_plain"] = plain
    return {"p": p, **costs, "pairs_kept": len(net.pairs), **recovery(net, true_links)}


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]), int(sys.argv[2]))))
