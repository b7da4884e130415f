"""The works in docs/references.bib, and the citations of them in prose."""

import re
import unicodedata
from functools import cache
from pathlib import Path

from pybtex.database import Entry, Person, parse_file
from pybtex.richtext import Text

from causal_study.running import paths
from causal_study.running.links import LINK, SPACE, Link, in_prose, markdown_link

# A capital and further letters, with or without accents.
_SURNAME = rf"(?:(?:D[aei]|[Vv][ao]n){SPACE})?[A-ZÀ-ÞŠŽ](?:[^\W\d]|-|'(?=[A-Z]))+"
_YEAR = r"(?:1[89]|20)\d\d"
# Matches "Geweke's (1982)", "(Geweke, 1982, 1984)" and "Barfuss et al. (2016, Section 2)".
# "and others" is no form of ours, and is matched so that it is reported as unknown.
_CITATION = re.compile(
    rf"\b(?P<authors>{_SURNAME}(?:{SPACE}(?:et{SPACE}al\.|and{SPACE}(?:others|{_SURNAME})))?)"
    rf"(?:(?:['’]s)?{SPACE}(?P<bracket>\()|,{SPACE})(?P<year>{_YEAR})"
    rf"(?P<later>(?:,{SPACE}{_YEAR})*)(?=[),;:])(?P<closing>(?(bracket)\)?))"
)
_CODE = re.compile(r"```.*?```|`[^`]*`", re.DOTALL)


def citations(markdown: str) -> set[str]:
    """What a text cites, each in the form "Kunsch (1989)": without accents, as `works` has it."""
    prose = LINK.sub(r"\g<text>", _CODE.sub("", markdown))
    return {
        _cited(match, year)
        for match in _CITATION.finditer(prose)
        for year in re.findall(_YEAR, match["year"] + match["later"])
    }


def anchor(citation: str) -> str:
    """The name of a work's place in a list of references, such as "barfuss-et-al-2016"."""
    return "-".join(re.findall(r"\w+", citation.lower()))


def link_citations(markdown: str, start: str, link: Link = markdown_link) -> str:
    """Link each citation of a known work to `start` followed by its anchor.

    Earlier links of this kind are made anew, so that they follow an edit of their text.
    """

    def to_work(text: str, match: re.Match[str], year: str) -> str:
        citation = _cited(match, year)
        return link(text, start + anchor(citation)) if citation in works() else text

    def linked(match: re.Match[str]) -> str:
        if not match["later"]:
            return to_work(match.group(), match, match["year"])
        first = match.string[match.start() : match.end("year")]
        later = re.sub(_YEAR, lambda year: to_work(year[0], match, year[0]), match["later"])
        return to_work(first, match, match["year"]) + later + match["closing"]

    def unlinked(match: re.Match[str]) -> str:
        return match["text"] if match["target"].startswith(start) else match.group()

    return in_prose(LINK.sub(unlinked, markdown), lambda text: _CITATION.sub(linked, text))


def listed(citation: str, prefix: str = "") -> str:
    """A work as an item of a list, with the anchor to which its citations lead."""
    return f'- <a id="{prefix}{anchor(citation)}"></a>{works()[citation]}'


def _cited(match: re.Match[str], year: str) -> str:
    return _unaccented(f"{re.sub(SPACE, ' ', match['authors'])} ({year})")


@cache
def works(file: Path | None = None) -> dict[str, str]:
    """Each work's reference in Markdown, under its citation, in alphabetical order."""
    found = {}
    for entry in parse_file(file or paths.root() / "docs" / "references.bib").entries.values():
        citation = _citation(entry)
        if citation in found:
            raise ValueError(f"Two entries of the bibliography would be cited as {citation}.")
        found[citation] = _reference(entry)
    return dict(sorted(found.items(), key=lambda item: item[0].lower()))


def _citation(entry: Entry) -> str:
    surnames = [_surname(person) for person in entry.persons["author"]]
    authors = f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)
    return _unaccented(f"{authors} ({entry.fields['year']})")


def _reference(entry: Entry) -> str:
    fields = {name.lower(): _plain(value) for name, value in entry.fields.items()}
    title = f"*{fields['title']}*" if entry.type == "book" else fields["title"]
    sentences = [f"{_authors(entry)} ({fields['year']})", title, _publication(fields)]
    if doi := entry.fields.get("doi"):
        address = doi.replace("(", "%28").replace(")", "%29")  # brackets would end the link
        sentences.append(f"[doi:{doi}](https://doi.org/{address})")
    elif eprint := fields.get("eprint"):
        sentences.append(f"[arXiv:{eprint}](https://arxiv.org/abs/{eprint})")
    return " ".join(each if each.endswith("?") else f"{each}." for each in sentences if each)


def _authors(entry: Entry) -> str:
    *first, last = [
        ", ".join(filter(None, [_surname(person), " ".join(person.bibtex_first_names)]))
        for person in entry.persons["author"]
    ]
    ending = "et al." if last == "others" else f"and {last}"
    return f"{', '.join(first)} {ending}" if first else last


def _publication(fields: dict[str, str]) -> str:
    parts = []
    if "journal" in fields:
        number = f"({fields['number']})" if "number" in fields else ""
        parts.append(f"*{fields['journal']}* {fields.get('volume', '')}{number}".strip())
    if "booktitle" in fields:
        parts.append(f"In *{fields['booktitle']}*")
    if "edition" in fields:
        parts.append(f"{fields['edition']} edition")
    parts += [fields[name] for name in ("publisher", "pages") if name in fields]
    return ", ".join(parts)


def _surname(person: Person) -> str:
    return _plain(" ".join(person.prelast_names + person.last_names))


def _plain(latex: str) -> str:
    return str(Text.from_latex(latex))


def _unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("’", "'"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
