"""The Irish wind: its links follow the weather, and its pictures show the links that were found."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

import causal_core as cc
from causal_study import wind
from causal_study.arrows import drawn_links
from causal_study.running import paths
from causal_tool.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::causal_core.DataWarning")
SAMPLE = paths.sample("irish_wind")


@pytest.fixture(scope="module")
def net():
    return cc.discover(SAMPLE, lags=1, conditioning="past")


@pytest.fixture
def ax():
    figure, ax = plt.subplots(figsize=(7, 6))
    yield ax
    plt.close(figure)


def pairs(links):
    return set(zip(links["source"], links["target"], strict=True))


def test_the_sample_is_complete_credited_and_on_the_island():
    speeds, stations = cc.read_table(SAMPLE), wind.stations()
    assert list(speeds.index) == list(pd.date_range("1961-01-01", "1964-12-31"))
    assert list(speeds) == list(stations.index) and (speeds >= 0).all(axis=None)
    coast = Path(pd.read_csv(paths.data() / "maps" / "ireland_coast.csv").to_numpy())
    places = stations[["longitude", "latitude"]].to_numpy()
    from_coast = np.linalg.norm(places[:, None] - coast.vertices, axis=2).min(axis=1)
    assert (coast.contains_points(places) | (from_coast < 0.1)).all()
    credits = (paths.data() / "README.md").read_text(encoding="utf-8")
    assert all(f"`{file.name}`" in credits for file in [SAMPLE, *paths.data().glob("maps/*")])


def test_east_is_east():
    links = pd.DataFrame({"source": ["Valentia", "Dublin"], "target": ["Dublin", "Valentia"]})
    assert wind.points_east(links).tolist() == [True, False]


def test_the_first_command_finds_that_weather_comes_from_the_atlantic(tmp_path, capsys):
    options = ["--lags", "1", "--conditioning", "past", "--out", str(tmp_path)]
    assert main(["discover", str(SAMPLE), *options]) == 0
    assert "18 links among 12 variables" in capsys.readouterr().out
    links = cc.load(tmp_path).links
    negative = {("Kilkenny", "Roche's Point"), ("Claremorris", "Belmullet")}
    assert pairs(links[~wind.points_east(links)]) == {
        ("Belmullet", "Valentia"),
        ("Dublin", "Rosslare"),
        *negative,
    }
    assert links["source"].isin(["Belmullet", "Valentia"]).sum() == 14
    assert pairs(links[links["effect"] < 0]) == negative


def test_segments_of_120_days_give_several_links_on_average_and_most_point_east():
    """All stations share one strong shock, which must not cost the method its power."""
    segments = wind.networks_by_segment(np.sqrt(cc.read_table(SAMPLE)), 120, conditioning="past")
    links = pd.concat(segment.links for segment in segments)
    assert len(links) >= 3 * len(segments)
    assert sum(len(segment.links) > 0 for segment in segments) > len(segments) / 2
    assert wind.points_east(links).mean() > 0.75


def test_segments_are_whole_and_do_not_overlap():
    speeds = cc.read_table(SAMPLE)[:250]
    _, second = wind.networks_by_segment(speeds, 120, conditioning="past")
    assert second.te.equals(cc.discover(speeds[120:240], lags=1, conditioning="past").te)


def test_the_map_draws_each_link_from_its_source_to_its_target(net, ax):
    wind.draw_map(ax, net.links)
    assert drawn_links(ax) == pairs(net.links)
    for name in ax.texts[1:]:
        assert name.xy == tuple(wind.stations().loc[name.get_text(), ["longitude", "latitude"]])


def test_a_repeated_link_is_one_wider_arrow_and_a_negative_link_is_dashed(ax):
    rows = [("Valentia", "Birr", 0.1, 0.3)] * 2 + [("Dublin", "Clones", 0.1, -0.3)]
    wind.draw_map(ax, pd.DataFrame(rows, columns=["source", "target", "te", "effect"]))
    repeated, negative = ax.findobj(FancyArrowPatch)
    assert repeated.get_linewidth() > negative.get_linewidth()
    assert (repeated.get_linestyle(), negative.get_linestyle()) == ("-", wind.DASHES)
    assert same_color(repeated.get_edgecolor()[:3], wind.EASTWARD)
    assert same_color(negative.get_edgecolor()[:3], wind.WESTWARD)


def test_an_arrow_bends_around_a_station_in_its_way(ax):
    rows = [("Belmullet", "Birr", 0.1, 0.3)]  # Claremorris lies on the straight line
    wind.draw_map(ax, pd.DataFrame(rows, columns=["source", "target", "te", "effect"]))
    ax.figure.canvas.draw()
    (arrow,) = ax.findobj(FancyArrowPatch)
    shaft, _ = next(part for part in arrow.get_path().iter_bezier() if part[1] == Path.CURVE3)
    station = wind.stations().loc["Claremorris", ["longitude", "latitude"]].to_numpy(float)
    gaps = (shaft(np.linspace(0, 1, 100)) - station) / (wind.ASPECT, 1)
    assert np.linalg.norm(gaps, axis=1).min() > 0.15


def test_a_map_may_have_no_links(net, ax):
    wind.draw_map(ax, net.links[:0])
    assert drawn_links(ax) == set()


@pytest.mark.parametrize("picture", ["map", "network"])
def test_reversed_arrows_are_noticed(net, ax, picture):
    if picture == "map":
        wind.draw_map(ax, net.links)
    else:
        net.plot(ax=ax)
    for arrow in ax.findobj(FancyArrowPatch):
        if arrow.get_arrowstyle().arrow == "-|>":
            arrow.set_arrowstyle("<|-")
    assert drawn_links(ax) == {(target, source) for source, target in pairs(net.links)}
