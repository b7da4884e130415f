"""Pictures hold for names in any script, and whatever the user has set in matplotlib."""

from functools import cache

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from planted import planted, quietly

import causal_core as cc
from causal_study import display
from causal_study.running import paths
from causal_tool.result import fonts

network = cache(lambda: quietly(planted()))
chinese_network = cache(lambda: quietly(planted().rename(columns={"a": "温度", "b": "湿度"})))


@pytest.fixture(autouse=True)
def only_bundled_fonts(monkeypatch):
    manager = font_manager.fontManager
    bundled = [font for font in manager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(manager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [])
    fonts._installed_families.cache_clear()
    yield
    fonts._installed_families.cache_clear()


def write_font(path, characters):
    """A font that draws each of the characters as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 800)), pen.lineTo((1000, 0)), pen.closePath()
    glyph, names = pen.glyph(), [".notdef", *(f"uni{ord(c):X}" for c in characters)]
    font = FontBuilder(1000)
    font.setupGlyphOrder(names)
    font.setupCharacterMap(dict(zip(map(ord, characters), names[1:], strict=True)))
    font.setupGlyf(dict.fromkeys(names, glyph))
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2(), font.setupPost(), font.save(path)
    return str(path)


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_installed_font_supplies_what_the_usual_one_lacks(tmp_path, monkeypatch):
    file = write_font(tmp_path / "triangles.ttf", "温湿度")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [file])
    labels = [chinese_network().plot().texts[0], chinese_network().heatmap().get_yticklabels()[0]]
    assert all(text.get_text() == "温度" and "Triangles" in text.get_family() for text in labels)
    assert b"Triangles" in (chinese_network().save(tmp_path / "out") / "network.pdf").read_bytes()


def test_without_such_a_font_there_is_one_warning_and_names_stay_distinct(tmp_path):
    with pytest.warns(cc.DataWarning, match="No installed font has '度'") as caught:
        chinese_network().save(tmp_path)
    assert len([each for each in caught if issubclass(each.category, UserWarning)]) == 1
    with pytest.warns(cc.DataWarning):
        labels = [text.get_text() for text in chinese_network().plot().texts]
    assert labels[:2] == [r"\u6e29\u5ea6", r"\u6e7f\u5ea6"]


def test_a_save_needs_no_latex_and_leaves_the_users_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with plt.rc_context({"text.usetex": True, "figure.autolayout": True}):
        network().save(tmp_path)
        assert plt.rcParams["text.usetex"]
    assert plt.imread(tmp_path / "network.png").std() > 0


def test_no_pdf_has_type_3_fonts(tmp_path):
    saved = network().save(tmp_path) / "network.pdf"
    assert b"/FontFile2" in saved.read_bytes()
    pdfs = [saved, *(paths.root() / "figures").glob("*.pdf")]
    assert [file.name for file in pdfs if b"/Type3" in file.read_bytes()] == []


def test_two_dollar_signs_in_a_table_are_no_formula():
    shown = display.table(pd.DataFrame({"US$ per CA$": [0.7]})).content
    assert shown.startswith('<div class="tex2jax_ignore mathjax_ignore">') and "US$ per" in shown
