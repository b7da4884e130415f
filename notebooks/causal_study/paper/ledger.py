"""Claims with verdicts that are computed from comparisons, and how they are shown."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from causal_study.display import Shown, say

# The least share of its comparisons that a claim needs for each verdict.
VERDICTS = {"holds": 1.0, "nearly always holds": 0.9, "holds in part": 0.5, "does not hold": 0.0}
NOT_TESTED = "not tested"


@dataclass(frozen=True, eq=False)
class Claim:
    """One statement of the paper, however often it is made there.

    `outcomes` is true for each comparison that comes out as claimed. Its index names the
    comparisons: by text alone, or by text and then a number such as q.
    """

    where: str
    statement: str
    test: str
    outcomes: pd.Series
    measured: str

    @property
    def verdict(self) -> str:
        if self.outcomes.empty:
            return NOT_TESTED
        return next(name for name, least in VERDICTS.items() if self.outcomes.mean() >= least)

    @property
    def anchor(self) -> str:
        return "-".join(["claim", *re.findall(r"[a-z0-9]+", self.statement.lower())])

    @property
    def count(self) -> str:
        return f"{self.outcomes.sum()} of {len(self.outcomes)}"

    @property
    def exceptions(self) -> str:
        """The comparisons that do not come out as claimed, in words."""
        failed = self.outcomes.index[~self.outcomes]
        if failed.nlevels == 1:
            return "; ".join(failed)
        numbers: dict[str, list[str]] = {}
        for *words, number in failed:
            numbers.setdefault(", ".join(words), []).append(f"{number:g}")
        axis = failed.names[-1]
        return "; ".join(f"{case} at {axis} = {', '.join(at)}" for case, at in numbers.items())


def tally(topics: Mapping[str, Sequence[Claim]]) -> pd.DataFrame:
    """How many claims of each topic have each verdict, with the totals."""
    verdicts = {topic: [claim.verdict for claim in claims] for topic, claims in topics.items()}
    verdicts["All"] = [verdict for each in verdicts.values() for verdict in each]
    names = [*VERDICTS, NOT_TESTED] if NOT_TESTED in verdicts["All"] else list(VERDICTS)
    counts = [[len(each), *map(each.count, names)] for each in verdicts.values()]
    return pd.DataFrame(counts, index=list(verdicts), columns=["claims", *names])


def in_doubt(topics: Mapping[str, Sequence[Claim]]) -> Shown:
    """List the claims that hold only in part or not at all, each with a link to its entry."""
    claims = [claim for each in topics.values() for claim in each]
    paragraphs = []
    for verdict in ("does not hold", "holds in part"):
        chosen = [each for each in claims if each.verdict == verdict]
        lines = [f"- [{each.statement}](#{each.anchor}) ({each.count})" for each in chosen]
        paragraphs += [f"**What {verdict}:**", "\n".join(lines) or "Nothing."]
    return say("\n\n".join(paragraphs))


def show(claims: Sequence[Claim]) -> Shown:
    """Write out each claim with its test, its measurement and its verdict."""
    return say("\n\n".join(map(_entry, claims)))


def _entry(claim: Claim) -> str:
    heading = f'<a id="{claim.anchor}"></a>**{claim.statement}** ({claim.where})'
    lines = [heading, "", f"- Test: {claim.test}"]
    if claim.verdict == NOT_TESTED:
        return "\n".join([*lines, f"- Verdict: **{NOT_TESTED}**. No comparison can be made."])
    verdict = f"- Verdict: **{claim.verdict}**. Comparisons that agree: {claim.count}"
    verdict += f" ({claim.outcomes.mean():.0%})."
    if claim.outcomes.any() and not claim.outcomes.all():
        verdict += f" Exceptions: {claim.exceptions}."
    return "\n".join([*lines, f"- Measured: {claim.measured}", verdict])
