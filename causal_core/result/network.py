"""The result of `discover`."""

import html
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_core.lagged import lagged_matrix
from causal_core.links import LinkScores
from causal_core.result.groups import GroupTransfer, group_transfer
from causal_core.result.stability import link_stability
from causal_core.settings import Settings
from causal_core.table.options import find_names
from causal_core.table.report import Name, Report, counted

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

LINKS_SHOWN = 15
FORMATS = {
    "effect": "{:+.2f}".format,
    "te": "{:.3f}".format,
    "p_value": lambda p: f"{p:.1e}" if p >= 1e-300 else "<1e-300",
    "stability": "{:.2f}".format,
}


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Who helps to predict whom. Made by `discover` and `load`; matrices are [source, target]."""

    _names: list[Name]
    _scores: LinkScores
    _linked: np.ndarray
    _allowed: np.ndarray
    n_obs: int  # Rows of the lagged matrix that were used.
    _settings: Settings
    _report: Report
    _series: np.ndarray | None  # As analysed, with a row of NaN at each join and gap.
    _stability: np.ndarray | None = None

    @property
    def variables(self) -> list[Name]:
        """The names of the p variables that were analysed."""
        return list(self._names)

    @property
    def lags(self) -> int:
        """The number of lags that was given or chosen."""
        return self._settings.lags

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, as arguments of `discover`."""
        return asdict(self._settings)

    @property
    def notes(self) -> list[str]:
        """What was understood of the data, in sentences."""
        return list(self._report.notes)

    @property
    def warnings(self) -> list[str]:
        """The text of each DataWarning that was raised."""
        return list(self._report.cautions)

    @property
    def left_out(self) -> dict[Name, str]:
        """The columns that were not analysed, each with the reason."""
        return dict(self._report.left_out)

    @property
    def te(self) -> pd.DataFrame:
        """(p, p) transfer entropies, in nats."""
        return self._frame(self._scores.te)

    @property
    def p_values(self) -> pd.DataFrame:
        """(p, p) p-values before correction; 1 for the diagonal and for untested pairs."""
        return self._frame(np.exp(self._scores.log_p))

    @property
    def evidence(self) -> pd.DataFrame:
        """(p, p) values of -log10 p, which do not underflow and so rank every pair."""
        return self._frame(np.abs(self._scores.log_p) / np.log(10))

    @property
    def adjacency(self) -> pd.DataFrame:
        """(p, p), True for a link."""
        return self._frame(self._linked)

    @property
    def stability(self) -> pd.DataFrame | None:
        """(p, p) share of resamples in which each pair was linked; None before `bootstrap`."""
        return None if self._stability is None else self._frame(self._stability)

    @property
    def links(self) -> pd.DataFrame:
        """One row for each link, the strongest evidence first.

        `lag` is that of the source's strongest term, and `effect` that term's signed coefficient,
        in standard deviations of the target for one of the source.
        """
        scores = self._scores
        order = np.lexsort([-scores.te[self._linked], scores.log_p[self._linked]])
        source, target = pairs = tuple(index[order] for index in np.nonzero(self._linked))
        names = pd.Index(self._names)
        columns = {
            "source": names[source],
            "target": names[target],
            "lag": scores.lag[pairs].astype(np.int64),
            "effect": scores.effect[pairs],
            "te": scores.te[pairs],
            "p_value": np.exp(scores.log_p[pairs]),
        }
        if self._stability is not None:
            columns["stability"] = self._stability[pairs]
        return pd.DataFrame(columns)

    def bootstrap(
        self,
        resamples: int = 100,
        *,
        block: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> "Network":
        """This network with `stability`: how often each link is found again in resampled data.

        Runs of `block` consecutive windows (by default q^(1/3), and more than the lags) are drawn
        with replacement. `workers` local processes, or the Dask `scheduler` at that address, share
        the work; neither changes the result.

        `seed` is by default that of `discover`.

        A resample holds about 63% of the windows, so marginal links score low. Stability is no
        p-value: a fluke of the sample is resampled with the rest.
        """
        seed = self._settings.seed if seed is None else seed
        shares, block = link_stability(
            self._lagged(),
            self._allowed,
            self._settings,
            resamples,
            block,
            seed,
            workers,
            scheduler,
        )
        notes = [note for note in self._report.notes if not note.startswith("Stability is")]
        notes.append(
            f"Stability is over {resamples} resamples in blocks of {block}, with seed {seed}."
        )
        return replace(self, _stability=shares, _report=replace(self._report, notes=notes))

    def transfer_entropy(
        self,
        source: Name | Iterable[Name],
        target: Name | Iterable[Name],
        *,
        conditioning: str | None = None,
    ) -> GroupTransfer:
        """Transfer entropy from one group of variables to another, in nats, with its test.

        `conditioning` is by default the network's own. See `GroupTransfer` for when the p-value
        is only a threshold.
        """
        sources, targets = (
            [self._names.index(name) for name in find_names(group, self._names, role)]
            for group, role in ((source, "source"), (target, "target"))
        )
        settings = replace(self._settings, conditioning=conditioning or self._settings.conditioning)
        return group_transfer(self._lagged(), sources, targets, settings)

    def plot(self, ax: "Axes | None" = None, *, max_links: int | None = 300) -> "Axes":
        """Draw the strongest `max_links` links as arrows, dashed if the effect is negative."""
        from causal_core.result.plot import draw_network

        return draw_network(self.links, self._names, ax, max_links)

    def heatmap(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the transfer entropies, sources down and targets across, with a dot on each link."""
        from causal_core.result.plot import draw_heatmap

        return draw_heatmap(self._scores.te, self._linked, self._names, ax)

    def to_networkx(self) -> "nx.DiGraph":
        """Every variable as a node, and each link as an edge with the columns of `links`."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self._names)
        for link in self.links.to_dict("records"):
            graph.add_edge(link.pop("source"), link.pop("target"), **link)
        return graph

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the links, matrices, GraphML, pictures and settings, for `load` and other tools.

        Earlier results in the folder are replaced as a whole or not at all. Other files are kept.
        """
        from causal_core.result.export import save

        return save(self, folder)

    def summary(self, max_links: int | None = LINKS_SHOWN) -> str:
        """What was read, what may mislead, and the strongest links (all of them for None)."""
        warned = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([*self.notes, *warned, self._findings(max_links)])

    def _findings(self, max_links: int | None) -> str:
        links, more = self._shown(max_links)
        table = links.to_string(index=False, formatters=FORMATS) if len(links) else ""
        return "\n".join(filter(None, [self._verdict(), table, more]))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        links, more = self._shown(LINKS_SHOWN)
        table = links.to_html(index=False, formatters=FORMATS, border=0) if len(links) else ""
        remarks = [html.escape(text) for text in self.notes]
        remarks += [f"<b>Warning:</b> {html.escape(text)}" for text in self.warnings]
        return (  # The classes keep MathJax from reading two dollar signs as a formula.
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{html.escape(self._verdict())}</b></p>{table}<p>{more}</p>"
            f"<ul>{''.join(f'<li>{text}</li>' for text in remarks)}</ul></div>"
        )

    def _shown(self, most: int | None) -> tuple[pd.DataFrame, str]:
        links = self.links
        shown = links.iloc[:most]
        return shown, f"... and {len(links) - len(shown)} more in .links" * (
            len(shown) < len(links)
        )

    def _verdict(self) -> str:
        s, found = self._settings, int(self._linked.sum())
        method = s.method + (f", gamma {s.gamma:g}" if s.method != "auto" else "")
        text = (
            f"{counted(found, 'link') if found else 'No links found'} among {len(self._names)} "
            f"variables, from {self.n_obs} windows at {counted(s.lags, 'lag')} (method {method}, "
            f"conditioning {s.conditioning}, alpha {s.alpha:g}, correction {s.correction})."
        )
        if not found:
            text += (
                " No variable's past improved the prediction of another enough to pass the test."
                " Weak links may need more rows; the evidence matrix still ranks every pair."
            )
        return text

    def _frame(self, matrix: np.ndarray) -> pd.DataFrame:
        axes = (pd.Index(self._names, name=role) for role in ("source", "target"))
        return pd.DataFrame(matrix, *axes, copy=True)

    def _lagged(self) -> np.ndarray:
        if self._series is None:
            raise InputError(
                "This needs the series, and series.npy was removed. Run discover again."
            )
        return lagged_matrix(self._series, self.lags)
