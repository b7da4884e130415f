"""An analysis in words, for a terminal and for a notebook."""

import html
from collections.abc import Iterator

import pandas as pd

from causal_core._checks import whole_number
from causal_tool.methods import METHODS
from causal_tool.result.analysis import Analysis
from causal_tool.runtime.messages import counted
from causal_tool.runtime.remedy import printable

LINKS_SHOWN = 15
FORMATS = {
    "effect": "{:+.2f}".format,
    "correlation": "{:+.2f}".format,
    "directed": lambda directed: "yes" if directed else "no",
    "te": "{:.3f}".format,
    "p_value": lambda p: f"{p:.1e}" if p >= 1e-300 else "<1e-300",
    "stability": "{:.2f}".format,
    **dict.fromkeys(["estimate", "difference", "response", "low", "high"], "{:+.3g}".format),
    **dict.fromkeys(["se", "spread"], "{:.2g}".format),
}


def as_text(analysis: Analysis, max_links: int | None) -> str:
    """What was read, the findings, and what may mislead."""
    notes = [str(note) for note in analysis.report.notes]
    warnings = [f"Warning: {caution}" for caution in analysis.report.cautions]
    return "\n".join([*notes, findings(analysis, max_links), *warnings])


def findings(analysis: Analysis, max_links: int | None) -> str:
    """The count of each kind of link, and the strongest of them (all for None)."""
    lines = []
    for name, heading, table in _sections(analysis):
        lines += [heading, table_as_text(table, max_links, name)]
    return "\n".join(filter(None, lines))


def in_brief(analysis: Analysis) -> str:
    """The last words on a terminal, where the tables are cut short."""
    nouns = {"links": "link", "leads": "lead", "same_time": "same-time link"}
    counts = [counted(len(table), nouns[name]) for name, _, table in _sections(analysis)]
    counts.append(counted(len(analysis.report.cautions), "warning"))
    return f"In all: {', '.join(counts)}. For every row, redirect the output or add --out FOLDER."


def table_as_text(table: pd.DataFrame, most: int | None, attribute: str) -> str:
    """Its first rows, and a line on where the others are."""
    most = None if most is None else whole_number("max_links", most, 0, ", or None")
    shown = table.iloc[:most]
    text = printable(shown.to_string(index=False, formatters=FORMATS)) if len(shown) else ""
    return "\n".join(filter(None, [text, _more(len(table) - len(shown), attribute)]))


def _more(hidden: int, attribute: str) -> str:
    return f"... and {hidden} more in .{attribute}" if hidden > 0 else ""


def as_html(analysis: Analysis) -> str:
    notes = " ".join(html.escape(str(note)) for note in analysis.report.notes)
    parts = [f"<p>{notes}</p>"]
    for name, heading, links in _sections(analysis):
        shown, more = links[:LINKS_SHOWN], _more(len(links) - LINKS_SHOWN, name)
        table = shown.to_html(index=False, formatters=FORMATS, border=0) if len(links) else ""
        parts.append(f"<p><b>{html.escape(heading)}</b></p>{table}<p>{more}</p>")
    parts += [f"<p><b>Warning:</b> {html.escape(str(c))}</p>" for c in analysis.report.cautions]
    return without_mathematics("".join(parts))


def without_mathematics(markup: str) -> str:
    """HTML in which MathJax does not read two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _sections(analysis: Analysis) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The attribute of each table, its heading, and the table."""
    n_leads = 0 if analysis.leads is None else len(analysis.leads.pairs)
    yield "links", _verdict(analysis, n_leads), analysis.links()
    if n_leads:
        heading = "the source's past helps, but what happens within one step can explain that."
        yield "leads", f"{counted(n_leads, 'lead')}: {heading}", analysis.lead_table()
    if len(same_time := analysis.same_time_links()):
        heading = f"{counted(len(same_time), 'same-time link')}; if directed, a seems to act on b."
        yield "same_time", heading, same_time


def _verdict(analysis: Analysis, n_leads: int) -> str:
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
    if not found and not n_leads:
        text += (
            " No variable's past improved the prediction of another enough to pass the test."
            " Weak links may need more rows; "
        )
        if analysis.pairs.is_complete:
            text += "the evidence matrix still ranks every pair."
        else:
            text += ".pairs still ranks the strongest pairs."
    return text
