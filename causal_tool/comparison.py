"""Whether two groups or periods have different links: one preparation, and a permutation test."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from causal_core._checks import true_or_false, whole_number
from causal_core._solvers.interrupts import plain_interrupts
from causal_core.errors import InputError
from causal_core.permutation import relabelled, share_as_large, slope_differences
from causal_tool import constants
from causal_tool.discovery import discover_with
from causal_tool.methods import METHODS
from causal_tool.methods.equations import Centred, terms_of
from causal_tool.preparing.series import Series, Windows
from causal_tool.reading.labels import group_numbers
from causal_tool.result import storage
from causal_tool.result.analysis import Analysis
from causal_tool.result.network import Network
from causal_tool.result.summary import table_as_text
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.messages import Name, Report, a_few, counted, listed
from causal_tool.runtime.progress import show_progress
from causal_tool.runtime.remedy import Message, Remedy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    p_value : float
        Of the hypothesis that the groups share all their coefficients, own lags included.
    links : DataFrame
        Every tested pair, the clearest difference first: `source`, `target`, the `lag` at which it
        is clearest, the second group's coefficient less the first's as `difference`, in the units
        of `Network.fit`, and a `p_value` that is corrected for all pairs and lags.
    own_past : DataFrame
        The same for each variable's effect on itself.
    networks : dict
        Each group's `Network`, by its label, the first group first.
    pooled : Network
        That of both together, with what was read and prepared, and the warnings.

    Examples
    --------
    >>> list(cc.compare(table, split=100, lags=2).links.columns)
    ['source', 'target', 'lag', 'difference', 'p_value']
    """

    p_value: float
    links: pd.DataFrame
    own_past: pd.DataFrame
    networks: dict[Any, Network]
    pooled: Network
    _method: str  # in a sentence

    def summary(self, max_links: int | None = 10) -> str:
        """The test, the clearest differences (all for None), and the verdict."""
        alpha, table = self.pooled.settings["alpha"], pd.concat([self.links, self.own_past])
        n_differ = counted(int((self.links["p_value"] <= alpha).sum()), "pair")
        n_own = int((self.own_past["p_value"] <= alpha).sum())
        verdict = f"No difference between the groups was found (p = {self.p_value:.3g})."
        if self.p_value <= alpha:
            verdict = (
                f"The groups differ (p = {self.p_value:.3g}). The difference can be placed in "
                f"{n_differ}, and in the own past of {counted(n_own, 'variable')}."
            )
        shown = table_as_text(table.sort_values("p_value", kind="stable"), max_links, "links")
        return "\n".join([self._method, shown, verdict])

    def plot(self, **options: Any) -> "Figure":
        """Both networks on one layout. The `options` are those of `Network.plot`."""
        import matplotlib.pyplot as plt

        return self._draw(plt.figure(layout="constrained"), **options)

    def save(self, folder: str | os.PathLike[str], *, pictures: bool = True) -> Path:
        """The pooled network as `Network.save` writes it, and the comparison's files beside it."""
        from matplotlib.figure import Figure

        links = {label: net.links for label, net in self.networks.items()}
        files: dict[str, Any] = {
            "differences.csv": pd.concat([self.links, self.own_past]),
            "links_by_group.csv": pd.concat(links, names=["group"]).reset_index(level=0),
            "comparison.txt": self.summary(None),
        }
        if true_or_false("pictures", pictures):
            files["comparison.png"] = self._draw(Figure(layout="constrained"))
        return storage.write(self.pooled._analysis, files, folder, False, pictures)

    def _draw(self, figure: "Figure", **options: Any) -> "Figure":
        from causal_tool.result.plot import draw_side_by_side

        analyses = {label: net._analysis for label, net in self.networks.items()}
        return draw_side_by_side(figure, analyses, **options)

    def __repr__(self) -> str:
        return self.summary()


def compare(
    data: Any, by: Name | None = None, *, split: Any = None, permutations: int = 999, **options: Any
) -> Comparison:
    """Test whether two groups or periods differ in their links.

    Both get one preparation and one number of lags. Their labels are then shuffled among the
    subjects; if subjects are in both groups, among each one's trials; or else among blocks of rows.

    Parameters
    ----------
    data : anything that `discover` takes
    by : name, optional
        A column with two values, which say to which group each row belongs.
    split : date or number, optional
        In place of `by`: the time at which the second period starts.
    permutations : int, default 999
    **options
        The arguments of `discover`, such as `subject` and `lags`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> dammed = table.assign(dam=np.arange(200) >= 100)
    >>> dammed.loc[100:, "lake"] -= table["river"].shift(2)
    >>> result = cc.compare(dammed, by="dam", lags=2)
    >>> result.p_value < 0.01, result.links.loc[0, ["source", "target"]].tolist()
    (True, ['river', 'lake'])
    """
    if (by is None) == (split is None):
        raise InputError("Give either by, the column of the groups, or split, a time to cut at.")
    permutations = whole_number("permutations", permutations, 1)
    pooled = discover_with(None, data, by=by, split=split, **options)
    analysis, report = pooled._analysis, Report()
    series = analysis.as_series()
    labels, first = np.unique(series.groups["by"], return_index=True)
    names = series.groups["by label"][first].tolist()
    with plain_interrupts():
        networks = {
            name: _network_of(analysis, series.part(series.groups["by"] == label), name)
            for label, name in zip(labels, names, strict=True)
        }
        series = replace(series.rescaled(), groups=series.groups | {"trial": series.trial})
        windows = series.windows(analysis.settings.lags)
        unit, shuffles, noun = _shuffles(windows, permutations, analysis.settings.seed)
        p_value, table = _tested(analysis, series, windows, unit, shuffles)
    for name, net in networks.items():
        if scarce := net.flagged.get("few values"):
            report.caution(f"The group {name!r} has too few values of {a_few(scarce)} to compare.")
    if (same := (shuffles == shuffles[0]).all(axis=1).mean()) > analysis.settings.alpha / 2:
        report.caution(
            f"With so few {noun} or permutations, {same:.0%} of the shuffles are the true groups, "
            "so hardly any difference can pass the test."
        )
    method = (
        f"Compared {listed(names[1:])} with {listed(names[:1])}, by {permutations} permutations of "
        f"{len(shuffles[0])} {noun}. A difference is the former's coefficient less the latter's."
    )
    analysis.report.extend(report)
    report.warn()
    is_own = table["source"] == table["target"]
    links, own_past = (table[rows].reset_index(drop=True) for rows in (~is_own, is_own))
    return Comparison(
        p_value=p_value,
        links=links,
        own_past=own_past,
        networks=networks,
        pooled=pooled,
        _method=method,
    )


def _network_of(analysis: Analysis, part: Series, name: Any) -> Network:
    settings, method = analysis.settings, METHODS[analysis.settings.method]
    windows = part.windows(settings.lags)
    if len(windows.Z) < (needed := max(method.rows_needed(settings.model, len(part.names)), 8)):
        raise InputError(
            f"The group {name!r} has {counted(len(windows.Z), 'complete window')} at "
            f"{counted(settings.lags, 'lag')}, and at least {needed} are needed."
        )
    report = Report([Message(f"The group {name!r}, prepared together with the other.")])
    with settings.team(part.values.shape) as team:
        found = Analysis.of(part, windows, analysis.tested, settings, method, report, team)
    return Network(found)


def _shuffles(windows: Windows, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Each window's unit (q,), the units' groups (1 + count, m) in each shuffle, and their name.

    The units are the largest that lie within one group, and of which each group has two.
    """
    groups, q = windows.groups, len(windows.Z)
    in_second, subject = groups["by"] == groups["by"].max(), groups.get("subject", groups["trial"])
    length = min(
        max(round(q ** (1 / 3)), windows.lags + 1), max(np.bincount(in_second).min() // 2, 1)
    )
    blocks = group_numbers(groups["trial"], in_second, np.arange(q) // length)
    for noun, labels in {"subjects": subject, "trials": groups["trial"], "blocks": blocks}.items():  # noqa: B007
        _, first, unit = np.unique(labels, return_index=True, return_inverse=True)
        if (in_second[first][unit] == in_second).all() and np.bincount(in_second[first]).min() > 1:
            break
    # A subject's own effects must not pass for a group's. So one that is in both keeps its units.
    is_in_both = np.isin(subject, subject[in_second]) & np.isin(subject, subject[~in_second])
    strata = np.where(is_in_both, subject, -1)[first]
    return unit, relabelled(in_second[first], strata, count, np.random.default_rng(seed)), noun


def _tested(
    analysis: Analysis, series: Series, windows: Windows, unit: np.ndarray, shuffles: np.ndarray
) -> tuple[float, pd.DataFrame]:
    """The overall p-value, and each pair's difference.

    The pooled model does not know the groups, so a shuffle only adds up its units' scores anew.
    """
    p, links, names = len(windows.names), analysis.pairs[analysis.linked], pd.Index(windows.names)
    work = f"{len(shuffles) - 1:,} permutations of every pair of {p:,} variables"
    numbers = 12 * p * p + len(shuffles) * (2 * shuffles.shape[1] + 12 * windows.Z.shape[1])
    require_memory(8 * numbers, work, Remedy("Use fewer variables or fewer permutations."))
    centred, candidates = Centred(windows, links), terms_of(windows, analysis.tested)
    has_room = (
        np.bincount(windows.groups["by"]).min() >= constants.ROWS_PER_COLUMN * p * windows.lags
    )
    members = sparse.csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))))
    units = np.array([record.unit for record in series.preparation])
    largest, total, tables = np.zeros(len(shuffles)), np.zeros(len(shuffles)), []
    with show_progress("Permutations") as progress:
        for each in centred.equations(candidates if has_room else terms_of(windows, links)):
            # What the other terms leave of each candidate. For a term, that is its row of W.
            W, columns = each.estimate.influence(), candidates[each.target]
            x = centred.Z[columns][:, each.rows]
            x = x - x.mean(axis=1, keepdims=True) - x @ W.T @ each.X.T
            x[np.isin(columns, each.terms)] = W / (W**2).sum(axis=1, keepdims=True).clip(1e-30)
            by_unit = members[:, each.rows]
            scores, information = by_unit @ (x * each.residual).T, by_unit @ (x * x).T
            difference, z = slope_differences(scores, information, shuffles)
            largest, total = np.maximum(largest, np.abs(z).max(axis=1)), total + (z**2).sum(axis=1)

            lag, source = np.divmod(columns, p)
            scale = centred.lengths[each.target] / centred.lengths[columns]
            difference = difference[0] * scale * units[each.target] / units[source]
            table = {"source": source, "target": each.target, "lag": lag, "difference": difference}
            table = pd.DataFrame(table | {"z": np.abs(z[0])}).sort_values("z", kind="stable")
            tables.append(table.drop_duplicates("source", keep="last"))
            progress(each.target + 1, p)

    table = pd.concat(tables).sort_values("z", ascending=False, kind="stable")
    table = table.assign(source=names[table["source"]], target=names[table["target"]])
    table["p_value"] = share_as_large(table.pop("z").to_numpy(), largest)
    # One large difference or many small ones: the better of the two tests, calibrated in turn.
    better = -np.minimum(share_as_large(largest, largest), share_as_large(total, total))
    return float(share_as_large(better[:1], better)[0]), table
