"""Same-time neighbours beside the lagged links: what they explain away, and which way they point.

`neighbours` holds each pair of them both ways round.
"""

from typing import Any

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.lagged_links import Evidence
from causal_tool.methods.default.regression import extended, joint_deviance
from causal_tool.methods.default.terms import values_of
from causal_tool.methods.pairs import Pairs


def explained_away(design: Design, evidence: Evidence, neighbours: Pairs) -> np.ndarray:
    """The kept pairs' deviances, lowered where a same-time neighbour passes the effect on.

    A go-between is a neighbour that the source predicts better than it does the target. Any other
    neighbour may be the target's effect, and conditioning on that would create links.
    """
    last, factors = evidence.last, evidence.factors
    deviance = last.kept.deviance.copy() if len(neighbours) else last.kept.deviance
    for target in np.unique(neighbours.ends()[1]).tolist():
        around, into = neighbours.ends(neighbours.into(target))[0], last.pairs.into(target)
        strong = into.start + np.flatnonzero(deviance[into] > constants.RETESTED)
        sources = last.pairs.ends(strong)[0]
        go_between = _prediction(evidence, sources[:, None], around) > deviance[strong, None]
        for k in np.flatnonzero(go_between.any(axis=1)):
            conditions = design.present[around[go_between[k]]]
            if factors is not None:
                conditions = np.vstack([conditions, factors.present(target)])
            retested = last.explanations[target].retested(sources[[k]], conditions[None])
            deviance[strong[k]] = min(deviance[strong[k]], retested[0])
    return deviance


def direction(design: Design, evidence: Evidence, a: int, b: int) -> int:
    """1 if the lagged links show that a acts on b within the step, -1 if b on a, and else 0."""
    return _passes_on(design, evidence, a, b) - _passes_on(design, evidence, b, a)


def _passes_on(design: Design, evidence: Evidence, a: int, b: int) -> int:
    """If a acts on b, then b follows the part of a that its past foretold, as it does a's shock.

    If b acts on a, or something hidden on both, it follows only the shock.
    """
    effect = evidence.last.explanations[b]
    of_b, of_a = _prediction(evidence, effect.found.best % design.p, np.array([[b], [a]]))
    direct = effect.found.best[of_b >= of_a]
    basis = extended(effect.own_past, values_of(effect.terms, direct), effect.observed)
    value, shock = design.present[a], evidence.last.explanations[a].shock
    beside_shock, beside_value = (
        joint_deviance(
            effect.y,
            extended(basis, condition[None], effect.observed),
            (value - shock)[None],
            effect.observed,
            effect.rows,
        )
        for condition in (shock, value)
    )
    return int(beside_shock - beside_value > constants.RETESTED > beside_value)


def _prediction(evidence: Evidence, source: Any, target: Any) -> np.ndarray:
    """The deviance of each pair, or of the own past where source and target are the same."""
    last, (source, target) = evidence.last, np.broadcast_arrays(source, target)
    deviance = last.pairs.look_up(last.kept.deviance, source, target)
    own = source == target
    deviance[own] = [last.explanations[each].own_deviance.max() for each in target[own]]
    return deviance
