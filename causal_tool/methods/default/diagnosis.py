"""Warn of what the default method has seen, and could not mend."""

import numpy as np

from causal_tool import constants
from causal_tool.methods.default import weights
from causal_tool.methods.default.curvature import curved_pairs
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.lagged_links import Evidence
from causal_tool.methods.default.passes import Search
from causal_tool.methods.method import FEWEST_ROWS, Model
from causal_tool.methods.pairs import Pairs
from causal_tool.runtime.messages import Name, Report, a_few, counted, listed
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import Team


def cautions(
    design: Design, evidence: Evidence, model: Model, links: Pairs, names: list[Name], team: Team
) -> Report:
    report = Report()

    def some(marked: np.ndarray, topic: str) -> str:
        report.flagged[topic] = [names[k] for k in np.flatnonzero(marked)]
        return a_few(report.flagged[topic])

    if (scarce := design.observed.sum(axis=1) < FEWEST_ROWS).any():
        report.caution(
            f"Too few values are known of {some(scarce, 'few values')} to find what drives them."
        )
    if (rare := design.is_rare & ~scarce).any():
        report.caution(
            f"{some(rare, 'rare events')} seldom leave their usual value. Links into such rare "
            "events may be indirect."
        )
    filtered = (design.smoothness > constants.SMOOTH) & (design.own_error < constants.PREDICTABLE)
    smooth = filtered | (design.own_error < constants.DETERMINISTIC)
    if (smooth := smooth & ~scarce & ~rare).any():
        report.caution(
            f"{some(smooth, 'filtered')} look filtered or nearly deterministic, so links "
            "may be missed.",
            Remedy("Use the unfiltered series if you can."),
        )
    if (factors := evidence.factors) is not None:
        report.caution(
            f"The series share {counted(len(factors.scores), 'hidden factor')}, with "
            f"{factors.share:.0%} of their noise. Some links may be due to that, beyond the "
            "stated error rate."
        )
    shocks = np.array([each.shock for each in evidence.last.explanations])
    if not design.bends and (curved := curved_pairs(design, shocks, evidence.search.tested, team)):
        source, target = (listed([names[k]]) for k in curved[0])
        bent = np.isin(np.arange(design.p), [target for _, target in curved])
        report.caution(
            f"Straight lines leave nonlinear dependence in {some(bent, 'nonlinear')}, most clearly "
            f"of {target} on {'its own past' if source == target else source}. Links may be "
            "missed or misplaced.",
            Remedy("Try {}.", Option("method", "nonlinear")),
        )
    if leads := _leads_removed(evidence, model, links, team):
        pairs, them = ("pair leads", "it") if leads == 1 else ("pairs lead", "them")
        report.caution(
            f"{leads} more {pairs} in time, but not once the other series' present values are "
            "taken into account.",
            Remedy(f"{{}} shows {them}.", Option("conditioning", "past")),
        )
    if doubts := _explained_by_untested(evidence.search, links, names, team):
        report.caution(
            f"Variables that were ruled out as sources explain {counted(len(doubts), 'link')} "
            f"away, such as {doubts[0]}.",
            Remedy("Check {} and {}.", Option("sources"), Option("forbidden")),
            about={"explained away": list(doubts)},
        )
    return report


def _leads_removed(evidence: Evidence, model: Model, links: Pairs, team: Team) -> int:
    """How many links of conditioning="past" are gone, if that is most of them; otherwise 0."""
    first, tested = evidence.first, evidence.search.tested
    if evidence.last is first:
        return 0
    log_p, _ = weights.log_p_values(first, first.kept.deviance, 1.0, tested, team)
    leads = tested.links(first.pairs, log_p, model.alpha, model.correction)
    certain = tested.links(first.pairs, log_p, constants.CERTAIN_LEAD, "bonferroni")
    gone = links.find(*first.pairs.ends(leads)) < 0
    fewest = 1 if (gone & certain[leads]).any() else constants.FEWEST_LEADS
    return int(gone.sum()) if gone.sum() >= max(fewest, leads.sum() / 2) else 0


def _explained_by_untested(
    search: Search, links: Pairs, names: list[Name], team: Team
) -> list[str]:
    """Search again with every variable allowed, and name the links that the newcomers displace."""

    def doubts_about(target: int) -> list[str]:
        everyone = np.arange(len(names)) != target
        ruled_out = everyone & ~search.tested.into(target)
        if not (search.conditions_on_sources and ruled_out.any()):
            return []
        free = search.explain([target], [everyone])[0].sources
        if not (rivals := [names[k] for k in free if ruled_out[k]]):
            return []
        return [
            f"{listed([names[source]])} -> {listed([names[target]])} (by {listed(rivals, 2)})"
            for source in np.setdiff1d(links.ends(links.into(target))[0], free)
        ]

    targets = np.unique(links.ends()[1]).tolist()
    return [doubt for doubts in team.map(doubts_about, targets) for doubt in doubts]
