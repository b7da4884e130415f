"""Step 6, for inputs: whether a known driver acts within the step, later, or both.

An input is not driven by the other series, so a same-time link with it has a direction. It is often
held for many steps, and then its present and its past can stand in for each other. So of two
regressors that compete, the stronger is tested alone, and the weaker beside it.
"""

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.evidence import Evidence
from causal_tool.methods.default.lagged_links import Explanation
from causal_tool.methods.default.regression import extended, joint_deviance, residual, single_log_p
from causal_tool.methods.method import SameTimeScores
from causal_tool.methods.pairs import Pairs


def with_inputs(
    design: Design, evidence: Evidence, deviances: np.ndarray, same_time: SameTimeScores
) -> tuple[np.ndarray, SameTimeScores]:
    """The lagged `deviances` and the `same_time` scores, with those of the inputs settled."""
    last, p, deviances = evidence.last, design.p, deviances.copy()
    inputs, others = np.flatnonzero(design.is_input), np.flatnonzero(~design.is_input).tolist()
    explanations, tested = evidence.first.explanations, evidence.plan.tested
    at_once = np.zeros((len(inputs), p))
    conditions: dict[tuple[int, int], np.ndarray] = {}
    for k, source in enumerate(inputs.tolist()):
        for target in filter(lambda target: tested.holds(source, target), others):
            explanation, place = explanations[target], last.pairs.find(source, target)
            lag = last.tests.lag[place] if place >= 0 else 1
            now, then = design.present[[source]], design.terms.values_of([(lag - 1) * p + source])
            is_its = np.array([source in each for each in explanation.variables], bool)
            given = explanation.selected[~is_its]
            then = np.vstack([then, explanation.selected[is_its]])
            then_beside = _deviance(explanation, then, given, now)
            # A later effect is the usual one, so it wins where the rows cannot tell them apart.
            if _deviance(explanation, now, given, then) < then_beside + 1:
                given = np.vstack([given, then])
            elif place >= 0:
                deviances[place] = min(deviances[place], then_beside)
            at_once[k, target], conditions[k, target] = _deviance(explanation, now, given), given

    # An effect may be that of a stronger input, or be passed on by a series that it moves more.
    neighbours = same_time.pairs[same_time.links(constants.NEIGHBOUR_LEVEL, "fdr")]
    a, b = np.array(list(conditions), int).reshape(-1, 2).T
    log_p, correlation = np.zeros((2, len(a)))
    for pair, ((k, target), given) in enumerate(conditions.items()):
        stronger = np.flatnonzero(at_once[k] > at_once[k, target])
        is_near = neighbours.find(np.minimum(stronger, target), np.maximum(stronger, target)) >= 0
        stronger_inputs = inputs[at_once[:, target] > at_once[k, target]]
        rivals = design.present[[*stronger[is_near], *stronger_inputs]]
        explanation, now = explanations[target], design.present[[inputs[k]]]
        deviance = min(at_once[k, target], _deviance(explanation, now, given, rivals))
        basis = extended(explanation.own_past, np.vstack([given, rivals]), explanation.observed)
        x, y = residual(np.vstack([now, explanation.y]), basis, explanation.observed)
        log_p[pair] = single_log_p(deviance)
        correlation[pair] = x @ y / max(np.linalg.norm(x) * np.linalg.norm(y), 1e-12)

    a = inputs[a]
    kept = ~np.any(design.is_input[np.array(same_time.pairs.ends())], axis=0)
    codes = np.maximum(a, b) * p + np.minimum(a, b)
    old = same_time.pairs.codes, *same_time[1:]
    new = codes, log_p, correlation, np.sign(b - a).astype(np.int8)
    joined = [np.r_[before[kept], after] for before, after in zip(old, new, strict=True)]
    codes, *values = (column[np.argsort(joined[0])] for column in joined)
    return deviances, SameTimeScores(Pairs(p, codes), *values)


def _deviance(explanation: Explanation, x: np.ndarray, *given: np.ndarray) -> float:
    """What the regressors x (k, q) add to the target's own past and the `given` ones."""
    basis = extended(explanation.own_past, np.vstack(given), explanation.observed)
    return joint_deviance(explanation.y, x, basis, explanation.observed, explanation.rows)
