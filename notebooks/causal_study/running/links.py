"""Links that authors need not write: in Markdown, "notebook 3" comes to lead to that notebook."""

import re
from collections.abc import Callable

from causal_study.running import paths

SPACE = r"\s+(?:> )?"  # A phrase may run over the end of a line, in a quotation too.
LINK = re.compile(r"\[(?P<text>[^\[\]]+)\]\((?P<target>[^()\s]+)\)")
_NOT_PROSE = re.compile(
    rf"```.*?```|`[^`]*`|\$\$.*?\$\$|^#+ [^\n]*|{LINK.pattern}", re.DOTALL | re.MULTILINE
)
_NOTEBOOKS = re.compile(
    rf"\b(?:[Nn]otebook{SPACE}\d\d?|[Nn]otebooks{SPACE}\d\d?"
    rf"(?:(?:,|{SPACE}(?:and|or|to)){SPACE}\d\d?)+)\b"
)

Link = Callable[[str, str], str]  # from a text and its target to the markup


def markdown_link(text: str, target: str) -> str:
    return f"[{text}]({target})"


def in_prose(markdown: str, rewrite: Callable[[str], str]) -> str:
    """Rewrite the text outside code, displayed formulas, headings and existing links."""
    parts, end = [], 0
    for kept in _NOT_PROSE.finditer(markdown):
        parts += [rewrite(markdown[end : kept.start()]), kept.group()]
        end = kept.end()
    return "".join([*parts, rewrite(markdown[end:])])


def link_notebooks(markdown: str, folder: str = "", link: Link = markdown_link) -> str:
    """Link "notebook 3" and each number of "notebooks 5 and 6" to its file in `folder`."""
    files = {int(file.name[:2]): file.name for file in paths.chapters()}

    def one(match: re.Match[str]) -> str:
        number = int(match["number"])
        if number not in files:
            return match.group()
        return link(f"{match['word'] or ''}{number}", folder + files[number])

    def mention(match: re.Match[str]) -> str:
        return re.sub(r"(?P<word>^\D+)?(?P<number>\d+)", one, match.group())

    return in_prose(markdown, lambda text: _NOTEBOOKS.sub(mention, text))
