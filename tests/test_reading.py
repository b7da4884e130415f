"""Files as people save them give the values of the clean file, or a message that says why not."""

import gzip
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from planted import assert_same, planted, quietly

import causal_core as cc

CLEAN = (planted(40) * [1, 3000, 1, 1, 1]).round(3).rename(columns={"c": "café"})
CLEAN["e"] = np.arange(40) * 7919 % 5003 * 1.0
CLEAN.index = pd.date_range("2021-01-04", periods=40, name="date")
TEXT = CLEAN.to_csv()
HEAD, BODY = TEXT.split("\n", 1)
LINES = TEXT.splitlines(keepends=True)


def spelled(number, **options):
    return CLEAN.map(number).to_csv(**options)


def european(thousands):
    marks = str.maketrans({",": thousands, ".": ","})
    return spelled(lambda x: f"{x:,.3f}".removesuffix(".000").translate(marks), sep=";")


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return cc.read_table(path, **options)


def assert_clean(table, expected=CLEAN):
    assert list(table.columns) == list(expected.columns)
    assert list(table.index) == list(expected.index)
    np.testing.assert_array_equal(table, expected)


FORMS = {
    "plain": TEXT,
    "Fortran exponents": spelled(lambda x: f"{x:.9E}".replace("E", "D")),
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "crcrlf": TEXT.replace("\n", "\r\r\n"),
    "tabs": CLEAN.to_csv(sep="\t"),
    "semicolons": CLEAN.to_csv(sep=";"),
    "aligned": CLEAN.reset_index().to_string(index=False),
    "aligned with title": "Some readings of mine\n\n" + CLEAN.reset_index().to_string(index=False),
    "spaces and decimal commas": CLEAN.to_csv(sep=" ", decimal=","),
    "markdown": "".join(
        f"| {x.strip().replace(',', ' | ')} |\n" for x in [HEAD, "--," * 5 + "--", *LINES[1:]]
    ),
    "padded": TEXT.replace(",", " , "),
    "quoted": CLEAN.to_csv(quoting=1),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "sep line": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "decimal commas": european(""),
    "thousands points": european("."),
    "thousands spaces": european("\u202f"),
    "thousands commas": spelled("{:,}".format),
    "currency": spelled(lambda x: f"${x:,}" if x >= 0 else f"(${-x:,})"),
    "typographic minus": spelled(lambda x: str(x).replace("-", "−")),
    "title": "Readings, 2021; in units\n\n" + TEXT,
    "padded title": "Readings,,,,,\n,,,,,\n" + TEXT,
    "export details": "# Station 4\nExported,2022-03-01\nRows,40\n" + TEXT,
    "group row": ",first,,second,,\n" + TEXT,
    "units row": f"{HEAD}\nday,mV,kg,m/s,%,counts\n{BODY}",
    "empty rows": "".join([*LINES[:5], "\n", ",,,,,\n", "  \n", *LINES[5:], "\n\n"]),
    "repeated header": "".join([*LINES[:9], LINES[0], *LINES[9:]]),
    "comment": "".join([*LINES[:9], "# recalibrated\n", *LINES[9:]]),
    "totals and source": TEXT + "Total,1,2,3,4,5\nMean,1,2,3,4,5\n\nSource: a survey\n",
    "trailing separator": TEXT.replace("\n", ",\n"),
    "trailing separator below the header only": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "leftover index": CLEAN.reset_index().to_csv(),
    "leftover index twice": CLEAN.reset_index().reset_index().to_csv(),
    "row names of R": CLEAN.reset_index().to_csv(index_label=False, sep=" "),
    "newest first": CLEAN[::-1].to_csv(),
    "shuffled": CLEAN.reset_index().sample(frac=1, random_state=0).to_csv(),
    "date last": CLEAN.reset_index()[[*CLEAN, "date"]].to_csv(index=False),
    "unnamed dates": CLEAN.rename_axis(None).to_csv(),
    **{
        form: CLEAN.to_csv(date_format=form)
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%Y", "%Y/%m/%d"),
            *("%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d%b%Y", "%a, %d %b %Y"),
            *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S-05:00", "%m/%d/%Y %I:%M %p"),
        )
    },
    "serial dates": CLEAN.set_axis(pd.Index(range(44200, 44240), name="date")).to_csv(),
    "unix times": CLEAN.set_axis(CLEAN.index.as_unit("s").astype("int64")).to_csv(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_the_clean_table(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["температура", "давление"], "cp1251"),
        (["売上高", "気温の変化"], "cp932"),
        (["温度", "湿度"], "gbk"),
        (["기온", "습도"], "cp949"),
        (["sıcaklık", "ışık"], "cp1254"),
        (["yağış", "nem"], "cp1254"),
        (["ciśnienie", "wilgotność"], "cp1250"),
        (["año", "niño"], "cp1252"),
        (["température à midi", "piézomètre"], "cp1252"),
        (["nedbør", "årstid"], "cp1252"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(tmp_path, names, encoding):
    content = CLEAN.iloc[:, :2].set_axis(names, axis=1).to_csv().encode(encoding)
    with pytest.warns(cc.DataWarning, match="a guess.*encoding="):
        assert list(read(tmp_path, content)) == names
    assert not read(tmp_path, content, encoding=encoding).attrs["warnings"]


@pytest.mark.filterwarnings("error")
def test_letters_that_the_latin_code_pages_share_leave_no_doubt(tmp_path):
    names = ["Größe °C", "Öl €"]
    text = CLEAN.iloc[:, :2].set_axis(names, axis=1).to_csv()
    assert list(read(tmp_path, text.encode("cp1252"))) == names


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True, [7157, 672, 1956, 4609, 207]])
def test_numbers_alone_with_or_without_a_header(tmp_path, separator, index, header):
    values = planted(30).to_numpy()
    text = pd.DataFrame(values).to_csv(sep=separator, index=index, header=header)
    table = read(tmp_path, text.replace("\n", "\r"))
    np.testing.assert_array_equal(table, values)
    if isinstance(header, list):
        assert list(table) == list(map(str, header))


def test_a_first_row_of_zeros_or_counts_is_data(tmp_path):
    counts = np.random.default_rng(0).poisson(30, (30, 4))
    for values in (counts, np.r_[np.zeros((1, 5)), planted(30)]):
        text = pd.DataFrame(values).to_csv(header=False, index=False, float_format="%.17g")
        np.testing.assert_array_equal(read(tmp_path, text), values)


def test_awkward_names_and_remarks_do_not_hide_the_table(tmp_path):
    ions = planted(30).set_axis(["Na", "K", "Cl", "NA", "ND"], axis=1)
    assert_clean(read(tmp_path, ions.to_csv(index=False)), ions)
    remarks = pd.DataFrame("wet; cold | dark", CLEAN.index, range(45)).add_prefix("remark")
    with pytest.warns(cc.DataWarning, match="text"):
        assert_clean(read(tmp_path, remarks.join(CLEAN).to_csv()))


def test_numpy_files(tmp_path):
    data = planted()
    np.savetxt(tmp_path / "x.txt", data, header="a b c d e")
    np.save(tmp_path / "x.npy", data.to_numpy().reshape(4, 30, 5))
    assert_clean(cc.read_table(tmp_path / "x.txt"), data)
    assert quietly(tmp_path / "x.npy").n_obs == 4 * 28
    np.save(tmp_path / "x.npy", np.array([{}]))
    with pytest.raises(cc.InputError, match="no plain array"):
        cc.read_table(tmp_path / "x.npy")


def test_a_workbook_with_notes_an_offset_and_two_tables(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Readings of 2021"]}).to_excel(book, sheet_name="notes")
        CLEAN[::-1].to_excel(book, sheet_name="first", startrow=2, startcol=1)
        (-CLEAN).astype(str).to_excel(book, sheet_name="second")
    with pytest.warns(cc.DataWarning, match="'first', 'second' all hold tables"):
        assert_clean(cc.read_table(path))
    assert_clean(cc.read_table(path, sheet="second"), -CLEAN)
    with pytest.raises(cc.InputError, match="no sheet 'third'"):
        cc.read_table(path, sheet="third")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "blank", ["", "NA", "n/a", "NaN", "null", "-", ".", "..", "?", "#N/A", "#DIV/0!"]
)
def test_spellings_of_a_missing_value(tmp_path, blank):
    holed = CLEAN.copy()
    holed.iloc[0, :4] = holed.iloc[7, 2] = holed.iloc[39, 4] = np.nan
    assert_clean(read(tmp_path, holed.to_csv(na_rep=blank)), holed)


def test_stray_words_and_codes_are_named_and_can_be_declared(tmp_path):
    holed = CLEAN.copy()
    holed.iloc[7, 0] = np.nan
    with pytest.warns(cc.DataWarning, match="'<LOD' in 'a'"):
        assert_clean(read(tmp_path, holed.to_csv(na_rep="<LOD")), holed)
    for code in ("<LOD", -999):
        table = read(tmp_path, holed.to_csv(na_rep=str(code)), missing=code)
        assert_clean(table, holed)
        assert not table.attrs["warnings"]
    assert "missing=-999" in quietly(holed.fillna(-999)).warnings[0]


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%b-%y", "%b %Y", "%Y-%m", "%YM%m", "%Y%m"]
)
def test_months_whichever_way_they_are_written(tmp_path, form):
    monthly = CLEAN.set_axis(pd.date_range("1967-01-01", periods=40, freq="MS", name="month"))
    assert_clean(read(tmp_path, monthly.to_csv(date_format=form)), monthly)


def test_ambiguity_names_the_option_that_settles_it(tmp_path):
    dates = "date,a,b\n01/02/2024,1.5,2\n02/01/2024,2.5,7\n"
    with pytest.raises(cc.InputError, match="'01/02/2024'.*dayfirst="):
        read(tmp_path, dates)
    assert read(tmp_path, dates, dayfirst=True).a.tolist() == [2.5, 1.5]
    numbers = "a;b\n1,234;5\n987;6\n2,500;9\n"
    with pytest.raises(cc.InputError, match="in column 'a'.*decimal="):
        read(tmp_path, numbers)
    assert read(tmp_path, numbers, decimal=".").a.tolist() == [1234, 987, 2500]
    assert read(tmp_path, numbers, decimal=",").a.tolist() == [1.234, 987, 2.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEAD, "no rows of numbers"),
        ("name,city\nAnn,Rome\nBo,Oslo\n", "no rows of numbers"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0", "not a readable workbook"),
        (gzip.compress(TEXT.encode())[:50], "Cannot read"),
        (TEXT.replace("2021-01-08,", "2021-01-08,1,"), "Line 6 has 7 cells"),
        (TEXT.replace("2021-01-08,", '2021-01-08,"'), "line 6 is never closed"),
        (TEXT.replace("2021-01-08", "2021-02-30"), "'2021-02-30' in column 'date'"),
        (re.sub(r"2021-01-[12]\d", "2021-01-07", TEXT), "2021-01-07 occurs more than once"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(cc.InputError, match=cause):
        read(tmp_path, content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(cc.InputError, match="no file"):
        cc.discover(tmp_path / "absent.csv")
    with pytest.raises(cc.InputError, match="Cannot read"):
        cc.discover(tmp_path)


def test_genes_in_rows_are_hinted_at_and_can_be_transposed(tmp_path):
    data = planted(60).rename_axis(columns="gene").set_axis(range(0, 600, 10))
    data.T.to_csv(tmp_path / "genes.csv")
    with pytest.raises(cc.InputError, match="transpose=True"):
        cc.discover(tmp_path / "genes.csv", lags=2)
    assert_clean(cc.read_table(tmp_path / "genes.csv", transpose=True), data)


def test_the_table_says_what_was_understood_and_stands_for_the_file(tmp_path):
    with pytest.warns(cc.DataWarning, match="'remark' \\(text\\)"):
        table = read(tmp_path, CLEAN.assign(remark="fine")[::-1].to_csv())
    assert type(table) is pd.DataFrame
    assert table.attrs["summary"] == "Read 40 rows of 5 variables; time from 'date'."
    assert table.attrs["left_out"] == {"remark": "text"}
    from_table, from_path = quietly(table), quietly(tmp_path / "table.csv")
    assert_same(from_table, from_path)
    assert from_table.summary() == from_path.summary()


def test_memory_grows_in_proportion_to_the_rows(tmp_path):
    peaks = []
    for rows in (1000, 10_000):
        dates = pd.date_range("2020", periods=rows, freq="min")
        planted(rows).set_axis(dates).to_csv(tmp_path / "long.csv")
        tracemalloc.start()
        assert len(cc.read_table(tmp_path / "long.csv")) == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 11 * peaks[0]
