"""An analysis in words, for a terminal and for a notebook."""

import html
from collections.abc import Iterator

import pandas as pd

from causal_tool.methods import METHODS
from causal_tool.result.analysis import Analysis
from causal_tool.runtime.messages import counted

LINKS_SHOWN = 15
FORMATS = {
    "effect": "{:+.2f}".format,
    "correlation": "{:+.2f}".format,
    "directed": lambda directed: "yes" if directed else "no",
    "te": "{:.3f}".format,
    "p_value": lambda p: f"{p:.1e}" if p >= 1e-300 else "<1e-300",
    "stability": "{:.2f}".format,
}


def as_text(analysis: Analysis, max_links: int | None) -> str:
    """What was read, the findings, and what may mislead."""
    notes = [str(note) for note in analysis.report.notes]
    warnings = [f"Warning: {caution}" for caution in analysis.report.cautions]
    return "\n".join([*notes, findings(analysis, max_links), *warnings])


def findings(analysis: Analysis, max_links: int | None) -> str:
    """The count of each kind of link, and the strongest of them (all for None)."""
    lines = []
    for heading, links, more in _sections(analysis, max_links):
        table = links.to_string(index=False, formatters=FORMATS) if len(links) else ""
        lines += [heading, table, more]
    return "\n".join(filter(None, lines))


def as_html(analysis: Analysis) -> str:
    notes = " ".join(html.escape(str(note)) for note in analysis.report.notes)
    parts = [f"<p>{notes}</p>"]
    for heading, links, more in _sections(analysis, LINKS_SHOWN):
        table = links.to_html(index=False, formatters=FORMATS, border=0) if len(links) else ""
        parts.append(f"<p><b>{html.escape(heading)}</b></p>{table}<p>{more}</p>")
    parts += [f"<p><b>Warning:</b> {html.escape(str(c))}</p>" for c in analysis.report.cautions]
    return without_mathematics("".join(parts))


def without_mathematics(markup: str) -> str:
    """HTML in which MathJax does not read two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _sections(analysis: Analysis, most: int | None) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """A heading, the first rows of its table, and a line about the other rows."""
    tables = {"links": (_verdict(analysis), analysis.links())}
    if len(same_time := analysis.same_time_links()):
        heading = f"{counted(len(same_time), 'same-time link')}; if directed, a acts on b."
        tables["same_time"] = heading, same_time
    for attribute, (heading, links) in tables.items():
        shown = links.iloc[:most]
        hidden = len(links) - len(shown)
        yield heading, shown, f"... and {hidden} more in .{attribute}" if hidden else ""


def _verdict(analysis: Analysis) -> str:
    settings, found = analysis.settings, int(analysis.linked.sum())
    method = METHODS[settings.method]
    gamma = "" if method.largest_gamma is None else f", gamma {settings.gamma:g}"
    graph = f", graph {settings.graph}" if method.takes_graph else ""
    text = (
        f"{counted(found, 'link') if found else 'No links found'} among {len(analysis.names)} "
        f"variables, from {analysis.n_obs} windows at {counted(settings.lags, 'lag')} "
        f"(method {settings.method}{gamma}{graph}, conditioning {settings.conditioning}, "
        f"alpha {settings.alpha:g}, correction {settings.correction})."
    )
    if not found:
        text += (
            " No variable's past improved the prediction of another enough to pass the test."
            " Weak links may need more rows; "
        )
        if analysis.pairs.is_complete:
            text += "the evidence matrix still ranks every pair."
        else:
            text += ".pairs still ranks the strongest pairs."
    return text
