"""Pictures of a network. Names are drawn as they are, never as formulas."""

import unicodedata
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path as Curve
from matplotlib.text import Text

from causal_core._checks import whole_number
from causal_core.errors import InputError
from causal_tool.result.analysis import Analysis
from causal_tool.result.fonts import Lettering
from causal_tool.result.placement import bend, place_nodes
from causal_tool.runtime.messages import Name, counted

SIGNS: dict[str, dict[str, Any]] = {
    "positive effect": {"color": "#0072B2", "linestyle": "-"},
    "negative effect": {"color": "#D55E00", "linestyle": (0, (4, 1.5))},
}
SAME_TIME_COLOUR = "0.78"
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
# An arrow is never straight, so that the two of a mutual link do not coincide.
ARROW_BENDS, SAME_TIME_BENDS = (0.1, 0.2, -0.05, 0.3, -0.15), (0.0, 0.15, -0.15, 0.25, -0.25)
PADDING = 0.25  # around a label, in units of its font size
MAX_LINKS = 300
HEATMAP_LANDMARKS = 20  # names along each side, if there is no room for all
HEATMAP_VARIABLES = 60  # of a network that keeps only its strongest pairs
SAVING: dict[Any, Any] = {
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse the Type 3 fonts that matplotlib defaults to.
    "pdf.use14corefonts": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
PNG: dict[str, Any] = {"dpi": 150, "pil_kwargs": {"compress_level": 1}}


def draw_network(
    analysis: Analysis, ax: Axes | None, max_links: int | None, lettering: Lettering | None = None
) -> Axes:
    """Arrows from source to target, wider for more transfer entropy."""
    links, names = analysis.links(), analysis.names
    shown = links if max_links is None else links.head(whole_number("max_links", max_links, 1))
    same_time = analysis.same_time_links()
    n_same_time, same_time = len(same_time), same_time.iloc[:max_links]
    nodes = _nodes(shown, same_time, names)
    ax = axes_or_new(ax, _network_size(nodes))
    index = {name: k for k, name in enumerate(nodes)}
    edges = [(index[s], index[t]) for s, t in zip(shown["source"], shown["target"], strict=True)]
    ties = [(index[a], index[b]) for a, b in zip(same_time["a"], same_time["b"], strict=True)]
    width, height = _size_in_points(ax)
    font = float(np.clip(np.sqrt(width * height / max(len(nodes), 1)) / 7.5, 5, 11))
    labels = [label_of(name) for name in nodes]
    lettering = lettering or Lettering(labels)
    labels = [lettering.drawable(label) for label in labels]
    boxes = np.array([_box_size(label, font) for label in labels]).reshape(-1, 2)
    places = place_nodes(boxes / [width, height], edges + ties)
    in_points = places * [width, height]
    drivers = {source for source, _ in edges}
    texts = [
        _Label(
            x, y, label, ha="center", va="center", fontsize=font, zorder=3, in_layout=False,
            fontfamily=lettering.families, clip_on=False, **PLAIN_TEXT,
            bbox={"boxstyle": f"round,pad={PADDING}", "ec": "0.45", "lw": 0.6,
                  "fc": "#FFF3C9" if k in drivers else "white"},
        )
        for k, ((x, y), label) in enumerate(zip(places, labels, strict=True))
    ]  # fmt: skip
    for text in texts:
        ax.add_artist(text)
    weight = font / 10 / np.sqrt(max(len(edges) / max(len(nodes), 1) / 1.5, 1))  # Thin if crowded.
    strength = np.sqrt(shown["te"].to_numpy() / max(shown["te"].max(), 1e-300))
    for (source, target), effect, share in zip(edges, shown["effect"], strength, strict=True):
        arrow = _Arrow(
            texts[source], texts[target], bend(in_points, boxes, source, target, ARROW_BENDS),
            arrowstyle="-|>", linewidth=weight * (0.6 + 2 * share), mutation_scale=1.3 * font,
            alpha=0.85, **SIGNS["negative effect" if effect < 0 else "positive effect"],
        )  # fmt: skip
        ax.add_artist(arrow)
    for (a, b), directed in zip(ties, same_time["directed"], strict=True):
        tie = _Arrow(
            texts[a], texts[b], bend(in_points, boxes, a, b, SAME_TIME_BENDS),
            arrowstyle="->" if directed else "-", linewidth=font / 4, mutation_scale=1.5 * font,
            zorder=0.5, color=SAME_TIME_COLOUR,
        )  # fmt: skip
        ax.add_artist(tie)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    title = _title(len(shown), len(links), len(nodes), len(names))
    if ties:
        title += f"\nand {_strongest(len(ties), n_same_time, 'same-time link')}"
    ax.set_title(title, fontsize=10)
    _add_legend(ax, arrows=bool(edges), ties=bool(ties))
    return ax


def _add_legend(ax: Axes, *, arrows: bool, ties: bool) -> None:
    keys = []
    if arrows:
        keys += [Line2D([], [], label=label, **style) for label, style in SIGNS.items()]
        keys += [
            Line2D([], [], label="drives others", ls="", marker="s", mfc="#FFF3C9", mec="0.45")
        ]
    if ties:
        keys += [Line2D([], [], label="same time", color=SAME_TIME_COLOUR, linewidth=2.5)]
    if keys:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(handles=keys, ncols=4, fontsize=8, frameon=False, columnspacing=1, **place)


class _Arrow(FancyArrowPatch):
    """An arc between two labels. It stops at their boxes, whose size is known only when drawing.

    matplotlib's own search for those two points takes longer than all the rest of the picture.
    """

    def __init__(self, start: "_Label", end: "_Label", bend: float, **look: Any) -> None:
        self.labels, self.bend, self.reach = (start, end), bend, np.zeros((2, 2))
        ends: list[Any] = [label.get_position() for label in self.labels]
        arc: Any = self._arc
        super().__init__(*ends, connectionstyle=arc, in_layout=False, clip_on=False, **look)

    def draw(self, renderer: Any) -> None:
        self.reach = np.array([label.reach(renderer) for label in self.labels])
        super().draw(renderer)

    def _arc(self, start: np.ndarray, end: np.ndarray, **_: Any) -> Curve:
        """In pixels: the part of a quadratic Bezier curve that lies outside both boxes."""
        step = end - start
        bulge = 2 * self.bend * np.array([step[1], -step[0]])
        t = np.linspace(0, 1, 500)
        curve = start[:, None] + np.outer(step, t) + np.outer(bulge, t * (1 - t))
        inside = np.abs(curve - np.array([start, end])[:, :, None]) < self.reach[:, :, None]
        free = np.flatnonzero(~inside.all(axis=1).any(axis=0))
        first, last = free[[0, -1]] if len(free) > 1 else (0, -1)  # The labels may overlap.
        control = curve[:, first] + (t[last] - t[first]) / 2 * (step + bulge * (1 - 2 * t[first]))
        points = [curve[:, first], control, curve[:, last]]
        return Curve(points, [Curve.MOVETO, Curve.CURVE3, Curve.CURVE3])


class _Label(Text):
    """A name in a box. It is measured once for all its arrows, and again if it has changed."""

    measured: tuple[Any, Any] = None, None

    def reach(self, renderer: Any) -> np.ndarray:
        """Half the box's width and height, and a gap of one point, in pixels."""
        state = self.get_text(), hash(self.get_fontproperties())
        point = renderer.points_to_pixels(1)
        if self.measured[0] != state:
            self.measured = state, self.get_window_extent(renderer).size / point
        return (self.measured[1] / 2 + PADDING * float(self.get_fontsize()) + 1) * point


def draw_heatmap(analysis: Analysis, ax: Axes | None, lettering: Lettering | None = None) -> Axes:
    """The transfer entropies in colour, with a dot on each link."""
    shown = _in_heatmap(analysis)
    names, p = [analysis.names[k] for k in shown], len(shown)
    te, linked = (
        analysis.pairs.look_up(values, shown[:, None], shown)
        for values in (analysis.scores.te, analysis.linked)
    )
    ax = axes_or_new(ax, _heatmap_size(names))
    unknown = np.eye(p, dtype=bool) | (analysis.pairs.find(shown[:, None], shown) < 0)
    image = ax.imshow(
        np.ma.masked_array(te, unknown),
        cmap="Blues",
        vmin=0,
        vmax=te.max() or 1,
        interpolation="nearest",
        interpolation_stage="data",
    )
    ax.set_facecolor("0.85")
    ax.figure.colorbar(image, ax=ax, label="transfer entropy (nats)", shrink=0.7)
    cell = min(_size_in_points(ax)) / p
    sources, targets = np.nonzero(linked)
    ax.scatter(targets, sources, s=np.clip(cell / 3, 1.5, 6) ** 2, color="#D55E00", linewidths=0)
    step = int(6 / cell) + 1
    ticks = range(0, p, 1 if step == 1 else max(step, p // HEATMAP_LANDMARKS))
    labels = [label_of(names[k]).replace("\n", "") for k in ticks]
    font = float(np.clip(0.8 * cell * ticks.step, 5, 9))
    lettering = lettering or Lettering(labels)
    labels = [lettering.drawable(label) for label in labels]
    look = {"fontsize": font, "fontfamily": lettering.families, **PLAIN_TEXT}
    ax.set_xticks(ticks, labels, rotation=90, **look)
    ax.set_yticks(ticks, labels, **look)
    ax.set(xlabel="target", ylabel="source")
    title = "Dots mark the links" if len(sources) else "No links found"
    if not analysis.pairs.is_complete:
        title += "; grey pairs were too weak to keep."
        title += f"\nThe {p} of {len(analysis.names)} variables with the strongest pairs"
    ax.set_title(title, fontsize=10)
    return ax


def _in_heatmap(analysis: Analysis) -> np.ndarray:
    """All variables if every pair is kept, and otherwise the ends of the strongest pairs."""
    if analysis.pairs.is_complete:
        return np.arange(len(analysis.names))
    strongest = analysis.pairs.ends(np.argsort(analysis.scores.log_p, kind="stable"))
    in_order = np.r_[np.column_stack(strongest).ravel(), np.arange(len(analysis.names))]
    return np.sort(pd.unique(in_order)[:HEATMAP_VARIABLES])


def save_pictures(analysis: Analysis, folder: Path) -> None:
    """Write both pictures without pyplot, so that no window opens and no notebook shows them."""
    names = analysis.names
    nodes = _nodes(analysis.links()[:MAX_LINKS], analysis.same_time_links()[:MAX_LINKS], names)
    in_heatmap = [names[k] for k in _in_heatmap(analysis)]
    with matplotlib.rc_context(SAVING):
        # One for both, so that it warns once.
        lettering = Lettering([label_of(name) for name in nodes + in_heatmap])
        figure = Figure(_network_size(nodes))
        draw_network(analysis, figure.subplots(), MAX_LINKS, lettering)
        _lay_out(figure)
        figure.savefig(folder / "network.png", **PNG)
        figure.savefig(folder / "network.pdf", metadata={"CreationDate": None})
        figure = Figure(_heatmap_size(in_heatmap), layout="constrained")
        draw_heatmap(analysis, figure.subplots(), lettering)
        _lay_out(figure)
        figure.savefig(folder / "heatmap.png", **PNG)


def _lay_out(figure: Figure) -> None:
    """Now, and once. A figure that keeps a layout engine is drawn twice for each file."""
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def _nodes(links: pd.DataFrame, same_time: pd.DataFrame, names: list[Name]) -> list[Name]:
    """All variables while they are few, and otherwise only those with a link."""
    used = {*links["source"], *links["target"], *same_time["a"], *same_time["b"]}
    return names if len(names) <= (15 if used else 60) else [name for name in names if name in used]


def _title(shown: int, links: int, nodes: int, p: int) -> str:
    if not links:
        return f"No links found among {p} variables"
    title = f"{_strongest(shown, links, 'link').capitalize()} among {p} variables"
    others = "unconnected," if shown == links else "others are"
    return f"{title} ({p - nodes} {others} not drawn)" if nodes < p else title


def _strongest(shown: int, total: int, noun: str) -> str:
    return counted(total, noun) if shown == total else f"the strongest {shown} of {total} {noun}s"


def label_of(name: Name) -> str:
    """On two lines if long, and shortened in the middle if very long."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    text = text if len(text) <= 40 else f"{text[:24]}…{text[-15:]}"
    breaks = [k + 1 for k, c in enumerate(text[:-1]) if c in " _-…"]
    if len(text) <= 16 or not breaks:
        return text
    cut = min(breaks, key=lambda k: abs(k - len(text) / 2))
    return f"{text[:cut]}\n{text[cut:]}"


def _box_size(label: str, font: float) -> tuple[float, float]:
    lines = label.split("\n")
    return font * (0.62 * max(map(_width, lines)) + 0.6), font * (1.2 * len(lines) + 0.5)


def _width(line: str) -> int:
    """In Latin letters. A Chinese, Japanese or Korean character is about as wide as two."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in line)


def _network_size(nodes: list[Name]) -> tuple[float, float]:
    area = sum((w + 30) * (h + 30) for w, h in (_box_size(label_of(name), 9) for name in nodes))
    side = float(np.clip(np.sqrt(2.2 * area) / 72, 4, 13))
    return 1.3 * side, side


def _heatmap_size(names: list[Name]) -> tuple[float, float]:
    side = min(3 + 0.12 * len(names), 12) + 0.06 * max(_width(label_of(name)) for name in names)
    return side + 1, side


def _size_in_points(ax: Axes) -> np.ndarray:
    return np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, as from plt.subplots(), not {ax!r}.")
    return ax
