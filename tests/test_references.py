"""One bibliography: every citation resolves, every list is current, and every work is cited."""

import jupytext
import nbformat
import pytest
import yaml

import causal_core as cc
from causal_study.running import bibliography, links, paths, references
from causal_study.running.prose import copy_prose
from causal_study.running.refresh import refresh, tidy

ROOT = paths.root()
NOTEBOOKS = sorted(paths.notebooks().glob("*.ipynb"))
PAGES = sorted(references.linked_pages().keys() - {ROOT / "docs" / "bibliography.md"})
PAPER = "Aste and Di Matteo (2017)"


def cited_in(file):
    if file.suffix == ".ipynb":
        return references.cited(nbformat.read(file, as_version=4))
    return bibliography.citations(file.read_text(encoding="utf-8"))


@pytest.mark.parametrize("file", NOTEBOOKS + PAGES, ids=lambda file: str(file.relative_to(ROOT)))
def test_every_citation_is_in_the_bibliography(file):
    assert cited_in(file) - bibliography.works().keys() == set()


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_cites_the_paper_and_ends_with_its_references(file):
    notebook = nbformat.read(file, as_version=4)
    assert PAPER in references.cited(notebook)
    assert notebook.cells[-1].source == references.reference_list(notebook, file.stem)
    sources = [cell.source for cell in notebook.cells]
    linked = references.with_references(notebook, file.stem)
    assert sources == [cell.source for cell in linked.cells], "run: make prose"


def test_the_manual_is_linked_and_its_bibliography_is_current():
    for page, text in references.linked_pages().items():
        assert page.read_text(encoding="utf-8") == text, "run: make prose"


@pytest.mark.parametrize(
    ("text", "linked"),
    [
        ("Geweke's (1982) test", "[Geweke's (1982)](#r-geweke-1982) test"),
        ("(Geweke, 1982, 1984)", "([Geweke, 1982](#r-geweke-1982), [1984](#r-geweke-1984))"),
        ("(Šidák,\n1967)", "([Šidák,\n1967](#r-sidak-1967))"),
        ("[Granger (1969)](#r-geweke-1982)", "[Granger (1969)](#r-granger-1969)"),
        ("Nobody (1999), `Granger (1969)`", "Nobody (1999), `Granger (1969)`"),
        ("Notebook 03's", "[Notebook 3](03_estimators.ipynb)'s"),
        ("notebooks 5 and 6", "[notebooks 5](05_tables.ipynb) and [6](06_figures.ipynb)"),
        ("notebook 5, 6 times", "[notebook 5](05_tables.ipynb), 6 times"),
        ("[see notebook 5](x.md), notebook 99", "[see notebook 5](x.md), notebook 99"),
    ],
)
def test_the_forms_of_a_link(text, linked):
    for each in (text, linked):  # A second pass changes nothing.
        assert links.link_notebooks(bibliography.link_citations(each, "#r-")) == linked


def test_every_work_is_cited():
    cited = set().union(*map(cited_in, NOTEBOOKS + PAGES))
    assert bibliography.works().keys() - cited == set()


def test_the_citation_file_has_the_packages_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == cc.__version__
    (paper,) = citation["references"]
    for field in ("title", "journal", "year", "doi"):
        assert str(paper[field]) in bibliography.works()[PAPER]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("as Schreiber (2000) did", ["Schreiber (2000)"]),
        ("Geweke's (1982) measure", ["Geweke (1982)"]),
        ("(Granger, 1969; Geweke, 1982)", ["Geweke (1982)", "Granger (1969)"]),
        ("(Geweke, 1982, 1984)", ["Geweke (1982)", "Geweke (1984)"]),
        ("> of Aste and Di\n> Matteo (2017, Table 1)", [PAPER]),
        ("Glasso and **Barfuss et\n  al. (2016)**", ["Barfuss et al. (2016)"]),
        ("Šidák (1967) and Künsch (1989)", ["Kunsch (1989)", "Sidak (1967)"]),
        ("(McConnell and Perez-Quiros, 2000)", ["McConnell and Perez-Quiros (2000)"]),
        ("(Smith and others, 2011)", ["Smith and others (2011)"]),
        ("Ireland (1961 to 1978), in May 1976, at q (2000), `Name (2000)`", []),
    ],
)
def test_the_forms_of_a_citation(text, expected):
    assert sorted(bibliography.citations(text)) == expected


def test_the_forms_of_a_reference(tmp_path):
    (tmp_path / "works.bib").write_text(
        r"""
        @book{c, author = {Çee, C.}, year = 2001, title = {Tome}, edition = {2nd}, publisher = {P}}
        @article{a, author = {Ay, A. B. and Di Bee, B.}, year = 1999, title = {Why {B}?},
            journal = {X \& Y}, volume = 1, number = 2, pages = {3--4}, doi = {10.1/a(9)}}
        @inproceedings{d, author = {Dee, D. and Ee, E. and others}, year = 2002, title = {Talk},
            booktitle = {Meeting}, eprint = {1.2}}
        """,
        encoding="utf-8",
    )
    assert list(bibliography.works(tmp_path / "works.bib").items()) == [
        (
            "Ay and Di Bee (1999)",
            "Ay, A. B. and Di Bee, B. (1999). Why B? *X & Y* 1(2), 3–4. "
            "[doi:10.1/a(9)](https://doi.org/10.1/a%289%29).",
        ),
        ("Cee (2001)", "Çee, C. (2001). *Tome*. 2nd edition, P."),
        (
            "Dee et al. (2002)",
            "Dee, D., Ee, E. et al. (2002). Talk. In *Meeting*. "
            "[arXiv:1.2](https://arxiv.org/abs/1.2).",
        ),
    ]


def test_two_works_cannot_share_a_citation(tmp_path):
    entries = [f"@misc{{{key}, author = {{Ay, A.}}, year = 1999, title = {{T}}}}" for key in "ab"]
    (tmp_path / "works.bib").write_text("\n".join(entries))
    with pytest.raises(ValueError, match=r"cited as Ay \(1999\)"):
        bibliography.works(tmp_path / "works.bib")


@pytest.fixture
def twin(tmp_path):
    """With a notebook beside it, whose output running the code would not give."""
    file = tmp_path / "01_toy.py"
    file.write_text("# %% [markdown]\n# See Granger (1969).\n\n# %%\n1 / 0\n")
    notebook = jupytext.read(file, fmt="py:percent")
    notebook.cells[1].outputs = [nbformat.v4.new_output("stream", text="stored")]
    nbformat.write(tidy(notebook), file.with_suffix(".ipynb"))
    return file


def test_prose_and_references_reach_the_notebook_and_its_outputs_stay(twin):
    assert copy_prose(twin) is None
    edited = twin.read_text(encoding="utf-8").replace("[Granger (1969)", "[Schreiber (2000)")
    twin.write_text(edited + "\n# %% [markdown]\n# An afterthought.\n", encoding="utf-8")
    assert copy_prose(twin) is None
    cells = nbformat.read(twin.with_suffix(".ipynb"), as_version=4).cells
    listed = "## References\n\n" + bibliography.listed("Schreiber (2000)", "ref01-")
    expected = [
        "See [Schreiber (2000)](#ref01-schreiber-2000).",
        "1 / 0",
        "An afterthought.",
        listed,
    ]
    assert [cell.source for cell in cells] == expected
    assert [cell.source for cell in jupytext.read(twin, fmt="py:percent").cells] == expected
    assert cells[1].outputs[0].text == "stored"


@pytest.mark.parametrize("cell", ["# %%\n2 / 0", '# %% tags=["parameters"]\n1 / 0'])
def test_changed_code_is_not_given_the_old_outputs(twin, cell):
    twin.write_text(twin.read_text().replace("# %%\n1 / 0", cell))
    before = [file.read_bytes() for file in sorted(twin.parent.iterdir())]
    assert copy_prose(twin) == "its code has changed"
    assert [file.read_bytes() for file in sorted(twin.parent.iterdir())] == before


def test_a_refresh_lists_the_known_works_and_only_warns_of_another(twin, capsys):
    text = twin.read_text().replace("See", "Unlike Nobody (1999), see")
    twin.write_text(text)
    assert "ZeroDivisionError" in refresh(twin, twin.parent)
    assert twin.read_text() == text

    twin.write_text(text.replace("1 / 0", "1 / 2"))
    assert refresh(twin, twin.parent) is None
    assert "Nobody (1999) is not in docs/references.bib" in capsys.readouterr().err
    listed = "## References\n\n" + bibliography.listed("Granger (1969)", "ref01-")
    for file in (twin, twin.with_suffix(".ipynb")):
        assert jupytext.read(file).cells[-1].source == listed
