"""Whether straight lines have left nonlinear dependence, judged at a small part of their cost."""

import numpy as np
from scipy import special

from causal_tool import constants
from causal_tool.methods.default.bends import standardised, with_bends
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.shapes import shapes_and_moderators
from causal_tool.methods.default.target import corrected, explain
from causal_tool.methods.default.terms import unit_rows
from causal_tool.methods.method import Shape
from causal_tool.methods.pairs import Tested
from causal_tool.runtime.team import VARIABLES_PER_BLOCK, Team, blocks

Finding = tuple[float, int, int]  # a deviance, the source and the target


def curved_pairs(
    design: Design, shocks: np.ndarray, tested: Tested, team: Team
) -> list[tuple[int, int]]:
    """(source, target), the clearest first, given the targets' `shocks` (p, q).

    The source may be the target itself.
    """
    design = design._replace(terms=with_bends(design.terms, design.weights, ["V"]))
    n_tests = 2 * design.lags * (tested.n_pairs + design.p)
    needed = special.chdtri(1, constants.CURVATURE_LEVEL / n_tests)
    findings = _in_shocks(design, shocks, tested, needed, team)
    findings += _behind_own_past(design, tested, needed, team)
    return [(source, target) for _, source, target in sorted(findings, reverse=True)]


def _in_shocks(
    design: Design, shocks: np.ndarray, tested: Tested, needed: float, team: Team
) -> list[Finding]:
    """A shock follows the V of a lagged value, or that value times the target's last one.

    Only the clearest term of each kind is given for a target.
    """
    straight, vees = np.split(design.terms.values, 2)
    in_single_precision = vees.astype(np.float32), straight.astype(np.float32)
    shocks, rows = unit_rows(shocks), design.rows / design.smoothness
    last_values = standardised(straight[: design.p] / design.weights)

    def in_block(block: slice) -> list[Finding]:
        findings = []
        kinds = shocks[block], shocks[block] * last_values[block]
        for u, terms, rough in zip(kinds, (vees, straight), in_single_precision, strict=True):
            # Single precision is twice as fast, and enough to see which terms need a closer look.
            size = np.abs(u.astype(np.float32) @ rough.T)
            least = np.sqrt(needed / rows[block])
            for row in np.flatnonzero(size.max(axis=1) > least).tolist():
                target, strong = block.start + row, np.flatnonzero(size[row] > least[row])
                deviance = (terms[strong] @ u[row]) ** 2 * rows[target]
                source = strong % design.p
                # White's variance, in case the noise is wide where the term is large.
                white = len(u[row]) * (terms[strong] ** 2 @ u[row] ** 2)
                robust = deviance / np.maximum(white, u[row] @ u[row])
                robust *= tested.holds(source, target) | (source == target)
                if robust.max() > needed:
                    findings.append((robust.max(), int(source[robust.argmax()]), target))
        return findings

    return sum(team.map(in_block, blocks(design.p, VARIABLES_PER_BLOCK)), [])


def _behind_own_past(design: Design, tested: Tested, needed: float, team: Team) -> list[Finding]:
    """A smooth series' own past hides products from any single test, so a few get a search."""

    def probe(target: int) -> list[Finding]:
        explanation = explain(design, target, tested.into(target), design.terms)
        deviance, _ = corrected(design, target, explanation, tested.into(target), needed)
        shapes, _ = shapes_and_moderators(explanation.terms, explanation.found)
        sources = np.flatnonzero((deviance > 2 * needed) & (shapes == Shape.PRODUCT))
        return [(deviance[source], source, target) for source in sources.tolist()]

    smoothest = np.argsort(design.own_error, kind="stable")[: constants.PROBED_SERIES]
    probed = smoothest[design.own_error[smoothest] < constants.PROBED_ERROR]
    return sum(team.map(probe, probed.tolist()), [])
