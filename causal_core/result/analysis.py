"""Everything that one analysis found, as plain arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causal_core._support.messages import Name, Report
from causal_core.methods.method import LinkScores
from causal_core.methods.settings import Settings

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class Analysis:
    """Matrices are (p, p), [source, target]."""

    names: list[Name]
    scores: LinkScores
    linked: np.ndarray
    allowed: np.ndarray  # the pairs that were tested
    n_obs: int  # rows of the lagged matrix
    settings: Settings
    report: Report
    series: np.ndarray | None  # as analysed, with a row of NaN at each join and gap
    stability: np.ndarray | None = None

    def links(self) -> pd.DataFrame:
        """One row for each link, the strongest evidence first."""
        scores = self.scores
        order = np.lexsort([-scores.te[self.linked], scores.log_p[self.linked]])
        source, target = (index[order] for index in np.nonzero(self.linked))
        names = pd.Index(self.names)
        columns = {
            "source": names[source],
            "target": names[target],
            "lag": scores.lag[source, target].astype(np.int64),
            "effect": scores.effect[source, target],
            "te": scores.te[source, target],
            "p_value": np.exp(scores.log_p[source, target]),
        }
        if self.stability is not None:
            columns["stability"] = self.stability[source, target]
        return pd.DataFrame(columns)

    def p_values(self) -> np.ndarray:
        return np.exp(self.scores.log_p)

    def evidence(self) -> np.ndarray:
        """-log10 p."""
        return np.abs(self.scores.log_p) / np.log(10)

    def labelled(self, matrix: np.ndarray) -> pd.DataFrame:
        """A copy of the matrix, with the variables' names on both axes."""
        sources, targets = pd.Index(self.names, name="source"), pd.Index(self.names, name="target")
        return pd.DataFrame(matrix, sources, targets, copy=True)

    def graph(self) -> "nx.DiGraph":
        """Every variable as a node, and each link as an edge with the columns of `links`."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.names)
        for link in self.links().to_dict("records"):
            graph.add_edge(link.pop("source"), link.pop("target"), **link)
        return graph
