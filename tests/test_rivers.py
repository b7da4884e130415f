"""The scoring of river networks, on a small made-up river and against the stored results."""

import numpy as np
import pandas as pd
import pytest
from planted import BENCHMARKS

from causal_study.benchmarks import rivers
from causal_study.running import runner


def links_of(*pairs):
    links = np.zeros((4, 4), dtype=bool)
    links[tuple(zip(*pairs, strict=True))] = True
    return links


def test_links_are_sorted_by_where_they_lead():
    truth = links_of((0, 1), (1, 2), (3, 2))
    found = links_of((0, 1), (3, 2), (0, 2), (2, 0), (2, 1), (1, 0), (3, 1))
    expected = {"links": 7, "true": 2, "further_downstream": 1, "upstream": 3}
    assert rivers.courses(found, truth) == expected


def test_a_made_up_river_is_read_and_scored_from_source_to_target(tmp_path):
    flow = np.random.default_rng(0).standard_normal((700, 3))
    flow[1:, 0] += flow[:-1, 2]
    table = pd.DataFrame(flow + np.array([30, 20, 10]), columns=["mouth", "apart", "spring"])
    (tmp_path / "danube").mkdir()
    table.assign(date="a day").to_csv(tmp_path / "danube" / "discharge.csv", index=False)
    (tmp_path / "danube" / "truth.csv").write_text("source,target\nspring,mouth\n")

    series, truth = rivers.read(tmp_path, "danube", "discharge.csv", 600)
    np.testing.assert_allclose(series, table[600:])
    assert np.argwhere(truth).tolist() == [[2, 0]]
    ours = rivers.experiments(tmp_path)[0]
    rows = pd.DataFrame(ours.compute(**ours.units[1], **ours.settings)).set_index("method")
    assert rows.loc["auto", ["f1", "auroc"]].tolist() == [1, 1]
    assert rows.loc[rivers.SIZE_RULE, ["links", "true", "upstream"]].tolist() == [3, 1, 0]


@pytest.mark.skipif(not BENCHMARKS.is_dir(), reason="the outside benchmarks are not shipped")
def test_the_stored_river_scores_match_the_code():
    assert "10 rows agree" in runner.verify(rivers.experiments(BENCHMARKS)[0], start=0)
