"""Files shaped like public downloads, with invented values, give their right readings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from planted import as_given, pairs, quietly

import causal_core as cc
from causal_tool.cli import main

pytestmark = pytest.mark.filterwarnings("error")
FOLDER = Path(__file__).parent / "downloads"


def read(name, **options):
    return cc.read_table(FOLDER / name, **options)


def by_pandas(name, **options):
    return pd.read_csv(FOLDER / name, **options)


def assert_values(table, expected, columns=None):
    assert list(table) == list(expected.columns if columns is None else columns)
    np.testing.assert_array_equal(table, expected)


def test_a_buoy_with_five_parts_of_time_and_the_newest_row_first():
    name = "buoy_newest_first.txt"
    table = read(name)
    expected = by_pandas(name, sep=r"\s+", skiprows=[1]).iloc[::-1, 5:]
    assert_values(table, expected, ["WSPD", "WVHT", "PRES"])
    assert list(table.index) == list(pd.date_range("2021-03-02", periods=120, freq="10min"))
    links = cc.discover(FOLDER / name).links
    assert links[["source", "target", "lag"]].to_numpy().tolist() == [["WSPD", "WVHT", 1]]


def test_a_mouse_may_be_a_species():
    name = "mouse_is_a_species.csv"
    assert_values(read(name), by_pandas(name))
    assert pairs(cc.discover(FOLDER / name)) == {("mouse", "owl")}


def test_999_is_named_as_a_code():
    with pytest.warns(cc.DataWarning, match="missing=999"):
        cc.discover(FOLDER / "code_999.csv", method="logo")
    assert pairs(cc.discover(FOLDER / "code_999.csv", missing=999)) == {("a", "b")}


def test_countries_by_years():
    name = "countries_by_years.csv"
    with pytest.raises(cc.InputError, match="'1997' to '2016'.*transpose=True"):
        read(name)
    table = read(name, transpose=True)
    assert_values(table, by_pandas(name, skiprows=4, index_col=0).loc[:, "1997":"2016"].T)
    assert table.shape == (20, 40) and list(table.index) == list(range(1997, 2017))


def test_prose_in_comments_is_no_header():
    name = "prose_in_comments.txt"
    table = read(name)
    assert_values(table, by_pandas(name, sep=r"\s+", comment="#", header=None).iloc[:, 2:])
    assert list(table.index) == list(pd.date_range("2010", periods=48, freq="MS"))


def test_only_the_first_of_two_tables_is_read():
    with pytest.warns(cc.DataWarning, match="further table starts on line 65"):
        table = read("two_tables.csv")
    assert_values(table, by_pandas("two_tables.csv", skiprows=2, nrows=60, index_col=0))
    assert list(table.index) == list(pd.date_range("2015", periods=60, freq="MS"))


def test_flags_after_numbers_are_dropped():
    table = read("flagged_values.tsv", transpose=True)
    cells = by_pandas("flagged_values.tsv", sep="\t", index_col=0, dtype=str).T
    assert_values(table, cells.map(lambda cell: float(cell.split()[0].replace(":", "nan"))))
    assert table.shape == (24, 12) and table.loc[2010, "A,PC,XA"] == 7.2
    assert "'b', 'd', 'p'" in " ".join(table.attrs["notes"])


def test_days_that_were_sorted_as_text():
    name = "days_sorted_as_text.tsv"
    table = read(name, transpose=True)
    days = [f"D{day}" for day in range(1, 25)]
    assert_values(table, by_pandas(name, sep="\t", index_col=0)[days].T)
    assert list(table.attrs["left_out"]) == ["taxonomy"]
    assert pairs(cc.discover(FOLDER / name, transpose=True)) == {("a", "b")}
    with pytest.warns(cc.DataWarning) as caught:
        read(name)
    assert any("transpose=True" in str(each.message) for each in caught)


def test_two_header_rows_give_the_names_of_the_same_frame():
    name = "two_header_rows.csv"
    table = read(name)
    expected = cc.read_table(by_pandas(name, header=[0, 1], index_col=0, parse_dates=True))
    pd.testing.assert_frame_equal(table, expected, check_index_type=False)
    assert list(table)[::3] == ["Close AAA", "Open AAA"] and table.index.name == "Date"


def test_a_header_of_hashed_numbers():
    expected = by_pandas("hashed_header.1D", sep="\t")
    assert_values(read("hashed_header.1D"), expected, ["2001", "2002", "2101", "2102"])


def test_codes_under_the_header_are_skipped():
    name = "codes_under_header.csv"
    table = read(name)
    assert_values(table, by_pandas(name, skiprows=[1], index_col=0).dropna())
    assert list(table.index) == list(pd.date_range("2015", periods=48, freq="MS"))
    assert "Skipped line 2 (units or codes)." in table.attrs["notes"]


def test_a_long_table_with_subjects():
    name = "tidy_with_subject.csv"
    expected = by_pandas(name).pivot(index=["subject", "time"], columns="variable", values="value")
    table = read(name)
    assert_values(table, expected)
    assert list(table.index) == list(expected.index)
    assert pairs(cc.discover(FOLDER / name)) == {("a", "b")}


def test_one_series_to_a_file():
    files = [FOLDER / f"one_series_{name}.csv" for name in ("jobs", "sales")]
    expected = pd.concat([pd.read_csv(file, index_col=0) for file in files], axis=1)
    assert_values(cc.read_table(files), expected)
    assert cc.discover(files).notes[0] == "Read 36 rows of 2 variables; time from 'DATE'."


def test_stamps_with_the_name_of_a_zone():
    table, expected = read("zone_names.csv"), by_pandas("zone_names.csv")
    assert_values(table, expected.iloc[:, 2:])
    stamps = pd.to_datetime(expected.Issued.str.removesuffix(" CET"))
    assert list(table.index) == list(zip(expected.ID, stamps, strict=True))


def test_a_repeated_empty_prompt_is_named_and_dropped():
    with pytest.warns(cc.DataWarning, match="1 row that repeated.*2022-02-09 18:00:00 of 'P2'"):
        table = read("repeated_prompt.csv")
    assert_values(table, by_pandas("repeated_prompt.csv").iloc[:-1, 3:])
    assert table.index.names == ["ID", "Scheduled"] and "in 4 trials" in table.attrs["summary"]


def test_subject_and_day_part_a_diary():
    table = read("diary.csv")
    expected = by_pandas("diary.csv", index_col=[0, 1, 2])
    assert_values(table, expected)
    assert list(table.index) == list(expected.index)
    (warning,) = as_given(FOLDER / "diary.csv", 1).warnings
    assert "differ in their mean level" in warning
    assert (cc.discover(FOLDER / "diary.csv").preparation.levels > 0).all()


def test_a_quarterly_column_among_monthly_ones():
    file = FOLDER / "quarterly_column.csv"
    assert "recorded only every third row" in quietly(file, transform="difference").left_out["d"]
    assert "'d' is recorded only every third row" in quietly(file).warnings[0]
    with pytest.raises(cc.InputError, match="'d' .* recorded only every third row"):
        cc.discover(file, method="logo")


def test_stata():
    table = read("stata.dta")
    assert table.shape == (60, 4)
    assert_values(table, pd.read_stata(FOLDER / "stata.dta")[list(table)])


@pytest.mark.parametrize("name", ["hidden_sheet_first.xls", "open_document.ods"])
def test_older_and_open_workbooks(name):
    table, k = read(name), np.arange(8)
    assert_values(table, pd.DataFrame({"a": k * k % 7 + 0.5, "b": 10 - k * 3 % 5}))
    assert list(table.index) == list(pd.date_range("2021-01-04", periods=8))


def test_inspect_shows_the_reading(capsys):
    assert main(["inspect", str(FOLDER / "buoy_newest_first.txt")]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Read 120 rows of 3 variables") and "2021-03-02 00:10:00   7.4" in out
    assert "time      'YY', 'MM', 'DD', 'hh', 'mm': parts of a date" in out
    assert "Skipped line 2 (units or codes)." in out and "link" not in out
    assert main(["inspect", str(FOLDER / "code_999.csv")]) == 0
    assert "set --missing 999" in capsys.readouterr().out
    assert main(["inspect", str(FOLDER / "countries_by_years.csv")]) == 2
    assert "set --transpose" in capsys.readouterr().err
