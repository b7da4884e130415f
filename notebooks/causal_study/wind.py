"""Daily wind speeds at twelve Irish stations (Haslett and Raftery, 1989), and a map of the links.

Weather reaches Ireland mostly from the Atlantic, so most lagged links should point east.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from causal_study.running import paths
from causal_tool.discovery import discover
from causal_tool.result.network import Network

SEA, LAND, COAST = "#E4F0F8", "#FBF8EE", "#A9B4BC"
LONGITUDES, LATITUDES = (-11.7, -5.1), (51.25, 55.65)
# Away from the equator, a degree of longitude is shorter than a degree of latitude.
ASPECT = 1 / np.cos(np.radians(np.mean(LATITUDES)))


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


def draw_island(ax: Axes) -> None:
    """Ireland, in degrees of longitude and latitude."""
    coast = pd.read_csv(paths.data() / "maps" / "ireland_coast.csv")
    ax.fill(coast["longitude"], coast["latitude"], fc=LAND, ec=COAST, linewidth=0.7, zorder=0)
    ax.set(xlim=LONGITUDES, ylim=LATITUDES, xticks=[], yticks=[], facecolor=SEA)
    ax.set_aspect(ASPECT)
    ax.spines[:].set_visible(False)
    ax.text(-10.6, 55.1, "Atlantic\nOcean", ha="center", color="#5B87A6", style="italic")
