"""The picture of one link: the target's partial residuals against the source."""

import numpy as np
from matplotlib.axes import Axes

from causal_tool.methods.partial_effect import PartialEffect
from causal_tool.result.analysis import Analysis
from causal_tool.result.fonts import Lettering
from causal_tool.result.plot import PLAIN_TEXT, axes_or_new, label_of
from causal_tool.runtime.messages import counted

COLOURS = ("#0072B2", "#D55E00")
MARKERS = ("o", "s")
MOST_BINS, POINTS_PER_BIN = 10, 8


def draw_link(
    analysis: Analysis, source: int, target: int, effect: PartialEffect, ax: Axes | None
) -> Axes:
    ax = axes_or_new(ax, (5.5, 4))
    shown = [source, target, *([] if effect.moderator is None else [effect.moderator])]
    labels = [label_of(analysis.names[k]).replace("\n", "") for k in shown]
    lettering = Lettering(labels)
    cause, outcome, *moderator = map(lettering.drawable, labels)
    x, y = effect.source, effect.partial_residual

    if effect.moderator_values is None:
        _draw_points(ax, x, y, 0, "means of the points")
        order = np.argsort(x)
        ax.plot(x[order], effect.fitted[order], color="black", label="fitted")
    else:
        # By rank, so that both halves have points even if most values are tied.
        halves = np.array_split(np.argsort(effect.moderator_values, kind="stable"), 2)
        for number, (rows, level) in enumerate(zip(halves, ("low", "high"), strict=True)):
            _draw_points(ax, x[rows], y[rows], number, f"means, {moderator[0]} {level}", "-")

    text = {"fontfamily": lettering.families, **PLAIN_TEXT}
    ax.set_xlabel(f"{cause}, {counted(effect.lag, 'step')} earlier (standard deviations)", **text)
    ax.set_ylabel(f"{outcome}, other things held equal", **text)
    verdict = "a link" if analysis.pairs.look_up(analysis.linked, source, target) else "no link"
    ax.set_title(f"{cause} → {outcome}: {verdict}", fontsize=10, **text)
    for entry in ax.legend(fontsize=8, frameon=False).get_texts():
        entry.set(**text)
    return ax


def _draw_points(
    ax: Axes, x: np.ndarray, y: np.ndarray, number: int, label: str, linestyle: str = ""
) -> None:
    """Faint points, and their means in bins with equally many."""
    colour, marker = COLOURS[number], MARKERS[number]
    ax.scatter(x, y, s=9, color=colour, marker=marker, alpha=0.3, linewidths=0)
    n_bins = int(np.clip(len(x) // POINTS_PER_BIN, 1, MOST_BINS))
    bins = np.array_split(np.argsort(x, kind="stable"), n_bins)
    means = np.array([[x[rows].mean(), y[rows].mean()] for rows in bins])
    ax.plot(*means.T, color=colour, marker=marker, linestyle=linestyle, label=label, zorder=3)
