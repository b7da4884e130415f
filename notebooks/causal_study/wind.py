"""Daily wind speeds at twelve Irish stations (Haslett and Raftery, 1989), and their links on a map.

Weather reaches Ireland mostly from the Atlantic, so most lagged links should point east.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from causal_study.running import paths
from causal_tool.discovery import discover
from causal_tool.result.network import Network

SEA, LAND, COAST = "#E4F0F8", "#FBF8EE", "#A9B4BC"
EASTWARD, WESTWARD = "#0072B2", "#D55E00"
DASHES = (0, (4, 2))
LONGITUDES, LATITUDES = (-11.7, -5.1), (51.25, 55.65)
# Away from the equator, a degree of longitude is shorter than a degree of latitude.
ASPECT = 1 / np.cos(np.radians(np.mean(LATITUDES)))
# A name stands to the right of its station, unless arrows or other names are there. In points.
NAME_OFFSETS = {
    "Valentia": (-7, 0),
    "Belmullet": (-7, 3),
    "Claremorris": (3, -8),
    "Shannon": (6, 2),
    "Roche's Point": (6, -6),
    "Birr": (-6, -5),
    "Mullingar": (4, -8),
    "Kilkenny": (6, -3),
}
BENDS = np.linspace(-0.3, 0.3, 21)  # the curvatures that an arrow may take, as in "arc3"
USUAL_BEND = -0.06
STATION_CLEARANCE, ARROW_CLEARANCE = 0.25, 0.08  # in degrees of latitude


def stations() -> pd.DataFrame:
    """The code, latitude and longitude of each station, by name, from west to east."""
    return pd.read_csv(paths.data() / "maps" / "irish_wind_stations.csv", index_col="station")


def points_east(links: pd.DataFrame) -> np.ndarray:
    """For each link, whether its target lies east of its source."""
    longitude = stations()["longitude"]
    return longitude[links["target"]].to_numpy() > longitude[links["source"]].to_numpy()


def networks_by_segment(series: pd.DataFrame, days: int, **options: Any) -> list[Network]:
    """One network at 1 lag for each whole segment of `days` rows. Segments do not overlap."""
    starts = range(0, len(series) - days + 1, days)
    return [discover(series.iloc[start : start + days], lags=1, **options) for start in starts]


def draw_map(ax: Axes, links: pd.DataFrame) -> None:
    """Ireland, its stations, and one arrow for each linked pair, dashed for a negative effect.

    A pair may have several rows in `links`, one from each segment. The sum of their transfer
    entropies then sets the width and shade of its arrow, and the sum of their effects the sign.
    """
    places = stations()[["longitude", "latitude"]]
    _draw_island(ax)
    _draw_stations(ax, places)
    pairs = links.groupby(["source", "target"], as_index=False)[["te", "effect"]].sum()
    pairs = pairs.assign(east=points_east(pairs), strength=pairs["te"] / pairs["te"].max())
    pairs = pairs.sort_values("strength", ascending=False)
    for pair, bend in zip(pairs.to_dict("records"), _bends(pairs, places), strict=True):
        arrow = FancyArrowPatch(
            tuple(places.loc[pair["source"]]),
            tuple(places.loc[pair["target"]]),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=10 + 5 * pair["strength"],
            shrinkA=4,
            shrinkB=5,
            linewidth=0.6 + 2.2 * pair["strength"],
            linestyle="-" if pair["effect"] > 0 else DASHES,
            alpha=min(1, 0.45 + 1.5 * pair["strength"]),
            zorder=2,
            color=EASTWARD if pair["east"] else WESTWARD,
        )
        ax.add_patch(arrow)


def legend_keys() -> list[Line2D]:
    return [
        Line2D([], [], color=EASTWARD, label="to a station further east"),
        Line2D([], [], color=WESTWARD, label="to a station further west"),
        Line2D([], [], color="0.3", linestyle=DASHES, label="negative coefficient"),
    ]


def _bends(pairs: pd.DataFrame, places: pd.DataFrame) -> Iterator[float]:
    """For each arrow in turn, a slight curvature that avoids stations and the earlier arrows."""
    points = places["longitude"] / ASPECT + 1j * places["latitude"]
    along = np.linspace(0.05, 0.95, 60)
    taken = np.empty(0, complex)
    for source, target in zip(pairs["source"], pairs["target"], strict=True):
        shapes = along - 2j * np.outer(BENDS, along * (1 - along))
        curves = points[source] + (points[target] - points[source]) * shapes
        others = points.drop([source, target]).to_numpy()
        at_stations = _crowding(curves, others, STATION_CLEARANCE).max(axis=1)
        along_arrows = _crowding(curves, taken, ARROW_CLEARANCE).mean(axis=1)
        best = np.argmin(at_stations + along_arrows + (BENDS - USUAL_BEND) ** 2)
        taken = np.append(taken, curves[best])
        yield float(BENDS[best])


def _crowding(points: np.ndarray, obstacles: np.ndarray, clearance: float) -> np.ndarray:
    """For each point: 1 on an obstacle, falling to 0 at a distance of `clearance`."""
    return 1 - np.abs(points[..., None] - obstacles).min(axis=-1, initial=clearance) / clearance


def _draw_island(ax: Axes) -> None:
    coast = pd.read_csv(paths.data() / "maps" / "ireland_coast.csv")
    ax.fill(coast["longitude"], coast["latitude"], facecolor=LAND, edgecolor=COAST, linewidth=0.7)
    ax.set(xlim=LONGITUDES, ylim=LATITUDES, xticks=[], yticks=[], facecolor=SEA)
    ax.set_aspect(ASPECT)
    ax.spines[:].set_visible(False)
    ax.text(-10.6, 55.1, "Atlantic\nOcean", ha="center", color="#5B87A6", style="italic")


def _draw_stations(ax: Axes, places: pd.DataFrame) -> None:
    ax.scatter(places["longitude"], places["latitude"], s=20, color="0.15", zorder=3)
    for name, place in places.iterrows():
        right, up = NAME_OFFSETS.get(str(name), (6, 0))
        ax.annotate(
            str(name),
            tuple(place),
            (right, up),
            textcoords="offset points",
            ha="right" if right < 0 else "left" if right > 2 else "center",
            va="center",
            fontsize=8.5,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
