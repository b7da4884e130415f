"""Claims with verdicts that are computed from comparisons."""

from typing import Any

import numpy as np
import pandas as pd

from causal_study import display

VERDICTS = ("holds", "holds in part", "does not hold")


def verdict(passed: int, made: int) -> str:
    """Whether all comparisons came out as claimed, at least half of them, or fewer."""
    if made == 0:
        return "not tested"
    return VERDICTS[0 if passed == made else 1 if 2 * passed >= made else 2]


class Ledger:
    def __init__(self) -> None:
        # Keyed, so that running a notebook's cell twice does not enter its claims twice.
        self._rows: dict[tuple[str, str], dict[str, str]] = {}

    def add(self, section: str, claim: str, comparisons: Any, measured: str) -> None:
        """Enter a claim. `comparisons` holds booleans in any shape, true where it is borne out."""
        outcomes = np.ravel(comparisons)
        passed = int(outcomes.sum())
        self._rows[section, claim] = {
            "section": section,
            "claim": claim,
            "measured": measured,
            "as claimed": f"{passed} of {len(outcomes)}",
            "verdict": verdict(passed, len(outcomes)),
        }

    def show(self, *sections: str) -> display.Shown:
        rows = pd.DataFrame(self._rows.values())
        return display.table(rows[rows["section"].isin(sections)], index=False)

    def tally(self) -> pd.Series:
        """How many claims have each verdict."""
        return (
            pd.Series([row["verdict"] for row in self._rows.values()])
            .value_counts()
            .rename("claims")
        )
